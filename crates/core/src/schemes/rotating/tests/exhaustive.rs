//! Every placement of a few faults among three parties, against the real code and the checker.

use std::sync::Arc;

use super::checker::Checker;
use crate::noise::channel::Channel;
use crate::noise::settings::Budget;
use crate::schemes::options::{Options, Relay};
use crate::schemes::rotating::attacks::Campaign;
use crate::schemes::rotating::attacks::forgery::{Fault, Forgery};
use crate::schemes::rotating::slots::Step;
use crate::schemes::rotating::words::Verdict;
use crate::schemes::seat::leader_of;
use crate::seeded::generator;
use crate::testing::{Mixer, Trial, effort, on, placements};

const PARTIES: usize = 3;
const CHUNKS: usize = 3;

/// For each word, an erasure and each change of its meaning that the receiver can act on.
const FORGERIES: [Forgery; 17] = [
    Forgery::Erase(Step::Report),
    Forgery::Height(-1),
    Forgery::Height(1),
    Forgery::Height(2),
    Forgery::Erase(Step::Request),
    Forgery::Tap,
    Forgery::Erase(Step::HandOver),
    Forgery::Launder,
    Forgery::Spoil,
    Forgery::Twist,
    Forgery::Erase(Step::Digest),
    Forgery::Pass,
    Forgery::Collide,
    Forgery::Replay(1),
    Forgery::Erase(Step::Verdict),
    Forgery::Verdict(Verdict::Forward),
    Forgery::Verdict(Verdict::Back),
];

/// `BATON_FAULTS=2` goes deeper. The plan tolerates exactly as many faults as are placed.
fn search(relay: Relay) {
    let depth = effort("BATON_FAULTS", 1);
    let options = Options {
        strength: 3,
        tolerate: Some(4 * depth),
        chunk_bits: Some(PARTIES as u64),
        ..on(relay)
    };
    let trial = Trial::new(Mixer::ring(PARTIES, PARTIES * CHUNKS), PARTIES, &options);
    let checker = Checker::new(&trial);
    let mut faults = Vec::new();
    for iteration in 0..trial.chunking().iterations {
        for party in (1..PARTIES as u64).map(|ahead| leader_of(iteration + ahead, PARTIES)) {
            faults.extend(FORGERIES.map(|forgery| Fault::new(iteration, party, forgery)));
        }
    }
    let (mut runs, mut with_rewinds) = (0, 0);
    placements(&faults, depth, &mut Vec::new(), &mut |chosen| {
        let mut plot = chosen.to_vec();
        let campaign = Campaign::new(
            trial.compiler(),
            Box::new(move |_| std::mem::take(&mut plot)),
            None,
            generator(0, 0),
        );
        let mut channel = Channel::with_adversary(
            Arc::clone(&trial.plan),
            Box::new(campaign),
            Budget::Unlimited,
        );
        let run = checker.run(&mut channel, 0, &|| format!("seed 0, {chosen:?}"));
        assert!(run.right, "seed 0, {chosen:?}");
        runs += 1;
        with_rewinds += u64::from(run.rewinds() > 0);
    });
    println!(
        "{relay} relay: {runs} placements of up to {depth} faults, {with_rewinds} with a rewind"
    );
    assert!(with_rewinds > runs * depth.min(2) / 4, "the faults miss");
}

#[test]
fn no_placement_of_faults_defeats_the_block_relay() {
    search(Relay::Block);
}

#[test]
fn no_placement_of_faults_defeats_the_tree_relay() {
    search(Relay::Tree);
}
