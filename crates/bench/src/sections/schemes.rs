//! The schemes side by side.

use anyhow::Result;
use baton_report::words::{grouped, significant};

use super::{AES, Bench, milliseconds};
use crate::breaking::{RATE_SEEDS, best_attack, highest_rate};
use crate::document::table;
use crate::hardware;
use crate::party::{Job, Run};

const BITS: u64 = 10_000;

pub(super) fn compare(bench: &Bench) -> Result<String> {
    let jobs = [
        ("`chase`, 10,000 bits", Some(Job::builtin("chase", 5, BITS))),
        ("AES-128", bench.circuit(AES)),
    ];
    let mut cases = Vec::new();
    for (name, job) in jobs {
        let Some(job) = job else { continue };
        cases.extend(
            ["plain", "ecc", "jkl", "rotating"]
                .map(|scheme| (name, scheme, job.with("--scheme", scheme))),
        );
    }
    let timed: Vec<_> = cases
        .iter()
        .map(|(_, _, job)| bench.timed("local", job.flag("--no-proxy")))
        .collect();
    let mut rows = Vec::new();
    for ((name, scheme, job), seconds) in cases.iter().zip(bench.medians(&timed)?) {
        let quiet = bench.party.run("sim", job)?;
        let mut row = vec![
            (*name).into(),
            format!("`{scheme}`"),
            significant(quiet.overhead()),
            significant(quiet.imbalance()),
            milliseconds(seconds),
        ];
        row.extend(limits(bench, job, &quiet)?);
        rows.push(row);
    }
    let heads = [
        &["Job", "Scheme", "Overhead", "Imbalance", "Time"][..],
        &LIMITS,
    ]
    .concat();
    Ok(format!(
        "{}\n{}A rate is survived if {RATE_SEEDS} seeds all end right.",
        table(&heads, 2, &rows),
        hardware::note(bench.repeats)
    ))
}

pub(super) fn tolerance(bench: &Bench) -> Result<String> {
    let mut rows = Vec::new();
    for (scheme, parties) in [("schulman", 2), ("jkl", 2), ("jkl", 16)] {
        let job = Job::builtin("chase", parties, BITS).with("--scheme", scheme);
        let quiet = bench.party.run("sim", &job)?;
        let mut row = vec![
            format!("`{scheme}`"),
            grouped(parties),
            significant(quiet.overhead()),
        ];
        row.extend(limits(bench, &job, &quiet)?);
        rows.push(row);
    }
    Ok(table(
        &[&["Scheme", "Parties", "Overhead"][..], &LIMITS].concat(),
        1,
        &rows,
    ))
}

const LIMITS: [&str; 3] = [
    "Guaranteed flips",
    "Fewest flips that defeated it",
    "Highest random rate survived",
];

/// The cells under [`LIMITS`].
fn limits(bench: &Bench, job: &Job, quiet: &Run) -> Result<[String; 3]> {
    let attack = best_attack(&bench.party, job, quiet)?;
    let rate = highest_rate(&bench.party, job)?;
    Ok([
        grouped(quiet.guaranteed_flips),
        attack.map_or("never defeated".into(), |(flips, adversary)| {
            format!("{} (`{adversary}`)", grouped(flips))
        }),
        rate.map_or("none".into(), |rate| rate.to_string()),
    ])
}
