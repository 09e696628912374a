//! What both of Baton's binaries share: jobs, peers.toml, frames, handshake and TLS.

mod background;
pub mod certs;
pub mod clock;
mod exec;
mod failure;
pub mod frame;
pub mod handshake;
pub mod job;
mod logging;
mod noise_args;
pub mod peers;
pub mod reactor;
mod role;
pub mod socket;
pub mod text;
mod tls;
pub mod wire;

pub use background::{Background, lock};
pub use failure::Failure;
pub use logging::{LogArgs, LogFormat};
pub use noise_args::NoiseArgs;
pub use role::Role;
