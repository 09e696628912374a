//! The protocol model, codes, schemes, adversaries and simulator of Baton.
//!
//! Nothing here touches a socket or a clock. This crate is internal: the supported API is the
//! `baton` crate.

mod bits;
mod links;
mod model;
pub mod protocols;
#[cfg(test)]
mod testing;

pub use bits::{Bits, ParseBitsError};
pub use links::{Arrival, ENVELOPE_BYTES, Links, Slot, Traffic};
pub use model::{
    MAX_MESSAGE_BITS, MAX_MESSAGES, MAX_PARTIES, MAX_PROTOCOL_BITS, Machine, Message, PartyId,
    Program, Protocol, ProtocolError, Schedule, run_noiseless,
};
