//! A party that dies or freezes, as the others and the proxy see it.

use std::thread::sleep;
use std::time::Duration;

use rustix::process::Signal;

use crate::support::relay::Gate;
use crate::support::{Cluster, STURDY, total};

/// Sends party 3 of 4 a signal in the middle of the run. Only party 1 would notice in time, so
/// the others must hear it from that party.
fn all_name_it(signal: Signal) {
    let mut cluster = Cluster::new(4, STURDY).with_proxy();
    let gate = Gate::before(&mut cluster, 1);
    let proxy = cluster.start_proxy("");
    let [two, three, four] = [2, 3, 4].map(|id| cluster.start(id));
    cluster.timeouts = "connect = '200s'\npeer = '3s'".into();
    let one = cluster.start(1);
    gate.midway(|| three.signal(signal));
    let one = one.wait();
    one.expect(4, &["party 3 is gone: it has been silent for 3s"]);
    assert_eq!(one.stdout, "");
    assert!(!one.stderr.contains("--scheme"), "{}", one.stderr);
    for host in [two, four, proxy] {
        host.wait().expect(4, &["party 3 is gone, as party"]);
    }
}

#[test]
fn a_killed_party_is_named_by_all() {
    all_name_it(Signal::KILL);
}

#[test]
fn a_party_frozen_for_good_is_named_by_all() {
    all_name_it(Signal::STOP);
}

#[test]
fn parties_that_were_all_frozen_blame_nobody() {
    let mut cluster = Cluster::new(3, STURDY).with_proxy();
    cluster.timeouts = "peer = '3s'".into();
    let gate = Gate::before(&mut cluster, 1);
    let (proxy, parties) = (cluster.start_proxy(""), cluster.start_all());
    let signal_all = |signal| {
        parties
            .iter()
            .chain([&proxy])
            .for_each(|it| it.signal(signal))
    };
    gate.midway(|| signal_all(Signal::STOP));
    sleep(Duration::from_secs(4));
    signal_all(Signal::CONT);
    assert_eq!(total(&cluster.ends_right(parties), "timeouts"), 0);
    proxy.wait().expect(0, &[]);
}

#[test]
fn the_proxy_ends_with_its_ledger_when_all_parties_die() {
    let mut cluster = Cluster::new(2, STURDY).with_proxy();
    cluster.timeouts = "peer = '2s'".into();
    let gate = Gate::before(&mut cluster, 1);
    let (proxy, parties) = (cluster.start_proxy("--json"), cluster.start_all());
    gate.midway(|| drop(parties));
    let ledger = proxy
        .wait()
        .expect(4, &["only 0 of 2 parties have finished"])
        .json();
    assert!(ledger["payload_bits"].as_u64().unwrap() > 0);
}
