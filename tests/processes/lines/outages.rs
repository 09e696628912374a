//! A party that forwards dies, or a line is cut.

use std::thread::{self, sleep};
use std::time::Duration;

use super::until_midway;
use crate::support::{Cable, Cluster, Process, total};

/// Three parties in a row, whose many rounds take seconds on the wire, however fast the machine is.
fn midway(scheme: &str, timeouts: &str) -> (Cluster, Vec<Cable>, [Process; 3]) {
    let job = format!("protocol = 'chase'\nlength = 400\nscheme = '{scheme}'");
    let mut cluster = Cluster::new(3, &job);
    cluster.timeouts = format!("connect = '200s'\npeer = '120s'\n{timeouts}");
    let cables = cluster.wire(&[(1, 2), (2, 3)], &[]);
    let parties = [1, 2, 3].map(|id| cluster.start_journaled(id));
    until_midway(&cluster, 2);
    (cluster, cables, parties)
}

#[test]
fn a_party_that_forwards_is_killed_and_comes_back() {
    let run = |scheme: &str| {
        let (cluster, _cables, mut parties) = midway(scheme, "frame = '30s'");
        parties[1].kill();
        parties[1] = cluster.start_journaled(2);
        let ended = cluster.ends_right(parties);
        ended[0].expect(0, &["the other end has restarted"]);
        ended[1].expect(0, &["replayed"]);
    };
    thread::scope(|scope| {
        scope.spawn(|| run("plain"));
        run("direct");
    });
}

#[test]
fn a_device_that_is_away_for_longer_than_frame_costs_no_stall() {
    let (cluster, mut cables, parties) = midway("direct", "frame = '3s'");
    cables[1].unplug();
    sleep(Duration::from_secs(4));
    cables[1].plug("");
    let ended = cluster.ends_right(parties);
    ended[2].expect(0, &["is back"]);
    assert_eq!(total(&ended, "timeouts"), 0);
}
