//! A party on framed links dies or freezes.

use super::world::{Cluster, Ended, Process, SECOND, STURDY, total};

/// Strikes party 3 of 4 in the middle of the run. Only party 1 would notice in time, so the others
/// must hear it from that party.
fn all_name_it(mut cluster: Cluster, strike: fn(&Process<Ended>)) {
    cluster.timeouts = "frame = '30s'\npeer = '120s'".into();
    let [two, three, four] = [2, 3, 4].map(|id| cluster.start(id));
    cluster.timeouts = "peer = '5s'".into();
    let one = cluster.start(1);
    cluster.until_midway();
    strike(&three);
    let (struck, one) = (cluster.now(), cluster.wait(one));
    one.expect(4, &["party 3 is gone: it has been silent for 5s"]);
    assert!(!one.log.contains("--scheme"), "{}", one.log);
    for party in [two, four] {
        cluster
            .wait(party)
            .expect(4, &["party 3 is gone, as party"]);
    }
    // A party that gives up stays for up to a second to say so.
    let took = (cluster.now() - struck).as_secs_f64();
    assert!((4.8..6.2).contains(&took), "{took}");
}

#[test]
fn a_killed_party_is_named_by_all() {
    all_name_it(Cluster::new(4, STURDY), Process::kill);
}

#[test]
fn a_party_frozen_for_good_is_named_by_all() {
    all_name_it(Cluster::new(4, STURDY).with_tls(), Process::freeze);
}

#[test]
fn an_uncoded_run_prints_no_output_that_rests_on_a_dead_party() {
    let mut cluster = Cluster::new(2, "protocol = 'chase'\nlength = 100\nscheme = 'plain'");
    // So short that party 1 could sit out all its remaining frames before it gives party 2 up.
    cluster.timeouts = "frame = '100ms'\npeer = '8s'".into();
    let [one, two] = [1, 2].map(|id| cluster.start(id));
    cluster.until_midway();
    two.kill();
    cluster.wait(one).expect(4, &["party 2 is gone"]);
}

#[test]
fn frames_time_out_while_a_party_is_frozen_and_the_run_recovers() {
    for frozen in [0, 2] {
        let mut cluster = Cluster::new(3, STURDY);
        cluster.timeouts = "frame = '500ms'\npeer = '120s'".into();
        let parties = cluster.start_all();
        cluster.until_midway();
        parties[frozen].freeze();
        cluster.sleep(4 * SECOND);
        parties[frozen].thaw();
        assert!(total(&cluster.ends_right(parties), Ended::timeouts) > 0);
    }
}
