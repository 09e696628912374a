//! Noise that does not read the traffic may stop a run, but gives no wrong output at any rate.

use crate::adversary::Frame;
use crate::adversary::attack::Attack;
use crate::model::PartyId;
use crate::noise::settings::{Budget, Noise};
use crate::schemes::options::Relay;
use crate::testing::{Mixer, Scripted, Trial, noise, on};

#[test]
fn a_thousand_runs_under_unlimited_random_noise_are_right_or_unconfirmed() {
    const RATES: [f64; 10] = [0.0001, 0.001, 0.01, 0.03, 0.05, 0.06, 0.08, 0.1, 0.2, 0.5];
    let trials = [
        Trial::new(Mixer::ring(3, 200), 3, &on(Relay::Tree)),
        Trial::new(Mixer::all_to_all(3, 6, 40), 3, &on(Relay::Block)),
        Trial::new(Mixer::irregular(2, 30, 1), 2, &on(Relay::Tree)),
        Trial::new(Mixer::ring(5, 200), 5, &on(Relay::Block)),
    ];
    let mut right = [0; RATES.len()];
    for seed in 0..1000 {
        let rate = RATES[seed % 10];
        let run = trials[seed / 10 % 4].run(&Noise {
            rate: Some(rate),
            ..noise(Attack::Random, Budget::Unlimited, seed as u64)
        });
        assert!(!run.wrong, "rate {rate}, seed {seed}");
        let expected = rate * run.ledger.payload_bits as f64;
        assert!(
            (run.ledger.flips as f64 - expected).abs() < 6.0 * expected.sqrt() + 2.0,
            "rate {rate}, seed {seed}"
        );
        right[seed % 10] += u32::from(run.right);
    }
    assert_eq!((right[0], right[2], right[9]), (100, 100, 0), "{right:?}");
}

#[test]
fn links_that_are_stuck_at_zero_confirm_nothing() {
    for relay in [Relay::Tree, Relay::Block] {
        let stuck = |frame: &Frame<'_>| {
            let ones = frame.payload.differences(&Default::default());
            if frame.to == PartyId::new(1) {
                ones
            } else {
                Vec::new()
            }
        };
        let run = Trial::new(Mixer::ring(2, 8), 2, &on(relay))
            .run_against(Scripted(stuck), Budget::Unlimited);
        assert!(!run.wrong && !run.right, "{relay} relay");
    }
}
