//! All that the rest of Baton knows about a scheme.

use std::any::Any;
use std::pin::Pin;
use std::sync::Arc;

use rand::rngs::ChaCha8Rng;

use super::figures::{Figures, Gearing, Seen, Stint};
use super::keys::Keys;
use super::observer::Observer;
use super::options::Options;
use super::planning::StoredGears;
use crate::adversary::Adversary;
use crate::adversary::attack::Attack;
use crate::links::{Network, Slot, Stopped};
use crate::model::{Machine, PartyId, ProtocolError, Schedule, Tape};
use crate::setting::SettingError;

/// A scheme's line in the list.
pub(super) struct Entry {
    pub(super) plan: fn(&Arc<Schedule>, &Options) -> Result<Planned, SettingError>,
    pub(super) takes_tolerate: bool,
}

/// What a scheme's planner makes of a schedule.
pub(crate) struct Planned {
    pub(crate) compiler: Arc<dyn Compiler>,
    pub(crate) figures: Figures,
    /// The longest payload of a frame, or of one read from a bare stream.
    pub(crate) frame_bits: usize,
}

/// A scheme with its plan for one schedule.
pub(crate) trait Compiler: Any + Send + Sync {
    /// Runs one party to its end. Steps of the protocol block inside the future.
    fn run<'a>(&'a self, party: Party<'a>) -> Running<'a>;

    /// Whether a party's output is right even if frames were lost or late.
    fn confirms_output(&self) -> bool {
        false
    }

    /// An estimate of the busiest party's load over the mean, if noise can change who is busiest.
    fn imbalance_under_noise(&self) -> Option<f64> {
        None
    }

    /// If the links are bare streams: where each of their bytes stands in the run.
    fn streams(&self) -> Option<&dyn Stretches> {
        None
    }

    /// The gears, if there are several. This plans those that no run has needed yet.
    fn gearing(&self) -> Option<Gearing> {
        None
    }

    /// What makes this plan again, whatever the planner does by then.
    fn stored_gears(&self) -> Option<StoredGears> {
        None
    }

    /// The iteration and the name of the step that `slot` belongs to, if there are iterations.
    fn locate(&self, _slot: Slot) -> Option<(u64, &'static str)> {
        None
    }

    /// The fewest payload bits that any run sends in the iterations after that of `slot`.
    fn least_bits_after(&self, _slot: Slot) -> u64 {
        0
    }

    /// The adversary that forges this scheme's words as `attack` says; `None` if it has no such words.
    fn forger(
        self: Arc<Self>,
        _attack: &Attack,
        _budget: Option<u64>,
        _rng: ChaCha8Rng,
    ) -> Result<Option<Box<dyn Adversary>>, SettingError> {
        Ok(None)
    }
}

/// The order of the bytes on bare streams, each of which has a slot. It is fixed but for forks:
/// iterations after which one party says which iteration comes next.
pub(crate) trait Stretches {
    /// The slot of the link's first byte from `slot` on, and how many follow it in its step, itself
    /// included. `None` past the end of the longest run.
    fn stretch(
        &self,
        course: &Course,
        link: (PartyId, PartyId),
        slot: Slot,
    ) -> Option<(Slot, usize)>;

    /// The first fork at or after iteration `from`, and the party that decides it.
    fn next_fork(&self, from: u64) -> Option<(u64, PartyId)>;

    /// The iteration that comes next, if `byte` decides a fork as `from` sends it in `slot`.
    fn turn(&self, from: PartyId, slot: Slot, byte: u8) -> Option<u64>;

    fn pacing(&self) -> Pacing;
}

/// What an adversary needs to spread its flips over a run on bare streams.
#[derive(Default)]
pub(crate) struct Pacing {
    /// The flips that a word corrects once the run is under attack.
    pub(crate) strength: usize,
    /// The iterations of a run on quiet links.
    pub(crate) first_iterations: u64,
    /// The fewest iterations of a run under attack.
    pub(crate) iterations: u64,
}

/// The way that a run has taken through its forks.
#[derive(Default)]
pub(crate) struct Course {
    /// Each iteration that the next did not follow, with the one that did.
    jumps: Vec<(u64, u64)>,
    /// All forks before this iteration are decided.
    pub(crate) known_until: u64,
}

impl Course {
    pub(crate) fn note(&mut self, fork: u64, next: u64) {
        if next != self.after(fork) && fork >= self.jumps.last().map_or(0, |jump| jump.1) {
            self.jumps.push((fork, next));
        }
        self.known_until = self.known_until.max(next);
    }

    pub(crate) fn after(&self, iteration: u64) -> u64 {
        let jump = self.jumps.iter().find(|jump| jump.0 == iteration);
        jump.map_or(iteration + 1, |jump| jump.1)
    }

    /// How many iterations have run before this one.
    pub(crate) fn count(&self, iteration: u64) -> u64 {
        let jumps = self.jumps.iter().filter(|jump| jump.1 <= iteration);
        iteration - jumps.map(|(fork, next)| next - fork - 1).sum::<u64>()
    }
}

/// What a driver gives a scheme to run one party with.
pub(crate) struct Party<'a> {
    pub(crate) schedule: &'a Schedule,
    pub(crate) machine: Machine,
    pub(crate) links: &'a mut dyn Network,
    pub(crate) keys: Keys,
    pub(crate) observer: &'a mut dyn Observer,
}

pub(crate) type Running<'a> = Pin<Box<dyn Future<Output = Result<Outcome, Stopped>> + 'a>>;

/// How a run ended for one party.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Outcome {
    /// The party's output, unless the noise won.
    pub output: Option<String>,
    /// The protocol's last error. Noise causes these too, so it matters only without an output.
    pub error: Option<ProtocolError>,
    /// How often the party went back.
    pub rewinds: u64,
    /// How often it was asked for a hash set and gave none.
    pub refusals: u64,
    /// The party from which most damage came, if the scheme can tell and saw any.
    pub noisiest: Option<PartyId>,
    /// The gears that it ran in, if the plan has several.
    pub gears: Vec<Stint>,
    /// The noise that it measured, if the scheme does.
    pub seen: Seen,
}

impl Outcome {
    /// For a party that ran on `tape`, and that may give its output if `confirmed`.
    pub(super) fn of(tape: &mut Tape<'_>, confirmed: bool, rewinds: u64) -> Self {
        Self {
            output: confirmed.then(|| tape.output()).flatten(),
            error: tape.take_last_error(),
            rewinds,
            ..Self::default()
        }
    }
}
