//! `party sweep`: how often each scheme ends right as the noise rises.

mod args;
mod entrants;
mod results;

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) use args::Args;
use args::Level;
use baton_core::{Channel, Scheme};
use baton_job::{Failure, destination};
use baton_report::output;
use baton_report::progress::Stderr;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::prelude::*;
use results::{Results, Tally};

use crate::trial::Trial;

/// Runs the sweep. Without `live`, progress is only logged, even on a terminal.
pub(crate) fn run(args: &Args, live: bool) -> Result<(), Failure> {
    check_files(args)?;
    let trials = entrants::load(args)?;
    let guarantees = trials
        .iter()
        .map(|trial| trial.job.plan.figures().guaranteed_flips);
    let levels = args.levels(guarantees.max().unwrap_or(0))?;
    let results = Results {
        curves: measure(args, &trials, &levels, live)?,
        job: trials[0].description.clone(),
        adversary: args.adversary.to_string(),
        trials: args.trials,
        levels,
    };
    // Each form is tried whatever became of the others, so that no count is lost.
    let printed = output::print(&results.table());
    let csv = save(&args.csv, "--csv", &results.csv(), args.force);
    let svg = save(&args.svg, "--svg", &results.svg(), args.force);
    printed.and(csv).and(svg)?;
    output::print(&format!(
        "\nWrote {} and {}\n",
        args.csv.display(),
        args.svg.display()
    ))
}

fn check_files(args: &Args) -> Result<(), Failure> {
    for (path, flag) in [(&args.csv, "--csv"), (&args.svg, "--svg")] {
        check_free(path, flag, args.force)?;
        destination::probe(path, flag)?;
    }
    let place = |path: &Path| {
        let path = std::path::absolute(path).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    if place(&args.csv) == place(&args.svg) {
        return Err(Failure::input(
            "--csv and --svg name the same file; give each its own",
        ));
    }
    Ok(())
}

fn check_free(path: &Path, flag: &str, force: bool) -> Result<(), Failure> {
    if !force && path.is_file() {
        return Err(Failure::input(format!(
            "{} exists; give {flag} another file, or replace it with --force",
            path.display()
        )));
    }
    Ok(())
}

fn save(path: &Path, flag: &str, text: &str, force: bool) -> Result<(), Failure> {
    // It may have appeared during the sweep.
    check_free(path, flag, force).map_err(Failure::other)?;
    destination::write(path, flag, text)
}

/// Every scheme meets the same seeds at every level, so the counts do not depend on the threads.
fn measure(
    args: &Args,
    trials: &[Trial],
    levels: &[Level],
    live: bool,
) -> Result<Vec<(Scheme, Vec<Tally>)>, Failure> {
    let progress = Progress::new((trials.len() * levels.len()) as u64 * args.trials, live);
    let tally = |trial: &Trial, level: Level| -> Result<Tally, Failure> {
        let once = |number: u64| -> Result<Tally, Failure> {
            let noise = level.noise(&args.adversary, args.job.job.seed().wrapping_add(number));
            let mut channel = Channel::new(trial.job.plan.clone(), &noise)?;
            let tally = Tally::of(&trial.simulate(&noise, &mut channel, &mut ())?);
            progress.advance();
            Ok(tally)
        };
        (0..args.trials)
            .into_par_iter()
            .map(once)
            .try_reduce(Tally::default, |a, b| Ok(a.plus(b)))
    };
    let curve = |trial: &Trial| -> Result<(Scheme, Vec<Tally>), Failure> {
        let tallies = levels.par_iter().map(|&level| tally(trial, level));
        Ok((
            trial.job.plan.figures().scheme,
            tallies.collect::<Result<_, _>>()?,
        ))
    };
    trials.par_iter().map(curve).collect()
}

/// A bar on a terminal, and anywhere else a log line for each tenth of the runs.
struct Progress {
    bar: ProgressBar,
    done: AtomicU64,
    runs: u64,
}

impl Progress {
    fn new(runs: u64, live: bool) -> Self {
        let bar = live.then(|| Stderr::live_line(Some(runs))).flatten();
        let bar = (bar.unwrap_or_else(ProgressBar::hidden)).with_finish(ProgressFinish::AndClear);
        if let Ok(style) =
            ProgressStyle::with_template("{bar:30} {human_pos}/{human_len} runs, {eta} left")
        {
            bar.set_style(style);
        }
        bar.tick();
        Self {
            bar,
            done: 0.into(),
            runs,
        }
    }

    fn advance(&self) {
        self.bar.inc(1);
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        if self.bar.is_hidden() && 10 * done / self.runs > 10 * (done - 1) / self.runs {
            tracing::info!(done, runs = self.runs, "sweeping");
        }
    }
}
