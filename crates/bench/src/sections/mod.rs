//! The sections of docs/performance.md. Each returns its Markdown.

mod adversaries;
mod claims;
mod costs;
mod direct;
mod journal;
mod memory;
mod picture;
mod python;
mod schemes;
mod speed;

use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;

use crate::document::Document;
use crate::party::{Job, Party};

pub(crate) const AES: &str = "aes_128.txt";
pub(crate) const SHA256: &str = "sha256.txt";

/// What every section works with.
pub(crate) struct Bench {
    pub(crate) party: Party,
    pub(crate) document: Document,
    pub(crate) circuits: Option<PathBuf>,
    pub(crate) repeats: u32,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub(crate) enum Section {
    /// Times against their baselines (timed)
    Speed,
    /// Peak memory, and 256 parties (timed)
    Memory,
    /// What journals cost, and how long a replay takes (timed)
    Journal,
    /// plain, ecc, jkl and rotating on the same jobs (timed)
    Schemes,
    /// Overhead, ε and imbalance of the default plans
    Costs,
    /// Overhead against length
    Length,
    /// Tolerated noise against the number of parties
    Parties,
    /// Load by party
    Load,
    /// Each adversary's breaking point
    Adversaries,
    /// The random noise that schulman and jkl survive
    Tolerance,
    /// A real run under attack, for the README
    Picture,
    /// Bytes, hops and guarantee of direct's plans
    DirectCosts,
    /// What direct costs under the random noise that it expects
    DirectNoise,
    /// direct against plain, with and without latency (timed)
    DirectSpeed,
    /// Each adversary's breaking point under direct
    DirectAdversaries,
    /// direct among many parties and on long jobs (timed)
    DirectScale,
    /// Protocols in Python against in-process queues; needs python3 with numpy (timed)
    Python,
}

impl Section {
    /// The name on the command line and in the markers.
    pub(crate) fn name(self) -> String {
        let value = self.to_possible_value();
        value.map(|it| it.get_name().into()).unwrap_or_default()
    }

    pub(crate) fn measure(self, bench: &Bench) -> Result<String> {
        match self {
            Self::Speed => speed::measure(bench),
            Self::Memory => memory::measure(bench),
            Self::Journal => journal::measure(bench),
            Self::Schemes => schemes::compare(bench),
            Self::Costs => costs::measure(bench),
            Self::Length => claims::length(bench),
            Self::Parties => claims::parties(bench),
            Self::Load => claims::load(bench),
            Self::Adversaries => adversaries::rotating(bench),
            Self::Tolerance => schemes::tolerance(bench),
            Self::Picture => picture::draw(bench),
            Self::DirectCosts => direct::costs(bench),
            Self::DirectNoise => direct::noise(bench),
            Self::DirectSpeed => direct::speed(bench),
            Self::DirectAdversaries => adversaries::direct(bench),
            Self::DirectScale => direct::scale(bench),
            Self::Python => python::measure(bench),
        }
    }
}

/// Something that can be run again and again, and gives its seconds.
type Timed<'a> = Box<dyn Fn() -> Result<f64> + 'a>;

impl Bench {
    fn circuit(&self, name: &str) -> Option<Job> {
        Some(Job::circuit(&self.circuits.as_ref()?.join(name)))
    }

    fn timed(&self, mode: &'static str, job: Job) -> Timed<'_> {
        Box::new(move || Ok(self.party.run(mode, &job)?.seconds))
    }

    /// The median seconds of each case. The cases take turns, so a slow spell hits them alike.
    fn medians(&self, cases: &[Timed<'_>]) -> Result<Vec<f64>> {
        let mut times = vec![Vec::new(); cases.len()];
        for _ in 0..self.repeats {
            for (case, times) in cases.iter().zip(&mut times) {
                times.push(case()?);
            }
        }
        Ok(times.into_iter().map(median).collect())
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

fn milliseconds(seconds: f64) -> String {
    format!("{} ms", baton_report::words::significant(1000.0 * seconds))
}

/// A target, and whether `value` misses it.
fn at_most(target: f64, value: f64) -> String {
    format!(
        "≤ {target}{}",
        if value > target { ", **missed**" } else { "" }
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn medians_ignore_outliers_and_misses_are_marked() {
        assert_eq!(median(vec![9.0, 1.0, 2.0]), 2.0);
        assert_eq!(median(vec![90.0, 1.0, 4.0, 2.0]), 3.0);
        assert_eq!(
            [1.5, 1.501].map(|value| at_most(1.5, value)),
            ["≤ 1.5", "≤ 1.5, **missed**"]
        );
    }
}
