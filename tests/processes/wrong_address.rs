//! Ports, ids and addresses that are wrong are refused with their cause.

use std::fs;
use std::net::TcpListener;

use crate::support::relay::connect;
use crate::support::{Cluster, Process, SHORT, party};

#[test]
fn a_port_in_use_is_named() {
    let mut cluster = Cluster::new(2, SHORT).with_proxy();
    let holder = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = holder.local_addr().unwrap().to_string();
    let words = [&taken, "the port is in use"];
    cluster
        .start_proxy(&format!("--status {taken}"))
        .wait()
        .expect(4, &words);
    cluster.listens[0] = taken.clone();
    cluster.start_proxy("").wait().expect(4, &words);
    cluster.listens.swap(0, 1);
    cluster.start(1).wait().expect(4, &words);
}

#[test]
fn two_parties_share_a_port_or_an_id_in_the_file() {
    let mut cluster = Cluster::new(2, SHORT);
    let file = cluster.write();
    fs::write(
        &file,
        fs::read_to_string(&file)
            .unwrap()
            .replace("id = 2", "id = 1"),
    )
    .unwrap();
    Process::run(party("--id 1 --peers").arg(file)).expect(2, &["two parties have id 1"]);
    cluster.addresses[2] = cluster.addresses[1].clone();
    cluster
        .start(1)
        .wait()
        .expect(2, &["same address and port"]);
}

#[test]
fn a_second_process_with_the_same_id_is_refused_and_the_run_goes_on() {
    let mut cluster = Cluster::new(3, SHORT);
    let mut one = Process::spawn(cluster.command(1).env("RUST_LOG", "debug"));
    let two = cluster.start(2);
    one.wait_for_log("the link to party 2 is up");
    cluster.start(2).wait().expect(4, &["the port is in use"]);
    // As if on another host.
    cluster.listens[2] = cluster.port(0).to_string();
    cluster
        .start(2)
        .wait()
        .expect(2, &["another process as party 2"]);
    cluster.ends_right([one, two, cluster.start(3)]);
}

#[test]
fn the_wrong_party_answers() {
    for (mut cluster, cause) in [
        (Cluster::new(3, SHORT), "party 2 answers there"),
        (
            Cluster::new(3, SHORT).with_tls(),
            "its certificate belongs to party 2",
        ),
    ] {
        let two = cluster.start(2);
        connect(cluster.port(2));
        let right = cluster.addresses.clone();
        cluster.addresses[1] = right[2].clone();
        cluster.addresses[2] = right[0].clone();
        let place = format!("cannot reach party 1 at {}", right[2]);
        cluster.start(3).wait().expect(4, &[&place, cause]);
        cluster.addresses = right;
        cluster.ends_right([cluster.start(1), two, cluster.start(3)]);
    }
}

#[test]
fn only_some_hosts_name_the_proxy() {
    let mut cluster = Cluster::new(2, SHORT).with_tls();
    let direct = cluster.start(1);
    cluster.proxied = true;
    let _proxy = cluster.start_proxy("");
    cluster
        .start(2)
        .wait()
        .expect(4, &["party 1 expects no proxy"]);
    drop(direct);
    let _proxied = cluster.start(1);
    cluster.proxied = false;
    cluster
        .start(2)
        .wait()
        .expect(4, &["dials party 1 directly"]);
    cluster
        .start_proxy("")
        .wait()
        .expect(2, &["names no proxy"]);
}

/// Party 1 dials nobody, so the other host's name is never looked up.
#[test]
fn a_name_that_binds_only_loopback_is_named_as_the_cause() {
    let cluster = Cluster::new(2, SHORT);
    // To Baton `127.1` is a name, and every resolver makes it 127.0.0.1.
    let text = format!(
        "[job]\n{SHORT}\n[timeouts]\nconnect = '100ms'\n\
         [[party]]\nid = 1\naddress = '127.1:{}'\n[[party]]\nid = 2\naddress = 'beta.test:7002'",
        cluster.port(1).port()
    );
    fs::write(cluster.dir().join("peers.toml"), text).unwrap();
    let ended = Process::run(party("--id 1").current_dir(cluster.dir()));
    let error = ended.expect(4, &[]).stderr.lines().last().unwrap();
    for words in ["only on loopback", "listen = \"0.0.0.0:"] {
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn an_address_that_other_hosts_cannot_dial_is_pointed_out() {
    let mut cluster = Cluster::new(2, SHORT);
    let plan = |cluster: &Cluster| Process::run(party("plan --peers").arg(cluster.write()));
    assert_eq!(plan(&cluster).expect(0, &[]).stderr, "");
    cluster.addresses[2] = "beta.test:7002".into();
    for address in [
        "127.0.0.1:1",
        "localhost:1",
        "[::1]:1",
        "0.0.0.0:1",
        "[::]:1",
    ] {
        cluster.addresses[1] = address.into();
        plan(&cluster).expect(0, &[address, "beta.test", "line 10", "`listen`"]);
    }
}
