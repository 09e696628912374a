//! The schemes side by side.

use anyhow::Result;
use baton_report::words::{grouped, significant};

use super::{AES, Bench};
use crate::breaking::{RATE_SEEDS, best_attack, highest_rate};
use crate::document::table;
use crate::party::Job;

/// The schemes that take five parties.
const FIVE: [&str; 5] = ["plain", "ecc", "jkl", "rotating", "direct"];
const HEADS: [&str; 9] = [
    "Job",
    "Scheme",
    "Overhead",
    "Cost",
    "Hops / the protocol's",
    "Imbalance",
    "Guaranteed flips",
    "Fewest flips that defeated it",
    "Highest random rate survived",
];

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let chase = |parties| Some(Job::builtin("chase", parties, 10_000));
    let jobs: [(&str, Option<Job>, &[&str]); 4] = [
        ("`chase`", chase(5), &FIVE),
        ("AES-128", bench.circuit(AES), &FIVE),
        ("`chase`, 2 parties", chase(2), &["schulman", "jkl"]),
        ("`chase`, 16 parties", chase(16), &["jkl"]),
    ];
    let mut rows = Vec::new();
    for (name, job, schemes) in jobs {
        let Some(job) = job else { continue };
        for scheme in schemes {
            rows.push(row(bench, name, &job.with("--scheme", scheme))?);
        }
    }
    Ok(format!(
        "{}\nA rate is survived if {RATE_SEEDS} seeds all end right.",
        table(&HEADS, 2, &rows)
    ))
}

fn row(bench: &Bench, name: &str, job: &Job) -> Result<Vec<String>> {
    let quiet = bench.party.run("sim", job)?;
    let attack = best_attack(&bench.party, job, &quiet)?;
    let rate = highest_rate(&bench.party, job)?;
    Ok(vec![
        name.into(),
        format!("`{}`", quiet.scheme),
        significant(quiet.overhead()),
        significant(quiet.cost()),
        quiet.hops(),
        significant(quiet.imbalance()),
        grouped(quiet.guaranteed_flips),
        attack.map_or("never defeated".into(), |(flips, adversary)| {
            format!("{} (`{adversary}`)", grouped(flips))
        }),
        rate.map_or("none".into(), |rate| rate.to_string()),
    ])
}
