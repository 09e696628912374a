//! The mesh forms in any order, and on any kind of address.

use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::sleep;
use std::time::Duration;

use crate::support::relay::{Relay, connect, faithfully, splice};
use crate::support::{Cluster, Process, SHORT, total, wait_until};

#[test]
fn parties_and_proxy_start_in_any_order_seconds_apart() {
    let mut cluster = Cluster::new(3, SHORT).with_proxy().with_tls();
    // The gaps are longer than this, and no party may count them against another.
    cluster.timeouts = "connect = '200s'\nframe = '1500ms'".into();
    let later = |id: usize| {
        sleep(Duration::from_secs(1));
        cluster.start(id)
    };
    let (three, one) = (cluster.start(3), later(1));
    let proxy = cluster.start_proxy("");
    let ended = cluster.ends_right([one, later(2), three]);
    assert_eq!(total(&ended, "timeouts"), 0);
    proxy.wait().expect(0, &[]);
}

#[test]
fn a_port_accepts_and_resets_before_its_party_listens() {
    let mut cluster = Cluster::new(2, SHORT);
    let calls: Arc<AtomicUsize> = Arc::default();
    let count = calls.clone();
    let _mapping = Relay::before(&mut cluster, 1, move |caller: TcpStream, target| {
        // To close with bytes unread is to reset.
        let _ = caller.peek(&mut [0]);
        splice(&caller, target, &faithfully);
        count.fetch_add(1, SeqCst);
    });
    let two = cluster.start(2);
    wait_until("three resets", || (calls.load(SeqCst) >= 3).then_some(()));
    cluster.ends_right([cluster.start(1), two]);
}

#[test]
fn a_party_is_restarted_before_the_run_has_begun() {
    let cluster = Cluster::new(3, SHORT);
    let one = cluster.start(1);
    let mut two = Process::spawn(cluster.command(2).env("RUST_LOG", "debug"));
    two.wait_for_log("the link to party 1 is up");
    drop(two);
    cluster.ends_right([one, cluster.start(2), cluster.start(3)]);
}

#[test]
fn a_party_that_never_comes_is_named_with_the_reason() {
    let mut cluster = Cluster::new(2, SHORT);
    cluster.timeouts = "connect = '1s'".into();
    let address = cluster.port(1).to_string();
    let words = ["no link to party 1", &address, "refused"];
    cluster.start(2).wait().expect(4, &words);
    cluster.proxied = true;
    let proxy = cluster.start_proxy("");
    proxy.wait().expect(4, &["the run has not begun"]);
}

#[test]
fn a_party_listens_on_ipv6() {
    if std::net::TcpListener::bind("[::1]:0").is_err() {
        return eprintln!("skipped: this machine has no IPv6 loopback");
    }
    let mut cluster = Cluster::new(2, SHORT);
    cluster.addresses[1] = format!("[::1]:{}", cluster.port(1).port());
    cluster.listens[1] = cluster.addresses[1].clone();
    for party in cluster.ends_right(cluster.start_all()) {
        assert!(!party.stderr.contains("plain TCP"), "{}", party.stderr);
    }
}

#[test]
fn the_same_ports_serve_again_at_once() {
    let cluster = Cluster::new(3, SHORT).with_proxy();
    for _ in 0..3 {
        let proxy = cluster.start_proxy("");
        // A listener that closes first is what leaves its port in TIME_WAIT.
        let _lingering = connect(cluster.port(0));
        cluster.ends_right(cluster.start_all());
        proxy.wait().expect(0, &[]);
    }
}

/// These tests answer look-ups with `resolver.c`, so that none leaves the process.
#[cfg(all(target_os = "linux", not(target_feature = "crt-static")))]
mod names {
    use std::fs;
    use std::path::PathBuf;

    use super::*;
    use crate::support::process::library;

    /// Party 2, for which `localhost` and `alpha.test` are ::1 and then 127.0.0.1, once `gate`
    /// exists.
    fn start_two(cluster: &Cluster, gate: &PathBuf) -> Process {
        let library = library("resolver", cluster.dir());
        let mut two = cluster.command(2);
        two.env("LD_PRELOAD", library).env("RESOLVER_GATE", gate);
        Process::spawn(two.env("RUST_LOG", "debug"))
    }

    #[test]
    fn a_name_does_not_resolve_yet() {
        let mut cluster = Cluster::new(2, SHORT);
        cluster.addresses[1] = format!("alpha.test:{}", cluster.port(1).port());
        let gate = cluster.dir().join("gate");
        let (one, mut two) = (cluster.start(1), start_two(&cluster, &gate));
        two.wait_for_log("the name does not resolve");
        fs::write(&gate, "").unwrap();
        let ended = cluster.ends_right([one, two]);
        ended[0].expect(
            0,
            &["alpha.test", "not on loopback and links use plain TCP"],
        );
    }

    #[test]
    fn localhost_is_ipv6_first_and_the_party_listens_on_ipv4() {
        let mut cluster = Cluster::new(2, SHORT);
        cluster.addresses[1] = format!("localhost:{}", cluster.port(1).port());
        let one = cluster.start(1);
        connect(cluster.port(1));
        let ended = cluster.ends_right([one, start_two(&cluster, &cluster.dir().into())]);
        assert!(
            !ended[1].stderr.contains("cannot reach"),
            "{}",
            ended[1].stderr
        );
    }
}
