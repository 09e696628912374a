//! The protocol model, codes, schemes, adversaries and simulator of Baton.
//!
//! Nothing here touches a socket or a clock. This crate is internal: the supported API is the
//! `baton` crate.

mod bits;
mod codes;
#[doc(hidden)]
pub mod fuzzing;
mod links;
mod model;
mod noise;
mod plan;
pub mod protocols;
mod relay;
mod schemes;
mod seeded;
mod sim;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod verify;

pub use bits::{Bits, ParseBitsError};
pub use links::{Arrival, ENVELOPE_BYTES, Links, Slot, Traffic};
pub use model::{
    MAX_MESSAGE_BITS, MAX_MESSAGES, MAX_PARTIES, MAX_PROTOCOL_BITS, Machine, Message, PartyId,
    Program, Protocol, ProtocolError, Schedule, run_noiseless,
};
pub use noise::{Adversary, Attack, Budget, Channel, Frame, Ledger, LinkLedger, Noise, Script};
pub use plan::{Figures, Options, Plan, Relay, Scheme, SettingError};
pub use schemes::{Iteration, Keys, Observer, Outcome, run_party};
pub use sim::simulate;
