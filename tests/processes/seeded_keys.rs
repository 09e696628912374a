//! The simulator's keys follow from its seed, so a script can be made for them.

use std::fs;
use std::sync::mpsc::{self, Sender};

use baton::{Adversary, Budget, Frame, Options, Scheme, Slot};
use baton_core::protocols::Sum;
use tempfile::TempDir;

use crate::support::summary::{ends_right, number};
use crate::support::{Process, party};

/// Without a code, words travel as they are.
const JOB: &str = "sim --json --parties 2 --protocol sum --input 1=1,2,3,4 --input 2=1,2,3,4 --seed 7 \
                   --scheme direct --strength 0 --tolerate 100 --chunk-bits 512 --adversary script:flips";
/// Step 2 of the first iteration.
const KEY: Slot = Slot(2 << 28);

struct Spy(Sender<u64>);

impl Adversary for Spy {
    fn strike(&mut self, frame: &Frame<'_>) -> Vec<usize> {
        if frame.slot == KEY {
            self.0.send(frame.payload.read_u64(0, 64)).unwrap();
        }
        Vec::new()
    }
}

/// The first key, from a quiet run with the same seed.
fn first_key() -> u64 {
    let mut options = Options::default();
    options.scheme = Scheme::Direct;
    (options.strength, options.pin_strength) = (0, true);
    (options.tolerate, options.chunk_bits) = (Some(100), Some(512));
    let (sender, keys) = mpsc::channel();
    let (inputs, spy) = (["1 2 3 4"; 2], Spy(sender));
    baton::simulate_against(Sum::new(4), &inputs, &options, spy, Budget::Flips(0), 7).unwrap();
    keys.try_recv().unwrap()
}

#[test]
fn a_script_that_knows_the_keys_is_no_bug_and_loses_to_fresh_ones() {
    // Adding 1 to one word and the key to the next leaves a polynomial hash as it was.
    let key = first_key();
    let bits = (0..64).filter(|bit| key >> bit & 1 == 1);
    let flips: String = bits.map(|bit| format!(" {}", 64 + bit)).collect();
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("flips"), format!("2 1 0 0{flips}")).unwrap();

    let seeded = Process::run(party(JOB).current_dir(&dir));
    let summary = seeded.expect(1, &["Wrong output"]).json();
    assert!(number(&summary, "flips") < number(&summary, "guaranteed_flips"));
    assert!(!seeded.stderr.contains("bug"), "{}", seeded.stderr);
    seeded.expect(1, &["--seed", "--fresh-keys"]);

    let fresh = ends_right(party(JOB).arg("--fresh-keys").current_dir(&dir));
    assert_eq!(fresh["flips"], summary["flips"]);
    assert_eq!(fresh["parties"][0]["output"], "2 4 6 8");
}
