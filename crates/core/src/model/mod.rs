//! The noiseless protocol π: its schedule, its steps and its reference run.

mod error;
mod machine;
mod party_id;
pub(crate) mod pieces;
mod protocol;
mod reference;
mod schedule;
mod tape;

pub use error::ProtocolError;
pub use machine::{Machine, Program};
pub use party_id::PartyId;
pub use protocol::Protocol;
pub use reference::run_noiseless;
pub use schedule::{MAX_MESSAGES, MAX_PARTIES, MAX_PROTOCOL_BITS, Message, Schedule};
pub(crate) use tape::{Counts, Tape, Transcript};
