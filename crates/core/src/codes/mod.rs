//! The block code, the tree code and the hash.

mod bch;
mod bytes;
pub(crate) mod hash;
pub(crate) mod tree;

pub(crate) use bch::WordCode;
pub use bytes::ByteCode;
