//! Networks that cut, stall, dribble and damage the bytes of a link.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::sleep;
use std::time::Duration;

use crate::support::relay::{Relay, envelope, faithfully, splice};
use crate::support::{Cluster, SHORT, STURDY, total};

/// Under `plain` the loss of any frame, the last included, changes an output.
const PLAIN: &str = "protocol = 'chase'\nlength = 200\nscheme = 'plain'";

#[test]
fn one_byte_at_a_time_loses_nothing() {
    for mut cluster in [
        Cluster::new(3, PLAIN),
        Cluster::new(3, PLAIN).with_proxy().with_tls(),
    ] {
        let _relay = Relay::passing(&mut cluster, 1, |bytes, mut to| {
            bytes.iter().all(|&byte| to.write_all(&[byte]).is_ok())
        });
        let _proxy = cluster.proxied.then(|| cluster.start_proxy(""));
        let ended = cluster.ends_right(cluster.start_all());
        assert_eq!(
            (total(&ended, "received_bits"), total(&ended, "timeouts")),
            (200, 0)
        );
    }
}

#[test]
fn a_frame_that_takes_longer_than_the_frame_timeout_to_pass_is_no_silence() {
    for proxied in [false, true] {
        let mut cluster = Cluster::new(2, "protocol = 'sum'\nlength = 1\nscheme = 'plain'");
        (cluster.proxied, cluster.timeouts) = (proxied, "frame = '3s'".into());
        let _relay = Relay::passing(&mut cluster, usize::from(!proxied), |bytes, to| {
            let greeting = bytes
                .starts_with(b"BATN")
                .then(|| 16 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]])));
            let (greeting, bytes) = bytes.split_at_mut(greeting.unwrap_or(0));
            faithfully(greeting, to);
            // Only a frame with the 64 bits of a number is slowed, to 24 bytes in 4.8 s. The last
            // byte of the handshake may come with it.
            let slow = matches!(bytes.len() % 16, 8 | 9);
            bytes.chunks_mut(1).all(|byte| {
                sleep(Duration::from_millis(if slow { 200 } else { 0 }));
                faithfully(byte, to)
            })
        });
        let _proxy = proxied.then(|| cluster.start_proxy(""));
        assert_eq!(
            total(&cluster.ends_right(cluster.start_all()), "timeouts"),
            0
        );
    }
}

#[test]
fn a_link_that_is_half_closed_is_redialled() {
    for mut cluster in [
        Cluster::new(3, STURDY),
        Cluster::new(3, STURDY).with_proxy(),
    ] {
        let reads = AtomicUsize::new(0);
        let _relay = Relay::passing(&mut cluster, 1, move |bytes, to| {
            faithfully(bytes, to) && reads.fetch_add(1, SeqCst) % 701 != 700
        });
        let _proxy = cluster.proxied.then(|| cluster.start_proxy(""));
        let ended = cluster.ends_right(cluster.start_all());
        ended[0].expect(0, &["will be redialled"]);
        assert_eq!(total(&ended, "timeouts"), 0);
    }
}

#[test]
fn a_goodbye_that_is_lost_is_said_again() {
    let mut cluster = Cluster::new(2, SHORT);
    let endings = [2, 3].map(|kind| envelope(u64::MAX, u32::MAX - kind));
    let lost: Arc<AtomicUsize> = Arc::default();
    let count = lost.clone();
    let _relay = Relay::passing(&mut cluster, 1, move |bytes, to| {
        let ends = endings.iter().any(|ending| bytes.ends_with(ending));
        let lose = ends && count.fetch_add(1, SeqCst) == 0;
        let keep = bytes.len() - if lose { 16 } else { 0 };
        faithfully(&mut bytes[..keep], to) && !lose
    });
    for party in cluster.ends_right(cluster.start_all()) {
        assert!(!party.stderr.contains("is gone"), "{}", party.stderr);
    }
    assert!(lost.load(SeqCst) > 1);
}

#[test]
fn a_connection_that_swallows_everything_is_replaced() {
    let mut cluster = Cluster::new(2, STURDY);
    cluster.timeouts = "frame = '500ms'\npeer = '120s'".into();
    let all_reads = AtomicUsize::new(0);
    let _relay = Relay::before(&mut cluster, 1, move |caller, target| {
        let early = all_reads.load(SeqCst) < 500;
        splice(&caller, target, &|bytes, to| {
            (all_reads.fetch_add(1, SeqCst) >= 500 && early) || faithfully(bytes, to)
        });
    });
    assert!(total(&cluster.ends_right(cluster.start_all()), "timeouts") > 0);
}

/// Puts all links behind relays that flip one bit in every `period` bytes, from `first` on.
fn flipping(mut cluster: Cluster, first: usize, period: usize) -> usize {
    let flips: Arc<AtomicUsize> = Arc::default();
    let passed = Arc::new(AtomicUsize::new(period - first));
    let _relays = [1, 2].map(|id| {
        let (passed, flips) = (passed.clone(), flips.clone());
        Relay::passing(&mut cluster, id, move |bytes, to| {
            let start = passed.fetch_add(bytes.len(), SeqCst);
            for at in (start.next_multiple_of(period) - start..bytes.len()).step_by(period) {
                bytes[at] ^= 1 << (flips.fetch_add(1, SeqCst) % 8);
            }
            faithfully(bytes, to)
        })
    });
    cluster.timeouts = "connect = '200s'\npeer = '120s'".into();
    cluster.ends_right(cluster.start_all());
    flips.load(SeqCst)
}

#[test]
fn one_raw_bit_in_every_100_kb_is_survived() {
    let job = "protocol = 'chase'\nlength = 20000";
    // The first flip falls in a handshake.
    assert!(flipping(Cluster::new(3, job), 100, 100_000) >= 5);
}

#[test]
fn one_raw_bit_in_every_100_kb_is_survived_under_tls() {
    let job = "protocol = 'chase'\nlength = 20000";
    assert!(flipping(Cluster::new(3, job).with_tls(), 100, 100_000) >= 5);
}

#[test]
fn a_flip_in_the_length_of_a_tls_record_does_not_stall_the_link() {
    let mut cluster = Cluster::new(2, STURDY).with_tls();
    cluster.timeouts = "frame = '4s'\npeer = '120s'".into();
    let reads = AtomicUsize::new(0);
    let _relay = Relay::passing(&mut cluster, 1, move |bytes, to| {
        if reads.fetch_add(1, SeqCst) == 500 {
            bytes[3] ^= 0x20;
        }
        faithfully(bytes, to)
    });
    let ended = cluster.ends_right(cluster.start_all());
    assert!(
        ended
            .iter()
            .any(|it| it.stderr.contains("a TLS record never ended"))
    );
}
