//! The two ways in which a leader relays a chunk of π over a star, behind one interface.

mod block;
pub(crate) mod tree;

use crate::{
    Arrival, Bits, Links, PartyId, Slot,
    codes::WordCode,
    model::{Counts, Tape, Transcript},
};
pub(crate) use block::BlockLayout;
pub(crate) use tree::TreeLayout;

/// The slots of one relay on every link: `first`, those after it, and the empty frame that closes it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Span {
    pub(crate) first: Slot,
    pub(crate) close: Slot,
}

impl Span {
    fn slot(self, index: usize) -> Slot {
        Slot(self.first.0 + index as u64)
    }
}

/// What one party brings to a relay.
pub(crate) struct Seat<'a, L> {
    pub(crate) me: PartyId,
    pub(crate) links: &'a mut L,
    pub(crate) code: &'a WordCode,
    pub(crate) tape: Tape<'a>,
}

impl<L: Links> Seat<'_, L> {
    pub(crate) fn send_word(&mut self, to: PartyId, slot: Slot, data: &Bits) {
        self.links.send(to, slot, self.code.encode(data));
    }

    /// The `bits` data bits of a word, or `None` for an erasure.
    pub(crate) async fn receive_word(
        &mut self,
        from: PartyId,
        slot: Slot,
        bits: usize,
    ) -> Result<Option<Bits>, L::Error> {
        Ok(match self.links.receive(from, slot).await? {
            Arrival::Frame(word) => self.code.decode(&word, bits),
            Arrival::Passed(_) | Arrival::Silence => None,
        })
    }
}

/// Who says and hears what, and when, in one chunk. It is the same whoever leads.
pub(crate) enum Layout {
    Block(BlockLayout),
    Tree(TreeLayout),
}

/// The payload bits that a chunk costs.
pub(crate) struct Cost {
    /// On quiet links, for each party's link to the leader.
    pub(crate) quiet: Vec<u64>,
    /// What each party may send of its own accord, even if the leader is in another chunk.
    pub(crate) unprompted: Vec<u64>,
    /// The most that any leader may send and prompt, under any noise.
    pub(crate) led: u64,
    /// The longest frame.
    pub(crate) frame_bits: usize,
}

impl Layout {
    pub(crate) fn counts(&self, party: PartyId) -> Counts {
        match self {
            Self::Block(layout) => layout.counts(party),
            Self::Tree(layout) => layout.counts(party),
        }
    }

    pub(crate) fn cost(&self, code: &WordCode) -> Cost {
        match self {
            Self::Block(layout) => layout.cost(code),
            Self::Tree(layout) => layout.cost(),
        }
    }

    /// Relays the chunk. Returns the leader's copy of every party's transcript, unless it gave up.
    pub(crate) async fn lead<L: Links>(
        &self,
        seat: &mut Seat<'_, L>,
        span: Span,
    ) -> Result<Option<Vec<Transcript>>, L::Error> {
        match self {
            Self::Block(layout) => layout.lead(seat, span).await,
            Self::Tree(layout) => Ok(tree::lead(layout, seat, span).await?.transcripts),
        }
    }

    /// Takes part in the chunk, and leaves what it heard on the tape.
    pub(crate) async fn follow<L: Links>(
        &self,
        seat: &mut Seat<'_, L>,
        leader: PartyId,
        span: Span,
    ) -> Result<(), L::Error> {
        match self {
            Self::Block(layout) => layout.follow(seat, leader, span).await,
            Self::Tree(layout) => tree::follow(layout, seat, leader, span).await.map(drop),
        }
    }
}

/// The sum without its least term: the most that all links but the leader's own can carry.
pub(crate) fn without_leader(shares: impl Iterator<Item = u64> + Clone) -> u64 {
    shares.clone().sum::<u64>() - shares.min().unwrap_or(0)
}
