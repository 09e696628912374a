//! What a user may choose about a plan.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

/// An option that cannot be used. The text names the cause and the fix.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SettingError(String);

impl SettingError {
    pub(crate) fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }
}

/// Finds the one of `all` that shows as `name`, in any case.
pub(crate) fn by_name<T: fmt::Display + Clone>(
    kind: &str,
    all: &[T],
    name: &str,
) -> Result<T, SettingError> {
    all.iter()
        .find(|one| one.to_string().eq_ignore_ascii_case(name.trim()))
        .cloned()
        .ok_or_else(|| {
            let names: Vec<String> = all.iter().map(T::to_string).collect();
            SettingError::new(format!(
                "there is no {kind} {name:?}; choose one of {}",
                names.join(", ")
            ))
        })
}

/// The compiler that protects a protocol.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", try_from = "String")]
#[non_exhaustive]
pub enum Scheme {
    /// Lewko and Vitercik's: chunks, hashes and a coordinator that changes every iteration.
    #[default]
    Rotating,
    /// Jain, Kalai and Lewko's: party 1 coordinates the whole run.
    Jkl,
    /// Schulman's, for two parties.
    Schulman,
    /// Each message as a block-coded word on its direct link.
    Ecc,
    /// No protection.
    Plain,
}

impl Scheme {
    /// Every scheme.
    pub const ALL: [Self; 5] = [
        Self::Rotating,
        Self::Jkl,
        Self::Schulman,
        Self::Ecc,
        Self::Plain,
    ];

    /// The name in flags and files.
    pub fn name(self) -> &'static str {
        ["rotating", "jkl", "schulman", "ecc", "plain"][self as usize]
    }
}

/// How the rotation relays a chunk.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", try_from = "String")]
#[non_exhaustive]
pub enum Relay {
    /// Whichever sends fewer bits on quiet links.
    #[default]
    Auto,
    /// Under a tree code, bit by bit: for short messages that depend on each other.
    Tree,
    /// In block-coded words: for wide rounds.
    Block,
}

impl Relay {
    /// Every choice.
    pub const ALL: [Self; 3] = [Self::Auto, Self::Tree, Self::Block];

    /// The name in flags and files.
    pub fn name(self) -> &'static str {
        ["auto", "tree", "block"][self as usize]
    }
}

macro_rules! named {
    ($type:ty, $kind:literal) => {
        impl fmt::Display for $type {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.pad(self.name())
            }
        }

        impl FromStr for $type {
            type Err = SettingError;

            fn from_str(name: &str) -> Result<Self, SettingError> {
                by_name($kind, &Self::ALL, name)
            }
        }

        impl TryFrom<String> for $type {
            type Error = SettingError;

            fn try_from(name: String) -> Result<Self, SettingError> {
                name.parse()
            }
        }
    };
}

named!(Scheme, "scheme");
named!(Relay, "relay");

/// The choices that, with the schedule, make a plan. Start from `Options::default()`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The compiler.
    pub scheme: Scheme,
    /// How `rotating` relays a chunk.
    pub relay: Relay,
    /// The flips that `rotating` must survive. By default that grows with the protocol's length.
    pub tolerate: Option<u64>,
    /// The flips that each word, and each chunk, corrects.
    pub strength: u32,
    /// The protocol's bits in one chunk of `rotating`. By default the planner chooses.
    pub chunk_bits: Option<u64>,
    /// The chance of a hash collision in the whole run is below 2 to the minus this.
    pub security: u32,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            scheme: Scheme::Rotating,
            relay: Relay::Auto,
            tolerate: None,
            strength: 16,
            chunk_bits: None,
            security: 32,
        }
    }
}
