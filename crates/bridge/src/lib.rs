//! Lines at work. A [`Driver`] feeds `baton-line` from a [`Device`] and offers its streams, and
//! [`Services`] joins those to TCP.
//!
//! This crate is internal: the supported API is the `baton` crate.

mod config;
mod device;
mod diagnosis;
mod driver;
mod ioctl;
mod services;
mod status;
mod tcp;

pub use baton_line::{Flow, MAX_SERVICE_BYTES, MAX_STREAMS, Reset, Statistics, Timing};
pub use config::LineConfig;
pub use device::{Device, DeviceError, Duplex};
pub use driver::{Driver, Stream};
pub use services::{MAX_CONNECTIONS, Services, is_plain};
pub use status::{Health, LineStatus};
