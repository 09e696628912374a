//! What both of Baton's binaries share: jobs, peers.toml, frames, handshake and TLS.

pub mod certs;
mod failure;
mod logging;
mod role;
pub mod socket;

pub use failure::Failure;
pub use logging::{LogArgs, LogFormat};
pub use role::Role;
