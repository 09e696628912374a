//! Noise that does not read the traffic may stop a run, but gives no wrong output at any rate.

use super::pinned;
use crate::adversary::Frame;
use crate::adversary::attack::Attack;
use crate::model::PartyId;
use crate::noise::settings::{Budget, Noise};
use crate::schemes::Scheme;
use crate::schemes::options::Options;
use crate::testing::{Mixer, Scripted, Trial, noise, under};

#[test]
fn a_thousand_runs_under_unlimited_blind_noise_are_right_or_unconfirmed() {
    const RATES: [f64; 10] = [0.00001, 0.001, 0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.5, 1.0];
    let trials = [
        Trial::new(Mixer::ring(3, 200), 3, &under(Scheme::Direct)),
        Trial::new(Mixer::all_to_all(3, 6, 40), 3, &pinned(0, 0, 200)),
        Trial::new(Mixer::irregular(2, 30, 1), 2, &pinned(20, 1, 20)),
        Trial::new(Mixer::irregular(7, 100, 2), 7, &pinned(40, 3, 100)),
    ];
    let (mut right, mut flips, mut expected) = ([0; RATES.len()], [0.0; 2], [0.0; 2]);
    for seed in 0..1000 {
        let (rate, kind) = (RATES[seed % 10], seed / 40 % 2);
        let attack = [Attack::Random, Attack::Fading][kind].clone();
        let run = trials[seed / 10 % 4].run(&Noise {
            rate: Some(rate),
            ..noise(attack, Budget::Unlimited, seed as u64)
        });
        assert!(!run.wrong, "rate {rate}, seed {seed}");
        right[seed % 10] += u32::from(run.right);
        if rate < 0.5 {
            flips[kind] += run.ledger.flips as f64;
            expected[kind] += rate * run.ledger.payload_bits as f64;
        }
    }
    assert_eq!((right[0], right[8], right[9]), (100, 0, 0), "{right:?}");
    assert!(
        (0..2).all(|kind| (flips[kind] / expected[kind] - 1.0).abs() < 0.05),
        "{flips:?}, {expected:?}"
    );
}

#[test]
fn fading_flips_come_in_bursts() {
    let trial = Trial::new(Mixer::ring(2, 8), 2, &under(Scheme::Direct));
    let mut bytes = vec![0; 100_000];
    let mut channel = trial.channel(&Noise {
        rate: Some(0.01),
        ..noise(Attack::Fading, Budget::Unlimited, 1)
    });
    channel.carry_bytes(PartyId::new(1), PartyId::new(2), &mut bytes);
    // Independent flips at this rate would touch 7,700 bytes.
    let touched = bytes.iter().filter(|&&byte| byte != 0).count();
    assert!(
        (6500..9500).contains(&channel.spent()) && touched < 3000,
        "seed 1: {touched}, {}",
        channel.spent()
    );
}

#[test]
fn a_stuck_link_confirms_nothing_wrong_and_is_named() {
    let trial = Trial::new(Mixer::all_to_all(3, 6, 40), 3, &under(Scheme::Direct));
    for (from, to) in
        [(1, 2), (2, 1), (2, 3), (3, 1)].map(|(from, to)| (PartyId::new(from), PartyId::new(to)))
    {
        for value in [false, true] {
            let stuck = move |frame: &Frame<'_>| {
                let bits =
                    (0..frame.payload.len()).filter(|_| (frame.from, frame.to) == (from, to));
                bits.filter(|&at| frame.payload.get(at) != value).collect()
            };
            let run = trial.run_against(Scripted(stuck), Budget::Unlimited);
            assert!(!run.wrong && !run.right, "{from} to {to} at {value}");
            let named: Vec<_> = run
                .parties
                .iter()
                .map(|(outcome, _)| outcome.noisiest)
                .collect();
            assert_eq!(named[to.index()], Some(from), "at {value}");
        }
    }
}

#[test]
fn a_plan_for_a_rate_survives_that_rate() {
    for (rate, rounds, dearest) in [
        (0.001, 40, 1.7),
        (0.01, 40, 2.5),
        (0.03, 20, 4.5),
        (0.1, 1, 100.0),
    ] {
        let options = Options {
            expect_rate: Some(rate),
            ..under(Scheme::Direct)
        };
        let trial = Trial::new(Mixer::all_to_all(5, rounds, 320), 5, &options);
        let mut bits = 0;
        for seed in 0..2 {
            let run = trial.run(&Noise {
                rate: Some(rate),
                ..noise(Attack::Random, Budget::Unlimited, seed)
            });
            assert!(run.right, "rate {rate}, seed {seed}");
            bits += run.ledger.payload_bits;
        }
        let cost = bits as f64 / (2 * 20 * rounds * 320) as f64;
        assert!(cost <= dearest, "rate {rate}: {cost}");
    }
}
