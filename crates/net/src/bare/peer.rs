//! One peer's bare stream and its pulses, across any number of connections.

use std::time::Duration;

use bytes::BytesMut;

use super::pulse::WorkDetector;

#[derive(Default)]
pub(super) struct BarePeer {
    /// Bytes that have come, and that the scheme has not taken.
    pub(super) inbox: BytesMut,
    /// How far this party had written at the scheme's last milestone.
    pub(super) at_milestone: u64,
    /// When this party last sent it a pulse.
    pub(super) pulsed: Duration,
    pub(super) detector: WorkDetector,
    /// The peer's pulses say that it has finished.
    pub(super) signed_off: bool,
    /// Where its stream ends, if it has finished and has said so on a redial.
    pub(super) end: Option<u64>,
    /// The farewell, by which a party that has finished says that it knows the same of the other,
    /// has gone out on this connection, and has come in on any.
    pub(super) farewell_sent: bool,
    pub(super) farewell_heard: bool,
    /// The latest bytes that have come since this party finished, which will end in any last words.
    pub(super) tail: Vec<u8>,
}

impl BarePeer {
    pub(super) fn has_finished(&self) -> bool {
        self.signed_off || self.end.is_some()
    }
}
