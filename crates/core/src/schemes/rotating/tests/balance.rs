//! Noise unbalances a protocol whose chunks are not spread over the parties, and the plan foresees it.

use crate::adversary::Frame;
use crate::model::PartyId;
use crate::noise::settings::Budget;
use crate::schemes::options::{Options, Relay};
use crate::schemes::rotating::plan::Rotation;
use crate::schemes::rotating::slots::{Moment, Step};
use crate::testing::{Mixer, Scripted, Trial, on};

/// The imbalance of a run in which all are sent back whenever `target` has sent `bits` in a chunk.
fn besieged(trial: &Trial, target: PartyId, bits: usize) -> f64 {
    let erasure = trial.compiler::<Rotation>().code.strength() + 1;
    let mut sent = (0, 0);
    let siege = move |frame: &Frame<'_>| {
        let at = Moment::of(frame.slot).unwrap();
        if frame.from == target && at.step == Step::Chunk {
            let before = if sent.0 == at.iteration { sent.1 } else { 0 };
            sent = (at.iteration, before + frame.payload.len());
        }
        let is_digest = frame.from == target && at.step == Step::Digest;
        match is_digest && sent.0 == at.iteration && sent.1 >= bits {
            true => (0..erasure).collect(),
            false => Vec::new(),
        }
    };
    let run = trial.run_against(Scripted(siege), Budget::Times(1.0));
    let unspent = trial.plan.figures().guaranteed_flips - run.ledger.flips;
    assert!(run.right && unspent < erasure as u64, "seed 0");
    run.imbalance()
}

#[test]
fn the_estimate_is_near_what_a_siege_of_one_party_achieves() {
    let cut = |chunk_bits| Options {
        chunk_bits: Some(chunk_bits),
        ..on(Relay::Block)
    };
    for (protocol, parties, options, bits, range) in [
        (
            Mixer::long_ring(32, 32, 4096 * 32),
            32,
            Options::default(),
            20_000,
            2.0..3.0,
        ),
        (
            Mixer::long_ring(16, 64, 4096),
            16,
            Options::default(),
            4096,
            1.1..1.3,
        ),
        (
            Mixer::long_ring(24, 24, 2000),
            24,
            on(Relay::Tree),
            5000,
            1.3..1.8,
        ),
        // Each chunk is a lap, or a round of all to all.
        (
            Mixer::long_ring(16, 1024, 512),
            16,
            cut(16 * 512),
            1,
            1.0..1.1,
        ),
        (Mixer::all_to_all(8, 64, 100), 8, cut(5600), 1, 1.0..1.1),
    ] {
        let trial = Trial::new(protocol, parties, &options);
        let measured = besieged(&trial, PartyId::new(parties - 2), bits);
        let estimate = trial.plan.imbalance_under_noise().unwrap();
        assert!(
            range.contains(&measured) && (0.85..1.15).contains(&(estimate / measured)),
            "{parties} parties, seed 0: {estimate} for {measured}"
        );
    }
}
