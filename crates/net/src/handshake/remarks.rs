//! What a party says of its input and its program, which may give all hosts cause to warn.

use baton_job::peers::Start;
use baton_job::{Job, sources};
use serde::{Deserialize, Serialize};

use super::identity::shorten;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Remarks {
    /// Its input is a sample.
    pub(crate) is_sample: bool,
    /// It has no input, though the protocol's sample has one.
    pub(crate) lacks_input: bool,
    /// It refuses a run whose hosts have different sources.
    pub(super) same_source: bool,
    pub(super) source: Option<sources::Digest>,
}

impl Remarks {
    pub(crate) fn new(job: &Job, start: &Start, same_source: bool) -> Self {
        Self {
            is_sample: start.is_sample,
            lacks_input: start.lacks_input,
            same_source,
            source: sources::Digest::of(&shorten(&job.identity)),
        }
    }
}
