//! The potential of the proof, computed from outside the parties.
//!
//! The checker rebuilds every stack from what the parties reveal after each iteration, and takes
//! the right transcripts from the noiseless run. No party can see any of it.

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use super::super::Direct;
use super::super::ladder::split;
use super::super::layout::Gear;
use super::super::member::Member;
use super::super::words::Leg;
use crate::adversary::script::Script;
use crate::bits::Bits;
use crate::links::{Slot, SlotParts};
use crate::model::{PartyId, run_noiseless};
use crate::noise::channel::Channel;
use crate::schemes::observer::Observer;
use crate::testing::{Run, Trial};

/// What one party reveals after one iteration.
pub(in crate::schemes::direct) struct Audit {
    party: PartyId,
    gear: usize,
    height: usize,
    runs: bool,
    top: Revealed,
}

#[derive(Clone)]
struct Revealed {
    stamp: u64,
    key: Bits,
    /// For each peer, the chain value and all that the party has heard from it up to this level.
    links: BTreeMap<PartyId, (Bits, Bits)>,
}

impl Audit {
    pub(in crate::schemes::direct) fn reveal(member: &mut Member<'_>, gear: usize) {
        let mut links = BTreeMap::new();
        for (index, end) in member.ends.iter().enumerate() {
            let chain = member.top().links[index].0.clone();
            links.insert(end.peer, (chain, member.tape.link(end.peer).all_heard()));
        }
        let top = Revealed {
            stamp: member.top().stamp,
            key: member.top().key.clone(),
            links,
        };
        let audit = Self {
            party: member.me,
            gear,
            height: member.height() as usize,
            runs: member.runs,
            top,
        };
        member.observer.audit(Box::new(audit));
    }
}

/// Each party's audits, in order.
struct Audits(Vec<VecDeque<Audit>>);

impl Observer for Audits {
    fn audit(&mut self, audit: Box<dyn Any>) {
        let audit: Audit = *audit.downcast().unwrap();
        self.0[audit.party.index()].push_back(audit);
    }
}

/// What the checker saw in a run, beside its result.
#[derive(Debug, Default)]
pub(super) struct Seen {
    /// The gears that ran, and the iterations of the last.
    pub(super) gears: Vec<usize>,
    pub(super) iterations: u64,
    /// The most iterations that one fault lost.
    pub(super) worst_loss: i64,
    /// Iterations after which heights differed, and in which all pushed a level that is not agreed.
    pub(super) splits: u64,
    pub(super) false_levels: u64,
    /// Those false levels in which parties have different keys, and the same chain value for a link
    /// on which they heard wrong bits.
    pub(super) split_keys: u64,
    pub(super) collisions: u64,
}

pub(super) struct Checker<'a> {
    trial: &'a Trial,
    plan: Arc<Direct>,
    /// All that each party sends to each other in the noiseless run.
    truth: BTreeMap<(PartyId, PartyId), Bits>,
}

impl<'a> Checker<'a> {
    pub(super) fn new(trial: &'a Trial) -> Self {
        let mut truth = BTreeMap::<_, Bits>::new();
        let machines = trial.program.start_all(&trial.inputs).unwrap();
        run_noiseless(trial.plan.schedule(), machines, |message, bits| {
            truth
                .entry((message.from(), message.to()))
                .or_default()
                .append(bits);
        })
        .unwrap();
        Self {
            trial,
            plan: trial.compiler(),
            truth,
        }
    }

    /// Runs the trial and asserts each step of the proof at every iteration. `case` names the run.
    pub(super) fn run(
        &self,
        channel: &mut Channel,
        seed: u64,
        case: &dyn Fn() -> String,
    ) -> (Run, Seen) {
        let mut audits = Audits(self.trial.inputs.iter().map(|_| VecDeque::new()).collect());
        channel.record();
        let run = self.trial.run_on(channel, seed, &mut audits);
        let script = channel.script().unwrap();
        let measured: u64 = run.parties.iter().map(|(end, _)| end.seen.flips).sum();
        assert!(
            measured <= run.ledger.flips,
            "{}: {measured} flips seen",
            case()
        );

        // All that have not stopped are in one gear, whatever was flipped.
        let mut seen = Seen::default();
        while let Some(gear) = audits.0.iter().find_map(|own| Some(own.front()?.gear)) {
            let of_gear = audits.0.iter_mut().map(|own| {
                assert!(own.front().is_none_or(|it| it.gear == gear), "{}", case());
                let count = own.partition_point(|it| it.gear == gear);
                own.drain(..count).collect()
            });
            self.check_gear(gear, of_gear.collect(), script, &mut seen, case);
        }

        if run.ledger.flips <= self.trial.plan.figures().guaranteed_flips {
            let number = seen.gears[seen.gears.len() - 1];
            let gear = self.plan.gear(number).unwrap();
            let needed = gear.chunks.count() + run.ledger.flips / (gear.code.strength() as u64 + 1);
            let gate = gear.gates.after.iter().find(|&&gate| gate >= needed);
            let is_opening = number == 0 && self.plan.has_gears();
            assert!(
                run.right && (is_opening || seen.iterations <= *gate.unwrap()),
                "{}: {seen:?}, gate {gate:?}",
                case()
            );
            // One shift at most, which takes a damaged word, to a gear within the bounds.
            let ran = run.parties[0].0.gears.iter().map(|it| it.iterations);
            let is_kept = seen.gears.len() == 1
                || (seen.gears.len() == 2
                    && run.ledger.flips > self.plan.first.code.strength() as u64
                    && ran.sum::<u64>() <= self.trial.chunking().iterations);
            assert!(is_kept, "{}: {seen:?}", case());
        }
        (run, seen)
    }

    /// The steps of the proof that hold in each gear, under any number of flips.
    fn check_gear(
        &self,
        number: usize,
        mut audits: Vec<VecDeque<Audit>>,
        script: &Script,
        seen: &mut Seen,
        case: &dyn Fn() -> String,
    ) {
        let gear = self.plan.gear(number).unwrap();
        let allowances = allowances(number, gear, script);
        let iterations = audits.iter().map(VecDeque::len).min().unwrap() as u64;
        seen.gears.push(number);
        seen.iterations = iterations;
        let mut stacks = vec![Vec::new(); gear.parties];
        let (mut agreed, mut potential) = (0, 0);
        for iteration in 0..iterations {
            let (mut idle, mut pushes) = (false, 0);
            for (stack, own) in stacks.iter_mut().zip(&mut audits) {
                let audit = own.pop_front().unwrap();
                pushes += usize::from(audit.height > stack.len());
                idle |= !audit.runs;
                stack.resize(audit.height, audit.top);
            }
            let heights = || stacks.iter().map(Vec::len);
            let (lowest, highest) = (heights().min().unwrap(), heights().max().unwrap());
            let level = |height: usize| -> Vec<_> {
                stacks.iter().map(|stack| &stack[height - 1]).collect()
            };
            let before = agreed;
            agreed = (before.max(1)..=lowest)
                .rev()
                .find(|&height| is_agreed(&level(height)))
                .unwrap_or(before.min(lowest));
            if agreed > before {
                let right =
                    agreed == before + 1 && self.wrong_ways(&level(agreed)).next().is_none();
                assert!(
                    right,
                    "{}: iteration {iteration}: level {agreed} is agreed and wrong",
                    case()
                );
            } else if pushes == stacks.len() && lowest == highest {
                let level = level(lowest);
                let chain = |at: PartyId, peer| &level[at.index()].links[&peer].0;
                seen.false_levels += 1;
                seen.split_keys += u64::from(level.iter().any(|own| own.key != level[0].key));
                seen.collisions += u64::from(
                    self.wrong_ways(&level)
                        .any(|(a, b)| chain(a, b) == chain(b, a)),
                );
            }
            if !gear.is_checked {
                break;
            }
            seen.splits += u64::from(lowest < highest);

            let now = 2 * agreed as i64 - highest as i64 - i64::from(agreed == highest && idle);
            let loss = std::mem::replace(&mut potential, now) + 1 - now;
            let allowed = allowances.get(&iteration).copied().unwrap_or(0);
            assert!(
                loss <= allowed,
                "{}: iteration {iteration} lost {loss}, not {allowed}",
                case()
            );
            seen.worst_loss = seen.worst_loss.max(loss);
        }
    }

    /// The ways on which the receiver has heard something else than in the noiseless run.
    fn wrong_ways(&self, level: &[&Revealed]) -> impl Iterator<Item = (PartyId, PartyId)> {
        let wrong = self.truth.iter().filter(|((from, to), truth)| {
            let heard = &level[to.index()].links[from].1;
            *heard != truth.slice(0..heard.len())
        });
        wrong.map(|(&way, _)| way)
    }
}

/// The iterations that each iteration may lose: 1, 2, 3 or 4 if a link's data, key, sums or
/// verdict had that many times the flips that overwhelm the data.
fn allowances(number: usize, gear: &Gear, script: &Script) -> BTreeMap<u64, i64> {
    let mut flips = BTreeMap::new();
    for line in script
        .to_string()
        .lines()
        .filter(|line| !line.starts_with('#'))
    {
        let numbers: Vec<u64> = line
            .split(' ')
            .map(|number| number.parse().unwrap())
            .collect();
        let at = SlotParts::of(Slot(numbers[2]));
        let (in_gear, iteration) = split(at.iteration);
        if in_gear != number {
            continue;
        }
        *flips
            .entry((iteration, at.step, numbers[0], numbers[1]))
            .or_insert(0) += numbers.len() - 3;
    }
    let mut allowances = BTreeMap::new();
    for ((iteration, step, ..), flips) in flips {
        let steps = [Leg::Chunk, Leg::Key, Leg::Sums, Leg::Verdict];
        let loss = steps
            .iter()
            .position(|&known| known as usize == step)
            .map_or(0, |at| at + 1);
        if flips >= loss * (gear.code.strength() + 1) {
            let allowed = allowances.entry(iteration).or_insert(0);
            *allowed = (loss as i64).max(*allowed);
        }
    }
    allowances
}

/// Both ends of every checked link have the same stamp, key and chain value.
fn is_agreed(level: &[&Revealed]) -> bool {
    PartyId::all(level.len()).zip(level).all(|(me, own)| {
        own.links.iter().all(|(peer, (chain, _))| {
            let other = level[peer.index()];
            (own.stamp, &own.key, chain) == (other.stamp, &other.key, &other.links[&me].0)
        })
    })
}
