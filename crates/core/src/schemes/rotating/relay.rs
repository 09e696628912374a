//! The two ways in which a leader relays a chunk of π over a star, behind one interface.

use super::block_relay::BlockLayout;
use crate::codes::WordCode;
use crate::links::Stopped;
use crate::model::{Counts, PartyId, Transcript};
use crate::schemes::seat::{Cost, Seat, Span};
use crate::schemes::tree_relay;
use crate::schemes::tree_relay::TreeLayout;

/// Who says and hears what, and when, in one chunk. It is the same whoever leads.
pub(crate) enum Layout {
    Block(BlockLayout),
    Tree(TreeLayout),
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

    /// When a leader that starts at time `start` is through, if its request left at time 0.
    pub(crate) fn hops(&self, leader: PartyId, start: u64) -> u64 {
        match self {
            Self::Block(layout) => layout.hops(leader, start),
            Self::Tree(layout) => start + layout.hops(leader),
        }
    }

    /// Relays the chunk. Returns the leader's copy of every party's transcript, unless it gave up.
    pub(crate) async fn lead(
        &self,
        seat: &mut Seat<'_>,
        code: &WordCode,
        span: Span,
    ) -> Result<Option<Vec<Transcript>>, Stopped> {
        match self {
            Self::Block(layout) => layout.lead(seat, code, span).await,
            Self::Tree(layout) => Ok(tree_relay::lead(layout, seat, span).await?.transcripts),
        }
    }

    /// Takes part in the chunk, and leaves what it heard on the tape.
    pub(crate) async fn follow(
        &self,
        seat: &mut Seat<'_>,
        code: &WordCode,
        leader: PartyId,
        span: Span,
    ) -> Result<(), Stopped> {
        match self {
            Self::Block(layout) => layout.follow(seat, code, leader, span).await,
            Self::Tree(layout) => tree_relay::follow(layout, seat, leader, span)
                .await
                .map(drop),
        }
    }
}
