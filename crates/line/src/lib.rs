//! Whole, ordered streams over a serial port or a radio that flips, loses and adds bytes.
//!
//! Nothing here touches a device or a clock: bytes and the time go into a [`Line`], and bytes,
//! events and the next deadline come out. `docs/internals/line-format.md` has the format and what
//! is promised. This crate is internal: the supported API is the `baton` crate.

mod census;
mod deframer;
mod diagnosis;
mod handshake;
mod line;
mod pacer;
mod pipe;
mod session;
mod statistics;
mod streams;
mod timer;
mod timing;
mod tuner;
mod turns;

pub use baton_line_format::Violation;
pub use baton_line_format::frame::{MAX_SERVICE_BYTES, Reset};
pub use baton_line_format::hello::VERSION;
pub use baton_line_format::parameters::Parameters;
pub use diagnosis::Condition;
#[cfg(any(test, fuzzing))]
pub use line::fuzzing;
pub use line::{Flow, Line};
pub use statistics::Statistics;
pub use streams::{LineEvent, MAX_STREAMS, OpenError, StreamId};
pub use timing::Timing;
