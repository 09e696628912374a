//! What `direct` costs in bytes and in time, and how it scales.

use std::time::Instant;

use anyhow::Result;
use baton_core::Attack;
use baton_report::words::{grouped, significant};
use rayon::prelude::*;

use super::speed::compare;
use super::{AES, Bench, SHA256, Timed, at_most};
use crate::breaking::{RATE_SEEDS, armed};
use crate::document::table;
use crate::party::Job;

const BITS: u64 = 100_000;
/// The most that the busiest party should carry, over the mean.
const EVEN: f64 = 1.15;

fn direct(job: &Job) -> Job {
    job.with("--scheme", "direct")
}

fn chase(parties: u64) -> Job {
    Job::builtin("chase", parties, BITS)
}

fn against(target: f64, value: f64) -> String {
    format!("{value:.2} ({})", at_most(target, value))
}

pub(super) fn costs(bench: &Bench) -> Result<String> {
    let aes = bench.circuit(AES);
    let tough_aes = aes.as_ref().map(|job| job.with("--tolerate", 3000));
    let tough_chase = Some(chase(5).with("--tolerate", 8000));
    let jobs = [
        ("AES-128", aes, 1.45, 6e-4),
        ("SHA-256", bench.circuit(SHA256), 1.45, 6e-4),
        (
            "`sum` of 1,000 integers",
            Some(Job::builtin("sum", 5, 1000)),
            1.45,
            6e-4,
        ),
        ("`chase`, 100,000 bits", Some(chase(5)), 1.3, 6e-4),
        (
            "`gossip`, 100,000 bits",
            Some(Job::builtin("gossip", 5, BITS)),
            2.2,
            6e-4,
        ),
        ("AES-128, `--tolerate 3000`", tough_aes, 4.2, 3e-3),
        (
            "`chase`, 100,000 bits, `--tolerate 8000`",
            tough_chase,
            4.2,
            3e-3,
        ),
    ];
    let mut rows = Vec::new();
    for (name, job, most_cost, least_epsilon) in jobs {
        let Some(job) = job else { continue };
        let run = bench.party.run("local", &direct(&job).flag("--no-proxy"))?;
        let missed = if run.epsilon() < least_epsilon {
            ", **missed**"
        } else {
            ""
        };
        rows.push(vec![
            name.into(),
            against(most_cost, run.cost()),
            format!("{} / {}", grouped(run.quiet_hops), grouped(run.plain_hops)),
            grouped(run.guaranteed_flips),
            format!("{} (≥ {least_epsilon}{missed})", significant(run.epsilon())),
            significant(bench.party.run("sim", &job)?.cost()),
        ]);
    }
    let heads = [
        "Job",
        "Cost (target)",
        "Hops / the protocol's",
        "Guaranteed flips",
        "ε (target)",
        "Cost of `rotating`",
    ];
    Ok(table(&heads, 1, &rows))
}

pub(super) fn noise(bench: &Bench) -> Result<String> {
    let Some(aes) = bench.circuit(AES) else {
        return Ok("Not measured: this needs `--circuits`.".into());
    };
    let mut rows = Vec::new();
    for (rate, target) in [(0.001_f64, 1.6), (0.01, 2.3), (0.03, 4.5)] {
        let planned = direct(&aes).with("--expect-rate", rate);
        let noisy = planned
            .with("--adversary", "random")
            .with("--rate", rate)
            .with("--budget", "unlimited");
        let runs = (1..=RATE_SEEDS)
            .into_par_iter()
            .map(|seed| bench.party.attempt("sim", &noisy.with("--seed", seed)))
            .collect::<Result<Vec<_>>>()?;
        let right = runs.iter().filter(|run| run.correct).count();
        let mean = runs.iter().map(|run| run.cost()).sum::<f64>() / runs.len() as f64;
        let capacity = 1.0 + rate * rate.log2() + (1.0 - rate) * (1.0 - rate).log2();
        rows.push(vec![
            rate.to_string(),
            format!("{right} of {RATE_SEEDS}"),
            against(target, mean),
            format!("{:.2}", bench.party.run("sim", &planned)?.cost()),
            format!("{:.2}", capacity.recip()),
        ]);
    }
    let heads = [
        "Rate",
        "Right",
        "Mean cost (target)",
        "Cost on quiet links",
        "Shannon's limit",
    ];
    Ok(table(&heads, 0, &rows))
}

pub(super) fn speed(bench: &Bench) -> Result<String> {
    let (aes, sha256) = (bench.circuit(AES), bench.circuit(SHA256));
    let jobs = [
        ("AES-128, `--delay 20ms`", aes, "--delay=20ms", 2.8),
        ("SHA-256, `--delay 2ms`", sha256.clone(), "--delay=2ms", 1.6),
        (
            "`chase`, 100,000 bits, no proxy",
            Some(chase(5)),
            "--no-proxy",
            1.15,
        ),
        ("SHA-256, no proxy", sha256, "--no-proxy", 1.5),
    ];
    let (mut cases, mut ratios) = (Vec::new(), Vec::new());
    for (name, job, links, target) in jobs {
        let Some(job) = job else { continue };
        let timed = |scheme| bench.timed("local", job.flag(links).with("--scheme", scheme));
        ratios.push((name, cases.len(), cases.len() + 1, target));
        cases.extend(["direct", "plain"].map(timed));
    }
    compare(bench, &cases, ratios)
}

pub(super) fn scale(bench: &Bench) -> Result<String> {
    let whole = |bits: u64| -> Timed<'_> {
        let job = direct(&Job::builtin("chase", 5, bits));
        Box::new(move || whole_seconds(bench, "sim", &job))
    };
    let name = "`party sim`, 10⁶ bits / 10⁵ bits";
    let length = compare(
        bench,
        &[whole(10 * BITS), whole(BITS)],
        vec![(name, 0, 1, 12.0)],
    )?;
    let mut crowds = Vec::new();
    for (name, mode, job) in [
        ("256 simulated parties", "sim", chase(256)),
        (
            "64 real processes, no proxy",
            "local",
            chase(64).flag("--no-proxy"),
        ),
    ] {
        let seconds = whole_seconds(bench, mode, &direct(&job))?;
        crowds.push(vec![name.into(), format!("{} s", significant(seconds))]);
    }
    let crowds = table(&["One run that ended right", "Time"], 1, &crowds);
    Ok(format!("{}\n{crowds}\n{length}", balance(bench)?))
}

/// From the command's start to its exit, and so with the planner.
fn whole_seconds(bench: &Bench, mode: &str, job: &Job) -> Result<f64> {
    let start = Instant::now();
    bench.party.run(mode, job)?;
    Ok(start.elapsed().as_secs_f64())
}

fn balance(bench: &Bench) -> Result<String> {
    let mut rows = Vec::new();
    for parties in [16, 64] {
        let job = direct(&chase(parties));
        let quiet = bench.party.run("sim", &job)?;
        let attack = |adversary: Attack| -> Result<Option<(f64, Attack)>> {
            match bench.party.run("sim", &job.with("--adversary", &adversary)) {
                Err(_) if bench.party.refuses(&job, &adversary)? => Ok(None),
                run => Ok(Some((run?.imbalance(), adversary))),
            }
        };
        let attacks = armed(&Attack::named()).into_par_iter().map(attack);
        let attacks = attacks.collect::<Result<Vec<_>>>()?.into_iter().flatten();
        let mut row = vec![grouped(parties), against(EVEN, quiet.imbalance())];
        if let Some((worst, adversary)) = attacks.max_by(|a, b| a.0.total_cmp(&b.0)) {
            row.extend([against(EVEN, worst), format!("`{adversary}`")]);
        }
        rows.push(row);
    }
    let heads = [
        "Parties",
        "Quiet imbalance (target)",
        "Worst at `1x` (target)",
        "Under",
    ];
    Ok(table(&heads, 0, &rows))
}
