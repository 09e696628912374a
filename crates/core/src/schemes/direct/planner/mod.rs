//! The planner: the guarantee to aim at, each gear's goal, and the finished plan with its figures.

mod design;
mod draft;
mod odds;
mod opening;
mod search;

use std::sync::{Arc, OnceLock};

use self::draft::{Aim, Draft, Goal, MAX_LINK_CHUNKS, Weights};
use self::search::{MAX_QUOTA, Usage};
use super::Direct;
use super::checks::Checks;
use super::ladder::{GEAR_SPAN, TOP_GEAR, gear_above, rate_of};
use super::rules::Rules;
use super::words::{Exchange, GateFields};
use crate::codes::ByteCode;
use crate::model::{PartyId, Schedule};
use crate::schemes::compiler::Planned;
use crate::schemes::figures::{Chunking, Figures, Quiet};
use crate::schemes::options::Options;
use crate::schemes::planning::{Design, StoredGears};
use crate::schemes::rotating;
use crate::setting::SettingError;

const STRENGTHS: [usize; 20] = [
    0, 1, 2, 3, 4, 5, 7, 9, 11, 15, 19, 23, 31, 39, 47, 63, 95, 127, 191, 255,
];
/// Keeps the words of a gate at a few megabytes.
const MAX_FLIPS: u64 = 10_000_000;
/// The ε of a default plan, which is about that of `rotating`, and the most that is aimed at.
const DEFAULT_EPSILON: f64 = 6.2e-4;
const GREATEST_EPSILON: f64 = 3.1e-3;

/// A run has under 2¹⁶ nonces, so this many bits more than the security make them all safe.
const NONCE_MARGIN: usize = 17;
/// A run has at most four gears, so each needs this many bits more than the security.
const GEARS_MARGIN: u32 = 2;

/// What is the same for all gears of one job.
#[derive(Clone)]
pub(super) struct Planner {
    schedule: Arc<Schedule>,
    parties: usize,
    usage: Usage,
    /// The checked links.
    links: Vec<(PartyId, PartyId)>,
    /// The rounds that hold a message.
    rounds: u64,
    /// The protocol's bits in a chunk, if the user has said.
    chunk_bits: Option<u64>,
    pub(super) flips: u64,
    /// The rate of `--expect-rate`, or 0.
    pub(super) expected_rate: f64,
    security: u32,
    fields: GateFields,
    /// The words of a gate, for 1 lane and up.
    gates: Vec<OnceLock<Exchange>>,
    pub(super) rules: Rules,
}

pub(super) fn plan(schedule: &Arc<Schedule>, options: &Options) -> Result<Planned, SettingError> {
    // By default the guarantee is that of `rotating`.
    let usual = rotating::usual_flips(schedule)?;
    let flips = options.tolerate.unwrap_or(usual.min(MAX_FLIPS));
    let single = Planner::new(schedule, options, flips)?;
    let geared = single.with_gears();
    let is_pinned = options.pin_strength || options.strength != Options::default().strength;
    let strengths = match is_pinned {
        true => &[options.strength_from(0)?][..],
        false => &STRENGTHS,
    };
    // Whoever asks for more flips expects an attack, so the worst case may not grow with them.
    let bits = (usual as f64 / DEFAULT_EPSILON).max(flips as f64 / GREATEST_EPSILON);
    let bound = (bits * schedule.parties() as f64 / 8.0) as u64;
    let rate = options.expect_rate.unwrap_or(0.0);
    let alone = |aim| single.best(aim, rate, strengths);

    let designs = match &options.stored_gears {
        Some(StoredGears { designs }) => {
            let planner = if designs.len() > 1 { &geared } else { &single };
            let is_whole = [1, 1 + TOP_GEAR].contains(&designs.len())
                && designs.iter().take(2).all(Option::is_some)
                && designs.iter().flatten().all(|it| planner.accepts(it))
                && (designs
                    .iter()
                    .flatten()
                    .skip(usize::from(designs.len() > 1)))
                .all(|it| it.spare >= flips / (it.strength as u64 + 1));
            let error = || SettingError::new("the stored gears are not those of this job");
            Some(is_whole.then(|| designs.clone()).ok_or_else(error)?)
        }
        None if options.planner == 1 => {
            let weights = Weights::new(schedule.hops(), options, flips as f64 / usual as f64);
            alone(Aim::First(weights)).map(|(design, _)| vec![Some(design)])
        }
        None => {
            let is_random = rate > 0.0 && options.tolerate.is_none();
            let aim = Aim::Bound(if is_random { u64::MAX } else { bound });
            let only = || alone(aim);
            if is_pinned || options.chunk_bits.is_some() {
                only().map(|(design, _)| vec![Some(design)])
            } else if options.planner == 2 || gear_above(rate) > TOP_GEAR {
                geared.opening_or(options, bound, (rate > 0.0).then(only).flatten())
            } else {
                geared.first_two(options, bound, is_random)
            }
        }
    };
    let plan = designs.and_then(|designs| match designs.len() {
        1 => finish(single, designs, options),
        _ => finish(geared, designs, options),
    });
    plan.ok_or_else(|| {
        SettingError::new(match rate > 0.0 {
            true => format!(
                "no plan makes headway at --expect-rate {rate}; leave --strength and --chunk-bits to the planner, or give a lower rate"
            ),
            false => format!(
                "this plan needs over {GEAR_SPAN} iterations, or over {MAX_LINK_CHUNKS} chunks times links; lower --tolerate, or raise --chunk-bits or --strength"
            ),
        })
    })
}

impl Planner {
    /// For a plan of one gear that survives at least so many `flips`.
    fn new(schedule: &Arc<Schedule>, options: &Options, flips: u64) -> Result<Self, SettingError> {
        if flips > MAX_FLIPS {
            return Err(SettingError::new(format!(
                "scheme direct guarantees at most {MAX_FLIPS} flips; lower --tolerate"
            )));
        }
        let mut usage = Usage::new();
        for message in schedule.messages() {
            let lengths = usage.entry((message.from(), message.to())).or_default();
            *lengths.entry(message.bits()).or_default() += 1;
        }
        let (security, rate) = (options.security, options.expect_rate.unwrap_or(0.0));
        let most_lanes = (security as usize + 25).div_ceil(24);
        let mut planner = Self {
            schedule: Arc::clone(schedule),
            parties: schedule.parties(),
            links: Checks::links(schedule.parties(), usage.keys().copied()),
            usage,
            rounds: schedule.rounds().count() as u64,
            chunk_bits: options.chunk_bits,
            flips,
            expected_rate: rate,
            security,
            fields: GateFields {
                nonce_bits: security.max(32) as usize + NONCE_MARGIN,
                count_bits: 0,
            },
            gates: vec![OnceLock::new(); most_lanes],
            rules: Rules::default(),
        };
        // The expected noise must not overwhelm a gate either.
        let flipped = |it: &Self| rate * 8.0 * it.gate(most_lanes).sums.bytes() as f64;
        while rate > 0.0 && odds::at_most(flipped(&planner)) > planner.flips as f64 {
            planner.flips += planner.flips / 4 + 8;
            planner.gates.fill(OnceLock::new());
            if planner.flips > MAX_FLIPS {
                return Err(SettingError::new(format!(
                    "no gate survives --expect-rate {rate} at --security {security}; lower one of them"
                )));
            }
        }
        Ok(planner)
    }

    /// The same for a plan that can shift.
    fn with_gears(&self) -> Self {
        // A count holds more than the budget, and more than a gate sees at the top gear's rate.
        let most_count = 2 * self.parties as u64 * (self.flips + 64);
        Self {
            security: self.security + GEARS_MARGIN,
            fields: GateFields {
                nonce_bits: self.fields.nonce_bits + GEARS_MARGIN as usize,
                count_bits: most_count.ilog2() as usize + 1,
            },
            gates: vec![OnceLock::new(); self.gates.len() + 1],
            ..self.clone()
        }
    }

    fn gate(&self, lanes: usize) -> Exchange {
        let words = || Exchange::for_gate(self.flips as usize, lanes, self.fields);
        *self.gates[lanes - 1].get_or_init(words)
    }

    fn best(&self, aim: Aim, rate: f64, strengths: &[usize]) -> Option<(Design, Draft)> {
        let (quotas, draft) = Goal::new(self, aim, rate).search(strengths)?;
        Some((draft.design(&quotas), draft))
    }

    /// A gear from 2 on. It is no weaker than `main`, and keeps to that gear's worst case if it can,
    /// unless one gate's flips at its rate would show that the budget is broken.
    pub(super) fn for_noise(&self, number: usize, main: &Design) -> Option<Design> {
        let rate = rate_of(number)?;
        let shown = rate * 8.0 * (self.parties - 1) as f64 * self.gate(1).sample_bytes() as f64;
        let aim = match shown < 1.5 * self.flips as f64 {
            true => Aim::Within(main.most_bytes, main.iterations),
            false => Aim::Bound(u64::MAX),
        };
        let weaker = STRENGTHS.partition_point(|&strength| strength < main.strength);
        let (goal, quotas) = (Goal::new(self, aim, rate), self.quotas(main));
        // The search may miss that the quotas of `main` will do.
        let same = goal.weigh(&quotas, ByteCode::single(main.strength));
        let found = goal.search(&STRENGTHS[weaker..]);
        let both = found.into_iter().chain(same.map(|draft| (quotas, draft)));
        let (quotas, draft) = both.reduce(|a, b| if b.1.score < a.1.score { b } else { a })?;
        Some(draft.design(&quotas))
    }
}

/// The figures are those of the first gear where they describe a quiet run, and count gear 1 too
/// where they bound a run.
fn finish(planner: Planner, designs: Vec<Option<Design>>, options: &Options) -> Option<Planned> {
    let (first, main) = (
        designs[0].as_ref()?,
        designs.get(1).and_then(Option::as_ref),
    );
    let gear = planner.gear(0, first)?;
    let bits_in = |chunk| -> u64 {
        let words = gear.chunks.above(chunk).iter();
        words.map(|word| word.bits() as u64).sum()
    };
    let faults = |design: &Design| planner.flips / (design.strength as u64 + 1);
    let quiet = Quiet {
        bits: 8 * first.quiet_bytes,
        wire_bytes: first.quiet_bytes,
        hops: gear.quiet_hops(),
    };
    let most_bits = 8 * (first.most_bytes + main.map_or(0, |main| main.most_bytes));
    let figures = Figures {
        strength: first.strength.min(main.unwrap_or(first).strength) as u32,
        bare: true,
        has_gears: main.is_some(),
        opening_iterations: main.map_or(0, |_| first.iterations),
        chunking: Some(Chunking {
            iterations: first.iterations + main.map_or(0, |main| main.iterations),
            chunks: first.chunks,
            chunk_bits: (0..first.chunks).map(bits_in).max().unwrap_or(0),
            faults: main.map_or(faults(first), |main| first.iterations + faults(main)),
            security_bits: main.map_or(first.security_bits, |_| options.security),
        }),
        ..Figures::new(&planner.schedule, options, quiet, most_bits, planner.flips)
    };
    let words = [gear.iteration.words(), gear.gate.words()].concat();
    let mut longest = (words.iter().map(|word| word.bytes()))
        .chain(gear.quotas.all())
        .max()?;
    let mut designs: Vec<_> = designs.into_iter().map(OnceLock::from).collect();
    if figures.has_gears {
        let widest_gate = planner.gate(planner.gates.len());
        longest = MAX_QUOTA.max(widest_gate.sums.bytes());
        designs.resize(1 + TOP_GEAR, OnceLock::new());
    }
    Some(Planned {
        compiler: Arc::new(Direct {
            planner,
            first: gear,
            designs,
            later: Default::default(),
        }),
        figures,
        frame_bits: 8 * longest,
    })
}
