//! What a scheme needs from the network: send this slot, wait for that slot.

use std::future::poll_fn;
use std::task::Poll;

use serde::{Deserialize, Serialize};

use crate::bits::Bits;
use crate::model::PartyId;

/// The bytes of a frame's envelope: slot, length and a checksum of the two.
pub const ENVELOPE_BYTES: usize = 16;

/// A tick of the shared clock on one direction of a link. Each frame has a later slot than the last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Slot(pub u64);

impl Slot {
    /// Later than any frame: where a party stands once it has finished.
    pub const END: Self = Self(u64::MAX);
}

/// How a wait for a slot ended.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Arrival {
    /// The frame came, perhaps with flipped bits, perhaps empty.
    Frame(Bits),
    /// The frame will never come: the peer has reached this slot, which is no earlier.
    Passed(Slot),
    /// The link stayed silent for the frame timeout.
    Silence,
}

/// The run cannot go on, as when a peer has died. Whoever implements [`Links`] knows why.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stopped;

/// One party's ordered links to all the others. The simulator and the TCP mesh implement it.
pub trait Links {
    /// Queues a frame. It must be on its way before this party next has to wait.
    fn send(&mut self, to: PartyId, slot: Slot, payload: Bits);

    /// Looks for the frame of `slot`. Earlier frames are dropped, and later ones are kept.
    ///
    /// It may block. If it is pending instead, the driver polls the scheme again when there is news.
    fn poll_receive(&mut self, from: PartyId, slot: Slot) -> Poll<Result<Arrival, Stopped>>;
}

impl dyn Links + '_ {
    /// Waits for the frame of `slot`.
    pub(crate) async fn receive(&mut self, from: PartyId, slot: Slot) -> Result<Arrival, Stopped> {
        poll_fn(|_| self.poll_receive(from, slot)).await
    }
}

/// What one party's links carried. Whoever implements [`Links`] counts it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Traffic {
    /// Payload bits sent.
    pub sent_bits: u64,
    /// Payload bits that arrived, whether or not anyone waited for them.
    pub received_bits: u64,
    /// Bytes sent, with envelopes.
    pub wire_bytes: u64,
    /// Waits that ended in [`Arrival::Silence`].
    pub timeouts: u64,
}

impl Traffic {
    /// Counts a frame that is sent.
    pub fn count_sent(&mut self, payload: &Bits) {
        self.sent_bits += payload.len() as u64;
        self.wire_bytes += (ENVELOPE_BYTES + payload.len().div_ceil(8)) as u64;
    }
}
