//! What `direct` costs under random noise, when it is told the rate and when it is not.

use anyhow::Result;
use baton_report::plot::{Axis, Chart, Drawing, PALETTE, Point, Series};
use rayon::prelude::*;

use super::{AES, Bench, against};
use crate::breaking::RATE_SEEDS;
use crate::document::table;
use crate::noisy::NoisyCluster;
use crate::party::{Job, Run};

/// Each rate, and the most that it should cost untold and told. The last is what release 3805f74
/// cost with the same seeds.
const RATES: [(f64, Option<f64>, f64); 7] = [
    (1e-5, Some(1.25), 1.17),
    (1e-4, None, 1.218),
    (1e-3, Some(2.9), 1.303),
    (3e-3, None, 1.444),
    (0.01, Some(3.3), 1.781),
    (0.03, Some(4.4), 2.809),
    (0.05, Some(6.8), 5.014),
];
/// A told run seldom repeats its one chunk, and that doubles its cost, so the mean needs many runs.
const TOLD_SEEDS: u64 = 200;
const HEADS: [&str; 6] = [
    "Rate",
    "Untold: right",
    "Mean cost (target)",
    "Told: right",
    "Mean cost (target)",
    "Shannon's limit",
];

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let Some(aes) = bench.circuit(AES) else {
        return Ok("Not measured: this needs `--circuits`.".into());
    };
    let cluster = NoisyCluster::new(&bench.party, &aes.direct(), &["--no-tls"])?;
    let (mut rows, mut costs) = (Vec::new(), [Vec::new(), Vec::new()]);
    for (rate, untold_target, told_target) in RATES {
        let noise = |seed| Job::default().flipping(rate).with("--seed", seed);
        let real = (1..=RATE_SEEDS).map(|seed| cluster.run(noise(seed).arguments()));
        let real = real.collect::<Result<Vec<_>>>()?;
        let untold: Vec<_> = real.iter().flatten().map(|it| it.later_cost).collect();

        let noisy = aes.direct().with("--expect-rate", rate).flipping(rate);
        let runs = (1..=TOLD_SEEDS)
            .into_par_iter()
            .map(|seed| bench.party.attempt("sim", &noisy.with("--seed", seed)))
            .collect::<Result<Vec<_>>>()?;
        let told: Vec<_> = runs
            .iter()
            .filter(|run| run.correct)
            .map(Run::cost)
            .collect();

        let mut row = vec![rate.to_string()];
        let sides = [
            (untold, RATE_SEEDS, untold_target),
            (told, TOLD_SEEDS, Some(told_target)),
        ];
        for ((right, seeds, target), line) in sides.into_iter().zip(&mut costs) {
            let mean = right.iter().sum::<f64>() / right.len() as f64;
            line.push((rate, mean));
            row.extend([format!("{} of {seeds}", right.len()), against(target, mean)]);
        }
        row.push(format!("{:.2}", shannon_limit(rate)));
        rows.push(row);
    }
    let picture = bench.document.chart("noise", &chart(costs))?;
    Ok(format!("{picture}\n{}", table(&HEADS, 0, &rows)))
}

/// The fewest bits sent for each bit of data, if each flips with the chance `rate`.
pub(super) fn shannon_limit(rate: f64) -> f64 {
    (1.0 + rate * rate.log2() + (1.0 - rate) * (1.0 - rate).log2()).recip()
}

fn chart([untold, told]: [Vec<Point>; 2]) -> Chart {
    const STEPS: u32 = 60;
    let rates = RATES.map(|(rate, ..)| rate);
    let (low, high) = (rates[0], rates[rates.len() - 1]);
    let limit = (0..=STEPS)
        .map(|step| low * (high / low).powf(f64::from(step) / f64::from(STEPS)))
        .map(|rate| (rate, shannon_limit(rate)));
    Chart::single(
        "Cost against random noise: AES-128 under direct",
        Axis::logarithmic("chance that a bit flips", &rates),
        Axis::from_zero(
            "bytes sent for a protocol byte",
            untold.iter().map(|point| point.1).fold(0.0, f64::max),
        ),
        vec![
            Series::new("not told the rate", PALETTE[0], Drawing::Measured(untold)),
            Series::new("told the rate", PALETTE[2], Drawing::Measured(told)),
            Series::new(
                "Shannon's limit",
                PALETTE[6],
                Drawing::Dashed(limit.collect()),
            ),
        ],
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_channel_that_flips_eleven_bits_in_a_hundred_carries_half_as_much() {
        assert!((shannon_limit(0.11) - 2.0).abs() < 1e-3);
    }
}
