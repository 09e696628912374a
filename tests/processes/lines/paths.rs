//! Connections find their way, and no other.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::support::Cluster;
use crate::support::summary::{ends_right, local};

const SUM: &str = "protocol = 'sum'\nlength = 1\nscheme = 'direct'";

#[test]
fn lines_and_addresses_mix_with_and_without_tls() {
    for mut cluster in [Cluster::new(5, SUM), Cluster::new(5, SUM).with_tls()] {
        // From 4 to 1 leads a line, then TCP, then a line. Party 5 has no line.
        let _cables = cluster.wire(&[(1, 3), (2, 4)], &[2, 3, 5]);
        let ended = cluster.ends_right(cluster.start_all());
        let ends = ended.iter().map(|it| it.json()["lines"][0]["to"].as_u64());
        assert!(ends.eq([Some(3), Some(4), Some(1), Some(2), None]));
    }
}

/// Party 9 opens 72 streams on its line to party 8, which is more than a bridge may.
#[test]
fn sixteen_parties_on_a_ring_finish() {
    let job = "--parties 16 --protocol sum --length 1 --scheme direct";
    let summary = ends_right(&mut local(&format!("{job} --lines ring --baud 460800")));
    assert_eq!(summary["lines"].as_array().unwrap().len(), 16);
}

#[test]
fn a_party_that_never_comes_is_named_with_its_line() {
    let mut cluster = Cluster::new(3, SUM);
    cluster.timeouts = "connect = '1s'".into();
    let cables = cluster.wire(&[(1, 2), (2, 3)], &[]);
    let device = cables[0].path("a").display().to_string();
    let line = format!("no link to party 2 (the line between party 1 ({device})");
    cluster.start(1).wait().expect(4, &[&line, "cables"]);
}

#[test]
fn swapped_cables_with_one_key_do_not_meet() {
    let mut cluster = Cluster::new(3, SUM);
    let cables = cluster.wire(&[(1, 2), (1, 3)], &[]);
    let key = cluster.dir().join("key");
    baton_job::line::Key::create(&key).unwrap();
    cluster.lines = (cluster.lines).replace("between", &format!("key = {key:?}\nbetween"));
    let _others = [2, 3].map(|id| cluster.start(id));
    let [first, second] = [0, 1].map(|at| cables[at].path("a").display().to_string());
    let swapped = cluster.lines.replace(&first, "\0").replace(&second, &first);
    cluster.lines = swapped.replace('\0', &second);
    let mut first = cluster.start(1);
    first.wait_for_log("has another key, or is another party; check which cable");
}

/// The party that is dialled answers with one byte, and under TLS a stranger gets only an alert.
#[test]
fn a_port_forwards_only_along_a_path_and_under_tls_only_for_its_party() {
    for mut cluster in [Cluster::new(3, SUM), Cluster::new(3, SUM).with_tls()] {
        let _cables = cluster.wire(&[(1, 2)], &[2, 3]);
        let parties = [cluster.start(1), cluster.start_listening(2)];
        let reaches = |from: u8, to: u8| {
            let mut caller = TcpStream::connect(cluster.port(2)).unwrap();
            caller
                .write_all(&[&b"\xbdbaton hop\r\n"[..], &[from, 0, to, 0]].concat())
                .unwrap();
            if cluster.tls.is_some() {
                caller.write_all(b"no TLS record").unwrap();
            }
            let mut first = [1];
            caller.read_exact(&mut first).is_ok() && first == [0]
        };
        assert_eq!(reaches(3, 1), cluster.tls.is_none());
        for (from, to) in [(2, 1), (3, 2), (1, 3), (9, 1), (3, 9), (0, 0), (1, 0)] {
            assert!(!reaches(from, to), "{from} to {to}");
        }
        cluster.ends_right(parties.into_iter().chain([cluster.start(3)]));
    }
}
