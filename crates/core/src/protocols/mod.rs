//! The built-in protocols.
