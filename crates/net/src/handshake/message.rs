//! The two messages of a handshake.

use baton_core::PartyId;
use baton_job::Failure;
use serde::{Deserialize, Serialize};

/// How much of another host's words is shown.
const MAX_WORDS: usize = 1000;

/// What the party with the higher id says when it dials. The proxy passes it on.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Hello {
    /// The party that dials.
    pub from: PartyId,
    /// The party that it wants.
    pub to: PartyId,
    /// A number that the dialling process drew when it started.
    pub session: u64,
    /// Once the run has begun, the session that it began with at the other end.
    pub expected: Option<u64>,
    /// Counts the dials on this link, so that a stale one cannot replace a newer one.
    pub attempt: u64,
    /// The job and the plan, by name.
    pub identity: Vec<(String, String)>,
    /// The sender only calls to say that the run is off, because of this disagreement.
    pub disagreement: Option<String>,
}

/// The session of the party that accepts the link, or why there is no link.
pub type Answer = Result<u64, Refusal>;

/// Why a dial gave no link. Once the run has begun, each only means "try again".
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Refusal {
    /// It may work later.
    #[error("{0}")]
    Later(String),
    /// The dialling party has a wrong address, or a certificate failed.
    #[error("{0}")]
    Unfit(String),
    /// The dialling party does not belong in this run, which goes on without it.
    #[error("{0}")]
    Outsider(String),
    /// Members of the run disagree about it. Each tells the others, and all leave.
    #[error("{0}")]
    Disagreement(String),
}

impl Refusal {
    /// How it ends a party that has not begun the run, if it does.
    pub fn failure(&self) -> Option<Failure> {
        match self {
            Self::Later(_) => None,
            Self::Unfit(why) => Some(Failure::network(why)),
            Self::Outsider(why) | Self::Disagreement(why) => Some(Failure::input(why)),
        }
    }

    pub(super) fn printable(self) -> Self {
        match self {
            Self::Later(why) => Self::Later(printable(&why)),
            Self::Unfit(why) => Self::Unfit(printable(&why)),
            Self::Outsider(why) => Self::Outsider(printable(&why)),
            Self::Disagreement(why) => Self::Disagreement(printable(&why)),
        }
    }
}

/// Another host's words, made safe for a terminal.
pub(super) fn printable(words: &str) -> String {
    let safe = |letter: char| if letter.is_control() { ' ' } else { letter };
    words.chars().take(MAX_WORDS).map(safe).collect()
}
