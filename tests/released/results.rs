//! The keys, columns and figures of the commands that need no cluster.

use std::collections::BTreeMap;
use std::path::Path;

use rustix::process::Signal;
use tempfile::TempDir;

use super::recording::{Recording, fixtures};
use crate::support::{Process, party};

fn repeat(name: &str, vary: &[&str]) {
    let planner = if name.starts_with("83b7401") { 2 } else { 1 };
    for recording in Recording::all(name) {
        recording.repeat(planner, vary);
    }
}

#[test]
fn plans_keep_their_figures() {
    repeat("plan", &[]);
    repeat("3805f74/plan", &[]);
    repeat("83b7401/plan", &[]);
}

#[test]
fn seeded_simulations_keep_their_figures() {
    repeat("sim", &["seconds"]);
    repeat("3805f74/sim", &["seconds"]);
}

#[test]
fn a_local_run_keeps_its_figures() {
    repeat("local", &["seconds", "pid"]);
    // On bare links the bytes include pulses, which follow the clock.
    repeat("3805f74/local", &["seconds", "pid", "wire_bytes"]);
    repeat("83b7401/local", &["seconds", "pid", "wire_bytes"]);
}

#[test]
fn a_recorded_script_replays_to_the_same_figures() {
    repeat("replay", &["seconds"]);
    repeat("3805f74/replay", &["seconds"]);
    repeat("83b7401/replay", &["seconds"]);
}

#[test]
fn the_proxy_of_any_streams_keeps_its_ledger() {
    for recording in Recording::all("3805f74/link") {
        let mut proxy = recording.start(&fixtures());
        proxy.wait_for_log("the proxy listens");
        proxy.signal(Signal::TERM);
        recording.is_kept_by(&proxy.wait(), &[]);
    }
}

fn rows(path: &Path) -> Vec<BTreeMap<String, String>> {
    let rows = csv::Reader::from_path(path).unwrap().into_deserialize();
    rows.map(Result::unwrap).collect()
}

#[test]
fn sweeps_keep_their_columns_and_figures() {
    for (file, noise) in [
        ("sweep-rates.csv", "--rates 0.001,0.05"),
        ("sweep-flips.csv", "--adversary burst --flips 3,300"),
    ] {
        let dir = TempDir::new().unwrap();
        let mut sweep = party(&format!(
            "sweep --parties 2 --protocol chase --length 100 --trials 2 --seed 7 {noise} \
             --schemes rotating,jkl,schulman,ecc,plain"
        ));
        Process::run(sweep.current_dir(&dir)).expect(0, &[]);
        let old = rows(&fixtures().join(file));
        let mut new = rows(&dir.path().join("sweep.csv"));
        for row in &mut new {
            row.retain(|column, _| old[0].contains_key(column));
        }
        assert_eq!(new, old);
    }
}
