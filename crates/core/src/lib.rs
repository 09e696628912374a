//! The protocol model, codes, schemes, adversaries and simulator of Baton.
//!
//! Nothing here touches a socket or a clock. This crate is internal: the supported API is the
//! `baton` crate.

mod adversary;
mod bits;
mod codes;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod links;
mod model;
mod noise;
mod plan;
pub mod protocols;
mod schemes;
mod seeded;
mod setting;
mod sim;
#[cfg(test)]
mod testing;

pub use adversary::attack::Attack;
pub use adversary::script::Script;
pub use adversary::{Adversary, Frame};
pub use bits::{Bits, ParseBitsError};
pub use codes::ByteCode;
pub use links::{
    Arrival, ENVELOPE_BYTES, Links, Network, Patience, Slot, Stopped, Streams, Traffic,
};
pub use model::{
    MAX_MESSAGES, MAX_PARTIES, MAX_PROTOCOL_BITS, Machine, Message, PartyId, Program, Protocol,
    ProtocolError, Schedule, run_noiseless,
};
pub use noise::channel::{Channel, Ledger, LinkLedger};
pub use noise::settings::{Budget, Noise};
pub use noise::wire::{Wire, WireCounts, WireFaults, WireSettings};
pub use plan::Plan;
pub use schemes::compiler::Outcome;
pub use schemes::figures::{Chunking, Figures, GearFigures, Gearing, Seen, Stint};
pub use schemes::keys::Keys;
pub use schemes::observer::{Iteration, Observer};
pub use schemes::options::{Options, Relay};
pub use schemes::planning::StoredGears;
pub use schemes::{Scheme, takes_tolerate};
pub use setting::{LATEST_PLANNER, SettingError};
pub use sim::{simulate, simulate_with_keys};
