//! A 4-ary tree code with 8-bit symbols, and what its distances promise.

mod code;
mod decoder;
mod pile;

pub(crate) use code::{Damage, Encoder, MAX_STRENGTH, Move, SYMBOL_BITS};
pub(crate) use decoder::{Decoder, Revision, WINDOW};
pub(crate) use pile::Pile;
