//! Shortened binary BCH codes, for the schemes and for lines.
//!
//! Words of up to 127 bytes need no heap and no `std`. The feature `large` adds words of up to
//! 2,047 bytes, and tables that are built when first used. This crate is internal: the supported
//! API is the `baton` crate.

#![cfg_attr(not(any(test, feature = "large")), no_std)]

mod block;
mod cell;
mod field;
mod generator;

pub use block::{Block, MAX_PARITY_WORDS, MAX_STRENGTH};
pub use cell::{CellCode, Corrections};
pub use field::DEGREES;
pub use generator::parity_bits;
