//! The progress measure and the potential of the proof, computed from outside the parties.
//!
//! The checker rebuilds every stack from what the parties reveal after each iteration, and takes
//! the right transcripts from the noiseless run. No party can see any of it.

use std::collections::{BTreeMap, VecDeque};

use crate::bits::Bits;
use crate::model::pieces::deal;
use crate::model::{PartyId, Transcript, run_noiseless};
use crate::noise::channel::Channel;
use crate::schemes::observer::Observer;
use crate::testing::{Run, Trial};

/// What one party reveals after one iteration.
pub(crate) struct Audit {
    pub(crate) party: PartyId,
    pub(crate) height: u64,
    pub(crate) chain: Bits,
    pub(crate) transcript: Option<Transcript>,
    pub(crate) set: Option<Bits>,
    /// The stamp of the set that it handed over.
    pub(crate) handed: Option<u64>,
}

/// Each party's audits, in order.
struct Audits(Vec<VecDeque<Audit>>);

impl Observer for Audits {
    fn audit(&mut self, audit: Box<dyn std::any::Any>) {
        let audit: Audit = *audit.downcast().unwrap();
        self.0[audit.party.index()].push_back(audit);
    }
}

pub(super) struct Checker<'a> {
    trial: &'a Trial,
    /// Each party's right transcript of each chunk.
    truth: Vec<Vec<Transcript>>,
}

impl<'a> Checker<'a> {
    pub(super) fn new(trial: &'a Trial) -> Self {
        let (schedule, figures) = (trial.plan.schedule(), trial.chunking());
        let mut bodies = VecDeque::new();
        let machines = trial.program.start_all(&trial.inputs).unwrap();
        run_noiseless(schedule, machines, |_, bits| bodies.push_back(bits.clone())).unwrap();
        let mut truth =
            vec![vec![Transcript::default(); schedule.parties()]; figures.chunks as usize];
        let mut position = 0;
        for round in schedule.rounds() {
            let bodies: Vec<_> = bodies.drain(..round.len()).collect();
            deal(round, schedule.parties(), |at, bits| {
                for bit in bits.map(|bit| bodies[at].get(bit)) {
                    let chunk = &mut truth[(position / figures.chunk_bits) as usize];
                    chunk[round[at].from().index()].said.push(bit);
                    chunk[round[at].to().index()].heard.push(bit);
                    position += 1;
                }
            });
        }
        Self { trial, truth }
    }

    /// Runs the trial and asserts each step of the proof at every iteration. `case` names the run.
    ///
    /// An iteration counts as faulty only if it had more flips than the strength.
    pub(super) fn run(&self, channel: &mut Channel, seed: u64, case: &dyn Fn() -> String) -> Run {
        let (parties, figures) = (self.trial.inputs.len(), self.trial.plan.figures());
        let mut audits = Audits((0..parties).map(|_| VecDeque::new()).collect());
        let run = self.trial.run_on(channel, seed, &mut audits);

        let mut heights = vec![0; parties];
        // The stamps of the correct prefix, and how often each set was handed over.
        let (mut prefix, mut hand_overs): (Vec<u64>, BTreeMap<u64, i64>) = Default::default();
        let (mut potential, mut faults) = (0, 0);
        for iteration in 0..self.trial.chunking().iterations {
            let all: Vec<_> = audits
                .0
                .iter_mut()
                .map(|own| own.pop_front().unwrap())
                .collect();
            let all_push_on_prefix = all
                .iter()
                .zip(&heights)
                .all(|(audit, &before)| before == prefix.len() as u64 && audit.height > before);
            if all_push_on_prefix && self.is_correct_level(&all, prefix.len()) {
                prefix.push(iteration);
            }
            heights = all.iter().map(|audit| audit.height).collect();
            prefix.truncate(*heights.iter().min().unwrap() as usize);
            for stamp in all.iter().filter_map(|audit| audit.handed) {
                *hand_overs.entry(stamp).or_default() += 1;
            }

            let correct = prefix.len() as i64;
            let progress = 2 * correct - *heights.iter().max().unwrap() as i64;
            let used: i64 = prefix
                .iter()
                .filter_map(|stamp| hand_overs.get(stamp))
                .sum();
            let wasted = used - (correct - 1).max(0);
            // Three times the potential, to keep to whole numbers.
            let before = std::mem::replace(&mut potential, 3 * progress - 2 * wasted);
            let faulty = run
                .ledger
                .flips_by_iteration
                .get(&iteration)
                .is_some_and(|&flips| flips > figures.strength.into());
            faults += i64::from(faulty);
            assert!(
                wasted >= 0,
                "{}: iteration {iteration}: a level was built without a hand-over",
                case()
            );
            assert!(
                potential - before >= if faulty { 3 - 14 } else { 3 },
                "{}: iteration {iteration}: the potential went from {before}/3 to {potential}/3",
                case()
            );
            assert!(
                correct >= iteration as i64 + 1 - 5 * faults,
                "{}: iteration {iteration}: prefix {correct} after {faults} faults",
                case()
            );
        }
        run
    }

    /// Every party has the right transcript, and the leader's set holds every party's chain value.
    fn is_correct_level(&self, all: &[Audit], chunk: usize) -> bool {
        let chains: Bits = all.iter().flat_map(|audit| audit.chain.iter()).collect();
        let right = |audit: &Audit| {
            self.truth.get(chunk).map_or(Transcript::default(), |own| {
                own[audit.party.index()].clone()
            })
        };
        all.iter().any(|audit| audit.set.as_ref() == Some(&chains))
            && all
                .iter()
                .all(|audit| audit.transcript == Some(right(audit)))
    }
}
