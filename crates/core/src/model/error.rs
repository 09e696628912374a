//! The error of a protocol.

use std::fmt;

/// Why a protocol could not go on. Make one from a text with `into()`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ProtocolError(String);

impl ProtocolError {
    /// An error that shows as `reason` does; it fits `map_err`.
    pub fn new(reason: impl fmt::Display) -> Self {
        Self(reason.to_string())
    }
}

impl From<String> for ProtocolError {
    fn from(reason: String) -> Self {
        Self(reason)
    }
}

impl From<&str> for ProtocolError {
    fn from(reason: &str) -> Self {
        Self(reason.into())
    }
}
