//! Journals that are cut at every length, or have a bit changed, resume rightly or are refused.

use std::fs;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::world::{Cluster, Ended, Process};

const SEED: u64 = 1;

/// A pair that has finished its run, and its journals.
fn finished(scheme: &str) -> (Cluster, [Vec<u8>; 2]) {
    let job = format!("protocol = 'chase'\nlength = 12\nscheme = {scheme}");
    let mut cluster = Cluster::new(2, &job);
    cluster.journals = true;
    cluster.run();
    let journals = [1, 2].map(|id| fs::read(cluster.journal(id)).unwrap());
    (cluster, journals)
}

fn start(cluster: &mut Cluster, id: usize, journal: &[u8]) -> Process<Ended> {
    // A file system may write out at once a file that is cut and filled again.
    fs::remove_file(cluster.journal(id)).unwrap();
    fs::write(cluster.journal(id), journal).unwrap();
    cluster.start(id)
}

/// One journal is cut to each length, and the other to the same or to a batch or two less.
fn cut_at_every_length(scheme: &str) {
    let (mut cluster, [one, two]) = finished(scheme);
    let (expected, mut refused, mut resumed) = (cluster.expected(), 0, 0);
    // Less than the preamble is no journal.
    let is_journal = |length: &usize| !(1..14).contains(length);
    for length in (0..one.len()).filter(is_journal) {
        let other = length.saturating_sub(length % 2 * 45).min(two.len() - 1);
        let other = Some(other).filter(is_journal).unwrap_or(0);
        let cuts = [(1, &one[..length]), (2, &two[..other])];
        let parties = cuts.map(|(id, journal)| start(&mut cluster, id, journal));
        for (party, expected) in parties.into_iter().zip(&expected) {
            let Ended { outcome, log, .. } = cluster.wait(party);
            match outcome.output {
                Some(output) => {
                    assert_eq!(&output, expected, "cut at {length}");
                    resumed += 1;
                }
                None => {
                    let named = log
                        .lines()
                        .last()
                        .unwrap()
                        .contains("its journal is too short");
                    assert!(named, "cut at {length}: {log}");
                    refused += 1;
                }
            }
        }
    }
    assert!(resumed > refused && refused > 0, "{resumed} and {refused}");
}

#[test]
fn a_journal_of_frames_is_cut_at_every_length() {
    cut_at_every_length("'ecc'");
}

#[test]
fn a_journal_of_bare_bytes_is_cut_at_every_length() {
    cut_at_every_length("'direct'\ntolerate = 8");
}

#[test]
fn a_changed_bit_is_refused() {
    let (mut cluster, [sound, _]) = finished("'rotating'");
    let mut rng = ChaCha8Rng::seed_from_u64(SEED);
    for _ in 0..500 {
        let (mut bytes, bit) = (sound.clone(), rng.random_range(0..8 * sound.len()));
        bytes[bit / 8] ^= 1 << (bit % 8);
        let party = start(&mut cluster, 1, &bytes);
        let Ended { code, log, .. } = cluster.wait(party);
        assert_eq!(code, 2, "seed {SEED}, bit {bit}: {log}");
        assert_eq!(fs::read(cluster.journal(1)).unwrap(), bytes);
    }
}
