//! The file from which a party that was killed gets back to where it was.
//!
//! `docs/internals/journal-format.md` has the format, which is a permanent promise.

mod batch;
mod fields;
mod file;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod header;
mod reader;
mod record;
#[cfg(test)]
mod tests;

pub use file::Journaling;
pub(crate) use file::{Journal, Opened};
pub(crate) use record::Record;
