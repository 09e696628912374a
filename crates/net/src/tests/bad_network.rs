//! Networks that close, stall, dribble and damage the bytes of a framed link.

use std::time::Duration;

use bytes::BytesMut;

use super::world::{Cluster, Ended, Fate, SECOND, SHORT, STURDY, total};
use crate::framed::frame::Frame;

#[test]
fn one_byte_at_a_time_loses_nothing() {
    // Under `plain` the loss of any frame, the last included, changes an output.
    let plain = || Cluster::new(3, "protocol = 'chase'\nlength = 200\nscheme = 'plain'");
    for mut cluster in [plain(), plain().with_tls()] {
        cluster.meddle(|it| it.pace.0 = 1);
        let ended = cluster.run();
        assert_eq!(total(&ended, |it| it.traffic.received_bits), 200);
        assert_eq!(total(&ended, Ended::timeouts), 0);
    }
}

#[test]
fn a_frame_that_takes_longer_than_the_frame_timeout_to_pass_is_no_silence() {
    for scheme in ["plain", "rotating"] {
        let job = format!("protocol = 'sum'\nlength = 1\nscheme = '{scheme}'");
        let mut cluster = Cluster::new(2, &job);
        let mut left = 2;
        // An envelope alone takes 3.2 s. The handshake passes at once, and so do later frames.
        cluster.meddle(move |it| {
            if it.offset >= 144
                && !it.bytes.len().is_multiple_of(16)
                && it.bytes.len() > 16
                && left > 0
            {
                (it.pace, left) = ((1, Duration::from_millis(200)), left - 1);
            }
        });
        assert_eq!(total(&cluster.run(), Ended::timeouts), 0);
        assert!(cluster.now() > 3 * SECOND && cluster.connections() == 1);
    }
}

#[test]
fn a_link_that_is_half_closed_is_redialled() {
    let (mut cluster, mut writes) = (Cluster::new(3, STURDY), 0);
    cluster.meddle(move |it| {
        writes += usize::from(it.from.min(it.to) == 1);
        if it.from.min(it.to) == 1 && writes % 101 == 0 {
            it.fate = Fate::HalfClosed;
        }
    });
    let ended = cluster.run();
    ended[0].expect(0, &["will be redialled"]);
    assert_eq!(total(&ended, Ended::timeouts), 0);
}

#[test]
fn a_goodbye_that_is_lost_is_said_again() {
    let (mut cluster, mut goodbye) = (Cluster::new(2, SHORT), BytesMut::new());
    Frame::Goodbye.encode(&mut goodbye);
    let mut is_lost = false;
    cluster.meddle(move |it| {
        if it.bytes.ends_with(&goodbye) && !std::mem::replace(&mut is_lost, true) {
            it.bytes.truncate(it.bytes.len() - goodbye.len());
            it.fate = Fate::HalfClosed;
        }
    });
    for party in cluster.run() {
        assert!(!party.log.contains("is gone"), "{}", party.log);
    }
    assert!(cluster.connections() > 1 && cluster.now() < SECOND);
}

#[test]
fn a_connection_that_swallows_everything_is_replaced() {
    let mut cluster = Cluster::new(2, STURDY);
    cluster.timeouts = "frame = '500ms'\npeer = '120s'".into();
    let parties = cluster.start_all();
    cluster.until_midway();
    cluster.isolate(1);
    assert!(total(&cluster.ends_right(parties), Ended::timeouts) > 0);
}

#[test]
fn one_raw_bit_in_every_20_kb_is_survived_with_and_without_tls() {
    const PERIOD: usize = 20_000;
    let cluster = || Cluster::new(3, "protocol = 'chase'\nlength = 4000");
    for mut cluster in [cluster(), cluster().with_tls()] {
        // The first flip falls in a handshake.
        let mut passed = PERIOD - 100;
        cluster.meddle(move |it| {
            for byte in &mut it.bytes {
                *byte ^= u8::from(passed.is_multiple_of(PERIOD)) << (passed / PERIOD % 8);
                passed += 1;
            }
        });
        cluster.run();
        assert!(cluster.carried() >= 5 * PERIOD && cluster.connections() >= 3 + 3);
    }
}

#[test]
fn a_flip_in_the_length_of_a_tls_record_does_not_stall_the_link() {
    let (mut cluster, mut writes) = (Cluster::new(2, STURDY).with_tls(), 0);
    cluster.meddle(move |it| {
        writes += 1;
        if writes == 100 {
            it.bytes[3] ^= 0x20;
        }
    });
    let is_named = |it: &Ended| it.log.contains("a TLS record never ended");
    assert!(cluster.run().iter().any(is_named));
}
