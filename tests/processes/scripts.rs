//! `--record` writes the flips of a run, and `--adversary script:FILE` makes them again.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::summary::{ends_right, local, number, outputs};
use crate::support::{Cluster, Process, party};

fn without(mut summary: Value, keys: &[&str]) -> Value {
    for key in keys {
        summary.as_object_mut().unwrap().remove(*key).unwrap();
    }
    summary
}

#[test]
fn a_simulation_repeats_exactly_from_its_seed_or_its_script() {
    let dir = TempDir::new().unwrap();
    let sim = |args: &str| -> Value {
        let mut command = party(&format!("sim --json --protocol chase --length 2000 {args}"));
        without(
            ends_right(command.current_dir(&dir)),
            &["seconds", "adversary"],
        )
    };
    let first = sim("--seed 7 --adversary mixed --record first");
    assert!(number(&first, "rewinds") > 0.0);
    assert_eq!(sim("--seed 7 --adversary mixed"), first);
    assert_eq!(
        sim("--seed 7 --adversary script:first --record second"),
        first
    );
    assert_ne!(outputs(&sim("--seed 8 --adversary mixed")), outputs(&first));
    let read = |name: &str| fs::read_to_string(dir.path().join(name)).unwrap();
    assert_eq!(read("first"), read("second"));
}

/// Without keys, even a real run repeats: the same flips give the same wrong outputs.
#[test]
fn the_proxy_and_the_simulator_replay_what_the_proxy_recorded() {
    let dir = TempDir::new().unwrap();
    let run = |mut command: Command| -> Value {
        Process::run(command.current_dir(&dir))
            .expect(1, &[])
            .json()
    };
    let job = "--protocol chase --length 500 --scheme plain --budget 30";
    let first = run(local(&format!("{job} --adversary random --record flips")));
    assert!(number(&first, "flips") >= 27.0);
    for again in [
        run(local(&format!("{job} --adversary script:flips"))),
        run(party(&format!("sim --json {job} --adversary script:flips"))),
    ] {
        assert_eq!(again["flips"], first["flips"]);
        assert_eq!(outputs(&again), outputs(&first));
    }
}

#[test]
fn a_recording_replaces_only_an_older_one() {
    let dir = TempDir::new().unwrap();
    let run =
        |args: &str| Process::run(party(&format!("sim --length 100 {args}")).current_dir(&dir));
    fs::write(dir.path().join("notes"), "keep me").unwrap();
    run("--record notes").expect(2, &["notes exists and is not a script"]);
    assert_eq!(
        fs::read_to_string(dir.path().join("notes")).unwrap(),
        "keep me"
    );
    run("--record both --report both").expect(2, &["the same file"]);
    run("--record flips").expect(0, &[]);
    run("--record flips").expect(0, &[]);
}

#[test]
fn a_script_may_come_through_a_pipe() {
    let dir = TempDir::new().unwrap();
    let job = "--protocol chase --length 200 --adversary";
    let mut record = party(&format!("sim --json {job} burst --record flips"));
    let first = ends_right(record.current_dir(&dir));
    assert!(number(&first, "flips") > 0.0);
    let replay = format!("{job} script:/dev/stdin");
    for command in [party(&format!("sim --json {replay}")), local(&replay)] {
        let mut shell = Command::new("sh");
        shell.args(["-c", r#"cat flips | "$0" "$@""#]);
        shell.arg(command.get_program()).args(command.get_args());
        let again = ends_right(shell.current_dir(&dir));
        assert_eq!(again["flips"], first["flips"], "{command:?}");
    }
}

#[test]
fn a_slot_that_the_run_lacks_is_named_by_the_simulator_and_by_the_proxy() {
    const MISSED: &str = "2 of the script's flips met no bit: the run has no bit 3 in slot 99999 \
                          from party 2 to party 1";
    let dir = TempDir::new().unwrap();
    let flips = dir.path().join("flips");
    fs::write(&flips, "# planner 2\n1 2 0 0\n2 1 99999 3 4\n").unwrap();
    let noise = format!("--budget 3 --adversary script:{}", flips.display());
    let job = "--parties 2 --protocol chase --length 50";
    for scheme in ["ecc", "direct"] {
        let args = format!("{job} --scheme {scheme} {noise}");
        for mut command in [party(&format!("sim {args}")), local(&args)] {
            Process::run(&mut command).expect(0, &[MISSED]);
        }
    }
    let job = "protocol = 'chase'\nlength = 50\nscheme = 'direct'\nplanner = 2";
    let cluster = Cluster::new(2, job).with_proxy();
    let proxy = cluster.start_proxy(&noise);
    cluster.ends_right(cluster.start_all());
    proxy.wait().expect(0, &[MISSED]);
}
