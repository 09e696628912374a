//! Lines at work. A [`Driver`] feeds `baton-line` from a device and offers its streams, and
//! [`Services`] joins those to TCP.

mod diagnosis;
pub(crate) mod dial;
mod driver;
mod ioctl;
pub(crate) mod join;
pub(crate) mod serial;
mod services;
mod status;

pub use baton_line::{Condition, Flow, MAX_SERVICE_BYTES, MAX_STREAMS, Reset, Statistics};
pub use driver::{Driver, Stream};
pub use services::{MAX_CONNECTIONS, Services, is_plain};
pub use status::LineStatus;
