//! How evenly `direct` loads many parties.

use anyhow::Result;
use baton_core::Attack;
use baton_report::words::{grouped, significant};
use rayon::prelude::*;

use super::{Bench, against};
use crate::breaking::armed;
use crate::document::table;
use crate::party::Job;

/// The most that the busiest party should carry, over the mean.
const EVEN: f64 = 1.15;
const HEADS: [&str; 6] = [
    "Parties",
    "Overhead",
    "Cost",
    "Imbalance (target)",
    "Worst at `1x` (target)",
    "Under",
];

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let mut rows = Vec::new();
    for parties in [16, 64] {
        let job = Job::builtin("chase", parties, 100_000).direct();
        let quiet = bench.party.run("sim", &job)?;
        let attack = |adversary: Attack| -> Result<Option<(f64, Attack)>> {
            match bench.party.run("sim", &job.with("--adversary", &adversary)) {
                Err(_) if bench.party.refuses(&job, &adversary)? => Ok(None),
                run => Ok(Some((run?.imbalance(), adversary))),
            }
        };
        let attacks = armed(&Attack::named()).into_par_iter().map(attack);
        let attacks = attacks.collect::<Result<Vec<_>>>()?.into_iter().flatten();
        let mut row = vec![
            grouped(parties),
            significant(quiet.overhead()),
            significant(quiet.cost()),
            against(EVEN, quiet.imbalance()),
        ];
        if let Some((worst, adversary)) = attacks.max_by(|a, b| a.0.total_cmp(&b.0)) {
            row.extend([against(EVEN, worst), format!("`{adversary}`")]);
        }
        rows.push(row);
    }
    Ok(table(&HEADS, 0, &rows))
}
