//! Openings under more noise than they were planned for, and openings that repair.

use std::sync::Arc;

use super::super::Direct;
use super::super::words::Leg;
use super::checker::Checker;
use crate::adversary::Frame;
use crate::adversary::attack::Attack;
use crate::model::{PartyId, Protocol};
use crate::noise::channel::Channel;
use crate::noise::settings::{Budget, Noise};
use crate::protocols::Chase;
use crate::schemes::Scheme;
use crate::schemes::options::Options;
use crate::testing::{Mixer, Run, Scripted, Trial, noise, under};

fn told(protocol: impl Protocol, parties: usize, expect_rate: Option<f64>) -> Trial {
    let options = Options {
        expect_rate,
        ..under(Scheme::Direct)
    };
    Trial::new(protocol, parties, &options)
}

fn flipping(rate: f64, seed: u64) -> Noise {
    Noise {
        rate: Some(rate),
        ..noise(Attack::Random, Budget::Unlimited, seed)
    }
}

fn cost(trial: &Trial, run: &Run) -> f64 {
    run.ledger.payload_bits as f64 / 8.0 / trial.plan.figures().plain_bytes as f64
}

fn gears(run: &Run) -> Vec<usize> {
    run.parties[0].0.gears.iter().map(|it| it.gear).collect()
}

/// The messages of `sum` of 40,000 numbers among three.
fn megabyte() -> Mixer {
    Mixer::all_to_all(3, 1668, 1024)
}

/// Its opening is cut into chunks, and has iterations to spare.
fn repairing() -> Trial {
    let trial = told(Chase::new(3000), 3, Some(0.03));
    assert!(trial.compiler::<Direct>().first.gates.after.len() > 1);
    trial
}

#[test]
fn a_megabyte_bears_one_flip_in_ten_thousand_untold() {
    let trial = told(megabyte(), 3, None);
    for seed in 0..3 {
        let run = trial.run(&flipping(1e-4, seed));
        let cost = cost(&trial, &run);
        assert!(run.right && cost <= 1.2, "seed {seed}: {cost}");
    }
}

#[test]
fn a_told_plan_shifts_under_more_noise_than_it_was_told() {
    for (trial, rate, dearest) in [
        (told(megabyte(), 3, Some(1e-4)), 1e-3, 5.0),
        (repairing(), 0.07, 12.0),
    ] {
        for seed in 0..2 {
            let run = trial.run(&flipping(rate, seed));
            let (cost, gears) = (cost(&trial, &run), gears(&run));
            assert!(
                run.right && gears.len() > 1 && cost <= dearest,
                "rate {rate}, seed {seed}: {cost}, {gears:?}"
            );
        }
    }
}

#[test]
fn an_opening_that_repairs_bears_its_own_rate() {
    let trial = repairing();
    for seed in 0..20 {
        let run = trial.run(&flipping(0.03, seed));
        assert!(run.right && gears(&run) == [0], "seed {seed}");
    }
}

/// One chunk is lost in each iteration up to the first gate, whose root must then say "go on".
#[test]
fn going_on_in_the_opening_is_not_done() {
    let trial = repairing();
    let plan = trial.compiler::<Direct>();
    let (first_gate, chunks) = (plan.first.gates.after[0], plan.first.chunks.count());
    let flips = plan.first.code.strength() + 1;
    let kill = Scripted(move |frame: &Frame<'_>| {
        let is_hit = (chunks - 1..first_gate).any(|it| frame.slot == Leg::Chunk.slot(it));
        (0..usize::from(is_hit && frame.to == PartyId::new(2)) * flips).collect()
    });
    let run = trial.run_against(kill, Budget::Unlimited);
    assert!(run.right && gears(&run) == [0], "seed 0: {:?}", gears(&run));
    assert!(run.parties[0].0.gears[0].iterations > first_gate, "seed 0");
}

/// The checker asserts the right outputs, the bounds and that there is one shift at most.
#[test]
fn every_adversary_loses_against_an_opening_that_repairs() {
    let mut shifts = 0;
    for trial in [
        repairing(),
        told(Mixer::all_to_all(3, 168, 1024), 3, Some(1e-4)),
    ] {
        assert!(trial.plan.figures().opening_iterations > trial.chunking().chunks);
        let checker = Checker::new(&trial);
        for attack in &Attack::named()[1..] {
            let noise = noise(attack.clone(), Budget::Times(1.0), 1);
            if let Ok(mut channel) = Channel::new(Arc::clone(&trial.plan), &noise) {
                let (run, seen) = checker.run(&mut channel, 1, &|| format!("{attack}, seed 1"));
                assert!(run.right, "{attack}, seed 1");
                shifts += seen.gears.len() - 1;
            }
        }
    }
    assert!(shifts > 0, "seed 1: no adversary got past the opening");
}
