//! The proxy as a process of its own: its budget, its ledger, its faults and its status.

use std::fs;
use std::io::{Read, Write};
use std::net::SocketAddr;
use std::process::Command;

use baton_net::socket::Reservation;
use rustix::process::Signal;
use serde_json::Value;

use crate::support::relay::{Gate, connect};
use crate::support::{Cluster, Ended, Process, SHORT, STURDY, proxy, total};

/// Runs a cluster to the right outputs, and gives what the parties and the proxy printed.
fn run(cluster: &Cluster, flags: &str) -> (Vec<Ended>, Value) {
    let proxy = cluster.start_proxy(&format!("--json --seed 1 {flags}"));
    let parties = cluster.ends_right(cluster.start_all());
    (parties, proxy.wait().expect(0, &[]).json())
}

#[test]
fn the_ledger_agrees_with_the_parties_and_flips_cause_no_timeout() {
    let cluster = Cluster::new(3, STURDY).with_proxy();
    let record = cluster.dir().join("flips.txt");
    let flags = format!(
        "--adversary burst --budget 300 --record {}",
        record.display()
    );
    let (parties, ledger) = run(&cluster, &flags);
    assert!(
        (270..=300).contains(&ledger["flips"].as_u64().unwrap()),
        "{ledger}"
    );
    assert_eq!(total(&parties, "timeouts"), 0);
    assert_eq!(ledger["payload_bits"], total(&parties, "received_bits"));
    for (id, party) in (1..).zip(&parties) {
        let links = ledger["links"].as_array().unwrap().iter();
        let sent = links.filter(|link| link["from"] == id);
        let bits: u64 = sent
            .map(|link| link["payload_bits"].as_u64().unwrap())
            .sum();
        assert_eq!(party.json()["sent_bits"], bits);
    }
    assert!(!fs::read_to_string(&record).unwrap().is_empty());
    let (_, replayed) = run(
        &cluster,
        &format!("--adversary script:{}", record.display()),
    );
    assert!(replayed["flips"].as_u64().unwrap() > 0);
}

#[test]
fn a_hand_over_is_refused_and_the_run_ends_right() {
    let (parties, _) = run(&Cluster::new(3, STURDY).with_proxy(), "--adversary drain");
    assert!(total(&parties, "refusals") > 0);
    assert_eq!(total(&parties, "timeouts"), 0);
}

#[test]
fn dropped_links_and_damaged_envelopes_share_one_budget_and_need_no_timeout() {
    for (fault, cause) in [
        ("drop", "closed the connection"),
        ("damage", "envelope was damaged"),
    ] {
        let cluster = Cluster::new(3, STURDY).with_proxy().with_tls();
        let flags = format!("--{fault}-every 499 --adversary random --rate 0.01 --budget 100");
        let (parties, ledger) = run(&cluster, &flags);
        assert!(
            parties.iter().any(|party| party.stderr.contains(cause)),
            "{parties:?}"
        );
        assert_eq!(ledger["flips"], 100);
        assert_eq!(total(&parties, "timeouts"), 0);
    }
}

#[test]
fn a_delay_holds_frames_back_and_loses_none() {
    let cluster = Cluster::new(2, "protocol = 'chase'\nlength = 10\nscheme = 'plain'");
    let start = std::time::Instant::now();
    let (parties, _) = run(&cluster.with_proxy(), "--delay 100ms");
    assert!(start.elapsed().as_millis() >= 10 * 100);
    assert_eq!(total(&parties, "received_bits"), 10);
}

fn get(address: SocketAddr, route: &str) -> (String, String) {
    let mut stream = connect(address);
    write!(stream, "GET {route} HTTP/1.0\r\n\r\n").unwrap();
    let mut reply = String::new();
    stream.read_to_string(&mut reply).unwrap();
    let (head, body) = reply.split_once("\r\n\r\n").unwrap();
    (head.split(' ').nth(1).unwrap().into(), body.into())
}

#[test]
fn status_shows_the_ledger_during_the_run() {
    let mut cluster = Cluster::new(2, STURDY).with_proxy();
    let (gate, port) = (Gate::before(&mut cluster, 1), Reservation::new().unwrap());
    let status = port.address();
    let noise = "--adversary random --rate 0.1 --budget 7";
    let proxy = cluster.start_proxy(&format!("{noise} --status {status}"));
    let parties = cluster.start_all();
    gate.midway(|| {
        let _idle: Vec<_> = (0..40).map(|_| connect(status)).collect();
        assert_eq!(get(status, "/health"), ("200".into(), "ok\n".into()));
        assert_eq!(get(status, "/other").0, "404");
        let ledger: Value = serde_json::from_str(&get(status, "/ledger").1).unwrap();
        assert_eq!(
            (&ledger["flips"], &ledger["budget"]),
            (&7.into(), &7.into())
        );
        let metrics = get(status, "/metrics").1;
        let link = "\nbaton_link_frames_total{from=\"2\",to=\"1\"} ";
        for line in ["\nbaton_flips_total 7\n", "\nbaton_budget_flips 7\n", link] {
            assert!(metrics.contains(line), "{metrics}");
        }
    });
    cluster.ends_right(parties);
    let table = proxy.wait();
    for words in ["1 -> 2", "2 -> 1", "Spent 7 flips from a budget of 7"] {
        assert!(
            table.expect(0, &[]).stdout.contains(words),
            "{}",
            table.stdout
        );
    }
}

#[test]
fn health_checks_leave_another_clients_connection_open() {
    let cluster = Cluster::new(2, SHORT).with_proxy();
    let port = Reservation::new().unwrap();
    let status = port.address();
    let _proxy = cluster.start_proxy(&format!("--status {status}"));
    let mut client = connect(status);
    let mut ask = || {
        write!(client, "GET /health HTTP/1.1\r\nHost: proxy\r\n\r\n").unwrap();
        let mut reply = Vec::new();
        while !reply.ends_with(b"ok\n") {
            let mut byte = [0];
            client.read_exact(&mut byte).unwrap();
            reply.extend(byte);
        }
    };
    ask();
    (0..100).for_each(|_| assert_eq!(get(status, "/health").0, "200"));
    ask();
    let _silent: Vec<_> = (0..100).map(|_| connect(status)).collect();
    assert_eq!(get(status, "/health").0, "200");
    ask();
}

#[test]
fn a_signal_ends_the_proxy_with_its_ledger() {
    let cluster = Cluster::new(2, SHORT).with_proxy();
    let mut proxy = cluster.start_proxy("--json");
    proxy.wait_for_log("listens");
    proxy.signal(Signal::TERM);
    assert_eq!(proxy.wait().expect(1, &["stopped"]).json()["flips"], 0);
}

#[test]
fn bad_flags_exit_with_2_and_name_the_fix() {
    let cluster = Cluster::new(2, SHORT).with_proxy();
    for (flags, words) in [
        ("--adversary bust", "burst"),
        ("--adversary script:absent.txt", "absent.txt"),
        ("--budget lots", "unlimited"),
        ("--delay 5", "such as 5ms"),
        ("--drop-every 0", "1 or more"),
        ("--status 9100", "such as 127.0.0.1:9100"),
        ("--record absent/flips.txt", "a folder that exists"),
    ] {
        cluster.start_proxy(flags).wait().expect(2, &[words]);
    }
    let completions = Process::run(&mut proxy("--completions bash"));
    assert!(completions.expect(0, &[]).stdout.contains("--drop-every"));
}

/// The proxy under `ulimit` with these flags.
fn limited(cluster: &Cluster, limit: &str) -> Process {
    let mut shell = Command::new("sh");
    shell.args([
        "-c",
        &format!("ulimit {limit} && exec \"$0\" --json --peers \"$1\""),
    ]);
    Process::spawn(shell.arg(proxy("").get_program()).arg(cluster.write()))
}

#[test]
fn sixty_four_parties_add_up_through_it_and_the_limit_on_open_files_is_raised_or_explained() {
    let cluster = Cluster::new(64, "protocol = 'sum'\nlength = 1").with_proxy();
    limited(&cluster, "-n 256")
        .wait()
        .expect(4, &["the limit is 256", "ulimit -n 4096"]);
    let proxy = limited(&cluster, "-S -n 256");
    let parties = cluster.ends_right(cluster.start_all());
    assert_eq!(parties[63].json()["output"], (64 * 65 / 2).to_string());
    assert_eq!(total(&parties, "timeouts"), 0);
    proxy.wait().expect(0, &[]);
}
