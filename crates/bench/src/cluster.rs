//! A cluster of `party --id` processes on loopback, with or without journals.

use std::io::{BufRead, BufReader, Lines};
use std::path::Path;
use std::process::{Child, ChildStderr, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use baton_net::socket::Reservation;
use tempfile::TempDir;

use crate::party::{Job, Party};

pub(crate) const PARTIES: usize = 5;
/// The party that is timed, and killed.
const WATCHED: usize = 3;

pub(crate) struct Cluster<'a> {
    party: &'a Party,
    dir: TempDir,
    /// The watched party's output in a simulation.
    expected: String,
    _ports: Vec<Reservation>,
}

/// A party's process, which is killed when this is dropped.
struct Process {
    child: Child,
    log: Lines<BufReader<ChildStderr>>,
}

impl<'a> Cluster<'a> {
    pub(crate) fn new(party: &'a Party, job: &Job) -> Result<Self> {
        let ports = (0..PARTIES).map(|_| Reservation::new());
        let ports = ports.collect::<Result<Vec<_>, _>>()?;
        let hosts: Vec<_> = ports.iter().map(|it| it.address().to_string()).collect();
        let dir = TempDir::new()?;
        let mut init = party.command();
        init.args(["init", "--quiet", "--no-tls", "--hosts", &hosts.join(",")]);
        init.args(job.arguments()).arg("--dir").arg(dir.path());
        ensure!(init.status()?.success(), "`party init` failed");
        Ok(Self {
            party,
            dir,
            expected: party.run("sim", job)?.output(WATCHED)?,
            _ports: ports,
        })
    }

    /// The seconds from the complete mesh to the output.
    pub(crate) fn time(&self, with_journals: bool) -> Result<f64> {
        let journals = with_journals.then(TempDir::new).transpose()?;
        let (watched, others) = self.connect(journals.as_ref().map(TempDir::path))?;
        let began = Instant::now();
        Ok((self.finish(watched, others)? - began).as_secs_f64())
    }

    /// Kills a party `after` the mesh is complete, and starts it again. Gives the seconds of its
    /// replay, and those of the run up to the kill.
    pub(crate) fn replay(&self, after: Duration) -> Result<[f64; 2]> {
        let journals = TempDir::new()?;
        let (watched, others) = self.connect(Some(journals.path()))?;
        let began = Instant::now();
        sleep(after);
        let so_far = began.elapsed().as_secs_f64();
        drop(watched);
        let mut watched = self.start(WATCHED, Some(journals.path()))?;
        let line = watched.await_line("replayed ")?;
        self.finish(watched, others)?;
        let replay = replay_seconds(&line).with_context(|| format!("no time in `{line}`"))?;
        Ok([replay, so_far])
    }

    fn connect(&self, journals: Option<&Path>) -> Result<(Process, Vec<Process>)> {
        let all = (1..=PARTIES).map(|id| self.start(id, journals));
        let mut others = all.collect::<Result<Vec<_>>>()?;
        let mut watched = others.remove(WATCHED - 1);
        watched.await_line("all parties are connected")?;
        Ok((watched, others))
    }

    fn start(&self, id: usize, journals: Option<&Path>) -> Result<Process> {
        let mut command = self.party.command();
        command
            .arg(format!("--id={id}"))
            .arg("--peers")
            .arg(self.dir.path().join("peers.toml"));
        if let Some(folder) = journals {
            command.arg("--journal").arg(folder.join(id.to_string()));
        }
        command
            .env("RUST_LOG", "info")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = command.spawn()?;
        let log = BufReader::new(child.stderr.take().context("no stderr")?).lines();
        Ok(Process { child, log })
    }

    /// Checks that the run ends right, and says when the output came.
    fn finish(&self, mut watched: Process, mut others: Vec<Process>) -> Result<Instant> {
        let stdout = watched.child.stdout.take().context("no stdout")?;
        let output = BufReader::new(stdout).lines().next().transpose()?;
        let came = Instant::now();
        for process in others.iter_mut().chain([&mut watched]) {
            let log: Vec<_> = process.log.by_ref().map_while(Result::ok).collect();
            ensure!(
                process.child.wait()?.success(),
                "a party failed:\n{}",
                log.join("\n")
            );
        }
        ensure!(
            output.as_ref() == Some(&self.expected),
            "party {WATCHED} printed {output:?}, not {}",
            self.expected
        );
        Ok(came)
    }
}

impl Process {
    fn await_line(&mut self, words: &str) -> Result<String> {
        let mut last = String::new();
        for line in &mut self.log {
            last = line?;
            if last.contains(words) {
                return Ok(last);
            }
        }
        bail!("a party ended without saying `{words}`; its last line was: {last}")
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The time in a line such as `replayed ... in 0.123 s`.
fn replay_seconds(line: &str) -> Option<f64> {
    let mut after_in = line.rsplit(" in ");
    after_in.find_map(|rest| rest.split_once(" s")?.0.parse().ok())
}
