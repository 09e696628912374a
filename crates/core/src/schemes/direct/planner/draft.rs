//! What follows from a strength and a cut: the words, the gates, the costs, and one score.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::odds::{at_most, raised, survives};
use crate::schemes::direct::checks::Checks;
use crate::schemes::direct::gates::Gates;
use crate::schemes::direct::words::Exchange;

/// Iterations beyond those that the guarantee needs, for timers that fire on a slow network.
const SPARE_ITERATIONS: u64 = 3;
pub(super) const MAX_ITERATIONS: u64 = 1 << 24;
/// Bounds the work of a cut. Each chunk takes at least a byte on each link, so no useful plan has more.
pub(super) const MAX_LINK_CHUNKS: u64 = 1 << 27;
/// A run has under 2¹⁶ nonces, so this many bits more than the security make them all safe.
const NONCE_MARGIN: usize = 17;
/// So few hops take no time that matters.
const FREE_HOPS: f64 = 60.0;
/// The checks may load the busiest party this much more than the mean before it counts against a plan.
const FAIR_SHARE: f64 = 1.1;

/// A plan may miss its ε by this factor, or risk this many bytes of a link on each flip, before it
/// must spend hops on shorter chunks. Without that, the worst case would outgrow the protocol.
const GRAVE_SHORTFALL: f64 = 8.0;
const BYTES_A_FLIP: f64 = 512.0;

/// What is the same for all plans of one job.
pub(super) struct Goal {
    pub(super) parties: usize,
    pub(super) checked_links: u64,
    pub(super) plain_hops: u64,
    pub(super) flips: u64,
    pub(super) security: u32,
    pub(super) rate: f64,
    /// The ε to reach, and the most by which missing it multiplies the score.
    pub(super) epsilon: (f64, f64),
    /// The words of a gate, for 1 lane and up.
    pub(super) gates: Vec<Exchange>,
    /// The words of an iteration that drafts have asked for, since finding their codes is slow.
    pub(super) known: RefCell<BTreeMap<[usize; 3], Exchange>>,
}

/// What matters about a cut, whether it was made or only estimated.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) strength: usize,
    pub(super) chunks: u64,
    /// The sum of the quotas, and the largest.
    pub(super) bytes: u64,
    pub(super) widest: usize,
    /// The rounds that are cut in two.
    pub(super) splits: u64,
    /// The chance that the expected noise damages no word of a chunk.
    pub(super) clean: f64,
}

pub(super) struct Draft {
    pub(super) shape: Shape,
    pub(super) iteration: Exchange,
    pub(super) gate: Exchange,
    pub(super) gates: Gates,
    pub(super) faults: u64,
    pub(super) security_bits: u32,
    /// Lower is better.
    pub(super) score: f64,
}

impl Goal {
    /// The words of a gate for each number of lanes that the security may need.
    pub(super) fn gate_words(flips: u64, security: u32) -> Vec<Exchange> {
        let words = |lanes| {
            Exchange::for_gate(
                flips as usize,
                lanes,
                security.max(32) as usize + NONCE_MARGIN,
            )
        };
        (1..=(security as usize + 25).div_ceil(24))
            .map(words)
            .collect()
    }

    fn iteration_words(&self, strength: usize, lanes: usize, height_bits: usize) -> Exchange {
        let mut known = self.known.borrow_mut();
        let words = known.entry([strength, lanes, height_bits]);
        *words.or_insert_with(|| Exchange::for_iteration(strength, lanes, height_bits))
    }

    pub(super) fn most_chunks(&self) -> u64 {
        MAX_ITERATIONS.min(MAX_LINK_CHUNKS / self.checked_links)
    }

    /// The best placing of gates for `shape`, unless the run would be too long.
    pub(super) fn draft(&self, shape: Shape) -> Option<Draft> {
        let (parties, faults) = (
            self.parties as u64,
            self.flips / (shape.strength as u64 + 1),
        );
        // The checks' own share of the noise hardly depends on how many bits a height takes.
        let (losses, clean) = self.losses(shape, self.iteration_words(shape.strength, 1, 16))?;
        let spare = if self.rate > 0.0 {
            (3.0 * at_most(losses / 2.0)) as u64
        } else {
            0
        };
        let last = (shape.chunks + SPARE_ITERATIONS).saturating_add(faults.max(spare));
        if last > MAX_ITERATIONS - parties || shape.chunks > self.most_chunks() {
            return None;
        }
        let (gate, security_bits) = self.hash_width(shape, last + parties)?;
        let height_bits = (last + parties).ilog2() as usize + 1;
        let iteration = self.iteration_words(shape.strength, gate.lanes(), height_bits);
        let gap = ((parties - 1) * gate.bytes())
            .div_ceil(shape.bytes + (parties - 1) * iteration.bytes());
        let choices = [4, 2, 1]
            .into_iter()
            .flat_map(|fan_out| [(fan_out, 1), (fan_out, parties)]);
        let drafts = choices.map(|(fan_out, lap)| {
            let gates = Gates::new(self.parties, fan_out, [shape.chunks, last], gap, lap);
            let draft = Draft {
                shape,
                iteration,
                gate,
                gates,
                faults,
                security_bits,
                score: 0.0,
            };
            Draft {
                score: self.score(&draft, losses, clean),
                ..draft
            }
        });
        drafts.min_by(|a, b| a.score.total_cmp(&b.score))
    }

    /// The iterations that the expected noise loses on average, and the chance that it loses none.
    fn losses(&self, shape: Shape, words: Exchange) -> Option<(f64, f64)> {
        let each = words
            .words()
            .map(|word| survives(word.bytes(), word.code.strength(), self.rate));
        let checks = raised(each.iter().product(), self.parties as u64 - 1);
        // Damaged data loses one iteration, and a damaged check two or three.
        let loss = (1.0 - shape.clean) + 2.5 * (1.0 - checks);
        (loss < 0.5).then(|| {
            (
                shape.chunks as f64 * loss / (1.0 - loss),
                raised(shape.clean * checks, shape.chunks),
            )
        })
    }

    /// The gate's words with the fewest lanes that give the security, and the bits that they give.
    ///
    /// There are at most two keys for each iteration, and one lane fails under 3 × links × stride.
    fn hash_width(&self, shape: Shape, iterations: u64) -> Option<(Exchange, u32)> {
        let log = |value: u64| value.next_power_of_two().ilog2();
        self.gates.iter().find_map(|&gate| {
            let bad_keys = 3 * self.checked_links * Checks::stride(gate.lanes(), shape.widest) + 1;
            let bits =
                (gate.lanes() as u32 * (64 - log(bad_keys))).saturating_sub(log(2 * iterations));
            (bits >= self.security).then_some((gate, bits))
        })
    }

    /// Bytes count most, hops less and the worst case least. A plan pays extra if it misses the
    /// goal for ε, or if its checks load the parties unevenly.
    fn score(&self, draft: &Draft, losses: f64, clean: f64) -> f64 {
        let (shape, gates) = (draft.shape, &draft.gates);
        let needed = shape.chunks + 1 + (losses + losses.sqrt() / 2.0) as u64;
        let later = gates
            .after
            .partition_point(|&at| at < needed)
            .min(gates.after.len() - 1);
        let mean = |cost: &dyn Fn(usize) -> u64| {
            clean * cost(0) as f64 + (1.0 - clean) * cost(later) as f64
        };
        let bytes = mean(&|gate| draft.bytes_until(gate, self.parties));
        let hops = mean(&|gate| 4 * (gates.after[gate] + (gate as u64 + 1) * gates.depth()));
        let hops = hops + (self.plain_hops + shape.splits) as f64 + FREE_HOPS;
        let most = draft.bytes_until(gates.after.len() - 1, self.parties) as f64;

        let (wanted, dearest) = self.epsilon;
        let shortfall = wanted * 8.0 * most / (self.parties as u64 * self.flips).max(1) as f64;
        let weak = if shortfall > 1.0 {
            dearest.min(2.0 * raised(shortfall, 8))
        } else {
            1.0
        };
        let stake = shape.widest as f64 / (shape.strength + 1) as f64;
        let reckless = raised(
            (shortfall / GRAVE_SHORTFALL)
                .min(stake / BYTES_A_FLIP)
                .max(1.0),
            16,
        );
        let uneven = raised((draft.imbalance(self.parties) / FAIR_SHARE).max(1.0), 24).min(100.0);
        raised(bytes, 3) * hops * most.sqrt().sqrt() * weak * reckless * uneven
    }
}

impl Draft {
    /// The bytes of a run that ends at this gate.
    pub(super) fn bytes_until(&self, gate: usize, parties: usize) -> u64 {
        let checks =
            self.gates.after[gate] * self.iteration.bytes() + (gate as u64 + 1) * self.gate.bytes();
        self.gates.after[gate] * self.shape.bytes + (parties as u64 - 1) * checks
    }

    /// The busiest party's load over the mean, at the worst gate, if the protocol's own is even.
    fn imbalance(&self, parties: usize) -> f64 {
        let (all, fan_out) = (parties as u64, self.gates.fan_out as u64);
        let at = |(gate, &iterations): (usize, &u64)| {
            let gates = gate as u64 + 1;
            let leading = (all - 2) * iterations.div_ceil(all) + iterations;
            let passing = gates + fan_out.min(all - 2) * gates.div_ceil(fan_out);
            let checks = leading * self.iteration.bytes() + passing * self.gate.bytes();
            (2 * iterations * self.shape.bytes + all * checks) as f64
                / (2 * self.bytes_until(gate, parties)) as f64
        };
        self.gates
            .after
            .iter()
            .enumerate()
            .map(at)
            .fold(1.0, f64::max)
    }
}
