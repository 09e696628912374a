//! Protocols written in Python, against the same functions on queues in one process.

use std::cell::RefCell;
use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use tempfile::TempDir;

use super::{Bench, Timed, at_most, median, milliseconds, speed};
use crate::document::table;
use crate::party::{Job, python_path, root};

const PARTIES: usize = 5;
const HEADS: [&str; 6] = [
    "Job",
    "Timed",
    "`direct`",
    "Queues",
    "Over 3 × queues + 1 s",
    "Target",
];

/// A protocol's script with its one argument, and each party's input.
struct Script {
    path: PathBuf,
    argument: u64,
    folder: TempDir,
}

#[derive(Deserialize)]
struct Baseline {
    outputs: Vec<String>,
    seconds: f64,
}

impl Script {
    /// Each party gets `count` numbers that are spread over 32 bits.
    fn new(path: &str, argument: u64, count: usize) -> Result<Self> {
        let script = Self {
            path: root().join(path),
            argument,
            folder: TempDir::new()?,
        };
        for (party, file) in script.inputs().enumerate() {
            let numbers = (party * count..(party + 1) * count)
                .map(|at| format!("{}\n", (at as u32).wrapping_mul(0x9e37_79b9)));
            fs::write(file, numbers.collect::<String>())?;
        }
        Ok(script)
    }

    fn inputs(&self) -> impl Iterator<Item = PathBuf> {
        (1..=PARTIES).map(|id| self.folder.path().join(id.to_string()))
    }

    fn job(&self) -> Result<Job> {
        let path = shlex::try_quote(self.path.to_str().context("the path is not UTF-8")?)?;
        let job = Job::exec(&format!("python3 {path} {}", self.argument));
        let inputs = (1..).zip(self.inputs());
        Ok(
            inputs.fold(job.with("--scheme", "direct"), |job, (id, file)| {
                job.with("--input", format!("{id}=@{}", file.display()))
            }),
        )
    }

    fn on_queues(&self) -> Result<Baseline> {
        let ended = Command::new("python3")
            .arg(root().join("python/benchmarks/queues.py"))
            .arg(&self.path)
            .arg(self.argument.to_string())
            .args(self.inputs())
            .env("PYTHONPATH", python_path())
            .output()
            .context("cannot start python3")?;
        serde_json::from_slice(&ended.stdout).with_context(|| {
            let said = String::from_utf8_lossy(&ended.stderr);
            format!("the baseline failed; it needs python3 with numpy:\n{said}")
        })
    }
}

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let median = Script::new("examples/median.py", 0, 100_001)?;
    let average = |rounds| Script::new("python/benchmarks/average.py", rounds, 1);
    let search = |rounds| Script::new("python/benchmarks/search.py", rounds, 10_001);
    let rows = [
        against_queues(bench, "The median of five lists of 100,001", &median)?,
        against_queues(bench, "10 rounds of averaging 10,000 floats", &average(10)?)?,
    ];

    let scripts = [search(1000)?, search(100)?, average(100)?, average(10)?];
    let attacked = |script: &Script| -> Result<Timed<'_>> {
        let job = script.job()?.with("--adversary", "mixed");
        Ok(bench.timed("local", job.with("--budget", "1x")))
    };
    let cases = scripts.iter().map(attacked).collect::<Result<Vec<_>>>()?;
    let ratios = vec![
        ("Counting in 10,001 numbers: 1,000 rounds / 100", 0, 1, 12.0),
        ("Averaging 10,000 floats: 100 rounds / 10", 2, 3, 12.0),
    ];
    Ok(format!(
        "{}\nAgainst `mixed` at `--budget 1x`:\n\n{}",
        table(&HEADS, 2, &rows.concat()),
        speed::compare(bench, &cases, ratios)?
    ))
}

/// One row for the run alone, and one for the whole command.
fn against_queues(bench: &Bench, name: &str, script: &Script) -> Result<Vec<Vec<String>>> {
    let job = script.job()?.flag("--no-proxy");
    let runs = RefCell::new([Vec::new(), Vec::new()]);
    let expected = script.on_queues()?.outputs;
    let whole = |side: usize, run: &dyn Fn() -> Result<f64>| {
        let start = Instant::now();
        runs.borrow_mut()[side].push(run()?);
        Ok(start.elapsed().as_secs_f64())
    };
    let commands = bench.medians(&[
        Box::new(|| {
            whole(0, &|| {
                let run = bench.party.run("local", &job)?;
                ensure!(
                    run.output(1)? == expected[0],
                    "the queues gave another output"
                );
                Ok(run.seconds)
            })
        }),
        Box::new(|| whole(1, &|| Ok(script.on_queues()?.seconds))),
    ])?;
    let row = |timed: &str, seconds: &[f64]| {
        let share = seconds[0] / (3.0 * seconds[1] + 1.0);
        vec![
            name.into(),
            timed.into(),
            milliseconds(seconds[0]),
            milliseconds(seconds[1]),
            format!("{share:.2}"),
            at_most(1.0, share),
        ]
    };
    Ok(vec![
        row("The run", &runs.into_inner().map(median)),
        row("The whole command", &commands),
    ])
}
