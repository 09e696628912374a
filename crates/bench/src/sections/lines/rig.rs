//! A wire of `noisy-proxy`, and a pair of bridges on it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use anyhow::{Context, Result, ensure};
use baton_net::socket::Reservation;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

use crate::party::Party;
use crate::process::Process;

/// It only turns a hang into an error.
const PATIENCE: Option<Duration> = Some(Duration::from_secs(200));

/// What a wire does, in both directions.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Conditions {
    pub(super) baud: u32,
    pub(super) flips: f64,
    /// For each byte: half are lost, and half added.
    pub(super) slips: f64,
    pub(super) half_duplex: bool,
    /// More flags for the wire, and for the bridges.
    pub(super) damage: &'static str,
    pub(super) told: &'static str,
}

impl Conditions {
    pub(super) fn new(flips: f64, slips: f64) -> Self {
        Self {
            baud: 460_800,
            flips,
            slips,
            half_duplex: false,
            damage: "",
            told: "",
        }
    }

    pub(super) fn with(self, damage: &'static str) -> Self {
        Self { damage, ..self }
    }

    pub(super) fn at(self, baud: u32) -> Self {
        Self { baud, ..self }
    }

    /// How long the wire takes for so many bytes.
    pub(super) fn seconds(self, bytes: f64) -> f64 {
        10.0 * bytes / f64::from(self.baud)
    }

    /// All that a bridge is told.
    fn shared_flags(self) -> Vec<String> {
        let half_duplex = self.half_duplex.then(|| "--half-duplex".into());
        let baud = format!("--baud={}", self.baud);
        [baud].into_iter().chain(half_duplex).collect()
    }
}

/// The ptys `a` and `b` in a folder of their own.
pub(super) struct Cable<'a> {
    party: &'a Party,
    proxy: Option<Process>,
    dir: TempDir,
    conditions: Conditions,
}

impl<'a> Cable<'a> {
    pub(super) fn new(party: &'a Party, conditions: Conditions) -> Result<Self> {
        let mut cable = Self {
            party,
            proxy: None,
            dir: tempfile::tempdir()?,
            conditions,
        };
        cable.plug(conditions)?;
        Ok(cable)
    }

    pub(super) fn plug(&mut self, conditions: Conditions) -> Result<()> {
        let mut command = self.party.proxy();
        command.args([
            "--json",
            "--wire=a=b",
            "--adversary=random",
            "--budget=unlimited",
        ]);
        command.arg(format!("--rate={}", conditions.flips));
        command.args(["lose", "add"].map(|flag| format!("--{flag}={}", conditions.slips / 2.0)));
        command
            .args(conditions.shared_flags())
            .args(conditions.damage.split_whitespace())
            .stdout(Stdio::piped());
        self.proxy = Some(self.start(command, "a wire joins")?);
        Ok(())
    }

    /// Stops the proxy, and gives its counts of what `a` sent.
    pub(super) fn unplug(&mut self) -> Result<Value> {
        let mut proxy = self.proxy.take().context("no proxy")?;
        kill_process(Pid::from_child(proxy.child()), Signal::TERM)?;
        let stdout = proxy.child().stdout.take().context("no stdout")?;
        let ledger: Value = serde_json::from_reader(BufReader::new(stdout))?;
        Ok(ledger["wires"][0].clone())
    }

    /// The same, for just the number of bytes.
    pub(super) fn sent(&mut self) -> Result<f64> {
        self.unplug()?["bytes"].as_f64().context("no bytes")
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub(super) fn bridge(&self, flags: &[String]) -> Result<Process> {
        fs::write(self.path("key"), "the benchmark's own key")?;
        let mut command = self.party.command();
        command.args(["bridge", "--key=key"]).args(flags);
        command.args(self.conditions.shared_flags());
        command.args(self.conditions.told.split_whitespace());
        self.start(command, "the bridge runs")
    }

    /// Starts a command in the folder, and waits until it logs `ready`.
    fn start(&self, mut command: Command, ready: &str) -> Result<Process> {
        command.current_dir(&self.dir).env_remove("RUST_LOG");
        let mut process = Process::start(command.stderr(Stdio::piped()))?;
        let mut log = BufReader::new(process.child().stderr.take().context("no stderr")?);
        let mut text = String::new();
        while !text.contains(ready) {
            ensure!(log.read_line(&mut text)? > 0, "{command:?} ended:\n{text}");
        }
        thread::spawn(move || io::copy(&mut log, &mut io::sink()));
        Ok(process)
    }
}

/// Callers at `a` reach a server of the benchmark at `b`.
pub(super) struct Bridges {
    pub(super) processes: [Process; 2],
    door: Reservation,
    server: TcpListener,
}

impl Bridges {
    pub(super) fn new(cable: &Cable<'_>) -> Result<Self> {
        let (door, server) = (Reservation::new()?, TcpListener::bind("127.0.0.1:0")?);
        rustix::net::sockopt::set_socket_timeout(
            &server,
            rustix::net::sockopt::Timeout::Recv,
            PATIENCE,
        )?;
        let connect = format!("--connect=it={}", server.local_addr()?);
        let listen = format!("--listen=it={}", door.address());
        let far = cable.bridge(&["--line=b".into(), connect])?;
        let near = cable.bridge(&["--line=a".into(), listen])?;
        Ok(Self {
            processes: [near, far],
            door,
            server,
        })
    }

    pub(super) fn call(&self) -> Result<TcpStream> {
        prepared(TcpStream::connect(self.door.address())?)
    }

    /// The caller's and the server's end of a new stream.
    pub(super) fn stream(&self) -> Result<[TcpStream; 2]> {
        Ok([self.call()?, prepared(self.server.accept()?.0)?])
    }

    /// Sends a random file in one stream, and calls `between` after each of its parts but the
    /// last has arrived. It gives the seconds from the call to the stream's end.
    pub(super) fn transfer(
        &self,
        parts: &[usize],
        mut between: impl FnMut(usize) -> Result<()>,
    ) -> Result<f64> {
        let (file, start) = (random(parts.iter().sum()), Instant::now());
        let (mut caller, sent) = (self.call()?, file.clone());
        let sender = thread::spawn(move || {
            caller.write_all(&sent)?;
            caller.shutdown(Shutdown::Write).map(|()| caller)
        });
        let (server, mut arrived) = (prepared(self.server.accept()?.0)?, Vec::new());
        for (part, &bytes) in parts[..parts.len() - 1].iter().enumerate() {
            (&server).take(bytes as u64).read_to_end(&mut arrived)?;
            between(part)?;
        }
        (&server).read_to_end(&mut arrived)?;
        let seconds = start.elapsed().as_secs_f64();
        drop(sender);
        ensure!(arrived == file, "a file arrived wrong");
        Ok(seconds)
    }
}

fn prepared(stream: TcpStream) -> Result<TcpStream> {
    stream.set_nodelay(true)?;
    stream.set_read_timeout(PATIENCE)?;
    Ok(stream)
}

/// How a file crossed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Crossing {
    /// The sender's bytes on the line, for each of the file's.
    pub(super) cost: f64,
    pub(super) seconds: f64,
}

/// Sends a file between two new bridges.
pub(super) fn cross(party: &Party, conditions: Conditions, bytes: usize) -> Result<Crossing> {
    let mut cable = Cable::new(party, conditions)?;
    let seconds = Bridges::new(&cable)?.transfer(&[bytes], |_| Ok(()));
    Ok(Crossing {
        seconds: seconds.with_context(|| format!("on {conditions:?}"))?,
        cost: cable.sent()? / bytes as f64,
    })
}

pub(super) fn random(bytes: usize) -> Vec<u8> {
    let random = ChaCha8Rng::seed_from_u64(1).random_iter();
    random.take(bytes).collect()
}

/// Runs every case at once, since each mostly waits for its wire.
pub(super) fn side_by_side<C: Sync, T: Send>(
    cases: &[C],
    run: impl Fn(&C) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    thread::scope(|scope| {
        let threads: Vec<_> = cases.iter().map(|it| scope.spawn(|| run(it))).collect();
        let results = threads.into_iter().map(|thread| thread.join());
        results
            .map(|it| it.ok().context("a case panicked")?)
            .collect()
    })
}
