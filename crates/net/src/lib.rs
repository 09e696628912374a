//! What both of Baton's binaries share: jobs, peers.toml, frames, handshake and TLS.
