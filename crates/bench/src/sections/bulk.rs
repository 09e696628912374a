//! Megabytes under more random noise than their plan was told of.

use anyhow::Result;

use super::tls::wide_circuit;
use super::{Bench, against};
use crate::document::table;
use crate::hardware;
use crate::party::Job;

const SEEDS: u64 = 10;
const SUM: &str = "`sum` of 40,000 integers among 3";
const HEADS: [&str; 6] = [
    "Job",
    "Rate told",
    "Real rate",
    "Right",
    "Highest cost (target)",
    "Most seconds (target)",
];

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let sum = Job::builtin("sum", 3, 40_000);
    let circuit = wide_circuit(320_000)?;
    let wide = Job::circuit(circuit.path()).with("--delay", "20ms");
    let layer = "1.6 MB in one layer of ANDs, 20 ms of delay";
    let mut rows = Vec::new();
    for (name, job, told, rate, dearest, longest) in [
        (SUM, &sum, None, 1e-4, Some(1.2), None),
        (SUM, &sum, Some(1e-4), 1e-3, Some(5.0), None),
        (layer, &wide, None, 1e-4, None, Some(2.0)),
    ] {
        let job = job.direct().flipping(rate);
        let job = told.map_or(job.clone(), |told| job.with("--expect-rate", told));
        let mode = if longest.is_some() { "local" } else { "sim" };
        let runs = (1..=SEEDS).map(|seed| bench.party.attempt(mode, &job.with("--seed", seed)));
        let runs = runs.collect::<Result<Vec<_>>>()?;
        let cost = runs.iter().map(|it| it.cost()).fold(0.0, f64::max);
        let seconds = runs.iter().map(|it| it.seconds).fold(0.0, f64::max);
        rows.push(vec![
            name.into(),
            told.map_or("none".into(), |it: f64| it.to_string()),
            rate.to_string(),
            format!("{} of {SEEDS}", runs.iter().filter(|it| it.correct).count()),
            against(dearest, cost),
            longest.map_or(String::new(), |target| against(target, seconds)),
        ]);
    }
    Ok(format!(
        "{}\nEach job runs with the seeds 1 to {SEEDS}. The row with a delay is `party local` on {}, and the others are simulated.",
        table(&HEADS, 1, &rows),
        hardware::name()
    ))
}
