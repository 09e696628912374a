//! A party is lost on bare links, where nobody can say why. The proxy must find that out too.

use std::thread::sleep;
use std::time::Duration;

use rustix::process::Signal;

use crate::support::relay::Gate;
use crate::support::{Cluster, total};

const JOB: &str = "protocol = 'chase'\nlength = 3000\nscheme = 'direct'";
/// More than the handshakes with party 1 take, and less than the run's bytes on those links.
const MIDWAY: usize = 2200;

/// Sends party 3 of 4 a signal in the middle of the run. Party 1 has the shortest `peer`, and
/// the others must not blame it for leaving first.
fn all_name_it(signal: Signal, why: &str) {
    let mut cluster = Cluster::new(4, JOB).with_proxy();
    let gate = Gate::at(&mut cluster, 1, MIDWAY);
    cluster.timeouts = "connect = '200s'\npeer = '5s'".into();
    let proxy = cluster.start_proxy("");
    let [two, three, four] = [2, 3, 4].map(|id| cluster.start(id));
    cluster.timeouts = "connect = '200s'\npeer = '3s'".into();
    let one = cluster.start(1);
    gate.midway(|| three.signal(signal));
    for host in [one, two, four, proxy] {
        let ended = host.wait();
        ended.expect(4, &[&format!("party 3 is gone: {why}")]);
    }
}

#[test]
fn a_killed_party_is_named_by_all() {
    all_name_it(Signal::KILL, "its links closed first");
}

#[test]
fn a_party_frozen_for_good_is_named_by_all() {
    all_name_it(Signal::STOP, "it has been silent");
}

#[test]
fn parties_that_were_all_frozen_blame_nobody() {
    let mut cluster = Cluster::new(3, JOB).with_proxy();
    cluster.timeouts = "connect = '200s'\npeer = '3s'".into();
    let gate = Gate::at(&mut cluster, 1, MIDWAY);
    let (proxy, parties) = (cluster.start_proxy(""), cluster.start_all());
    let hosts = || parties.iter().chain([&proxy]);
    gate.midway(|| hosts().for_each(|it| it.signal(Signal::STOP)));
    sleep(Duration::from_secs(4));
    hosts().for_each(|it| it.signal(Signal::CONT));
    assert_eq!(total(&cluster.ends_right(parties), "timeouts"), 0);
    proxy.wait().expect(0, &[]);
}
