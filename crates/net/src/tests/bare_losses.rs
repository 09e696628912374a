//! A party or a connection is lost on bare links, where nobody can say why.

use std::time::Duration;

use super::world::{Cluster, DIRECT, Ended, Fate, Process, SECOND, STURDY, total};

/// A place in a connection for data that only a run under way reaches.
const IN_THE_RUN: usize = 290;

/// Strikes party 3 of 4 in the middle of the run. Party 1 has the shortest `peer`, and the others
/// must not blame it for leaving first.
fn all_name_it(strike: fn(&Process<Ended>), why: &str) {
    let mut cluster = Cluster::new(4, "protocol = 'chase'\nlength = 4000\nscheme = 'direct'");
    cluster.timeouts = "peer = '12s'".into();
    let [two, three, four] = [2, 3, 4].map(|id| cluster.start(id));
    cluster.timeouts = "peer = '6s'".into();
    let one = cluster.start(1);
    cluster.until_midway();
    strike(&three);
    for party in [one, two, four] {
        let ended = cluster.wait(party);
        ended.expect(4, &[&format!("party 3 is gone: {why}")]);
    }
}

#[test]
fn a_killed_party_is_named_by_all() {
    all_name_it(Process::kill, "its links closed first");
}

#[test]
fn a_party_frozen_for_good_is_named_by_all() {
    all_name_it(Process::freeze, "it has been silent");
}

#[test]
fn parties_that_were_all_frozen_blame_nobody_on_either_kind_of_link() {
    for job in [DIRECT, STURDY] {
        let mut cluster = Cluster::new(3, job);
        let parties = cluster.start_all();
        cluster.until_midway();
        parties.iter().for_each(Process::freeze);
        cluster.sleep(100 * SECOND);
        for party in &parties {
            party.thaw();
            cluster.sleep(SECOND / 10);
        }
        assert_eq!(total(&cluster.ends_right(parties), Ended::timeouts), 0);
    }
}

/// Gives that fate to the first connection of party 1 that is in the run.
fn befall_once(cluster: &Cluster, fate: Fate) {
    let mut fate = Some(fate);
    cluster.meddle(move |it| {
        if let Some(fate) = fate.take_if(|_| it.to == 1 && it.offset >= IN_THE_RUN) {
            (it.bytes, it.fate) = (Vec::new(), fate);
        }
    });
}

#[test]
fn a_dropped_connection_is_redialled_and_costs_nothing() {
    let mut cluster = Cluster::new(2, DIRECT);
    befall_once(&cluster, Fate::HalfClosed);
    let ended = cluster.run();
    ended[0].expect(0, &["will be redialled"]);
    assert_eq!(total(&ended, Ended::setbacks), 0);
}

#[test]
fn a_connection_that_has_died_silently_is_replaced() {
    for (all, restarts) in [(false, false), (true, false), (true, true)] {
        let mut cluster = Cluster::new(3, DIRECT);
        (cluster.timeouts, cluster.journals) = ("frame = '1s'\npeer = '24s'".into(), true);
        let mut parties = cluster.start_all();
        if all {
            cluster.until_midway();
            cluster.isolate(1);
        } else {
            befall_once(&cluster, Fate::Dead);
        }
        if restarts {
            parties[0].kill();
            parties[0] = cluster.start(1);
        }
        cluster.ends_right(parties);
        assert!(cluster.now() > SECOND, "nothing was held up");
    }
}

#[test]
fn a_farewell_is_awaited_though_the_end_of_the_pulses_overtakes_it() {
    let mut cluster = Cluster::new(2, "protocol = 'chase'\nlength = 4\nscheme = 'direct'");
    cluster.timeouts = "frame = '100s'\npeer = '3600s'".into();
    cluster.meddle(|it| {
        if it.from == 1 {
            it.pace.1 = Duration::from_millis(100);
        }
    });
    cluster.run();
    // A party that lost the farewell would wait out `frame`.
    assert!(cluster.now() < 10 * SECOND, "{:?}", cluster.now());
}
