//! How far past the guarantee each adversary has to go.

use anyhow::Result;
use baton_core::Attack;
use rayon::prelude::*;

use super::{Bench, at_most};
use crate::{
    breaking::{BUDGET_SEEDS, adversaries, fewest_flips},
    document::{grouped, table},
    party::{Job, Run},
};

/// The search gives up at this multiple of the guarantee.
const LIMIT: u64 = 64;
/// The best adversary should win with this multiple.
const TIGHT: f64 = 2.5;

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let jobs: [(&str, Job); 2] = [
        (
            "Tree relay: `chase`, 20,000 bits",
            Job::builtin("chase", 5, 20_000).with("--relay", "tree"),
        ),
        (
            "Block relay: `sum` of 1,000 integers",
            Job::builtin("sum", 5, 1000).with("--relay", "block"),
        ),
    ];
    let adversaries: Vec<Attack> = adversaries();
    let names = adversaries.iter().map(|name: &Attack| format!("`{name}`"));
    let mut rows: Vec<Vec<String>> = ["Guaranteed flips".into()]
        .into_iter()
        .chain(names)
        .chain(["The best".into()])
        .map(|name: String| vec![name])
        .collect();
    for (_, job) in &jobs {
        let quiet: Run = bench.party.run("sim", job)?;
        let multiple = |adversary: &Attack| -> Result<f64> {
            let flips: Option<u64> = fewest_flips(
                &bench.party,
                job,
                &quiet,
                adversary,
                LIMIT * quiet.guaranteed_flips,
            )?;
            Ok(flips.map_or(f64::INFINITY, |flips: u64| {
                flips as f64 / quiet.guaranteed_flips as f64
            }))
        };
        let multiples: Vec<f64> = adversaries
            .par_iter()
            .map(multiple)
            .collect::<Result<_>>()?;
        let best: f64 = multiples.iter().copied().fold(f64::INFINITY, f64::min);
        let cells = [grouped(quiet.guaranteed_flips)]
            .into_iter()
            .chain(multiples.into_iter().map(times))
            .chain([format!("{} (target {})", times(best), at_most(TIGHT, best))]);
        rows.iter_mut()
            .zip(cells)
            .for_each(|(row, cell)| row.push(cell));
    }
    Ok(format!(
        "{}\nEach budget was tried with {BUDGET_SEEDS} seeds.",
        table(&["", jobs[0].0, jobs[1].0], 1, &rows)
    ))
}

fn times(multiple: f64) -> String {
    if multiple.is_finite() {
        format!("{multiple:.2}×")
    } else {
        format!("no win at {LIMIT}×")
    }
}
