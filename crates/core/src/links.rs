//! What a scheme needs from the network: frames in slots, or bare streams of bytes.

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

/// A slot of a scheme with iterations, taken apart.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SlotParts {
    pub(crate) iteration: u64,
    /// Below 16.
    pub(crate) step: usize,
    /// The place within the step, below 2²⁸.
    pub(crate) index: usize,
}

impl SlotParts {
    const STEP_SHIFT: u32 = 28;
    const ITERATION_SHIFT: u32 = 32;

    pub(crate) fn of(slot: Slot) -> Self {
        Self {
            iteration: slot.0 >> Self::ITERATION_SHIFT,
            step: (slot.0 as u32 >> Self::STEP_SHIFT) as usize,
            index: (slot.0 % (1 << Self::STEP_SHIFT)) as usize,
        }
    }

    pub(crate) fn slot(self) -> Slot {
        Slot(
            self.iteration << Self::ITERATION_SHIFT
                | (self.step as u64) << Self::STEP_SHIFT
                | self.index as u64,
        )
    }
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

/// The run cannot go on, as when a peer has died. Whoever implements [`Network`] knows why.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stopped;

/// One party's ordered links to all the others, as frames.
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

/// What ends a wait for bytes that do not come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Patience {
    /// A stall: no party has computed or moved a byte for the frame timeout.
    UntilStall,
    /// Only the end of the run.
    Unlimited,
}

/// One party's ordered links to all the others, as bare streams of bytes, any of which may flip.
pub trait Streams {
    /// Queues bytes, without blocking. They must be on their way before this party next has to wait.
    fn write(&mut self, to: PartyId, bytes: &[u8]);

    /// Looks for the next `into.len()` bytes, and takes all or none. It gives false on a stall.
    ///
    /// It may block. If it is pending instead, the driver polls the scheme again when there is news.
    fn poll_read(
        &mut self,
        from: PartyId,
        into: &mut [u8],
        patience: Patience,
    ) -> Poll<Result<bool, Stopped>>;

    /// Says that the others have read all that was written before the previous call, as what has
    /// arrived since proves. A driver that keeps bytes to send them again may let those go.
    fn milestone(&mut self) {}
}

/// What the simulator and the TCP mesh implement. A plan uses one of the two halves.
pub trait Network: Links + Streams {}

impl<T: Links + Streams> Network for T {}

/// What one party's links carried. Whoever implements [`Network`] counts it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Traffic {
    /// Payload bits sent.
    pub sent_bits: u64,
    /// Payload bits that arrived, whether or not anyone waited for them.
    pub received_bits: u64,
    /// Bytes sent, with envelopes or pulses.
    pub wire_bytes: u64,
    /// Waits that ended in [`Arrival::Silence`] or in a stall.
    pub timeouts: u64,
}

impl Traffic {
    /// Counts a frame that is sent.
    pub fn count_sent(&mut self, payload: &Bits) {
        self.sent_bits += payload.len() as u64;
        self.wire_bytes += frame_bytes(payload.len());
    }

    /// Counts bytes that are written to a bare stream.
    pub fn count_written(&mut self, bytes: usize) {
        self.sent_bits += 8 * bytes as u64;
        self.wire_bytes += bytes as u64;
    }
}

/// The bytes on the wire of a frame with this payload.
pub(crate) fn frame_bytes(payload_bits: usize) -> u64 {
    (ENVELOPE_BYTES + payload_bits.div_ceil(8)) as u64
}
