//! What the plans cost, and what the planner refuses.

use super::super::Direct;
use super::pinned;
use crate::model::Protocol;
use crate::protocols::{Chase, Gossip, Sum};
use crate::schemes::Scheme;
use crate::schemes::figures::Figures;
use crate::schemes::options::Options;
use crate::testing::{Mixer, Trial, figures, under};

fn assert_cost(figures: &Figures, dearest: f64, epsilon: f64) {
    let cost = figures.quiet_wire_bytes as f64 / figures.plain_bytes as f64;
    assert!(
        cost <= dearest && figures.epsilon >= epsilon,
        "{cost}: {figures:?}"
    );
}

fn default_plan(protocol: impl Protocol + Clone) -> Figures {
    let [direct, rotating] = [Scheme::Direct, Scheme::Rotating]
        .map(|scheme| figures(protocol.clone(), 5, &under(scheme)).unwrap());
    assert!(direct.guaranteed_flips >= rotating.guaranteed_flips);
    direct
}

#[test]
fn quiet_links_cost_little_more_than_the_protocol() {
    assert_cost(&default_plan(Chase::new(100_000)), 1.15, 6e-4);
    assert_cost(&default_plan(Sum::new(1000)), 1.2, 6e-4);
    assert_cost(&default_plan(Gossip::new(10_000, 0)), 1.2, 6e-4);
    assert_cost(&default_plan(Gossip::new(100_000, 0)), 1.2, 6e-4);
}

#[test]
fn the_worst_case_of_a_few_wide_rounds_grows_no_faster_than_they_do() {
    for rounds in [2, 20] {
        let figures = figures(
            Mixer::all_to_all(5, rounds, 640_000),
            5,
            &under(Scheme::Direct),
        )
        .unwrap();
        // Each flip may cost each of the 20 links about 512 bytes.
        let lost = (figures.max_payload_bits - figures.quiet_payload_bits) / 8;
        assert!(lost / figures.guaranteed_flips / 20 <= 550, "{figures:?}");
    }
}

#[test]
fn a_high_tolerance_buys_a_high_epsilon() {
    let options = Options {
        tolerate: Some(8000),
        ..under(Scheme::Direct)
    };
    assert_cost(
        &figures(Chase::new(100_000), 5, &options).unwrap(),
        4.2,
        3e-3,
    );
}

#[test]
fn the_plan_follows_the_options() {
    let options = Options {
        security: 256,
        ..pinned(1000, 16, 100)
    };
    let plan = figures(Chase::new(1050), 3, &options).unwrap();
    let chunking = plan.chunking.unwrap();
    assert_eq!(
        (
            plan.strength,
            plan.guaranteed_flips,
            plan.plain_bytes,
            plan.plain_hops
        ),
        (16, 1000, 1050, 1050)
    );
    assert_eq!((chunking.chunks, chunking.faults), (11, 58));
    assert!(
        chunking.chunk_bits <= 100
            && chunking.iterations > 11 + 58
            && chunking.security_bits >= 256
    );
    let chosen = |strength, planner| {
        figures(
            Chase::new(1050),
            3,
            &Options {
                strength,
                planner,
                ..under(Scheme::Direct)
            },
        )
        .unwrap()
        .strength
    };
    let all = |planner| [0, 9, 16].map(|it| chosen(it, planner));
    assert_eq!(all(1), [0, 9, 3]);
    // With gears, the figure is that of the weakest.
    assert_eq!(all(3), [0, 9, 1]);
}

#[test]
fn no_chunk_has_more_bits_than_was_asked_for() {
    for seed in 0..5 {
        let plan = figures(Mixer::irregular(5, 500, seed), 5, &pinned(100, 1, 30)).unwrap();
        assert!(plan.chunking.unwrap().chunk_bits <= 30, "seed {seed}");
    }
}

#[test]
fn the_iterations_and_gates_stand_where_the_rules_say() {
    for (parties, flips, strength) in [(2, 0, 0), (3, 1000, 2), (5, 400, 0), (16, 3000, 7)] {
        let options = pinned(flips, strength, 100);
        let trial = Trial::new(Chase::new(2000), parties, &options);
        let (plan, run, others) = (
            trial.compiler::<Direct>(),
            trial.chunking(),
            parties as u64 - 1,
        );
        let plan = &plan.first;
        let (after, case) = (&plan.gates.after, format!("{parties} parties, {options:?}"));
        let least = run.chunks + flips / u64::from(strength + 1) + 3;
        assert!((least..=least + others).contains(&run.iterations), "{case}");
        assert!(
            (run.chunks..=run.chunks + others).contains(&after[0]),
            "{case}"
        );

        let height_bits = plan.iteration.sums.bits - 2 * plan.iteration.key.bits - 1;
        assert!(run.iterations < 1 << height_bits, "{case}");
        assert!(
            trial.plan.max_frame_bits() >= 8 * plan.gate.sums.bytes(),
            "{case}"
        );

        let iteration = plan.quotas.all().sum::<usize>() as u64 + others * plan.iteration.bytes();
        let gate = others * plan.gate.bytes();
        for two in after[..after.len() - 1].windows(2) {
            let gap = gate
                .div_ceil(iteration)
                .max((two[0] - after[0]).div_ceil(2));
            assert!(
                (gap..=gap + others).contains(&(two[1] - two[0])),
                "{case}: {after:?}"
            );
        }
        assert_eq!(
            trial.plan.figures().max_payload_bits,
            8 * (run.iterations * iteration + after.len() as u64 * gate),
            "{case}"
        );
    }
}

#[test]
fn options_that_cannot_be_kept_are_refused() {
    let rate = |rate, options| Options {
        expect_rate: Some(rate),
        ..options
    };
    for (options, expected) in [
        (pinned(10, 257, 10), "0 to 256"),
        (pinned(u64::MAX, 3, 10), "lower --tolerate"),
        (
            rate(
                0.1,
                Options {
                    security: 256,
                    ..under(Scheme::Direct)
                },
            ),
            "no gate survives",
        ),
        (rate(0.2, under(Scheme::Direct)), "from 0 to 0.1"),
        (rate(f64::NAN, under(Scheme::Direct)), "from 0 to 0.1"),
        (rate(0.05, pinned(10, 0, 100)), "no plan makes headway"),
    ] {
        let error = figures(Chase::new(100), 3, &options).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn tiny_chunks_on_many_links_are_refused_before_they_are_cut() {
    let error = figures(Mixer::all_to_all(100, 1, 1000), 100, &pinned(10, 0, 1)).unwrap_err();
    assert!(error.contains("raise --chunk-bits"), "{error}");
}
