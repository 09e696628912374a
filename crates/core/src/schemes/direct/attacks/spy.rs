//! What the adversary reads off the wire: where the parties stand, and the texts that they hash.

use std::collections::BTreeMap;

use super::super::layout::Gear;
use super::super::member::Level;
use super::super::words::{Leg, Shift, Verdict};
use crate::adversary::Frame;
use crate::bits::Bits;
use crate::links::SlotParts;
use crate::model::{Counts, PartyId};

/// A direction of a link.
pub(super) type Way = (PartyId, PartyId);

/// It follows the run as the leaders mean it to go, so after a forged verdict it may be wrong for a while.
pub(super) struct Spy {
    /// The levels that all should have, with a chain value for every checked link.
    levels: Vec<Level>,
    pub(super) height: u64,
    /// Whether the last verdict had all parties run the chunk above that height.
    pub(super) calm: bool,
    /// The latest key that was sent.
    pub(super) key: Bits,
    /// The iteration whose verdict is still to come, and what was sent in it.
    iteration: u64,
    bytes: BTreeMap<Way, Bits>,
    heights: BTreeMap<PartyId, u64>,
}

impl Spy {
    pub(super) fn new(plan: &Gear) -> Self {
        Self {
            levels: vec![Level::ground(
                plan.iteration.key.bits,
                plan.checks.links.len(),
            )],
            height: 0,
            calm: true,
            key: plan.iteration.read_key(None),
            iteration: 0,
            bytes: BTreeMap::new(),
            heights: BTreeMap::new(),
        }
    }

    pub(super) fn note(&mut self, plan: &Gear, frame: &Frame<'_>, step: Leg, at: SlotParts) {
        if !plan.is_checked || at.iteration < self.iteration || (step != Leg::Chunk && at.index > 0)
        {
            return;
        }
        let words = plan.iteration;
        match step {
            Leg::Chunk => self
                .bytes
                .entry((frame.from, frame.to))
                .or_default()
                .append(frame.payload),
            Leg::Key => self.key = frame.payload.slice(0..words.key.bits),
            Leg::Sums => {
                let sums = words.read_sums(&frame.payload.slice(0..words.sums.bits));
                self.heights.insert(frame.from, sums.height);
            }
            Leg::Verdict => {
                self.conclude(plan, at.iteration, frame.to, Verdict::read(frame.payload))
            }
            _ => {}
        }
    }

    fn conclude(&mut self, plan: &Gear, iteration: u64, party: PartyId, verdict: Verdict) {
        let height = self
            .heights
            .get(&party)
            .copied()
            .unwrap_or(self.height)
            .min(plan.gates.last());
        self.height = height;
        if verdict.shift == Shift::Forward {
            let texts = self.texts(plan);
            let chain = |link| (self.chain(plan, link, &self.key, &texts), Counts::default());
            let links = (0..plan.checks.links.len()).map(chain).collect();
            self.levels.truncate(height as usize + 1);
            self.levels.push(Level {
                stamp: iteration + 1,
                key: self.key.clone(),
                links,
            });
            self.height += 1;
        } else if verdict.shift == Shift::Back {
            self.height = height.saturating_sub(1);
        }
        (self.calm, self.iteration) = (verdict.run, iteration + 1);
        self.bytes.clear();
    }

    /// The protocol's bits that were sent each way in this iteration. A word starts with its data.
    pub(super) fn texts(&self, plan: &Gear) -> BTreeMap<Way, Bits> {
        let (mut texts, mut places) = (BTreeMap::<_, Bits>::new(), BTreeMap::new());
        for word in plan.chunks.above(self.height) {
            let way = (word.from, word.to);
            let place = places.entry(way).or_insert(0);
            if let Some(bytes) = self.bytes.get(&way) {
                texts
                    .entry(way)
                    .or_default()
                    .append_range(bytes, *place..*place + word.bits());
            }
            *place += 8 * plan.code.bytes(word.bits());
        }
        texts
    }

    pub(super) fn old(&self, plan: &Gear, link: usize, key: &Bits) -> Bits {
        plan.checks.old(link, key, self.top().text(link))
    }

    /// The chain value of a link at an end that has these texts and this key.
    pub(super) fn chain(
        &self,
        plan: &Gear,
        link: usize,
        key: &Bits,
        texts: &BTreeMap<Way, Bits>,
    ) -> Bits {
        let ((low, high), nothing) = (plan.checks.links[link], Bits::new());
        let chunk = [(low, high), (high, low)].map(|way| texts.get(&way).unwrap_or(&nothing));
        plan.checks.chain(link, key, self.top().text(link), chunk)
    }

    fn top(&self) -> &Level {
        &self.levels[(self.height as usize).min(self.levels.len() - 1)]
    }
}
