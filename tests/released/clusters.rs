//! Folders with a peers.toml, the rows that their parties print, their journals, and the proxy's ledger.

use std::fs;
use std::path::Path;

use baton_net::socket::Reservation;
use tempfile::TempDir;

use super::recording::{Recording, fixtures};
use crate::support::{Ended, Process, party};

/// Copies a folder, with `ports` in place of 7000 and up.
fn copy(from: &Path, to: &Path, ports: &[Reservation]) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy(&from, &to, ports);
            continue;
        }
        if from.extension().is_some_and(|it| it == "journal") {
            fs::copy(from, to).unwrap();
            continue;
        }
        let mut text = fs::read_to_string(from).unwrap();
        for (old, new) in (7000..).zip(ports) {
            let new = new.address().port();
            text = text.replace(&format!(":{old}\""), &format!(":{new}\""));
        }
        fs::write(to, text).unwrap();
    }
}

/// Runs the recorded commands together, in a copy of the folder `name` that `prepare` has seen.
fn run(name: &str, prepare: impl FnOnce(&Path)) -> Vec<Ended> {
    let dir = TempDir::new().unwrap();
    let ports = [(); 4].map(|()| Reservation::new().unwrap());
    copy(&fixtures().join(name), dir.path(), &ports);
    prepare(dir.path());
    let recordings = Recording::all(name);
    let running: Vec<_> = recordings.iter().map(|it| it.start(dir.path())).collect();
    let ended: Vec<_> = running.into_iter().map(Process::wait).collect();
    // On bare links the bytes include pulses, which follow the clock.
    let pulses = (name.contains("direct") || name.contains("83b7401")).then_some("wire_bytes");
    let vary = Vec::from_iter(pulses.into_iter().chain(["pid"]));
    for (recording, ended) in recordings.iter().zip(&ended) {
        recording.is_kept_by(ended, &vary);
    }
    ended
}

#[test]
fn one_folder_for_all_still_runs() {
    run("one-folder", |_| {});
}

/// The fixture holds no private key, so each host gets new files under the released names.
#[test]
fn a_folder_for_each_host_still_runs_with_tls_and_the_proxy() {
    run("per-host", |dir| {
        let mut init = party("init --parties 2 --protocol sum --proxy --dir new");
        Process::run(init.current_dir(dir)).expect(0, &[]);
        for host in ["party-1", "party-2", "proxy"] {
            let tls = dir.join(host).join("tls");
            fs::create_dir(&tls).unwrap();
            for file in ["ca.pem", &format!("{host}.pem"), &format!("{host}.key")] {
                fs::copy(dir.join("new/tls").join(file), tls.join(file)).unwrap();
            }
        }
    });
}

#[test]
fn every_other_key_is_still_read() {
    run("every-key", |_| {});
}

/// Every party of the release was killed in mid-run. The rows are those with which it then finished.
/// In `direct-noisy` a burst of flips came before the kill.
#[test]
fn journals_from_the_middle_of_a_run_still_finish() {
    for name in [
        "direct",
        "direct-noisy",
        "direct-python",
        "rotating-tree",
        "rotating-block",
        "jkl",
        "schulman",
        "ecc",
        "plain-tables",
    ] {
        for party in run(&format!("3805f74/journals/{name}"), |_| {}) {
            party.expect(0, &["replayed "]);
        }
    }
}

/// Today's planner gives other plans for all but `python`. In `shifted` the opening had failed
/// before the kill, and `told` has one gear.
#[test]
fn journals_with_stored_gears_keep_their_plans() {
    for name in ["shifted", "told", "python"] {
        for party in run(&format!("83b7401/journals/{name}"), |_| {}) {
            party.expect(0, &["replayed "]);
        }
    }
    for party in run("83b7401/journals/finished", |_| {}) {
        party.expect(0, &["a finished run"]);
    }
}
