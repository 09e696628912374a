//! `noisy-proxy --link` between programs that know nothing of Baton.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::thread;

use baton_net::socket::Reservation;
use rustix::process::Signal;

use crate::support::relay::connect;
use crate::support::{Ended, Process, proxy};

/// Longer than all that the proxy holds for a connection.
const LONG: usize = 600_000;

/// A proxy with one link to each of some ports of this test.
struct Linked {
    proxy: Process,
    doors: Vec<Reservation>,
}

impl Linked {
    fn start(targets: &[SocketAddr], flags: &str) -> Self {
        let doors: Vec<_> = targets
            .iter()
            .map(|_| Reservation::new().unwrap())
            .collect();
        let mut command = proxy(flags);
        for (door, target) in doors.iter().zip(targets) {
            command.arg(format!("--link={}={target}", door.address()));
        }
        let mut proxy = Process::spawn(&mut command);
        proxy.wait_for_log("the proxy listens");
        Self { proxy, doors }
    }

    fn call(&self, link: usize) -> TcpStream {
        connect(self.doors[link].address())
    }

    fn stop(self, signal: Signal) -> Ended {
        self.proxy.signal(signal);
        let ended = self.proxy.wait();
        ended.expect(0, &[]);
        ended
    }
}

fn server() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

/// Sends `bytes`, ends that direction alone, and gives what arrives.
fn send(mut from: &TcpStream, mut to: &TcpStream, bytes: &[u8]) -> Vec<u8> {
    thread::scope(|scope| {
        scope.spawn(move || {
            from.write_all(bytes).unwrap();
            from.shutdown(Shutdown::Write).unwrap();
        });
        let mut arrived = Vec::new();
        to.read_to_end(&mut arrived).unwrap();
        assert_eq!(arrived.len(), bytes.len());
        arrived
    })
}

/// The bits that flip in `bytes` zeros on their way to the server, and in as many on the way back.
fn flips(linked: &Linked, link: usize, server: &TcpListener, bytes: usize) -> [u64; 2] {
    let (caller, (target, _)) = (linked.call(link), server.accept().unwrap());
    [(&caller, &target), (&target, &caller)].map(|(from, to)| {
        let arrived = send(from, to, &vec![0; bytes]);
        arrived
            .iter()
            .map(|byte| u64::from(byte.count_ones()))
            .sum()
    })
}

#[test]
fn with_no_adversary_bytes_and_half_closes_pass_unchanged() {
    let bytes: Vec<_> = (0..LONG).map(|at| (at % 251) as u8).collect();
    for flags in ["", "--delay 5ms"] {
        let (server, address) = server();
        let linked = Linked::start(&[address], flags);
        let door = linked.doors[0].address();
        let pairs = [(); 3].map(|()| (linked.call(0), server.accept().unwrap().0));
        for (caller, target) in pairs.iter().rev() {
            assert!(send(caller, target, &bytes) == bytes);
            assert_eq!(send(target, caller, b"after the end"), b"after the end");
        }
        let table = linked.stop(Signal::INT).stdout;
        let words = table.split_whitespace().collect::<Vec<_>>().join(" ");
        let rows = format!(
            "{door} -> {address} 3 {} 0 {door} <- {address} 3 312 0",
            24 * LONG
        );
        assert!(words.contains(&rows), "{table}");
    }
}

#[test]
fn two_links_together_never_exceed_their_one_budget() {
    for adversary in ["random", "fading", "burst"] {
        let servers = [server(), server()];
        let flags = format!("--json --seed 1 --adversary {adversary} --rate 0.01 --budget 5000");
        let linked = Linked::start(&servers.each_ref().map(|server| server.1), &flags);
        // The first link takes about 3,200 flips, and the second would take 16,000.
        let seen = [(0, 20_000), (1, 100_000)]
            .map(|(link, bytes)| flips(&linked, link, &servers[link].0, bytes))
            .concat();
        assert!(
            seen[..3].iter().all(|&flips| flips > 800),
            "{adversary}: {seen:?}"
        );
        assert_eq!(seen.iter().sum::<u64>(), 5000, "{adversary}");

        let ledger = linked.stop(Signal::TERM).json();
        assert_eq!([&ledger["flips"], &ledger["budget"]], [5000; 2]);
        let links = ledger["links"].as_array().unwrap().iter();
        let booked: Vec<_> = links.map(|link| link["flips"].as_u64().unwrap()).collect();
        assert_eq!(booked, seen);
    }
}

#[test]
fn a_target_that_is_down_costs_only_its_own_callers() {
    let (nobody, (server, address)) = (Reservation::new().unwrap(), server());
    let status = Reservation::new().unwrap();
    let flags = format!(
        "--status {} --adversary burst --budget 20",
        status.address()
    );
    let mut linked = Linked::start(&[nobody.address(), address], &flags);
    assert_eq!(linked.call(0).read(&mut [0]).unwrap(), 0);
    linked
        .proxy
        .wait_for_log(&format!("cannot reach {}", nobody.address()));
    assert_eq!(flips(&linked, 1, &server, 10_000), [20, 0]);

    let (mut asker, mut reply) = (connect(status.address()), String::new());
    asker.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    asker.read_to_string(&mut reply).unwrap();
    assert!(
        reply.contains("baton_link_flips_total{from=\"3\",to=\"4\"} 20"),
        "{reply}"
    );
}

#[test]
fn a_caller_that_only_writes_learns_that_its_target_has_gone() {
    let (server, address) = server();
    let linked = Linked::start(&[address], "");
    let mut caller = linked.call(0);
    drop(server.accept().unwrap());
    assert!((0..1000).any(|_| caller.write_all(&vec![0; LONG]).is_err()));
}

#[test]
fn what_needs_a_plan_says_what_to_give() {
    let ports = [(); 2].map(|()| Reservation::new().unwrap());
    let [door, target] = ports.each_ref().map(Reservation::address);
    for (flags, words) in [
        ("--adversary burst", "--budget 500"),
        ("--adversary burst --budget 2x", "--budget 500"),
        ("--adversary random --budget 9", "--rate 0.001"),
        ("--adversary burst --budget 9 --rate 2", "from 0 to 1"),
        ("--adversary mixed --budget 9", "random, fading or burst"),
        ("--adversary isolate --budget 9", "plan"),
        ("--rate 0.1", "--adversary random"),
        ("--record flips.txt", "leave --record out"),
        ("--drop-every 3", "--drop-every"),
        ("--link 9000=8000", "127.0.0.1:9000="),
        (&format!("--link {target}={target}"), "back to itself"),
    ] {
        Process::run(&mut proxy(&format!("--link {door}={target} {flags}"))).expect(2, &[words]);
    }
}
