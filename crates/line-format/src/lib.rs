//! What crosses a line, with no heap and no `std`: sync words, shapes, cells, frames and keys.
//!
//! `docs/internals/line-format.md` describes it. This crate is internal: the supported API is the
//! `baton` crate.

#![cfg_attr(not(test), no_std)]

pub mod cell;
pub mod frame;
pub mod hello;
pub mod keys;
pub mod light;
pub mod numbers;
pub mod parameters;
mod scrambler;
pub mod shape;
pub mod sync;
mod violation;

pub use baton_fec::Corrections;
pub use violation::Violation;
