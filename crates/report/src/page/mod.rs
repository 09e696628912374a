//! `--report run.html`: one self-contained page about a run.

mod comparison;
mod html;
mod links;
mod sections;
mod story;
mod timeline;
mod trace;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use baton_core::Ledger;
use baton_job::{Failure, destination};
pub use trace::Trace;

use crate::summary::Summary;

/// Finds out before a run whether its report can be written. Only an older report is replaced.
pub fn check(path: &Path) -> Result<(), Failure> {
    if path.is_file() {
        let mut start = Vec::new();
        let read = File::open(path).and_then(|file| {
            file.take(sections::OPENING.len() as u64)
                .read_to_end(&mut start)
        });
        if read.is_ok() && !start.is_empty() && start != sections::OPENING.as_bytes() {
            return Err(Failure::input(format!(
                "{} exists and is not a report; give --report another file",
                path.display()
            )));
        }
    }
    destination::probe(path, "--report")
}

/// Writes the page. A run without a proxy has no ledger.
pub fn write(
    path: &Path,
    summary: &Summary,
    ledger: Option<&Ledger>,
    trace: &Trace,
) -> Result<(), Failure> {
    check(path)?;
    destination::write(path, "--report", &sections::render(summary, ledger, trace))
}
