//! Baton's network: sockets, TLS, the handshake, frames and the mesh.
//!
//! This crate is internal: the supported API is the `baton` crate.

mod background;
pub mod certs;
pub mod clock;
pub mod frame;
pub mod handshake;
pub mod mesh;
pub mod reactor;
mod role;
pub mod socket;
mod tls;
pub mod wire;

pub use background::Background;
pub use role::Role;
