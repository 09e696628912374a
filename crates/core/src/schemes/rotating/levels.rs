//! A party's stack of accepted chunks.

use super::repairs::{HAND_OVERS, Repair, Repairs};
use crate::bits::Bits;
use crate::model::Counts;

pub(super) struct Level {
    /// The iteration that pushed it.
    pub(super) stamp: u64,
    pub(super) chain: Bits,
    /// Where the party's tape stands after this chunk.
    pub(super) end: Counts,
    /// The hash set, if this party led the iteration.
    pub(super) set: Option<Bits>,
    pub(super) hand_overs: u32,
}

#[derive(Default)]
pub(super) struct Levels(Vec<Level>);

impl Levels {
    /// The paper's γ.
    pub(super) fn height(&self) -> u64 {
        self.0.len() as u64
    }

    /// The stamp and the chain value of the top level.
    pub(super) fn top(&self) -> Option<(u64, &Bits)> {
        self.0.last().map(|level| (level.stamp, &level.chain))
    }

    pub(super) fn end(&self) -> Counts {
        self.0.last().map_or(Counts::default(), |level| level.end)
    }

    pub(super) fn push(&mut self, level: Level) {
        self.0.push(level);
    }

    /// Returns whether there was a level to pop.
    pub(super) fn pop(&mut self) -> bool {
        self.0.pop().is_some()
    }

    /// The hash set of iteration `stamp`, unless it is spent or not on top.
    ///
    /// A set further down is of no use to a leader, since this party's digest would not match.
    pub(super) fn hand_over(&mut self, stamp: u64, repairs: Repairs) -> Option<Bits> {
        let limit = if repairs.has(Repair::ManyHandOvers) {
            HAND_OVERS
        } else {
            1
        };
        let level = self
            .0
            .last_mut()
            .filter(|level| level.stamp == stamp && level.hand_overs < limit)?;
        level.hand_overs += 1;
        level.set.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_is_handed_over_four_times_and_only_from_the_top() {
        let (mut levels, repairs) = (Levels::default(), Repairs::default());
        let set = |stamp| Some(Bits::from_u64(stamp, 8));
        for stamp in [3, 8] {
            levels.push(Level {
                stamp,
                chain: Bits::new(),
                end: Counts::default(),
                set: set(stamp),
                hand_overs: 0,
            });
        }
        assert_eq!(levels.hand_over(3, repairs), None);
        assert!(levels.pop());
        for _ in 0..4 {
            assert_eq!(levels.hand_over(3, repairs), set(3));
        }
        assert_eq!(levels.hand_over(3, repairs), None);
    }
}
