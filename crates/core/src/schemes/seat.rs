//! What the schemes with a leader share: a party's seat, and the slots of a relay.

use crate::bits::Bits;
use crate::codes::WordCode;
use crate::links::{Arrival, Links, Slot, Stopped};
use crate::model::{Machine, PartyId, Schedule, Tape};

/// The slots of one relay on every link: `first`, those after it, and the empty frame that closes it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub(super) first: Slot,
    pub(super) close: Slot,
}

impl Span {
    /// The slots of a scheme that is one relay from start to end.
    pub(super) const WHOLE_RUN: Self = Self {
        first: Slot(0),
        close: Slot(1 << 62),
    };

    pub(super) fn slot(self, index: usize) -> Slot {
        Slot(self.first.0 + index as u64)
    }
}

/// What one party brings to a relay.
pub(super) struct Seat<'a> {
    pub(super) me: PartyId,
    pub(super) links: &'a mut dyn Links,
    pub(super) tape: Tape<'a>,
}

impl<'a> Seat<'a> {
    pub(super) fn new(schedule: &'a Schedule, machine: Machine, links: &'a mut dyn Links) -> Self {
        Self {
            me: machine.id(),
            links,
            tape: Tape::new(schedule, machine),
        }
    }

    pub(super) fn send_word(&mut self, code: &WordCode, to: PartyId, slot: Slot, data: &Bits) {
        self.links.send(to, slot, code.encode(data));
    }

    /// The `bits` data bits of a word, or `None` for an erasure.
    pub(super) async fn receive_word(
        &mut self,
        code: &WordCode,
        from: PartyId,
        slot: Slot,
        bits: usize,
    ) -> Result<Option<Bits>, Stopped> {
        Ok(match self.links.receive(from, slot).await? {
            Arrival::Frame(word) => code.decode(&word, bits),
            Arrival::Passed(_) | Arrival::Silence => None,
        })
    }
}

/// The payload bits that a chunk costs.
pub(super) struct Cost {
    /// On quiet links, for each party's link to the leader.
    pub(super) quiet: Vec<u64>,
    /// The same in bytes on the wire, with a closing frame that a party sends.
    pub(super) wire: Vec<u64>,
    /// What each party may send of its own accord, even if the leader is in another chunk.
    pub(super) unprompted: Vec<u64>,
    /// The most that any leader may send and prompt, under any noise.
    pub(super) led: u64,
    /// The longest frame.
    pub(super) frame_bits: usize,
}

/// The sum without its least term: the most that all links but the leader's own can carry.
pub(super) fn without_leader(shares: impl Iterator<Item = u64> + Clone) -> u64 {
    shares.clone().sum::<u64>() - shares.min().unwrap_or(0)
}

/// The party that leads an iteration.
pub(super) fn leader_of(iteration: u64, parties: usize) -> PartyId {
    PartyId::from_index((iteration % parties as u64) as usize)
}
