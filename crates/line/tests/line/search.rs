//! Seeded runs with every kind of damage at once. The users check each byte and each end.

use std::panic::catch_unwind;

use baton_core::{Attack, WireFaults, WireSettings};
use baton_line::{Reset, Timing};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::forger::Forger;
use crate::rig::{KEY, Rig, seconds, wire_for};

/// `BATON_RUNS=100000` is the full check. `BATON_FIRST_SEED` replays a failure.
#[test]
fn streams_are_prefixes_under_any_damage_and_finish_when_it_stops() {
    let number = |name, default| std::env::var(name).map_or(default, |it| it.parse().unwrap());
    let (first, runs) = (number("BATON_FIRST_SEED", 0), number("BATON_RUNS", 300));
    let mut totals = [0; 4];
    for seed in first..first + runs {
        let counts = catch_unwind(|| run(seed)).unwrap_or_else(|_| panic!("seed {seed}"));
        totals = [0, 1, 2, 3].map(|at| totals[at] + counts[at]);
    }
    println!("{runs} runs: [whole streams, other streams, cells lost, seals failed] = {totals:?}");
    assert!(runs < 100 || totals.iter().all(|&it| it > runs / 20));
}

fn one_of<T: Clone>(rng: &mut ChaCha8Rng, choices: &[T]) -> T {
    choices.choose(rng).unwrap().clone()
}

fn run(seed: u64) -> [u64; 4] {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed ^ 1 << 63);
    let baud = one_of(rng, &[1200, 9600, 57_600, 460_800]);
    let settings = Timing {
        baud,
        stop_bits: one_of(rng, &[1, 2]),
        pace: rng.random_bool(0.1).then_some(baud / 15),
        half_duplex: rng.random_bool(0.4),
        packet_bytes: rng.random_bool(0.1).then(|| one_of(rng, &[32, 58, 252])),
        turnaround: seconds(one_of(rng, &[0.0, 0.005, 0.1])),
    };
    let wire = WireSettings {
        echo: settings.half_duplex && rng.random(),
        delay: seconds(one_of(rng, &[0.0, 0.002, 0.016, 0.3])),
        ..wire_for(settings)
    };
    let mut rig = Rig::over(wire, settings, seed);
    let byte_time = 10.0 / f64::from(baud);
    rig.batch = seconds(byte_time * one_of(rng, &[8.0, 16.0]));
    rig.forger = rng
        .random_bool(0.7)
        .then(|| Forger::new(seed, one_of(rng, &[0.1, 0.3, 0.7])));
    let mut disturbed = false;
    for _ in 0..rng.random_range(1..=4) {
        for _ in 0..rng.random_range(0..=2) {
            let sizes = [(); 2].map(|()| {
                let most = one_of(rng, &[0, 10, 300, 3000]);
                // A few are long enough to need credit.
                let most = if rng.random_bool(0.001) {
                    300_000
                } else {
                    most
                };
                rng.random_range(0..=most)
            });
            let flow = rig.add_flow(rng.random_range(0..2), sizes);
            if rng.random_bool(0.1) {
                let resets = (rng.random_range(0..500), Reset::Aborted);
                rig.flows[flow].sides[rng.random_range(0..2)].resets = Some(resets);
            } else if rng.random_bool(0.1) {
                rig.flows[flow].sides[rng.random_range(0..2)].hangs_up = true;
            }
        }
        damage(&mut rig, rng);
        let time = byte_time * 3000.0 + wire.delay.as_secs_f64() * 8.0 + 0.2;
        rig.run_for(time * rng.random::<f64>());
        if rng.random_bool(0.15) {
            rig.restart(rng.random_range(0..2), KEY);
            disturbed = true;
        }
    }
    if rng.random_bool(0.15) {
        // Bulk data on a line that calls for light cells with a short check.
        rig.add_flow(rng.random_range(0..2), [8000, one_of(rng, &[0, 8000])]);
        rig.forger = Some(Forger::new(!seed, 0.05));
        rig.set_noise(0.005, 0.005);
        rig.ends
            .iter_mut()
            .for_each(|it| (it.unplugged, it.deaf) = (false, false));
        rig.run_for(byte_time * 60_000.0 + 5.0);
    }
    rig.set_noise(0.0, 0.0);
    (rig.forger, rig.clipped) = (None, 0);
    rig.ends
        .iter_mut()
        .for_each(|it| (it.unplugged, it.deaf) = (false, false));
    rig.finish(0);
    // The line falls silent, and still works.
    rig.run_until(|rig| rig.deadline().is_none());
    rig.add_flow(rng.random_range(0..2), [20, 20]);
    rig.finish(1);

    let mut counts = [0; 4];
    for flow in &rig.flows {
        let whole = flow.sides.iter().all(|it| it.outcome == Some(Ok(())));
        let [first, second] = &flow.sides;
        let is_cut = disturbed || first.resets.or(second.resets).is_some();
        assert!(whole || is_cut || first.hangs_up || second.hangs_up);
        for (writer, reader) in [(first, second), (second, first)] {
            assert!(is_cut || !writer.hangs_up || reader.read == writer.data.len());
        }
        counts[usize::from(!whole)] += 1;
    }
    for end in &rig.ends {
        assert!(disturbed || end.user.restarts == 0, "a live session ended");
        counts[2] += end.line.statistics().cells_lost;
        counts[3] += end.line.statistics().seals_failed;
    }
    counts
}

fn damage(rig: &mut Rig, rng: &mut ChaCha8Rng) {
    let attack = one_of(
        rng,
        &[
            Attack::Random,
            Attack::Random,
            Attack::Fading,
            Attack::Burst,
        ],
    );
    let flips = one_of(rng, &[0.0, 0.0, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1]);
    rig.wire.set_flips(rig.now, attack, flips).unwrap();
    let faults = WireFaults {
        lose: one_of(rng, &[0.0, 0.0, 0.0, 0.001, 0.001, 0.01, 1.0]),
        add: one_of(rng, &[0.0, 0.0, 0.001, 0.01]),
        start_bits: rng.random_bool(0.2),
        garble: one_of(rng, &[0.0, 0.0, 0.0, 0.002]),
        garble_bytes: one_of(rng, &[1, 20]),
        drop_packets: one_of(rng, &[0.0, 0.0, 0.0, 0.2]),
        packet_bytes: one_of(rng, &[58, 252]),
    };
    rig.wire.set_faults(rig.now, faults);
    rig.clipped = one_of(rng, &[0, 0, 3]);
    rig.ends
        .iter_mut()
        .for_each(|it| (it.unplugged, it.deaf) = (rng.random_bool(0.05), rng.random_bool(0.05)));
}
