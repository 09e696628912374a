//! What a party says of its input and its program, which may give all hosts cause to warn.

use baton_core::PartyId;
use baton_job::peers::Start;
use baton_job::text::parties;
use baton_job::{Job, sources};
use serde::{Deserialize, Serialize};

use super::host::Host;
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

impl Host {
    /// Names the parties whose source is not that of most, given `all` remarks in id order.
    pub(crate) fn compare_sources(&self, all: &[Remarks]) -> Option<String> {
        let digests = Vec::from_iter(all.iter().map(|it| it.source));
        let [odd, usual]: [Vec<PartyId>; 2] = sources::odd_ones(&digests)?;
        let own = sources::find(&self.identity.settings);
        let own = own.map(|files| format!(" ({} has {files})", self.role));
        Some(format!(
            "the program's source at {} differs from that at {}{}; copy the same files to every host",
            parties(&odd),
            parties(&usual),
            own.unwrap_or_default()
        ))
    }

    /// The same, if that ends the run.
    pub(crate) fn refuse_sources(&self, all: &[Remarks]) -> Option<String> {
        let why = self.compare_sources(all)?;
        let is_refused = all.iter().any(|it| it.same_source);
        is_refused.then(|| format!("{why}, or on each {}", sources::ALLOW))
    }
}
