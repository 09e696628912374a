//! The trait that a noiseless protocol implements.

use super::{PartyId, ProtocolError, Schedule};
use crate::bits::Bits;

/// A deterministic protocol with a fixed speaking order, written as if links were perfect.
///
/// All of a round's sends see the state from before that round; its receives follow in the
/// schedule's order. Under noise a method may be given wrong bits and be called again from an
/// earlier state. It may then return an error or panic, and the run recovers.
pub trait Protocol: Send + Sync + 'static {
    /// All that one party knows. It is cloned for snapshots, so keep large constants in an `Arc`.
    type State: Clone + Send + 'static;

    /// The speaking order among `parties` parties.
    fn schedule(&self, parties: usize) -> Result<Schedule, ProtocolError>;

    /// The first state of party `id`. A party without an input gets the empty text.
    fn start(&self, parties: usize, id: PartyId, input: &str)
    -> Result<Self::State, ProtocolError>;

    /// The message to `to` in `round`, exactly as long as the schedule says.
    fn send(&self, state: &Self::State, round: usize, to: PartyId) -> Result<Bits, ProtocolError>;

    /// Takes in the message from `from` in `round`.
    fn receive(
        &self,
        state: &mut Self::State,
        round: usize,
        from: PartyId,
        bits: &Bits,
    ) -> Result<(), ProtocolError>;

    /// The party's result after the last round.
    fn output(&self, state: &Self::State) -> Result<String, ProtocolError>;
}
