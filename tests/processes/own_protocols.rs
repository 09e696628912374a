//! Protocols that users bring with `--exec`: awkward shapes, and programs that fail.

use std::fs;
use std::path::Path;
use std::process::Command;

use rustix::process::Signal;

use crate::support::summary::{LOCAL, local, outputs};
use crate::support::{Cluster, Ended, Process, party, wait_until};

const RING: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/processes/programs/ring.py"
);
/// With each party's id as its input, it hears its neighbour's 20 times.
const RING_OUTPUTS: [&str; 3] = ["60", "20", "40"];
/// Most noise only erases. This forges a message, and in a chunk that is not padding.
const WRONG_BITS: &str = "--adversary launder --budget 1x --chunk-bits 16 --seed 1";

/// Three parties of ring.py with `arguments`, whose inputs are their ids.
fn ring(flags: &str, arguments: &str) -> Command {
    let mut command = party(&format!(
        "{flags} --parties 3 --input 1=1 --input 2=2 --input 3=3 --exec"
    ));
    command.arg(format!("python3 -S '{RING}' {arguments}"));
    command
}

fn ring_cluster(arguments: &str) -> Cluster {
    Cluster::new(3, &format!("exec = \"python3 -S '{RING}' {arguments}\""))
}

#[track_caller]
fn ends_with(command: &mut Command, expected: [&str; 3]) -> Ended {
    let ended = Process::run(command.arg("--json"));
    let summary = ended.expect(0, &[]).json();
    assert_eq!(outputs(&summary), expected.map(Some), "{command:?}");
    ended
}

#[test]
fn a_program_that_raises_on_wrong_bits_ends_right_on_both_relays() {
    for relay in ["tree", "block"] {
        let flags = format!("{LOCAL} --relay {relay} {WRONG_BITS}");
        ends_with(&mut ring(&flags, "ring raise"), RING_OUTPUTS)
            .expect(0, &["ValueError: ill-formed message"]);
    }
}

#[test]
fn a_program_that_hangs_or_babbles_on_wrong_bits_is_restarted() {
    for flaw in ["hang", "babble"] {
        let flags = format!("sim --relay block --step-timeout 3s {WRONG_BITS}");
        ends_with(&mut ring(&flags, &format!("ring {flaw}")), RING_OUTPUTS)
            .expect(0, &["ill-formed message"]);
    }
}

#[test]
fn every_scheme_runs_a_program() {
    for scheme in ["rotating", "jkl", "ecc", "plain"] {
        ends_with(
            &mut ring(&format!("{LOCAL} --scheme {scheme}"), "ring raise"),
            RING_OUTPUTS,
        );
    }
    let mut two = local("--scheme schulman --parties 2 --input 1=1 --input 2=2 --exec");
    let summary = Process::run(two.arg(format!("python3 -S '{RING}' ring raise")))
        .expect(0, &[])
        .json();
    assert_eq!(summary["parties"][0]["output"], "40");
}

#[test]
fn awkward_schedules_end_right_under_noise() {
    for (shape, expected) in [
        ("star", ["50", "0", "0"]),
        ("pair", ["20", "10", "0"]),
        ("bit", ["0", "1", "0"]),
    ] {
        for relay in ["tree", "block"] {
            let flags = format!("{LOCAL} --relay {relay} --adversary mixed --seed 1");
            ends_with(&mut ring(&flags, &format!("{shape} raise")), expected);
        }
    }
}

#[test]
fn a_megabyte_message_ends_right_under_noise() {
    ends_with(
        &mut ring(
            &format!("{LOCAL} --adversary burst --seed 1"),
            "megabyte raise",
        ),
        ["0", "1", "0"],
    );
}

#[test]
fn a_failure_on_clean_messages_shows_the_party_the_request_and_the_reply() {
    let words = [
        "party 3, round 7",
        "KeyError: 'a bug'",
        r#"request: {"op":"receive""#,
        "reply:",
    ];
    Process::run(&mut ring("local", "ring broken")).expect(2, &words);
    let cluster = ring_cluster("ring broken");
    let ends: Vec<_> = cluster.start_all().into_iter().map(Process::wait).collect();
    ends[2].expect(3, &words);
}

#[test]
#[cfg(target_os = "linux")]
fn a_hung_program_dies_with_its_party() {
    let cluster = ring_cluster("ring stuck");
    let parties = cluster.start_all();
    // The program writes this file where it runs, which is beside peers.toml.
    let read_pid = || {
        fs::read_to_string(cluster.dir().join("pid"))
            .ok()
            .filter(|pid| pid.ends_with('\n'))
    };
    let pid = wait_until("the program to hang", read_pid);
    let is_running = || {
        fs::read_to_string(Path::new("/proc").join(pid.trim()).join("stat"))
            .is_ok_and(|stat| !stat.contains(") Z "))
    };
    assert!(is_running());
    parties[2].signal(Signal::KILL);
    wait_until("the program to die", || (!is_running()).then_some(()));
}

#[test]
fn check_reports_what_would_break_a_protocol() {
    for (arguments, finding) in [
        (
            "loop raise",
            "round 0, message from 1 to 1: a party cannot send to itself",
        ),
        ("ring short", "gave 7 bits, but the schedule says 8"),
        ("ring random", "not deterministic"),
        ("ring memory", "not deterministic"),
    ] {
        Process::run(&mut ring("check", arguments)).expect(2, &[finding]);
    }
    for (shape, uneven) in [("ring", false), ("star", true)] {
        let ended = Process::run(&mut ring("check", &format!("{shape} raise")));
        assert_eq!(
            ended.expect(0, &[]).stdout.contains("uneven load: party 1"),
            uneven,
            "{}",
            ended.stdout
        );
    }
}
