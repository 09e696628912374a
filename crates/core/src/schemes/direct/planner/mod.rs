//! The planner: the guarantee to aim at, and the finished plan with its figures.

mod draft;
mod odds;
mod search;

use std::cell::RefCell;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use self::draft::{Draft, Goal, MAX_ITERATIONS, MAX_LINK_CHUNKS};
use self::search::{Search, Usage};
use super::checks::Checks;
use super::cut::{Chunks, Quotas};
use super::layout::Direct;
use super::words::Exchange;
use crate::bits::Bits;
use crate::codes::ByteCode;
use crate::model::{PartyId, Schedule};
use crate::schemes::compiler::Planned;
use crate::schemes::figures::{Chunking, Figures, Quiet};
use crate::schemes::options::Options;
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

pub(super) fn plan(schedule: &Schedule, options: &Options) -> Result<Planned, SettingError> {
    let strengths = match options.pin_strength || options.strength != Options::default().strength {
        true => &[options.strength_from(0)?][..],
        false => &STRENGTHS,
    };
    let mut usage = Usage::new();
    for message in schedule.messages() {
        *usage
            .entry((message.from(), message.to()))
            .or_default()
            .entry(message.bits())
            .or_default() += 1;
    }
    let links = Checks::links(schedule.parties(), usage.keys().copied());
    let goal = goal(schedule, options, links.len() as u64)?;
    let search = Search {
        schedule,
        goal: &goal,
        usage: &usage,
        chunk_bits: options.chunk_bits,
        rounds: schedule.rounds().count() as u64,
    };
    let (quotas, draft) = search.run(strengths).ok_or_else(|| {
        SettingError::new(match options.expect_rate {
            Some(rate) if rate > 0.0 => format!(
                "no plan makes headway at --expect-rate {rate}; leave --strength and --chunk-bits to the planner, or give a lower rate"
            ),
            _ => format!(
                "this plan needs over {MAX_ITERATIONS} iterations, or over {MAX_LINK_CHUNKS} chunks times links; lower --tolerate, or raise --chunk-bits or --strength"
            ),
        })
    })?;
    Ok(finish(schedule, options, goal.flips, links, quotas, draft))
}

/// By default the guarantee is that of `rotating`. Whoever asks for more expects an attack, so the
/// worst case may not grow with it, and more quiet bytes are worth paying for that.
fn goal(schedule: &Schedule, options: &Options, checked_links: u64) -> Result<Goal, SettingError> {
    let usual = rotating::usual_flips(schedule)?;
    let mut flips = options.tolerate.unwrap_or(usual.min(MAX_FLIPS));
    if flips > MAX_FLIPS {
        return Err(SettingError::new(format!(
            "scheme direct guarantees at most {MAX_FLIPS} flips; lower --tolerate"
        )));
    }
    let (rate, times) = (
        options.expect_rate.unwrap_or(0.0),
        flips as f64 / usual as f64,
    );
    let mut gates = Goal::gate_words(flips, options.security);
    // The expected noise must not overwhelm a gate either.
    let flipped = |gates: &[Exchange]| rate * 8.0 * gates[gates.len() - 1].sums.bytes() as f64;
    while rate > 0.0 && odds::at_most(flipped(&gates)) > flips as f64 {
        flips += flips / 4 + 8;
        if flips > MAX_FLIPS {
            return Err(SettingError::new(format!(
                "no gate survives --expect-rate {rate} at --security {}; lower one of them",
                options.security
            )));
        }
        gates = Goal::gate_words(flips, options.security);
    }
    let wanted = if rate > 0.0 && options.tolerate.is_none() {
        0.0
    } else {
        DEFAULT_EPSILON * times
    };
    Ok(Goal {
        parties: schedule.parties(),
        checked_links,
        plain_hops: schedule.hops(),
        flips,
        security: options.security,
        rate,
        epsilon: (
            wanted.min(GREATEST_EPSILON),
            2.0 * odds::raised(times.max(1.0), 3),
        ),
        gates,
        known: RefCell::default(),
    })
}

fn finish(
    schedule: &Schedule,
    options: &Options,
    flips: u64,
    links: Vec<(PartyId, PartyId)>,
    quotas: Quotas,
    draft: Draft,
) -> Planned {
    let (parties, shape) = (schedule.parties(), draft.shape);
    let [quiet_bytes, most_bytes] =
        [0, draft.gates.after.len() - 1].map(|gate| draft.bytes_until(gate, parties));
    let numbers = [
        shape.strength as u64,
        shape.chunks,
        flips,
        quiet_bytes,
        most_bytes,
    ];
    let digest = Sha256::new_with_prefix(schedule.fingerprint())
        .chain_update(numbers.map(u64::to_le_bytes).as_flattened());
    let digest = Bits::from_bytes(&digest.finalize(), 64).read_u64(0, 64);
    let code = ByteCode::single(shape.strength);
    let plan = Direct {
        parties,
        code,
        chunks: Chunks::new(
            schedule,
            &quotas,
            code,
            options.chunk_bits.unwrap_or(u64::MAX),
        ),
        quotas,
        checks: Checks::new(
            links,
            Checks::stride(draft.gate.lanes(), shape.widest),
            digest,
        ),
        iteration: draft.iteration,
        gate: draft.gate,
        gates: draft.gates,
    };
    let bits_in = |chunk| {
        plan.chunks
            .above(chunk)
            .iter()
            .map(|word| word.bits() as u64)
            .sum()
    };
    let quiet = Quiet {
        bits: 8 * quiet_bytes,
        wire_bytes: quiet_bytes,
        hops: plan.quiet_hops(),
    };
    let figures = Figures {
        strength: shape.strength as u32,
        bare: true,
        chunking: Some(Chunking {
            iterations: plan.gates.last(),
            chunks: shape.chunks,
            chunk_bits: (0..shape.chunks).map(bits_in).max().unwrap_or(0),
            faults: draft.faults,
            security_bits: draft.security_bits,
        }),
        ..Figures::new(schedule, options, quiet, 8 * most_bytes, flips)
    };
    let words = [plan.iteration.words(), plan.gate.words()].concat();
    let longest = words
        .iter()
        .fold(shape.widest, |most, word| most.max(word.bytes()));
    Planned {
        compiler: Arc::new(plan),
        figures,
        frame_bits: 8 * longest,
    }
}
