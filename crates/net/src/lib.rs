//! Baton's network: sockets, TLS, the handshake, framed and bare links, the mesh, its routes and the journal.
//!
//! This crate is internal: the supported API is the `baton` crate.

mod bare;
mod encoding;
pub mod framed;
pub mod handshake;
pub mod journal;
mod lane;
mod last_words;
mod mesh;
mod party;
mod resume_point;
mod role;
mod routes;
mod strong;
#[cfg(test)]
mod tests;
pub mod transport;

pub use lane::Lane;
pub use party::{MeshRun, run};
pub use resume_point::ResumePoint;
pub use role::Role;
pub use routes::start_line;
pub use strong::StrongCode;
pub use transport::system::Real;
pub use transport::{Background, certs, socket};
