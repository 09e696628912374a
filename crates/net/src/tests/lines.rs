//! A line is cut, or is long.

use std::time::Duration;

use super::world::{Cluster, Ended, Passage, Process, SECOND, total};

/// Parties in a row, in the middle of their run.
fn midway(parties: usize, scheme: &str, timeouts: &str) -> (Cluster, Vec<Process<Ended>>) {
    let job = format!("protocol = 'chase'\nlength = 100\nscheme = '{scheme}'");
    let mut cluster = Cluster::new(parties, &job).in_a_row();
    cluster.timeouts = timeouts.into();
    let parties = cluster.start_all();
    cluster.until_midway();
    (cluster, parties)
}

/// Loses all that the last of so many parties sends and is sent.
fn cut_off(last: usize) -> impl FnMut(&mut Passage) {
    move |it| {
        if it.from.max(it.to) == last {
            it.bytes.clear();
        }
    }
}

#[test]
fn a_cut_that_outlasts_frame_but_not_peer_costs_no_stall_and_no_erasure() {
    for scheme in ["direct", "rotating"] {
        let (mut cluster, parties) = midway(3, scheme, "frame = '4s'\npeer = '120s'");
        cluster.meddle(cut_off(3));
        cluster.sleep(10 * SECOND);
        assert!(!parties.iter().any(Process::has_ended));
        cluster.meddle(|_| ());
        let ended = cluster.ends_right(parties);
        assert_eq!(total(&ended, Ended::timeouts), 0, "{scheme}");
    }
}

#[test]
fn every_party_names_a_line_that_stays_cut() {
    for scheme in ["plain", "direct"] {
        let (mut cluster, parties) = midway(4, scheme, "peer = '8s'");
        cluster.meddle(cut_off(4));
        let line = "party 3 (/to-4) and party 4 (/to-3) has carried nothing for over 8s";
        for party in parties {
            cluster.wait(party).expect(4, &[line]);
        }
    }
}

#[test]
fn a_long_round_trip_does_not_stop_the_clocks() {
    for delay in [200, 1000].map(Duration::from_millis) {
        let mut cluster = Cluster::new(3, "protocol = 'sum'\nlength = 1").in_a_row();
        cluster.timeouts = "connect = '8s'".into();
        cluster.meddle(move |it| it.delay = delay);
        for party in [1, 2].map(|id| cluster.start(id)) {
            cluster.wait(party).expect(4, &["party 3"]);
        }
    }
}
