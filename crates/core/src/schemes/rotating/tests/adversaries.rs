//! Within the guarantee every adversary loses, and not far beyond it the best one wins.

use super::checker::Checker;
use crate::adversary::attack::Attack;
use crate::adversary::script::Script;
use crate::noise::settings::Budget;
use crate::protocols::{Chase, Gossip};
use crate::schemes::options::{Options, Relay};
use crate::testing::{Mixer, Trial, effort, noise, on};

/// The relays' default chunks hold about this many bits for each party.
fn trial(relay: Relay, parties: usize, shape: u64, seed: u64) -> Trial {
    let chunks = 5 + (seed % 7) as usize * 15;
    match (shape % 3, relay) {
        (0, Relay::Block) => Trial::new(
            Mixer::all_to_all(parties, chunks, 700 / parties),
            parties,
            &on(relay),
        ),
        (0, _) => Trial::new(
            Mixer::irregular(parties, 12 * parties * chunks, seed),
            parties,
            &on(relay),
        ),
        (1, _) => Trial::new(Chase::new(32 * parties * chunks), parties, &on(relay)),
        _ => Trial::new(
            Gossip::new(32 * parties * chunks, seed),
            parties,
            &on(relay),
        ),
    }
}

/// `BATON_RUNS=10000` is the full check.
#[test]
fn every_adversary_loses_at_the_guarantee() {
    let attacks = &Attack::NAMED[1..];
    let cases: Vec<_> = [Relay::Tree, Relay::Block]
        .into_iter()
        .flat_map(|relay| [2, 3, 5, 16].map(|n| (relay, n)))
        .collect();
    let each = effort("BATON_RUNS", 176).div_ceil((cases.len() * attacks.len()) as u64);
    for (number, &(relay, parties)) in (0..).zip(&cases) {
        for seed in number * each..(number + 1) * each {
            let trial = trial(relay, parties, seed, seed);
            let checker = Checker::new(&trial);
            for attack in attacks {
                let case = || format!("{attack}, {relay} relay, {parties} parties, seed {seed}");
                let run = checker.run(
                    &mut trial.channel(&noise(attack.clone(), Budget::Times(1.0), seed)),
                    seed,
                    &case,
                );
                let budget = trial.plan.figures().guaranteed_flips;
                assert!(run.right, "{}", case());
                assert!(
                    (budget * 9..=budget * 10).contains(&(run.ledger.flips * 10)),
                    "{}: spent {} of {budget}",
                    case(),
                    run.ledger.flips
                );
            }
        }
    }
}

/// Past the budget the run may fail, but each step of the proof still holds.
#[test]
fn the_potential_holds_under_any_number_of_faults() {
    for seed in 0..effort("BATON_RUNS", 176) / 10 {
        let options = Options {
            security: [32, 100][seed as usize / 2 % 2],
            ..on([Relay::Tree, Relay::Block][seed as usize % 2])
        };
        let parties = 2 + seed as usize % 5;
        let trial = Trial::new(Mixer::irregular(parties, 1500, seed), parties, &options);
        let mut channel = trial.channel(&noise(Attack::Mixed, Budget::Times(30.0), seed));
        let run = Checker::new(&trial).run(&mut channel, seed, &|| format!("seed {seed}"));
        assert!(run.rewinds() > 0, "seed {seed}");
    }
}

#[test]
fn the_guarantee_is_nearly_tight() {
    for relay in [Relay::Tree, Relay::Block] {
        let trial = Trial::new(Chase::new(20_000), 5, &on(relay));
        let run = trial.run(&noise(Attack::Drain, Budget::Times(2.0), 1));
        assert!(!run.right && !run.wrong, "{relay} relay, seed 1");
        assert!(
            run.parties.iter().any(|(outcome, _)| outcome.refusals > 0),
            "{relay} relay, seed 1"
        );
    }
}

#[test]
fn no_adversary_unbalances_sixteen_parties() {
    let trial = Trial::new(Chase::new(50_000), 16, &Options::default());
    for attack in Attack::NAMED {
        let run = trial.run(&noise(attack.clone(), Budget::Times(1.0), 3));
        assert!(
            run.right && run.imbalance() <= 1.5,
            "{attack}, seed 3: imbalance {}",
            run.imbalance()
        );
    }
}

#[test]
fn a_recorded_script_repeats_the_run() {
    let trial = Trial::new(Chase::new(10_000), 3, &Options::default());
    let mut channel = trial.channel(&noise(Attack::Mixed, Budget::Times(1.0), 5));
    channel.record();
    let first = trial.run_on(&mut channel, 5, &mut ());
    let script: Script = channel.script().unwrap().to_string().parse().unwrap();
    let second = trial.run(&noise(Attack::Script(script), Budget::Times(1.0), 5));
    assert!(first.rewinds() > 0, "seed 5");
    assert_eq!(
        (first.parties, first.ledger),
        (second.parties, second.ledger),
        "seed 5"
    );
}
