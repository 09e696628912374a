//! The direct scheme over TCP: quiet, through the proxy, slow and stalled.

use std::time::Instant;

use crate::support::summary::{ends_right, local, number};
use crate::support::{Cluster, DIRECT, Process, party, total};

const RING: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/processes/programs/ring.py"
);

#[test]
fn quiet_links_carry_the_planned_bytes_and_few_pulses() {
    for flags in ["--no-proxy", "--no-proxy --tls", "", "--tls"] {
        let job = "--scheme direct --protocol chase --length 5000";
        let start = Instant::now();
        let summary = ends_right(&mut local(&format!("{job} {flags}")));
        // Each of the 20 directions may carry a sign of work and one of life in every quarter of
        // the `frame` of 30 s.
        let timed = 20.0 * (4.0 + 2.0) * (start.elapsed().as_secs_f64() / 7.5).floor();
        let planned = number(&summary, "quiet_wire_bytes");
        let allowed = planned..=1.01 * planned + timed;
        assert!(
            allowed.contains(&number(&summary, "wire_bytes")),
            "{flags}: {summary}"
        );
    }
}

#[test]
fn the_proxy_flips_the_schemes_bytes_alone_and_its_ledger_agrees_with_the_parties() {
    let cluster = Cluster::new(4, DIRECT).with_proxy();
    let proxy = cluster.start_proxy("--json --adversary mixed --seed 1");
    let parties = cluster.ends_right(cluster.start_all());
    let ledger = proxy.wait().expect(0, &[]).json();
    assert!(number(&ledger, "flips") > 0.0, "{ledger}");
    assert_eq!(ledger["payload_bits"], total(&parties, "sent_bits"));
    assert_eq!(ledger["payload_bits"], total(&parties, "received_bits"));
    assert!(8 * total(&parties, "wire_bytes") > total(&parties, "sent_bits"));
}

#[test]
fn the_proxy_exits_with_0_when_the_noise_has_won() {
    let mut cluster = Cluster::new(3, DIRECT).with_proxy();
    cluster.timeouts = "connect = '200s'\nframe = '200ms'\npeer = '120s'".into();
    let proxy = cluster.start_proxy("--adversary random --rate 0.3 --budget unlimited --seed 1");
    for party in cluster.start_all() {
        party.wait().expect(3, &["the link from party"]);
    }
    proxy.wait().expect(0, &[]);
}

#[test]
fn a_delay_holds_every_hop_back_and_loses_no_last_byte() {
    let cluster =
        Cluster::new(2, "protocol = 'chase'\nlength = 10\nscheme = 'direct'").with_proxy();
    let (proxy, start) = (cluster.start_proxy("--delay 100ms"), Instant::now());
    let parties = cluster.ends_right(cluster.start_all());
    assert!(start.elapsed().as_millis() >= 10 * 100);
    assert_eq!(
        total(&parties, "received_bits"),
        total(&parties, "sent_bits")
    );
    proxy.wait().expect(0, &[]);
}

#[test]
fn faults_in_frames_are_refused() {
    let cluster = Cluster::new(2, DIRECT).with_proxy();
    for flag in ["--drop-every", "--damage-every"] {
        let proxy = cluster.start_proxy(&format!("{flag} 100"));
        proxy.wait().expect(2, &[flag, "acts on frames"]);
    }
}

#[test]
fn a_step_that_outlasts_the_timeouts_is_no_stall_and_no_death() {
    let job = format!("scheme = 'direct'\nexec = \"python3 -S '{RING}' ring slow 4\"");
    let mut cluster = Cluster::new(3, &job);
    // The party with the slow step has the long timeouts, and must keep to the others' pace.
    let three = cluster.start(3);
    cluster.timeouts = "connect = '200s'\npeer = '3s'".into();
    let parties = [cluster.start(1), cluster.start(2), three];
    for (party, output) in parties.into_iter().zip(["60", "20", "40"]) {
        let row = party.wait().expect(0, &[]).json();
        assert_eq!(
            (&row["output"], &row["timeouts"]),
            (&output.into(), &0.into())
        );
    }
}

#[test]
fn a_forced_stall_times_out_and_the_run_ends_right() {
    // Half the budget leaves iterations to spare for the needless stalls of a slow machine.
    let mut command = party(
        "local --json --scheme direct --protocol gossip --parties 3 --length 300 --adversary stall \
         --budget 0.5x --seed 0 --frame-timeout 1s --peer-timeout 120s --connect-timeout 200s",
    );
    let summary = Process::run(&mut command).expect(0, &[]).json();
    assert_eq!(summary["correct"], true, "{summary}");
    assert!(number(&summary, "timeouts") > 0.0, "{summary}");
}

#[test]
fn the_shortest_timeouts_end_the_run_one_way_or_another() {
    for timeouts in [
        "frame = '1ms'",
        "peer = '1ms'",
        "frame = '1ms'\npeer = '20ms'",
    ] {
        let mut cluster = Cluster::new(3, DIRECT);
        cluster.timeouts = format!("connect = '20s'\n{timeouts}");
        cluster.ends_right_or_fails(cluster.start_all());
    }
}
