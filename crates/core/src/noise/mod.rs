//! The noisy channel and its adversaries. The proxy and the simulator run this same code.

pub(crate) mod adaptive;
mod burst;
mod channel;
mod random;
mod script;
mod settings;

use crate::{Bits, PartyId, Slot};
pub use channel::{Channel, Ledger, LinkLedger};
pub use script::Script;
pub use settings::{Attack, Budget, Noise};

/// Sees every frame on every link, and chooses which of its bits to flip.
pub trait Adversary: Send {
    /// The places in `frame.payload` to flip.
    ///
    /// The channel ignores repeats, places past the end, and whatever exceeds the budget.
    fn strike(&mut self, frame: &Frame<'_>) -> Vec<usize>;
}

/// A frame on its way, as an adversary sees it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// The sender.
    pub from: PartyId,
    /// The receiver.
    pub to: PartyId,
    /// Its place in the run; it grows on each link.
    pub slot: Slot,
    /// The bits as they were sent.
    pub payload: &'a Bits,
    /// The flips that are left in the budget.
    pub left: u64,
    /// The part of `left` that an even pace over the run would have spent by now.
    pub due: u64,
}

/// The adversary `none`.
struct Quiet;

impl Adversary for Quiet {
    fn strike(&mut self, _frame: &Frame<'_>) -> Vec<usize> {
        Vec::new()
    }
}
