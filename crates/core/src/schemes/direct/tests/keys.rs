//! Keys and nonces are new each time, come after every Ready, and are as wide as the security needs.

use std::collections::BTreeSet;

use super::super::Direct;
use super::super::words::Leg;
use super::pinned;
use crate::links::SlotParts;
use crate::schemes::options::Options;
use crate::testing::{Mixer, Trial};

#[test]
fn no_key_or_nonce_is_drawn_twice() {
    let trial = Trial::new(Mixer::ring(2, 100), 2, &pinned(3, 1, 10));
    let plan = &trial.compiler::<Direct>().first;
    let mut drawn = BTreeSet::new();
    for seed in 0..3 {
        for frame in trial.quiet_frames(seed) {
            let word = match Leg::ALL[SlotParts::of(frame.slot).step] {
                Leg::Key => plan.iteration.key,
                Leg::GateKey => plan.gate.key,
                Leg::GateVerdict => plan.gate.verdict,
                _ => continue,
            };
            let data = word.code.decode(&frame.sent.to_bytes(), word.bits).unwrap();
            assert!(drawn.insert(data.to_bytes()), "seed {seed}: {data} again");
        }
    }
    // Each run has a key for each iteration, and the key and the nonce of one gate.
    assert_eq!(drawn.len() as u64, 3 * (plan.gates.after[0] + 2));
}

#[test]
fn no_key_leaves_before_every_ready() {
    let trial = Trial::new(Mixer::irregular(7, 100, 1), 7, &pinned(3, 1, 30));
    let frames = trial.quiet_frames(0);
    for (ready, key) in [(Leg::Ready, Leg::Key), (Leg::GateReady, Leg::GateKey)] {
        let last = trial.compiler::<Direct>().first.gates.after[0] - 1;
        for iteration in if key == Leg::Key { 0 } else { last }..=last {
            let first_key = frames.iter().position(|it| it.slot == key.slot(iteration));
            let before = frames[..first_key.unwrap()].iter();
            let readies = before.filter(|it| it.slot == ready.slot(iteration));
            assert_eq!(readies.count(), 6, "seed 0: {key:?}, iteration {iteration}");
        }
    }
}

#[test]
fn security_is_within_the_bound_on_a_bad_key() {
    for (parties, links, bits) in [(2, 1.0, 9), (3, 3.0, 700), (4, 6.0, 5000), (9, 36.0, 64)] {
        for (security, flips) in [(1, 0), (32, 40), (50, 900), (100, 40), (256, 5000)] {
            let options = Options {
                security,
                ..pinned(flips, 1, 1 << 20)
            };
            let trial = Trial::new(Mixer::all_to_all(parties, 3, bits), parties, &options);
            let (plan, run) = (&trial.compiler::<Direct>().first, trial.chunking());
            let lanes = plan.iteration.lanes();
            // A new text: the stamp, a key, a chain value, and a quota each way. A gate's has 4 for those.
            let chunk = 2 * plan.quotas.all().max().unwrap().div_ceil(8);
            let words = (1 + 2 * lanes + chunk.max(4)).next_multiple_of(2) as f64;
            let bound = lanes as f64 * (64.0 - (3.0 * links * words).log2())
                - (2.0 * run.iterations as f64).log2();
            let (claimed, case) = (run.security_bits, format!("{parties} parties, {options:?}"));
            assert!(claimed >= security, "{case}");
            // The planner rounds each of its factors up.
            assert!(
                (0.0..2.0 * (lanes + 1) as f64).contains(&(bound - f64::from(claimed))),
                "{case}: {claimed} for {bound}"
            );
            // Blind noise may try each gate's nonce on each link of its tree. One bit is fixed.
            let tries = (plan.gates.after.len() * (parties - 1)) as f64;
            let guess = (plan.gate.verdict.bits - 1) as f64 - tries.log2();
            assert!(guess >= security.into(), "{case}");
        }
    }
}
