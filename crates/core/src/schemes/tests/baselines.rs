//! The schemes that the rotation is compared with.

use crate::adversary::attack::Attack;
use crate::noise::settings::{Budget, Noise};
use crate::protocols::{Chase, Gossip};
use crate::schemes::Scheme;
use crate::schemes::options::Options;
use crate::testing::{Trial, noise, under};

#[test]
fn schulman_and_jkl_survive_half_a_percent_of_random_noise() {
    for seed in 0..5 {
        let noise = Noise {
            rate: Some(0.005),
            ..noise(Attack::Random, Budget::Unlimited, seed)
        };
        for (scheme, parties) in [(Scheme::Schulman, 2), (Scheme::Jkl, 2), (Scheme::Jkl, 5)] {
            assert!(
                Trial::new(Chase::new(10_000), parties, &under(scheme))
                    .run(&noise)
                    .right,
                "{scheme}, seed {seed}"
            );
            assert!(
                Trial::new(Gossip::new(10_000, seed), parties, &under(scheme))
                    .run(&noise)
                    .right,
                "{scheme}, seed {seed}"
            );
        }
    }
}

#[test]
fn one_burst_defeats_ecc_and_not_the_rotation() {
    let run = |scheme, flips| {
        Trial::new(Chase::new(2000), 5, &under(scheme)).run(&noise(
            Attack::Burst,
            Budget::Flips(flips),
            1,
        ))
    };
    assert!(run(Scheme::Plain, 1).wrong, "seed 1");
    assert!(run(Scheme::Ecc, 16).right, "seed 1");
    assert!(run(Scheme::Ecc, 17).wrong, "seed 1");
    assert!(run(Scheme::Rotating, 17).right, "seed 1");
}

#[test]
fn a_fixed_leader_carries_half_of_all_load() {
    let imbalance = |options| {
        Trial::new(Chase::new(100_000), 16, &options)
            .run(&Noise::default())
            .imbalance()
    };
    assert!(imbalance(under(Scheme::Jkl)) >= 6.0);
    assert!(imbalance(Options::default()) <= 1.1);
}
