//! Peak resident memory, as the system reports it when a process ends.

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use baton_report::words::significant;
use tempfile::TempDir;
use wait4::Wait4;

use super::{Bench, at_most};
use crate::document::table;
use crate::party::Job;

const PARTIES: u16 = 5;

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let folder = TempDir::new()?;
    let real = peak(cluster(bench, folder.path())?)?;
    let mut rows = vec![row(
        "The largest of 5 real parties, `chase`, 10⁶ bits",
        real,
        at_most(50.0, real.1),
    )];
    let simulations = [
        (
            "`party sim`, 256 parties, `chase`, 10⁶ bits",
            Job::builtin("chase", 256, 1_000_000),
        ),
        (
            "`party sim`, 256 parties, `sum` of 16 integers",
            Job::builtin("sum", 256, 16),
        ),
    ];
    for (name, job) in simulations {
        let mut command = bench.party.command();
        command.arg("sim").args(job.arguments());
        rows.push(row(name, peak(vec![command])?, "ends right".into()));
    }
    Ok(table(
        &["One run of", "Time", "Peak memory", "Target"],
        1,
        &rows,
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

/// Writes a cluster on loopback into `folder`, and gives the command of each party.
fn cluster(bench: &Bench, folder: &Path) -> Result<Vec<Command>> {
    let free = |base: &u16| {
        (*base..=base + PARTIES).all(|port| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok())
    };
    let base = (21_000..22_000)
        .step_by(10)
        .find(free)
        .context("no free ports from 21000 to 22000")?;
    let job = Job::builtin("chase", PARTIES.into(), 1_000_000)
        .with("--base-port", base)
        .flag("--no-tls");
    let init = bench
        .party
        .command()
        .arg("init")
        .args(job.arguments())
        .arg("--dir")
        .arg(folder)
        .output()?;
    ensure!(
        init.status.success(),
        "`party init` failed:\n{}",
        String::from_utf8_lossy(&init.stderr)
    );
    let peers = folder.join("peers.toml");
    let party = |id: u16| {
        let mut command = bench.party.command();
        command
            .args(["--id", &id.to_string(), "--peers"])
            .arg(&peers);
        command
    };
    Ok((1..=PARTIES).map(party).collect())
}

/// Runs the commands together. Gives the seconds until all ended and the largest peak in MB.
fn peak(mut commands: Vec<Command>) -> Result<(f64, f64)> {
    let start = Instant::now();
    let spawn = |command: &mut Command| command.stdout(Stdio::null()).stderr(Stdio::null()).spawn();
    let children = commands
        .iter_mut()
        .map(spawn)
        .collect::<Result<Vec<_>, _>>()?;
    let ends = children
        .into_iter()
        .map(Wait4::wait4)
        .collect::<Result<Vec<_>, _>>()?;
    for (command, end) in commands.iter().zip(&ends) {
        ensure!(end.status.success(), "{command:?} failed: {}", end.status);
    }
    let bytes = ends.iter().map(|end| end.rusage.maxrss).max().unwrap_or(0);
    Ok((start.elapsed().as_secs_f64(), bytes as f64 / 1e6))
}
