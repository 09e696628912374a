//! One gear's finished plan, and with it the number of bytes on each link in each step.

use super::checks::Checks;
use super::cut::{Chunks, Quotas, rounds};
use super::gates::Gates;
use super::words::{Exchange, GateFields, Leg};
use crate::codes::ByteCode;
use crate::model::PartyId;
use crate::schemes::seat::leader_of;

pub(super) struct Gear {
    pub(super) parties: usize,
    /// The code of the protocol's own bits.
    pub(super) code: ByteCode,
    pub(super) quotas: Quotas,
    pub(super) chunks: Chunks,
    pub(super) checks: Checks,
    /// False for an opening of one chunk, which has no check but its gate.
    pub(super) is_checked: bool,
    pub(super) iteration: Exchange,
    pub(super) gate: Exchange,
    pub(super) fields: GateFields,
    pub(super) gates: Gates,
}

impl Gear {
    /// This depends on nothing that any party believes, so the ends of a link never lose their place.
    pub(super) fn bytes(&self, iteration: u64, step: Leg, from: PartyId, to: PartyId) -> usize {
        let leader = || leader_of(iteration, self.parties);
        let parent = |child| self.gates.parent(self.gates.find(iteration).ok()?, child);
        match step {
            Leg::Chunk => self.quotas.of(from, to),
            _ if step < Leg::GateReady && !self.is_checked => 0,
            Leg::Ready if to == leader() => 1,
            Leg::Key if from == leader() => self.iteration.key.bytes(),
            Leg::Sums if to == leader() => self.iteration.sums.bytes(),
            Leg::Verdict if from == leader() => self.iteration.verdict.bytes(),
            Leg::GateReady if parent(from) == Some(to) => 1,
            Leg::GateKey if parent(to) == Some(from) => self.gate.key.bytes(),
            Leg::GateSums if parent(from) == Some(to) => self.gate.sums.bytes(),
            Leg::GateVerdict if parent(to) == Some(from) => self.gate.verdict.bytes(),
            _ => 0,
        }
    }

    /// The one-way delays of a run on quiet links.
    pub(super) fn quiet_hops(&self) -> u64 {
        let mut clocks = vec![0; self.parties];
        let mut arrivals = Vec::new();
        for iteration in 0..self.gates.after[0] {
            // Padding leaves with a link's last word, or else at once, and so no later than this.
            let starts = clocks.clone();
            for round in rounds(self.chunks.above(iteration)) {
                arrivals.extend(
                    round
                        .iter()
                        .map(|word| (word.to, clocks[word.from.index()] + 1)),
                );
                for (to, time) in arrivals.drain(..) {
                    clocks[to.index()] = clocks[to.index()].max(time);
                }
            }
            let directions = self
                .checks
                .links
                .iter()
                .flat_map(|&(a, b)| [(a, b), (b, a)]);
            for (from, to) in directions.filter(|&(from, to)| self.quotas.of(from, to) > 0) {
                clocks[to.index()] = clocks[to.index()].max(starts[from.index()] + 1);
            }
            if !self.is_checked {
                break;
            }
            let leader = leader_of(iteration, self.parties).index();
            let ready = |(party, clock): (usize, &u64)| clock + u64::from(party != leader);
            let key = clocks.iter().enumerate().map(ready).max().unwrap_or(0);
            clocks.fill(key + 3);
            clocks[leader] = key + 2;
        }
        for place in (0..self.parties).rev() {
            let child = self.gates.party(0, place);
            if let Some(parent) = self.gates.parent(0, child) {
                clocks[parent.index()] = clocks[parent.index()].max(clocks[child.index()] + 1);
            }
        }
        clocks[self.gates.party(0, 0).index()] + 3 * self.gates.depth()
    }
}
