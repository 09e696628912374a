//! What an adversary sees and may do, whatever the scheme.

pub(crate) mod attack;
pub(crate) mod script;

use crate::bits::Bits;
use crate::links::Slot;
use crate::model::PartyId;

/// Sees every frame on every link, and chooses which of its bits to flip.
pub trait Adversary: Send {
    /// The places in `frame.payload` to flip.
    ///
    /// The channel ignores repeats, places past the end, and whatever exceeds the budget.
    fn strike(&mut self, frame: &Frame<'_>) -> Vec<usize>;
}

/// A frame on its way, as an adversary sees it. On a bare stream it is some bytes of one step.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// The sender.
    pub from: PartyId,
    /// The receiver.
    pub to: PartyId,
    /// Its place in the run, or that of its first byte; it grows on each link.
    pub slot: Slot,
    /// The bits as they were sent.
    pub payload: &'a Bits,
    /// The flips that are left in the budget.
    pub left: u64,
    /// The part of `left` that an even pace over the run would have spent by now.
    pub due: u64,
}
