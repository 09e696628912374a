//! An iteration with at most `strength` flips is clean, wherever they fall.
//!
//! The plans here have no spare iteration, and every iteration is hit, so one fault fails a run.

use std::collections::BTreeMap;

use proptest::prelude::*;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;

use crate::adversary::Frame;
use crate::codes::tree::{Encoder, Move};
use crate::links::Slot;
use crate::model::PartyId;
use crate::noise::settings::Budget;
use crate::schemes::Scheme;
use crate::schemes::options::{Options, Relay};
use crate::schemes::rotating::slots::Step;
use crate::seeded::generator;
use crate::testing::{Mixer, Run, Scripted, Trial, effort, on, seeded, under};

type Link = (PartyId, PartyId);

/// The set bits, as symbol and place, of a light path of the tree code: the nearest of a beam.
fn light_path(depth: usize, rng: &mut ChaCha8Rng) -> Vec<(u64, usize)> {
    let mut beam = vec![(Encoder::default(), Vec::new())];
    for time in 0..depth as u64 {
        let mut longer = Vec::new();
        for (encoder, bits) in &beam {
            for step in u64::from(time == 0)..4 {
                let (mut encoder, mut bits) = (*encoder, bits.clone());
                let symbol = encoder.encode(Move::from_bits(step));
                bits.extend(
                    (0..8)
                        .filter(|bit| symbol >> bit & 1 == 1)
                        .map(|bit| (time, bit)),
                );
                longer.push((encoder, bits));
            }
        }
        longer.sort_by_cached_key(|(_, bits)| (bits.len(), rng.random::<u8>()));
        longer.truncate(60);
        beam = longer;
    }
    beam.swap_remove(0).1
}

/// The frames of a quiet run that carry bits, by iteration.
fn quiet_frames(trial: &Trial) -> BTreeMap<u64, Vec<(Link, Slot, usize)>> {
    let mut frames: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for frame in trial.quiet_frames(0) {
        if !frame.sent.is_empty() {
            let own = frames.entry(frame.slot.0 >> 32).or_default();
            own.push((frame.link, frame.slot, frame.sent.len()));
        }
    }
    frames
}

/// Spends the strength in each iteration: on stray bits, on one word, or on going half-way to the
/// nearest wrong path, in one stretch or several, often in the last symbols.
fn harass(trial: &Trial, seed: u64) -> Run {
    let mut rng = generator(seed, 2);
    let mut flips: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for frames in quiet_frames(trial).values() {
        let symbols: Vec<_> = frames
            .iter()
            .filter(|frame| frame.2 == 8)
            .copied()
            .collect();
        let mut left = trial.plan.figures().strength as usize;
        while left > 0 {
            let share = if rng.random_bool(0.5) {
                left
            } else {
                rng.random_range(1..=left)
            };
            let last = symbols.len().saturating_sub(if rng.random_bool(0.5) {
                40 * trial.inputs.len()
            } else {
                usize::MAX
            });
            if let Some(&(link, slot, _)) = symbols[last..]
                .choose(&mut rng)
                .filter(|_| rng.random_bool(0.9))
            {
                for (time, bit) in light_path(
                    share.saturating_sub(rng.random_range(2..5)).max(1),
                    &mut rng,
                )
                .into_iter()
                .take(share)
                {
                    flips
                        .entry((link, Slot(slot.0 + time)))
                        .or_default()
                        .push(bit);
                }
            } else {
                let &(link, slot, len) = frames.choose(&mut rng).unwrap();
                flips
                    .entry((link, slot))
                    .or_default()
                    .extend((0..share).map(|_| rng.random_range(0..len)));
            }
            left -= share;
        }
    }
    let strike = move |frame: &Frame<'_>| {
        flips
            .remove(&((frame.from, frame.to), frame.slot))
            .unwrap_or_default()
    };
    trial.run_against(Scripted(strike), Budget::Unlimited)
}

fn protocol(parties: usize, ring: bool, seed: u64) -> Mixer {
    if ring {
        Mixer::ring(parties, 60 * parties)
    } else {
        Mixer::irregular(parties, 20 * parties, seed)
    }
}

proptest! {
    #![proptest_config(seeded(effort("BATON_RUNS", 150) as u32))]

    #[test]
    fn a_chunk_is_clean(
        parties in 2..8usize,
        ring: bool,
        strength in prop_oneof![Just(16), 1..=20u32],
        relay in prop_oneof![4 => Just(Relay::Tree), 1 => Just(Relay::Block)],
        seed: u64,
    ) {
        let options = Options { strength, tolerate: Some(0), chunk_bits: Some(12 * parties as u64), ..on(relay) };
        let run = harass(&Trial::new(protocol(parties, ring, seed), parties, &options), seed);
        prop_assert!(run.right && run.ledger.flips > 0);
    }

    #[test]
    fn the_other_schemes_keep_their_guarantee(
        parties in 2..6usize,
        ring: bool,
        scheme in prop_oneof![Just(Scheme::Jkl), Just(Scheme::Schulman), Just(Scheme::Ecc)],
        strength in prop_oneof![Just(16), 1..=20u32],
        seed: u64,
    ) {
        let parties = if scheme == Scheme::Schulman { 2 } else { parties };
        let trial = Trial::new(protocol(parties, ring, seed), parties, &Options { strength, ..under(scheme) });
        let run = harass(&trial, seed);
        prop_assert!(run.right && run.ledger.flips <= trial.plan.figures().guaranteed_flips);
    }
}

#[test]
fn the_flips_do_mislead_the_decoders() {
    let options = Options {
        tolerate: Some(0),
        ..on(Relay::Tree)
    };
    let trial = Trial::new(Mixer::ring(5, 2400), 5, &options);
    let run = harass(&trial, 7);
    assert!(
        run.right && run.ledger.flips_by_step[Step::Chunk.name()] > 100,
        "seed 7"
    );
    assert!(
        run.ledger.payload_bits > trial.plan.figures().quiet_payload_bits + 16 * 50,
        "seed 7: the walk never went back"
    );
}
