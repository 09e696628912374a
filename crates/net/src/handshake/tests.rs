//! The coded handshake under noise.
