//! Who a party is.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A party's id, from 1 to the number of parties.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct PartyId(u16);

impl PartyId {
    /// The party with this id. Ids are checked where a schedule or a run uses them.
    pub fn new(id: usize) -> Self {
        Self(u16::try_from(id).unwrap_or(u16::MAX))
    }

    /// The party at this place of a list in id order.
    pub fn from_index(index: usize) -> Self {
        Self::new(index.saturating_add(1))
    }

    /// The ids of `parties` parties, in order.
    pub fn all(parties: usize) -> impl Iterator<Item = Self> + Clone {
        (0..parties).map(Self::from_index)
    }

    /// The id as a number, from 1.
    pub fn get(self) -> usize {
        usize::from(self.0)
    }

    /// The party's place in a list in id order, from 0.
    pub fn index(self) -> usize {
        self.get().wrapping_sub(1)
    }
}

impl fmt::Display for PartyId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
