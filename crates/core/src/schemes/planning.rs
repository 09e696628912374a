//! Where the plan of `direct` comes from, and the form in which a journal stores it.

use serde::{Deserialize, Serialize};

/// The gears of `direct` in a journal, by their numbers.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct StoredGears {
    #[serde(rename = "Stored")]
    pub(super) designs: Vec<Option<Design>>,
}

/// One gear of `direct`, as the planner's bare choices. Its fields are part of the journal's format.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Design {
    pub(super) strength: usize,
    /// Of the links that the protocol uses, by sender and then receiver.
    pub(super) quotas: Vec<usize>,
    pub(super) spare: u64,
    pub(super) fan_out: usize,
    pub(super) lap: u64,
    // The rest follows from those.
    pub(super) chunks: u64,
    pub(super) iterations: u64,
    pub(super) quiet_bytes: u64,
    pub(super) most_bytes: u64,
    pub(super) security_bits: u32,
}
