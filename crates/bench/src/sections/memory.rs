//! The time and the peak resident memory of large jobs.

use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
use baton_report::words::significant;

use super::{Bench, at_most};
use crate::cluster::{Cluster, PARTIES};
use crate::document::table;
use crate::hardware;
use crate::party::Job;
use crate::process::Process;

const HEADS: [&str; 4] = ["One run of", "Time", "Peak memory", "Target"];

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let chase = |parties, bits| Job::builtin("chase", parties, bits);
    let long = chase(PARTIES as u64, 1_000_000);
    let cluster = Cluster::new(&bench.party, &long, &["--no-tls"])?;
    let real = peak((1..=PARTIES).map(|id| cluster.command(id)).collect())?;
    let mut rows = vec![row(
        "5 real parties, `rotating`, `chase` of 10⁶ bits",
        real,
        at_most(50.0, real.1),
    )];
    let crowds = [
        (
            "256 simulated parties, `rotating`, `chase` of 10⁶ bits",
            "sim",
            chase(256, 1_000_000),
        ),
        (
            "256 simulated parties, `rotating`, `sum` of 16 integers",
            "sim",
            Job::builtin("sum", 256, 16),
        ),
        (
            "256 simulated parties, `direct`, `chase` of 10⁵ bits",
            "sim",
            chase(256, 100_000).direct(),
        ),
        (
            "64 real parties, `direct`, `chase` of 10⁵ bits",
            "local",
            chase(64, 100_000).direct().flag("--no-proxy"),
        ),
    ];
    for (name, mode, job) in crowds {
        let mut command = bench.party.command();
        command.arg(mode).args(job.arguments());
        rows.push(row(name, peak(vec![command])?, "ends right".into()));
    }
    Ok(format!(
        "{}\nMeasured on {}.",
        table(&HEADS, 1, &rows),
        hardware::name()
    ))
}

fn row(name: &str, (seconds, megabytes): (f64, f64), target: String) -> Vec<String> {
    vec![
        name.into(),
        format!("{} s", significant(seconds)),
        format!("{} MB", significant(megabytes)),
        target,
    ]
}

/// Runs the commands together. Gives the seconds until all ended and the largest peak in MB.
fn peak(mut commands: Vec<Command>) -> Result<(f64, f64)> {
    let began = Instant::now();
    let start =
        |command: &mut Command| Process::start(command.stdout(Stdio::null()).stderr(Stdio::null()));
    let processes = commands.iter_mut().map(start).collect::<Result<Vec<_>>>()?;
    let mut bytes = 0;
    for (command, process) in commands.iter().zip(processes) {
        let end = process.wait()?;
        ensure!(end.status.success(), "{command:?} failed: {}", end.status);
        bytes = bytes.max(end.rusage.maxrss);
    }
    Ok((began.elapsed().as_secs_f64(), bytes as f64 / 1e6))
}
