//! Whole, ordered streams over a serial port or a radio that flips, loses and adds bytes.
//!
//! Nothing here touches a device or a clock: bytes and the time go into a [`Line`], and bytes,
//! events and the next deadline come out. `docs/internals/line-format.md` has the format and what
//! is promised. This crate is internal: the supported API is the `baton` crate.

mod cell;
mod diagnosis;
mod keys;
mod line;
mod meeting;
mod numbers;
mod pacer;
mod pipe;
mod session;
mod settings;
mod statistics;
mod streams;
mod timer;
mod tuner;
mod turns;

pub use diagnosis::Condition;
#[cfg(any(test, fuzzing))]
pub use line::fuzzing;
pub use line::{Flow, Line};
pub use meeting::VERSION;
pub use settings::Settings;
pub use statistics::Statistics;
pub use streams::{Event, MAX_SERVICE_BYTES, MAX_STREAMS, OpenError, Reset, StreamId};
