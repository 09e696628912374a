//! What both ends say first on a connection that replaces another: where they stand.
//!
//! A position counts the bytes of a bare stream. Among frames it is the last slot plus 1, or 0.

use baton_core::PartyId;
use serde::{Deserialize, Serialize};

use crate::strong::StrongCode;

/// One end's place in both directions of a link.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ResumePoint {
    /// The other end goes on from here. This is no acknowledgement: a restart may take it back.
    pub received: u64,
    /// It can send again from here on.
    pub(crate) kept: u64,
    /// It has sent, or queued, up to here.
    pub(crate) sent: u64,
    /// It will send no more than that.
    pub finished: bool,
}

impl ResumePoint {
    /// Whether this end knows less than it has shown the `other` that it knew.
    pub(crate) fn has_forgotten(&self, other: &Self) -> bool {
        // One that has finished may have sent a byte that is no part of its stream.
        self.received < other.kept || self.sent < other.received && !self.finished
    }

    /// Its word, which names both ends, so that it serves no other link.
    pub(crate) fn encode(self, code: &StrongCode, from: PartyId, to: PartyId) -> Vec<u8> {
        code.encode(&(ends(from, to), self))
    }

    /// What `from` tells `to` in `word`, unless that is damaged or meant for another link.
    pub fn decode(code: &StrongCode, from: PartyId, to: PartyId, word: &[u8]) -> Option<Self> {
        let (named, resume_point): ([u16; 2], Self) = code.decode(word)?;
        (named == ends(from, to)).then_some(resume_point)
    }
}

fn ends(from: PartyId, to: PartyId) -> [u16; 2] {
    [from, to].map(|id| id.get() as u16)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_whole_budget_moves_no_position_and_no_word_serves_another_link() {
        const BUDGET: usize = 700;
        let (code, [one, two, three]) = (StrongCode::of(BUDGET), [1, 2, 3].map(PartyId::new));
        let at = |received: u64| ResumePoint {
            received,
            ..ResumePoint::default()
        };
        let [mut word, goal] = [8, 9].map(|it| at(it).encode(&code, two, one));
        let differs = |bit: &usize| (word[bit / 8] ^ goal[bit / 8]) >> (bit % 8) & 1 == 1;
        let aimed: Vec<_> = (0..8 * word.len()).filter(differs).collect();
        for bit in &aimed[..BUDGET] {
            word[bit / 8] ^= 1 << (bit % 8);
        }
        assert_eq!(ResumePoint::decode(&code, two, one, &word), Some(at(8)));
        assert_eq!(ResumePoint::decode(&code, three, one, &word), None);
        assert_eq!(
            ResumePoint::decode(&code, two, one, &vec![0; code.bytes()]),
            None
        );
    }
}
