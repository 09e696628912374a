//! One peer's bare stream and its pulses, across any number of connections.

use bytes::BytesMut;

use crate::pulse::{Ear, Ending};

#[derive(Default)]
pub(super) struct Stream {
    /// Bytes that have come, and that the scheme has not taken.
    pub(super) inbox: BytesMut,
    /// How far this party had written at the scheme's last milestone.
    pub(super) milestone: u64,
    pub(super) ear: Ear,
    pub(super) ending: Ending,
    /// The peer's pulses say that it has finished.
    pub(super) signed_off: bool,
    /// Where its stream ends, if it has finished and has said so on a redial.
    pub(super) end: Option<u64>,
    /// It has been told that this party has finished.
    pub(super) told: bool,
}

impl Stream {
    pub(super) fn has_finished(&self) -> bool {
        self.signed_off || self.end.is_some()
    }
}
