//! Connections that are cut again and again lose nothing, though a proxy is on the way.

use std::net::Shutdown;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicIsize, AtomicU64};

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::support::relay::{Relay, faithfully, splice};
use crate::support::summary::ends_right;
use crate::support::{Cluster, Process, SHORT, party, total};

const SEED: u64 = 1;

/// Puts all links behind relays that cut each connection after a count of bytes in `life`, and gives
/// the count of cuts.
fn cutting(cluster: &mut Cluster, life: Range<i16>) -> (Arc<AtomicU64>, Vec<Relay>) {
    println!("seed {SEED}");
    let cuts: Arc<AtomicU64> = Arc::default();
    let relay = |id: usize| {
        let (cuts, connections, life) = (cuts.clone(), AtomicU64::new(0), life.clone());
        Relay::before(cluster, id, move |caller, target| {
            let mut rng = ChaCha8Rng::seed_from_u64(SEED << 16 | id as u64);
            rng.set_stream(connections.fetch_add(1, SeqCst));
            let left = AtomicIsize::new(rng.random_range(life.clone()).into());
            splice(&caller, target, &|bytes, to| {
                let room = left.fetch_sub(bytes.len() as isize, SeqCst);
                let kept = bytes.len().min(room.max(0) as usize);
                let whole = faithfully(&mut bytes[..kept], to) && kept == bytes.len();
                if kept < bytes.len() {
                    cuts.fetch_add(u64::from(room >= 0), SeqCst);
                    let _ = caller.shutdown(Shutdown::Both);
                }
                whole
            });
        })
    };
    let relays = [1, 2].map(relay).into();
    (cuts, relays)
}

/// The same bits sent as in the simulator mean that no iteration was lost.
fn loses_nothing(scheme: &str, length: usize, life: Range<i16>) {
    let job = format!("protocol = 'chase'\nlength = {length}\nscheme = '{scheme}'");
    let flags = format!("--parties 3 --protocol chase --length {length} --scheme {scheme}");
    let quiet = ends_right(&mut party(&format!("sim --json --adversary none {flags}")));
    let mut cluster = Cluster::new(3, &job).with_proxy();
    let (cuts, _relays) = cutting(&mut cluster, life);
    let proxy = cluster.start_proxy("--json");
    let ended = cluster.ends_right(cluster.start_all());
    assert!(cuts.load(SeqCst) >= 4, "{cuts:?} cuts");
    for key in ["timeouts", "rewinds", "refusals"] {
        assert_eq!(total(&ended, key), 0, "{key}");
    }
    for counter in [quiet, proxy.wait().expect(0, &[]).json()] {
        assert_eq!(counter["payload_bits"], total(&ended, "sent_bits"));
    }
}

#[test]
fn rotating_loses_no_iteration() {
    loses_nothing("rotating", 500, 2000..5000);
}

#[test]
fn direct_loses_no_iteration() {
    loses_nothing("direct", 5000, 1300..1700);
}

#[test]
fn a_sum_is_right_though_every_third_frame_is_lost() {
    for flags in ["--drop-every 3", "--damage-every 3"] {
        let cluster = Cluster::new(3, "protocol = 'sum'\nlength = 1\nscheme = 'ecc'").with_proxy();
        let proxy = cluster.start_proxy(flags);
        let start = |(id, input): (usize, u32)| {
            let flags = format!("--id {id} --input {input} --peers");
            Process::spawn(party(&flags).arg(cluster.write()))
        };
        for party in [(1, 20), (2, 15), (3, 7)].map(start) {
            assert_eq!(party.wait().expect(0, &[]).stdout, "42\n");
        }
        proxy.wait().expect(0, &[]);
    }
}

#[test]
fn a_link_that_carries_nothing_between_its_drops_ends_the_run_with_counts() {
    let mut cluster = Cluster::new(2, SHORT).with_proxy();
    cluster.timeouts = "connect = '200s'\npeer = '2s'".into();
    let _proxy = cluster.start_proxy("--drop-every 1");
    let ended = cluster.start_all().into_iter().map(Process::wait);
    let ended: Vec<_> = ended.collect();
    for party in &ended {
        party.expect(4, &["Dropped links: ", "--scheme direct"]);
    }
    assert!(
        ended
            .iter()
            .any(|it| it.stderr.contains("has kept dropping"))
    );
}
