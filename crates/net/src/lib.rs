//! What both of Baton's binaries share: jobs, peers.toml, frames, handshake and TLS.

pub mod certs;
mod exec;
mod failure;
pub mod job;
mod logging;
pub mod peers;
mod role;
pub mod socket;
pub mod text;

pub use failure::Failure;
pub use logging::{LogArgs, LogFormat};
pub use role::Role;
