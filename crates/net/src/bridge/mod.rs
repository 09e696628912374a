//! Lines at work. A [`Driver`] feeds `baton-line` from a device and offers its streams, and
//! [`Services`] joins those to TCP.

mod diagnosis;
mod driver;
mod services;
mod status;

pub use baton_line::{Condition, Flow, MAX_SERVICE_BYTES, MAX_STREAMS, Reset, Statistics};
pub use driver::{Driver, Stream};
pub use services::{Services, is_plain};
pub use status::LineStatus;
