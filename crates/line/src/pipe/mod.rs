//! The pipe: one ordered run of bytes in each direction, which holds the frames of all streams.
//!
//! Its bytes are numbered, so what is lost can be cut anew into other cells.

mod inbound;
mod outbound;
mod ranges;

pub(crate) use inbound::Inbound;
pub(crate) use outbound::Outbound;
