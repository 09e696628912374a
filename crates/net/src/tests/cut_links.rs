//! Connections that are cut again and again lose nothing.

use std::collections::BTreeMap;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::world::{Cluster, Ended, Fate, total};

const SEED: u64 = 1;

/// Runs a job without cuts, and with each connection cut after 1.5 to 2.5 kB, at any byte. The same
/// bits sent mean that no iteration was lost.
fn loses_nothing(parties: usize, scheme: &str, length: usize) {
    let job = format!("protocol = 'chase'\nlength = {length}\nscheme = '{scheme}'");
    let mut cluster = Cluster::new(parties, &job);
    let (quiet, needed) = (cluster.run(), cluster.connections());
    let (mut rng, mut left) = (ChaCha8Rng::seed_from_u64(SEED), BTreeMap::new());
    cluster.meddle(move |it| {
        let left = left.entry(it.connection);
        let left: &mut usize = left.or_insert_with(|| rng.random_range(1500..2500));
        if it.bytes.len() > *left {
            it.bytes.truncate(*left);
            it.fate = Fate::Cut;
        }
        *left -= it.bytes.len();
    });
    let (ended, redials) = (cluster.run(), cluster.connections() - 2 * needed);
    assert!(redials >= 4, "seed {SEED}, {scheme}: {redials} redials");
    let counts: [fn(&Ended) -> u64; _] = [
        |it| it.traffic.sent_bits,
        |it| it.traffic.timeouts,
        |it| it.outcome.rewinds,
        |it| it.outcome.refusals,
    ];
    let [ended, quiet] = [ended, quiet].map(|run| counts.map(|count| total(&run, count)));
    assert_eq!(ended, quiet, "seed {SEED}, {scheme}");
}

#[test]
fn the_schemes_that_confirm_nothing_end_right() {
    for (parties, scheme) in [(3, "plain"), (3, "ecc"), (3, "jkl"), (2, "schulman")] {
        loses_nothing(parties, scheme, 600);
    }
}

#[test]
fn rotating_loses_no_iteration() {
    loses_nothing(3, "rotating", 600);
}

#[test]
fn direct_loses_no_iteration() {
    loses_nothing(3, "direct", 6000);
}
