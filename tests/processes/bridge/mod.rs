//! `party bridge` over ptys.

mod audio;
mod blocked_log;
mod crowds;
mod devices;
mod diagnoses;
mod endings;
mod programs;
mod streams;

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::thread;
use std::time::Duration;

use baton_net::socket::Reservation;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rustix::process::Signal;

use crate::support::{Cable, Ended, Process, party, wait_until};

const FAST: &str = "--baud 1000000";
const BAD: &str = "--adversary random --rate 0.01 --budget unlimited --lose 0.0005 --add 0.0005";
/// It only turns a hang into a failure.
const PATIENCE: Option<Duration> = Some(Duration::from_secs(240));

impl Cable {
    /// `party bridge` with these flags, in the folder of the ends.
    fn command(&self, flags: &str) -> Command {
        let mut command = party(&format!("bridge {flags}"));
        command.current_dir(&self.dir);
        command
    }

    /// The same, once it runs.
    fn bridge(&self, flags: &str) -> Process {
        let mut bridge = Process::spawn(&mut self.command(flags));
        bridge.wait_for_log("the bridge runs");
        bridge
    }
}

/// A server of this test, and the port at which the other end of a line offers it as `it`.
struct Service {
    server: TcpListener,
    door: Reservation,
}

impl Service {
    fn new() -> Self {
        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        server.set_nonblocking(true).unwrap();
        let door = Reservation::new().unwrap();
        Self { server, door }
    }

    fn listen(&self) -> String {
        format!("--listen it={}", self.door.address().port())
    }

    fn connect(&self) -> String {
        format!("--connect it={}", self.server.local_addr().unwrap())
    }

    /// The bridge that listens, and the one that connects.
    fn bridges(&self, cable: &Cable, flags: &str) -> [Process; 2] {
        [("a", self.listen()), ("b", self.connect())]
            .map(|(end, role)| cable.bridge(&format!("--line {end} {role} {flags}")))
    }

    fn call(&self) -> TcpStream {
        patient(TcpStream::connect(self.door.address()).unwrap())
    }

    fn answer(&self) -> TcpStream {
        patient(wait_until("a caller", || self.server.accept().ok()).0)
    }

    /// The caller's and the server's end of a new stream.
    fn stream(&self) -> (TcpStream, TcpStream) {
        (self.call(), self.answer())
    }
}

fn patient(stream: TcpStream) -> TcpStream {
    stream.set_nonblocking(false).unwrap();
    stream.set_read_timeout(PATIENCE).unwrap();
    stream.set_write_timeout(PATIENCE).unwrap();
    stream
}

fn random(count: usize) -> Vec<u8> {
    let bytes = ChaCha8Rng::seed_from_u64(count as u64).random_iter();
    bytes.take(count).collect()
}

fn rest(mut stream: &TcpStream) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).map(|_| bytes)
}

/// Sends so many bytes and then the end of that direction, and checks that just they arrive.
#[track_caller]
fn transfer(mut from: &TcpStream, to: &TcpStream, count: usize) {
    let bytes = &random(count);
    let arrived = thread::scope(|scope| {
        scope.spawn(move || {
            from.write_all(bytes).unwrap();
            from.shutdown(Shutdown::Write).unwrap();
        });
        rest(to).unwrap()
    });
    assert!(arrived == *bytes, "{} of {count} bytes", arrived.len());
}

/// All that comes before a reset.
#[track_caller]
fn before_reset(mut stream: &TcpStream) -> Vec<u8> {
    let mut bytes = Vec::new();
    let ending = stream.read_to_end(&mut bytes).map_err(|it| it.kind());
    assert_eq!(ending, Err(ErrorKind::ConnectionReset));
    bytes
}

fn stop(bridge: Process) -> Ended {
    bridge.signal(Signal::TERM);
    let ended = bridge.wait();
    ended.expect(0, &[]);
    ended
}

fn metrics(status: &Reservation) -> String {
    let mut asker = TcpStream::connect(status.address()).unwrap();
    asker.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    String::from_utf8(rest(&asker).unwrap()).unwrap()
}
