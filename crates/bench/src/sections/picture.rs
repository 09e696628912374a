//! The README's picture: the first chart of a real run's report.

use std::fs;

use anyhow::{Context, Result};
use baton_report::words::grouped;
use tempfile::TempDir;

use super::Bench;
use crate::party::Job;

pub(super) fn draw(bench: &Bench) -> Result<String> {
    // `drain` spends this budget whole before the job is done, and leaves none for the padding.
    let job = Job::builtin("chase", 5, 6000)
        .with("--adversary", "drain")
        .with("--budget", 85)
        .with("--seed", 1);
    let folder = TempDir::new()?;
    let report = folder.path().join("run.html");
    let run = bench
        .party
        .run("local", &job.with("--report", report.display()))?;
    let page = fs::read_to_string(&report)?;
    let (start, end) = page
        .find("<svg")
        .zip(page.find("</svg>"))
        .context("the report has no chart")?;
    let svg = format!("{}</svg>\n", &page[start..end]);
    Ok(format!(
        "{}\nThe first chart of `party local {} --report run.html`. The adversary flipped {} bits, and every output was right.",
        bench.document.picture(
            "run",
            "The chunks that five parties have accepted, under attack",
            &svg
        )?,
        job.arguments().join(" "),
        grouped(run.flips)
    ))
}
