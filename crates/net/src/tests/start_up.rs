//! The mesh forms in any order, or says why it does not.

use super::world::{Cluster, DIRECT, Ended, SECOND, SHORT, total};

#[test]
fn parties_start_in_any_order_further_apart_than_frame() {
    for job in [SHORT, DIRECT] {
        let mut cluster = Cluster::new(3, job).with_tls();
        let [three, one, two] = [3, 1, 2].map(|id| {
            cluster.sleep(5 * SECOND);
            cluster.start(id)
        });
        assert_eq!(
            total(&cluster.ends_right([one, two, three]), Ended::timeouts),
            0
        );
    }
}

#[test]
fn a_party_that_never_comes_is_waited_for_as_long_as_connect_says() {
    let mut cluster = Cluster::new(2, SHORT);
    let two = cluster.start(2);
    let words = ["after 60s there is still no link to party 1", "refused"];
    cluster.wait(two).expect(4, &words);
    assert_eq!(cluster.now().as_secs(), 60);
}
