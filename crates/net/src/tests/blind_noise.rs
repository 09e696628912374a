//! Noise that knows nothing of Baton, and may change any byte of any connection.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::world::{Cluster, DIRECT, Passage, SHORT};

const SEED: u64 = 1;
/// In each direction of a connection, a place behind the handshake.
const IN_THE_RUN: usize = 200;

fn rng() -> ChaCha8Rng {
    println!("seed {SEED}");
    ChaCha8Rng::seed_from_u64(SEED)
}

#[test]
fn damaged_handshakes_are_counted() {
    let mut cluster = Cluster::new(2, SHORT);
    cluster.timeouts = "connect = '6s'".into();
    cluster.meddle(|it| it.onward(16).fill(0x5a));
    let [one, _two] = [1, 2].map(|id| cluster.start(id));
    let ended = cluster.wait(one);
    ended.expect(4, &["Damaged handshakes: ", "--scheme direct"]);
    assert!(!ended.log.contains("handshakes: 0"), "{}", ended.log);
}

#[test]
fn damage_to_tls_is_named_with_its_fix() {
    let (mut cluster, mut rng) = (Cluster::new(2, DIRECT).with_tls(), rng());
    cluster.timeouts = "connect = '8s'".into();
    cluster.meddle(move |it| _ = Passage::flip(&mut it.bytes, 0.01, &mut rng));
    let [one, two] = [1, 2].map(|id| cluster.start(id));
    let ended = [cluster.wait(one), cluster.wait(two)];
    ended[0].expect(4, &["--no-tls"]);
    for party in ended {
        party.expect(4, &["no link to party"]);
        assert!(!party.log.contains("certificate"), "{}", party.log);
    }
}

/// Of three parties, lets `change` have what party 2 sends to party 1, which no code can survive.
/// Party 1 must name that link, with these words.
fn ruins_one_link(mut change: impl FnMut(&mut Passage) + Send + 'static, words: &str) {
    let mut cluster = Cluster::new(3, DIRECT);
    let timeouts = |peer| format!("connect = '8s'\nframe = '400ms'\npeer = '{peer}s'");
    // Party 1 gives up first, or it would name whoever has.
    cluster.timeouts = timeouts(6);
    let one = cluster.start(1);
    cluster.timeouts = timeouts(14);
    let parties = [one, cluster.start(2), cluster.start(3)];
    cluster.meddle(move |it| {
        if (it.from, it.to) == (2, 1) {
            change(it);
        }
    });
    let ended = cluster.ends_right_or_fails(parties);
    assert!(ended[0].log.contains(words), "{ended:#?}");
}

/// From the first byte on there is no link. From a later one on, the link is named.
fn ruins_it_early_and_late(change: fn(&mut [u8], &mut ChaCha8Rng)) {
    for (start, words) in [
        (0, "no link to party 2"),
        (IN_THE_RUN, "the link from party 2 to party 1"),
    ] {
        let mut rng = rng();
        ruins_one_link(move |it| change(it.onward(start), &mut rng), words);
    }
}

#[test]
fn a_link_that_flips_every_second_bit_is_named() {
    ruins_it_early_and_late(|bytes, rng| _ = Passage::flip(bytes, 0.5, rng));
}

#[test]
fn a_link_stuck_at_0_is_named() {
    ruins_it_early_and_late(|bytes, _| bytes.fill(0));
}

#[test]
fn a_link_stuck_at_1_is_named() {
    ruins_it_early_and_late(|bytes, _| bytes.fill(0xff));
}

#[test]
fn a_link_that_adds_a_byte_is_named() {
    let add = |it: &mut Passage| {
        if let Some(at) = it.find(IN_THE_RUN) {
            it.bytes.insert(at, 0x5a);
        }
    };
    ruins_one_link(add, "the link from party 2 to party 1");
}

#[test]
fn a_link_that_loses_a_byte_is_named() {
    let lose = |it: &mut Passage| {
        if let Some(at) = it.find(IN_THE_RUN) {
            it.bytes.remove(at);
        }
    };
    ruins_one_link(lose, "the link from party 2 to party 1 brought");
}
