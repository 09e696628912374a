//! How a line stands.

use std::fmt;

use baton_line::{Condition, Statistics};
use serde::{Serialize, Serializer};

/// Whether a line works, or else why not. It shows as one word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Health {
    /// The device is lost.
    Unplugged,
    /// The device takes no bytes.
    Blocked,
    /// The device works, and the line is in this condition.
    Open(Condition),
}

impl fmt::Display for Health {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Unplugged => "unplugged",
            Self::Blocked => "blocked",
            Self::Open(Condition::Starting) => "starting",
            Self::Open(Condition::Working) => "working",
            Self::Open(Condition::Silence) => "silence",
            Self::Open(Condition::Junk) => "junk",
            Self::Open(Condition::Echo) => "echo",
            Self::Open(Condition::OtherKey) => "other_key",
            Self::Open(Condition::OtherVersion(_)) => "other_version",
        })
    }
}

impl Serialize for Health {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// How a line stands, and its totals.
#[derive(Debug, Clone, Serialize)]
pub struct LineStatus {
    /// As the user named it.
    pub device: String,
    /// Whether it works.
    pub condition: Health,
    /// Since the driver started.
    pub seconds: f64,
    /// The streams that are open.
    pub streams: usize,
    /// What the line has counted and measured.
    #[serde(flatten)]
    pub statistics: Statistics,
}

impl LineStatus {
    /// Whether the device is open and the other end answers.
    pub fn is_working(&self) -> bool {
        self.condition == Health::Open(Condition::Working)
    }
}
