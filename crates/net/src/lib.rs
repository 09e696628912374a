//! Baton's network: sockets, TLS, the handshake, frames, pulses, the mesh and the journal.
//!
//! This crate is internal: the supported API is the `baton` crate.

mod background;
pub mod certs;
pub mod clock;
pub mod frame;
pub mod handshake;
pub mod journal;
mod lane;
pub mod mesh;
pub mod pulse;
pub mod reactor;
mod role;
pub mod socket;
pub mod standing;
mod tls;
pub mod wire;

pub use background::Background;
pub use lane::Lane;
pub use role::Role;
