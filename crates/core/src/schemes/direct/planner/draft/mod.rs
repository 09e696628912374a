//! What follows from a strength and a cut: the words, the gates, the costs, and their rank.

mod first;

use std::cell::RefCell;
use std::collections::BTreeMap;

pub(super) use self::first::Weights;
use super::Planner;
use super::odds::{at_most, raised, survives};
use crate::schemes::direct::checks::Checks;
use crate::schemes::direct::gates::Gates;
use crate::schemes::direct::ladder::GEAR_SPAN;
use crate::schemes::direct::words::Exchange;

/// Iterations beyond those that the guarantee needs, for timers that fire on a slow network.
const SPARE_ITERATIONS: u64 = 3;
/// Bounds the work of a cut. Each chunk takes at least a byte on each link, so no useful plan has more.
pub(super) const MAX_LINK_CHUNKS: u64 = 1 << 27;
/// The checks may load the busiest party this much more than the most even placing of gates would.
const FAIR_SHARE: f64 = 1.08;
/// A longer word has several blocks, each of which corrects the whole strength.
const BLOCK_BYTES: usize = 2048;

/// What makes a plan the best. Within its bound, that is always the fewest bytes at the goal's rate.
#[derive(Clone, Copy)]
pub(super) enum Aim {
    /// It has no spare iterations, and a failure costs about its bytes again.
    Opening,
    /// An opening with the spare iterations that its rate needs, within so many bytes if it can be.
    Repairing(u64),
    /// Its worst case has at most so many bytes, or else the fewest that can be had.
    Bound(u64),
    /// Its worst case has at most so many bytes and iterations, if that can be had.
    Within(u64, u64),
    /// The one that release 3805f74 chose.
    First(Weights),
}

/// What one search is for.
pub(super) struct Goal<'a> {
    pub(super) job: &'a Planner,
    pub(super) aim: Aim,
    pub(super) rate: f64,
    /// The words of an iteration that drafts have asked for, since finding their codes is slow.
    known: RefCell<BTreeMap<[usize; 3], Exchange>>,
}

/// What matters about a cut, whether it was made or only estimated.
#[derive(Clone, Copy)]
pub(super) struct Sizing {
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

#[derive(Clone)]
pub(super) struct Draft {
    pub(super) parties: u64,
    pub(super) shape: Sizing,
    /// The iterations beyond the chunks, and the multiple to which gates are moved up.
    pub(super) spare: u64,
    pub(super) lap: u64,
    pub(super) iteration: Exchange,
    pub(super) gate: Exchange,
    pub(super) gates: Gates,
    pub(super) security_bits: u32,
    /// The iterations that the expected noise loses on average, and the chance that it loses none.
    losses: f64,
    pub(super) clean: f64,
    /// Lower is better: how far it is outside its bound, and then its cost.
    pub(super) score: [f64; 2],
}

impl<'a> Goal<'a> {
    pub(super) fn new(job: &'a Planner, aim: Aim, rate: f64) -> Self {
        let known = RefCell::default();
        Self {
            job,
            aim,
            rate,
            known,
        }
    }

    fn iteration_words(&self, strength: usize, lanes: usize, height_bits: usize) -> Exchange {
        let mut known = self.known.borrow_mut();
        let words = known.entry([strength, lanes, height_bits]);
        *words.or_insert_with(|| Exchange::for_iteration(strength, lanes, height_bits))
    }

    pub(super) fn most_chunks(&self) -> u64 {
        GEAR_SPAN.min(MAX_LINK_CHUNKS / self.job.links.len() as u64)
    }

    /// The chance that the expected noise leaves a word of the protocol readable.
    pub(super) fn survives(&self, bytes: usize, strength: usize) -> f64 {
        let blocks = match self.aim {
            Aim::First(_) => 1,
            _ => bytes.div_ceil(BLOCK_BYTES),
        };
        raised(survives(bytes / blocks, strength, self.rate), blocks as u64)
    }

    /// The best placing of gates for `shape`, unless the run would be too long.
    pub(super) fn draft(&self, shape: Sizing) -> Option<Draft> {
        let (losses, clean) = self.losses(shape)?;
        let faults = self.job.flips / (shape.strength as u64 + 1);
        let for_noise = (3.0 * at_most(losses / 2.0)) as u64;
        let (spare, laps) = match self.aim {
            Aim::Opening => (0, 1),
            Aim::Repairing(_) => (SPARE_ITERATIONS + for_noise, 2),
            _ if self.rate == 0.0 => (SPARE_ITERATIONS + faults, 2),
            _ => (SPARE_ITERATIONS + faults.max(for_noise), 2),
        };
        let mut drafts = Vec::new();
        for fan_out in [4, 2, 1] {
            for &lap in &[1, self.job.parties as u64][..laps] {
                let mut draft = self.complete(shape, spare, fan_out, lap)?;
                (draft.losses, draft.clean) = (losses, clean);
                draft.score = self.score(&draft);
                drafts.push((draft.imbalance(), draft));
            }
        }
        let fair = FAIR_SHARE * drafts.iter().fold(f64::MAX, |least, it| it.0.min(least));
        drafts.retain(|it| it.0 <= fair || matches!(self.aim, Aim::First(_)));
        let drafts = drafts.into_iter().map(|(_, draft)| draft);
        drafts.reduce(|best, next| if next.score < best.score { next } else { best })
    }

    /// The words and the gates that go with these choices. A journal stores only the choices.
    pub(super) fn complete(
        &self,
        shape: Sizing,
        spare: u64,
        fan_out: usize,
        lap: u64,
    ) -> Option<Draft> {
        let (parties, last) = (self.job.parties as u64, shape.chunks.saturating_add(spare));
        if last > GEAR_SPAN - parties || shape.chunks > self.most_chunks() {
            return None;
        }
        let (gate, security_bits) = self.hash_width(shape, last + parties)?;
        let height_bits = (last + parties).ilog2() as usize + 1;
        let iteration = self.iteration_words(shape.strength, gate.lanes(), height_bits);
        let gap = ((parties - 1) * gate.bytes())
            .div_ceil(shape.bytes + (parties - 1) * iteration.bytes());
        Some(Draft {
            parties,
            shape,
            spare,
            lap,
            iteration,
            gate,
            gates: Gates::new(self.job.parties, fan_out, [shape.chunks, last], gap, lap),
            security_bits,
            losses: 0.0,
            clean: 1.0,
            score: [0.0; 2],
        })
    }

    /// The iterations that the expected noise loses on average, and the chance that it loses none.
    fn losses(&self, shape: Sizing) -> Option<(f64, f64)> {
        // The checks' own share of the noise hardly depends on how many bits a height takes.
        let words = self.iteration_words(shape.strength, 1, 16).words();
        let each = words.map(|word| survives(word.bytes(), word.code.strength(), self.rate));
        let checks = raised(each.iter().product(), self.job.parties as u64 - 1);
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
    fn hash_width(&self, shape: Sizing, iterations: u64) -> Option<(Exchange, u32)> {
        let (log, links) = (
            |value: u64| value.next_power_of_two().ilog2(),
            self.job.links.len(),
        );
        (1..=self.job.gates.len()).find_map(|lanes| {
            let bad_keys = 3 * links as u64 * Checks::stride(lanes, shape.widest) + 1;
            let bits = (lanes as u32 * (64 - log(bad_keys))).saturating_sub(log(2 * iterations));
            (bits >= self.job.security).then(|| (self.job.gate(lanes), bits))
        })
    }

    fn score(&self, draft: &Draft) -> [f64; 2] {
        let (bytes, most) = (draft.mean_bytes(), draft.most_bytes());
        match self.aim {
            Aim::Opening => [0.0, bytes * (2.0 - draft.clean)],
            Aim::Bound(bound) | Aim::Repairing(bound) => [most.saturating_sub(bound) as f64, bytes],
            Aim::Within(bound, last) => [(most > bound || draft.gates.last() > last).into(), bytes],
            Aim::First(weights) => [0.0, weights.score(self, draft)],
        }
    }
}

impl Draft {
    /// An opening of one chunk leaves the check to its gate.
    pub(super) fn is_checked(&self) -> bool {
        self.gates.last() > 1
    }

    /// On one link, in one iteration.
    fn check_bytes(&self) -> u64 {
        u64::from(self.is_checked()) * self.iteration.bytes()
    }

    /// The bytes of a run that ends at this gate.
    pub(super) fn bytes_until(&self, gate: usize) -> u64 {
        let checks =
            self.gates.after[gate] * self.check_bytes() + (gate as u64 + 1) * self.gate.bytes();
        self.gates.after[gate] * self.shape.bytes + (self.parties - 1) * checks
    }

    pub(super) fn most_bytes(&self) -> u64 {
        self.bytes_until(self.gates.after.len() - 1)
    }

    pub(super) fn mean_bytes(&self) -> f64 {
        self.mean(|gate| self.bytes_until(gate))
    }

    /// The mean under the expected noise of a `cost` that depends on the gate that ends the run.
    pub(super) fn mean(&self, cost: impl Fn(usize) -> u64) -> f64 {
        let (after, losses) = (&self.gates.after, self.losses);
        let needed = self.shape.chunks + 1 + (losses + losses.sqrt() / 2.0) as u64;
        let later = after.partition_point(|&at| at < needed);
        self.clean * cost(0) as f64 + (1.0 - self.clean) * cost(later.min(after.len() - 1)) as f64
    }

    /// The busiest party's load over the mean, at the worst gate, if the protocol's own is even.
    pub(super) fn imbalance(&self) -> f64 {
        let (all, fan_out) = (self.parties, self.gates.fan_out as u64);
        let at = |(gate, &iterations): (usize, &u64)| {
            let gates = gate as u64 + 1;
            let leading = (all - 2) * iterations.div_ceil(all) + iterations;
            let passing = gates + fan_out.min(all - 2) * gates.div_ceil(fan_out);
            let checks = leading * self.check_bytes() + passing * self.gate.bytes();
            (2 * iterations * self.shape.bytes + all * checks) as f64
                / (2 * self.bytes_until(gate)) as f64
        };
        let gates = self.gates.after.iter().enumerate();
        gates.map(at).fold(1.0, f64::max)
    }
}
