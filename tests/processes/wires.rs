//! `noisy-proxy --wire` between programs that know nothing of Baton.

use std::fs;
use std::io::{Read, Write};
use std::thread;
use std::time::{Duration, Instant};

use crate::support::{Cable, Process, proxy};

/// Less than a pty holds, so that a slow reader loses none.
const BYTES: usize = 4000;

fn pass(cable: &Cable, from: &str, to: &str, bytes: &[u8]) -> Vec<u8> {
    let mut arrived = vec![0; bytes.len()];
    thread::scope(|scope| {
        scope.spawn(|| cable.open(from).write_all(bytes).unwrap());
        cable.open(to).read_exact(&mut arrived).unwrap();
    });
    arrived
}

#[test]
fn a_quiet_wire_passes_every_byte_and_no_faster_than_its_baud_rate() {
    let mut cable = Cable::new("--baud 110000 --stop-bits 2");
    let bytes: Vec<u8> = (0..=255).cycle().take(BYTES).collect();
    let start = Instant::now();
    assert_eq!(pass(&cable, "b", "a", &bytes), bytes);
    assert!(start.elapsed() >= Duration::from_millis(400));

    let wires = &cable.unplug()["wires"];
    assert_eq!(
        (&wires[1]["from"], &wires[1]["to"]),
        (&"b".into(), &"a".into())
    );
    assert_eq!([&wires[0]["bytes"], &wires[1]["bytes"]], [0, BYTES]);
    assert_eq!(fs::read_dir(&cable.dir).unwrap().count(), 0);
}

#[test]
fn wires_share_one_budget() {
    let mut cable = Cable::new("--wire c=d --adversary random --rate 0.01 --budget 500");
    let flips = [("a", "b"), ("d", "c")].map(|(from, to)| {
        let arrived = pass(&cable, from, to, &[0; BYTES]);
        arrived.iter().map(|byte| byte.count_ones()).sum::<u32>()
    });
    assert!((250..390).contains(&flips[0]), "{flips:?}");
    assert_eq!(flips[0] + flips[1], 500);
    let ledger = cable.unplug();
    assert_eq!(ledger["flips"], 500);
    assert_eq!(ledger["wires"][1]["flips"], flips[1]);
}

#[test]
fn bytes_are_lost_added_dropped_and_echoed() {
    let mut cable = Cable::new(
        "--lose 0.1 --add 0.05 --drop-packets 0.2 --packet-bytes 10 --garble 0.01 --garble-bytes 5 --echo",
    );
    assert_eq!(pass(&cable, "a", "a", &[7; BYTES]), [7; BYTES]);
    let wire = &cable.unplug()["wires"][0];
    let count = |fate: &str| wire[fate].as_u64().unwrap();
    assert!((250..390).contains(&count("lost")), "{wire}");
    assert!((150..250).contains(&count("added")), "{wire}");
    assert!((120..290).contains(&count("garbled")), "{wire}");
    assert!((550..1050).contains(&count("dropped")), "{wire}");
}

#[test]
#[cfg(target_os = "linux")]
fn the_paths_of_a_killed_proxy_lead_nowhere_and_can_be_used_again() {
    let mut cable = Cable::new("");
    let mut killed = Process::spawn(proxy("--wire c=d").current_dir(&cable.dir));
    killed.wait_for_log("a wire joins");
    killed.kill();
    let _takes_the_same_numbers = Cable::new("");
    assert!(!cable.path("c").exists() && !cable.path("d").exists());
    cable.unplug();
    cable.plug("--wire c=d");
    assert_eq!(pass(&cable, "c", "d", b"again"), b"again");
}

#[test]
fn bad_flags_are_refused_and_no_file_is_replaced() {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("notes"), "kept").unwrap();
    std::os::unix::fs::symlink("notes", dir.path().join("link")).unwrap();
    for (flags, words) in [
        ("--wire a=notes", "it exists"),
        ("--wire a=link", "it exists"),
        ("--wire a=b --wire ./a=c", "it exists"),
        ("--wire a=nowhere/b", "a folder that you can write to"),
        ("--wire a", "two paths"),
        ("--wire a=b --lose 2", "from 0 to 1"),
        ("--wire a=b --baud 0", "bits a second"),
        ("--wire a=b --delay 1h", "lower --delay"),
        ("--wire a=b --adversary random --rate 0.1", "--budget"),
        ("--wire a=b --drop-every 5", "cannot be used"),
        (
            "--link 127.0.0.1:1=127.0.0.1:2 --lose 0.1",
            "cannot be used",
        ),
    ] {
        Process::run(proxy(flags).current_dir(&dir)).expect(2, &[words]);
    }
    assert_eq!(fs::read_dir(&dir).unwrap().count(), 2);
    assert_eq!(fs::read(dir.path().join("link")).unwrap(), b"kept");
}
