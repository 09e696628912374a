//! The direct scheme behind relays that may change any byte of any connection.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use crate::support::blind::{Static, tampering};
use crate::support::{Cluster, DIRECT, SHORT};

const SEED: u64 = 1;

#[test]
fn three_flips_in_a_hundred_are_survived_if_they_are_planned_for() {
    for proxied in [false, true] {
        let mut cluster = Cluster::new(3, &format!("{DIRECT}\nexpect_rate = 0.03"));
        cluster.proxied = proxied;
        // Through the proxy a bit crosses two relays.
        let rate = if proxied { 0.015 } else { 0.03 };
        let noise = Static::on(&mut cluster, rate, SEED);
        let proxy = proxied.then(|| cluster.start_proxy(""));
        cluster.ends_right(cluster.start_all());
        assert!((0.8..1.2).contains(&(noise.rate() / rate)));
        if let Some(proxy) = proxy {
            proxy.wait().expect(0, &[]);
        }
    }
}

#[test]
fn handshakes_get_through_ten_flips_in_a_hundred_by_trying_again() {
    let mut cluster = Cluster::new(3, DIRECT);
    let calls: Arc<AtomicUsize> = Arc::default();
    let count = calls.clone();
    println!("seed {SEED}");
    let _relay = tampering(&mut cluster, 1, move |place, bytes| {
        count.fetch_add(usize::from(place.offset == 0 && !place.inbound), SeqCst);
        let end = place.find(144, bytes).unwrap_or(bytes.len());
        if place.offset < 144 {
            place.flip(&mut bytes[..end], 0.1, SEED);
        }
    });
    cluster.ends_right(cluster.start_all());
    assert!(calls.load(SeqCst) > 4);
}

#[test]
fn a_difference_is_named_through_noise() {
    let mut cluster = Cluster::new(2, SHORT);
    let _noise = Static::on(&mut cluster, 0.03, SEED);
    let one = cluster.start(1);
    cluster.job = "protocol = 'chase'\nlength = 201".into();
    for party in [one, cluster.start(2)] {
        let words = ["length is 201 at party 2 and 200 at party 1"];
        party.wait().expect(2, &words);
    }
}

#[test]
fn a_first_byte_that_looks_like_a_mismatch_of_tls_ends_nobody() {
    for (tls, inbound, byte) in [
        (false, true, 0x16),
        (false, false, 0x15),
        (true, true, b'B'),
    ] {
        let mut cluster = Cluster::new(2, SHORT);
        if tls {
            cluster = cluster.with_tls();
        }
        let changed = AtomicUsize::new(0);
        let _relay = tampering(&mut cluster, 1, move |place, bytes| {
            if (place.offset, place.inbound) == (0, inbound) && changed.fetch_add(1, SeqCst) < 3 {
                bytes[0] = byte;
            }
        });
        cluster.ends_right(cluster.start_all());
    }
}

#[test]
fn nobody_begins_on_a_connection_whose_answer_was_damaged() {
    for proxied in [false, true] {
        let mut cluster = Cluster::new(2, DIRECT);
        cluster.proxied = proxied;
        let answers = AtomicUsize::new(0);
        let _relay = tampering(&mut cluster, usize::from(!proxied), move |place, bytes| {
            // Through the proxy, a refusal for a party that does not listen yet is longer.
            let welcome = !place.inbound && place.offset == 0 && bytes.len() == 144;
            if welcome && answers.fetch_add(1, SeqCst) < 6 {
                bytes[16..].fill(0x5a);
            }
        });
        let _proxy = proxied.then(|| cluster.start_proxy(""));
        cluster.ends_right(cluster.start_all());
    }
}
