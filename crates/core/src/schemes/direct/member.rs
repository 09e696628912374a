//! One party between iterations: its links and its stack of accepted chunks.

use super::checks::OldText;
use super::layout::Direct;
use super::rules::Rule;
use super::wires::Wires;
use crate::bits::Bits;
use crate::links::Streams;
use crate::model::{Counts, PartyId, Tape};
use crate::schemes::keys::Keys;

/// This party's end of a checked link.
pub(super) struct End {
    pub(super) peer: PartyId,
    /// Its place among all checked links.
    pub(super) link: usize,
}

pub(super) struct Level {
    /// The iteration that pushed it, counted from 1.
    pub(super) stamp: u64,
    pub(super) key: Bits,
    /// For each end: its chain value, and where its track of the tape stands after this chunk.
    pub(super) links: Vec<(Bits, Counts)>,
}

impl Level {
    /// The level under the first chunk, which is the same everywhere.
    pub(super) fn ground(key_bits: usize, links: usize) -> Self {
        let zeros = Bits::zeros(key_bits);
        Self {
            stamp: 0,
            links: vec![(zeros.clone(), Counts::default()); links],
            key: zeros,
        }
    }

    pub(super) fn text(&self, end: usize) -> OldText<'_> {
        OldText {
            stamp: self.stamp,
            key: &self.key,
            chain: &self.links[end].0,
        }
    }
}

pub(super) struct Member<'a> {
    pub(super) plan: &'a Direct,
    pub(super) me: PartyId,
    pub(super) wires: Wires<'a>,
    pub(super) tape: Tape<'a>,
    pub(super) keys: Keys,
    /// In the order of their peers' ids.
    pub(super) ends: Vec<End>,
    /// From the ground up.
    pub(super) levels: Vec<Level>,
    /// Whether it runs the next chunk, or idles.
    pub(super) runs: bool,
}

impl<'a> Member<'a> {
    pub(super) fn new(
        plan: &'a Direct,
        tape: Tape<'a>,
        me: PartyId,
        streams: &'a mut dyn Streams,
        keys: Keys,
    ) -> Self {
        let is_used = |a, b| plan.quotas.of(a, b) + plan.quotas.of(b, a) > 0;
        let ends: Vec<_> = (plan.checks.links.iter().enumerate())
            .filter(|&(_, &(a, b))| {
                (a == me || b == me) && (plan.checks.rules.has(Rule::Ring) || is_used(a, b))
            })
            .map(|(link, &(a, b))| End {
                peer: if a == me { b } else { a },
                link,
            })
            .collect();
        Self {
            plan,
            me,
            wires: Wires::new(streams, plan.parties),
            tape,
            keys,
            levels: vec![Level::ground(plan.iteration.key.bits, ends.len())],
            ends,
            runs: true,
        }
    }

    pub(super) fn height(&self) -> u64 {
        self.levels.len() as u64 - 1
    }

    pub(super) fn top(&self) -> &Level {
        &self.levels[self.levels.len() - 1]
    }

    /// The sum of `hash` over this party's links, given each one's place among all and its text.
    pub(super) fn sum(&self, level: &Level, hash: impl Fn(usize, OldText<'_>) -> Bits) -> Bits {
        let mut sum = Bits::zeros(level.key.len());
        for (index, end) in self.ends.iter().enumerate() {
            sum.add(&hash(end.link, level.text(index)));
        }
        sum
    }
}
