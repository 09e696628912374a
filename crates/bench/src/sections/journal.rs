//! What journals cost, and how long a replay takes.

use std::io::{BufRead, BufReader, Lines};
use std::path::Path;
use std::process::{ChildStderr, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use tempfile::TempDir;

use super::{Bench, SHA256, Timed, against, milliseconds};
use crate::cluster::{Cluster, PARTIES};
use crate::document::table;
use crate::hardware;
use crate::party::Job;
use crate::process::Process;

/// The party that is timed, and killed.
const WATCHED: usize = 3;
const HEADS: [&str; 7] = [
    "Job",
    "Scheme",
    "Without",
    "With journals",
    "Ratio (target)",
    "One replay",
    "Over the run so far (target)",
];

/// A party's process and its log.
struct Member {
    process: Process,
    log: Lines<BufReader<ChildStderr>>,
}

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let mut jobs = vec![(
        "`chase`, 100,000 bits",
        Job::builtin("chase", PARTIES as u64, 100_000),
    )];
    jobs.extend(bench.circuit(SHA256).map(|job| ("SHA-256", job)));
    let mut rows = Vec::new();
    for (name, job) in jobs {
        for scheme in ["direct", "rotating"] {
            let job = job.with("--scheme", scheme);
            let cluster = Cluster::new(&bench.party, &job, &["--no-tls"])?;
            let mut row = vec![name.into(), format!("`{scheme}`")];
            row.extend(figures(bench, &cluster)?);
            rows.push(row);
        }
    }
    Ok(format!(
        "{}\n{}",
        table(&HEADS, 2, &rows),
        hardware::note(bench.repeats)
    ))
}

fn figures(bench: &Bench, cluster: &Cluster<'_>) -> Result<[String; 5]> {
    let case = |journals| -> Timed<'_> { Box::new(move || time(cluster, journals)) };
    let seconds = bench.medians(&[case(false), case(true)])?;
    let (without, with) = (seconds[0], seconds[1]);
    let [replay, so_far] = replay(cluster, Duration::from_secs_f64(with / 2.0))?;
    Ok([
        milliseconds(without),
        milliseconds(with),
        against(1.25, with / without),
        milliseconds(replay),
        against(0.2, replay / so_far),
    ])
}

/// The seconds from the complete mesh to the output.
fn time(cluster: &Cluster<'_>, with_journals: bool) -> Result<f64> {
    let journals = with_journals.then(TempDir::new).transpose()?;
    let (watched, others) = connect(cluster, journals.as_ref().map(TempDir::path))?;
    let began = Instant::now();
    Ok((finish(cluster, watched, others)? - began).as_secs_f64())
}

/// Kills a party `after` the mesh is complete, and starts it again. Gives the seconds of its
/// replay, and those of the run up to the kill.
fn replay(cluster: &Cluster<'_>, after: Duration) -> Result<[f64; 2]> {
    let journals = TempDir::new()?;
    let (watched, others) = connect(cluster, Some(journals.path()))?;
    let began = Instant::now();
    sleep(after);
    let so_far = began.elapsed().as_secs_f64();
    drop(watched);
    let mut watched = Member::start(cluster, WATCHED, Some(journals.path()))?;
    let line = watched.await_line("replayed ")?;
    finish(cluster, watched, others)?;
    let replay = replay_seconds(&line).with_context(|| format!("no time in `{line}`"))?;
    Ok([replay, so_far])
}

fn connect(cluster: &Cluster<'_>, journals: Option<&Path>) -> Result<(Member, Vec<Member>)> {
    let all = (1..=PARTIES).map(|id| Member::start(cluster, id, journals));
    let mut others = all.collect::<Result<Vec<_>>>()?;
    let mut watched = others.remove(WATCHED - 1);
    watched.await_line("all parties are connected")?;
    Ok((watched, others))
}

/// Checks that the run ends right, and says when the output came.
fn finish(cluster: &Cluster<'_>, mut watched: Member, others: Vec<Member>) -> Result<Instant> {
    let stdout = watched.process.child().stdout.take().context("no stdout")?;
    let output = BufReader::new(stdout).lines().next().transpose()?;
    let came = Instant::now();
    for Member { process, log } in others.into_iter().chain([watched]) {
        let log: Vec<_> = log.map_while(Result::ok).collect();
        ensure!(
            process.wait()?.status.success(),
            "a party failed:\n{}",
            log.join("\n")
        );
    }
    cluster.check(WATCHED, &output.unwrap_or_default())?;
    Ok(came)
}

impl Member {
    fn start(cluster: &Cluster<'_>, id: usize, journals: Option<&Path>) -> Result<Self> {
        let mut command = cluster.command(id);
        if let Some(folder) = journals {
            command.arg("--journal").arg(folder.join(id.to_string()));
        }
        command
            .env("RUST_LOG", "info")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut process = Process::start(&mut command)?;
        let log = BufReader::new(process.child().stderr.take().context("no stderr")?).lines();
        Ok(Self { process, log })
    }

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

/// The time in a line such as `replayed ... in 0.123 s`.
fn replay_seconds(line: &str) -> Option<f64> {
    let mut after_in = line.rsplit(" in ");
    after_in.find_map(|rest| rest.split_once(" s")?.0.parse().ok())
}
