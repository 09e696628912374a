//! What a user may choose about a plan.

use serde::{Deserialize, Serialize};

use crate::codes::WordCode;
use crate::codes::tree::MAX_STRENGTH;
use crate::schemes::Scheme;
use crate::schemes::planning::StoredGears;
use crate::setting::{LATEST_PLANNER, SettingError, named};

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

named!(Relay, "relay", &Self::ALL);

/// The choices that, with the schedule, make a plan. Start from `Options::default()`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The compiler.
    pub scheme: Scheme,
    /// How `rotating` relays a chunk.
    pub relay: Relay,
    /// The flips that `rotating` or `direct` must survive. By default that grows with the protocol's length.
    pub tolerate: Option<u64>,
    /// The flips that each word, and each chunk, corrects.
    ///
    /// While this has its default value, `direct` chooses its own, unless `pin_strength` is set.
    pub strength: u32,
    /// Makes `direct` keep `strength` even at its default value.
    pub pin_strength: bool,
    /// The protocol's bits in one chunk. By default the planner chooses.
    pub chunk_bits: Option<u64>,
    /// The chance of a hash collision in the whole run is below 2 to the minus this.
    pub security: u32,
    /// For `direct`: plan for random noise that flips this share of all bits.
    pub expect_rate: Option<f64>,
    /// For `direct`: 1 is the planner of release 3805f74, and 2 that of 83b7401.
    #[doc(hidden)]
    pub planner: u8,
    /// For `direct`: what that planner once chose, which is taken without a search.
    #[doc(hidden)]
    pub stored_gears: Option<StoredGears>,
}

/// Only a rate that is not a number is unequal to itself, and no plan accepts one.
impl Eq for Options {}

impl Default for Options {
    fn default() -> Self {
        Self {
            scheme: Scheme::Rotating,
            relay: Relay::Auto,
            tolerate: None,
            strength: 16,
            chunk_bits: None,
            security: 32,
            pin_strength: false,
            expect_rate: None,
            planner: LATEST_PLANNER,
            stored_gears: None,
        }
    }
}

impl Options {
    /// Refuses what no scheme can use.
    pub(super) fn check(&self) -> Result<(), SettingError> {
        const MAX_SECURITY: u32 = 256;
        if !(1..=MAX_SECURITY).contains(&self.security) {
            return Err(SettingError::new(format!(
                "--security is {}; choose 1 to {MAX_SECURITY} bits",
                self.security
            )));
        }
        const MAX_RATE: f64 = 0.1;
        if let Some(rate) = self
            .expect_rate
            .filter(|rate| !(0.0..=MAX_RATE).contains(rate))
        {
            return Err(SettingError::new(format!(
                "--expect-rate is {rate}; give the share of bits that flip, from 0 to {MAX_RATE}, such as 0.001"
            )));
        }
        if self.chunk_bits == Some(0) {
            return Err(SettingError::new(
                "--chunk-bits is 0; choose at least 1, or leave it to the planner",
            ));
        }
        Ok(())
    }

    /// The strength, for a scheme that needs at least `least`.
    pub(super) fn strength_from(&self, least: usize) -> Result<usize, SettingError> {
        let strength = self.strength as usize;
        if !(least..=WordCode::MAX_STRENGTH).contains(&strength) {
            return Err(SettingError::new(format!(
                "--strength is {strength}; choose {least} to {}",
                WordCode::MAX_STRENGTH
            )));
        }
        Ok(strength)
    }

    /// The strength, for a scheme that stands on the tree code.
    pub(super) fn tree_strength(&self) -> Result<usize, SettingError> {
        let strength = self.strength_from(1)?;
        if strength > MAX_STRENGTH {
            return Err(SettingError::new(format!(
                "--strength {strength} needs tree-code paths {} bits apart, and the verified distances end at {}; choose at most {MAX_STRENGTH}, or --scheme rotating with --relay block",
                2 * strength + 1,
                2 * MAX_STRENGTH + 1,
            )));
        }
        Ok(strength)
    }
}
