//! Networks that cut, stall and dribble the bytes of a link.

use std::io::Write;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::sleep;
use std::time::Duration;

use crate::support::relay::{Relay, faithfully, splice};
use crate::support::{Cluster, STURDY, total};

/// Under `plain` the loss of any frame, the last included, changes an output.
const PLAIN: &str = "protocol = 'chase'\nlength = 200\nscheme = 'plain'";

#[test]
fn one_byte_at_a_time_loses_nothing() {
    let mut cluster = Cluster::new(3, PLAIN).with_proxy().with_tls();
    let _relay = Relay::passing(&mut cluster, 1, |bytes, mut to| {
        bytes.iter().all(|&byte| to.write_all(&[byte]).is_ok())
    });
    let _proxy = cluster.start_proxy("");
    let ended = cluster.ends_right(cluster.start_all());
    assert_eq!(
        (total(&ended, "received_bits"), total(&ended, "timeouts")),
        (200, 0)
    );
}

#[test]
fn a_frame_that_takes_longer_than_the_frame_timeout_to_reach_the_proxy_is_no_silence() {
    let job = "protocol = 'sum'\nlength = 1\nscheme = 'plain'";
    let mut cluster = Cluster::new(2, job).with_proxy();
    cluster.timeouts = "frame = '1s'".into();
    let slowed = AtomicUsize::new(0);
    let _relay = Relay::passing(&mut cluster, 0, move |bytes, to| {
        let greeting = bytes
            .starts_with(b"BATN")
            .then(|| 16 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]])));
        let (greeting, bytes) = bytes.split_at_mut(greeting.unwrap_or(0));
        faithfully(greeting, to);
        // Only the first frames with the 64 bits of a number are slowed, to 24 bytes in 1.7 s. The
        // last byte of the handshake may come with one.
        let slow = matches!(bytes.len() % 16, 8 | 9) && slowed.fetch_add(1, SeqCst) < 2;
        bytes.chunks_mut(1).all(|byte| {
            sleep(Duration::from_millis(if slow { 70 } else { 0 }));
            faithfully(byte, to)
        })
    });
    let _proxy = cluster.start_proxy("");
    let ended = cluster.ends_right(cluster.start_all());
    assert_eq!(total(&ended, "timeouts"), 0);
}

#[test]
fn a_link_that_is_half_closed_is_redialled() {
    let mut cluster = Cluster::new(3, STURDY).with_proxy();
    let reads = AtomicUsize::new(0);
    let _relay = Relay::passing(&mut cluster, 1, move |bytes, to| {
        faithfully(bytes, to) && reads.fetch_add(1, SeqCst) % 201 != 200
    });
    let _proxy = cluster.start_proxy("");
    let ended = cluster.ends_right(cluster.start_all());
    ended[0].expect(0, &["will be redialled"]);
    assert_eq!(total(&ended, "timeouts"), 0);
}

#[test]
fn a_connection_that_swallows_everything_is_replaced() {
    let mut cluster = Cluster::new(2, STURDY);
    cluster.timeouts = "frame = '500ms'\npeer = '120s'".into();
    let all_reads = AtomicUsize::new(0);
    let _relay = Relay::before(&mut cluster, 1, move |caller, target| {
        let early = all_reads.load(SeqCst) < 200;
        splice(&caller, target, &|bytes, to| {
            (all_reads.fetch_add(1, SeqCst) >= 200 && early) || faithfully(bytes, to)
        });
    });
    assert!(total(&cluster.ends_right(cluster.start_all()), "timeouts") > 0);
}
