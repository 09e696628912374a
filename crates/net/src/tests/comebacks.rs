//! Parties are killed in mid-run and started again, with their journals or without.

use super::world::{Cluster, DIRECT, Ended, Process, SECOND, STURDY, total};

/// Three parties under each kind of link, in the middle of their run.
fn midway(timeouts: &str, journals: bool) -> [(Cluster, [Process<Ended>; 3]); 2] {
    [STURDY, DIRECT].map(|job| {
        let mut cluster = Cluster::new(3, job);
        (cluster.timeouts, cluster.journals) = (timeouts.into(), journals);
        let parties = [1, 2, 3].map(|id| cluster.start(id));
        cluster.until_midway();
        (cluster, parties)
    })
}

#[test]
fn the_others_say_for_whom_they_wait_and_nothing_times_out() {
    for (mut cluster, [one, two, three]) in midway("", true) {
        drop(three);
        cluster.sleep(20 * SECOND);
        for log in [one.log(), two.log()] {
            assert!(log.contains("waiting for party 3 to come back"), "{log}");
        }
        let three = cluster.start(3);
        let ended = cluster.ends_right([one, two, three]);
        ended[2].expect(0, &["replayed ", " s\n"]);
        assert_eq!(total(&ended, Ended::setbacks), 0);
        let received = total(&ended, |it| it.traffic.received_bits);
        assert_eq!(total(&ended, |it| it.traffic.sent_bits), received);
    }
}

#[test]
fn a_party_that_is_back_waits_for_another_as_long_as_the_rest_do() {
    for (mut cluster, [one, two, three]) in midway("connect = '1s'", true) {
        drop((two, three));
        let two = cluster.start(2);
        cluster.sleep(20 * SECOND);
        assert!(two.log().contains("replayed "), "{}", two.log());
        let three = cluster.start(3);
        cluster.ends_right([one, two, three]);
    }
}

#[test]
fn without_a_journal_all_say_what_happened() {
    for id in [1, 3] {
        for (mut cluster, mut parties) in midway("", false) {
            parties[id - 1].kill();
            parties[id - 1] = cluster.start(id);
            for party in parties {
                let ended = cluster.wait(party);
                ended.expect(4, &[&format!("party {id} was restarted"), "--journal"]);
            }
        }
    }
}
