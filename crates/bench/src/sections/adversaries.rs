//! How far past the guarantee each adversary has to go.

use anyhow::Result;
use baton_core::Attack;
use baton_report::words::grouped;
use rayon::prelude::*;

use super::{Bench, at_most};
use crate::breaking::{BUDGET_SEEDS, armed, fewest_flips};
use crate::document::table;
use crate::party::Job;

/// The search gives up at this multiple of the guarantee.
const LIMIT: u64 = 64;
/// The best adversary should win with this multiple.
const TIGHT: f64 = 2.5;
const HEADS: [&str; 5] = [
    "",
    "`direct`, `chase`",
    "`direct`, `sum`",
    "`rotating`, `chase`",
    "`rotating`, `sum`",
];

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let (chase, sum) = (
        Job::builtin("chase", 5, 20_000),
        Job::builtin("sum", 5, 1000),
    );
    let jobs = [
        chase.direct(),
        sum.direct(),
        chase.with("--relay", "tree"),
        sum.with("--relay", "block"),
    ];
    let adversaries = armed(&Attack::named());
    let names = adversaries.iter().map(|name| format!("`{name}`"));
    let mut rows: Vec<_> = ["Guaranteed flips".into()]
        .into_iter()
        .chain(names)
        .chain(["The best".into()])
        .map(|name| vec![name])
        .collect();
    for job in &jobs {
        let quiet = bench.party.run("sim", job)?;
        let multiple = |adversary: &Attack| -> Result<Option<f64>> {
            if bench.party.refuses(job, adversary)? {
                return Ok(None);
            }
            let flips = fewest_flips(
                &bench.party,
                job,
                &quiet,
                adversary,
                LIMIT * quiet.guaranteed_flips,
            )?;
            Ok(Some(flips.map_or(f64::INFINITY, |flips| {
                flips as f64 / quiet.guaranteed_flips as f64
            })))
        };
        let multiples = adversaries
            .par_iter()
            .map(multiple)
            .collect::<Result<Vec<_>>>()?;
        let best = multiples
            .iter()
            .flatten()
            .copied()
            .fold(f64::INFINITY, f64::min);
        let cells = [grouped(quiet.guaranteed_flips)]
            .into_iter()
            .chain(
                multiples
                    .into_iter()
                    .map(|it| it.map_or("refused".into(), times)),
            )
            .chain([format!("{} (target {})", times(best), at_most(TIGHT, best))]);
        rows.iter_mut()
            .zip(cells)
            .for_each(|(row, cell)| row.push(cell));
    }
    Ok(format!(
        "{}\nEach budget was tried with {BUDGET_SEEDS} seeds.",
        table(&HEADS, 1, &rows)
    ))
}

fn times(multiple: f64) -> String {
    if multiple.is_finite() {
        format!("{multiple:.2}×")
    } else {
        format!("no win at {LIMIT}×")
    }
}
