//! A step of the protocol outlasts the timeouts.

use std::time::Duration;

use super::world::{Cluster, DIRECT, Ended, SECOND, SHORT, total};

#[test]
fn it_is_no_stall_no_erasure_and_no_death() {
    let relays = ["tree", "block"].map(|relay| format!("{SHORT}\nrelay = '{relay}'"));
    for job in [DIRECT, &relays[0], &relays[1]] {
        let mut cluster = Cluster::new(3, job);
        // The party with the slow step has the long timeouts, and must keep to the others' pace.
        cluster.timeouts = "frame = '30s'\npeer = '120s'".into();
        cluster.slow_step = 14 * SECOND;
        let three = cluster.start(3);
        cluster.timeouts = "frame = '2s'\npeer = '10s'".into();
        cluster.slow_step = Duration::ZERO;
        let parties = [cluster.start(1), cluster.start(2), three];
        assert_eq!(total(&cluster.ends_right(parties), Ended::timeouts), 0);
        assert!(cluster.now() >= 14 * SECOND, "{job}");
    }
}
