//! The sections of docs/internals/performance.md. Each returns its Markdown.

mod adversaries;
mod balance;
mod bulk;
mod claims;
mod costs;
mod delay;
mod flips;
mod journal;
mod lines;
mod memory;
mod noise;
mod picture;
mod python;
mod schemes;
mod speed;
mod tls;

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
    // First, since Linux counts the benchmark's own peak so far into that of each child.
    /// Time and peak memory of long jobs and of many parties (timed)
    Memory,
    /// Bytes, hops and guarantee of direct and rotating on quiet links
    Costs,
    /// Time over plain at 0, 2 and 20 ms of delay (timed)
    Delay,
    /// plain over TLS against direct, through the same noise (timed)
    Tls,
    /// A real run under attack, for the README
    Picture,
    /// Cost against flips spent, under the theorem's line
    Flips,
    /// Cost against the rate of random noise, beside Shannon's limit
    Noise,
    /// Megabytes under more noise than their plan was told of (timed)
    Bulk,
    /// Each adversary's breaking point
    Adversaries,
    /// What each scheme costs and survives on the same jobs
    Schemes,
    /// Overhead against length
    Length,
    /// Tolerated noise against the number of parties
    Parties,
    /// Load by party
    Load,
    /// How evenly direct loads many parties
    Balance,
    /// The mesh, the proxy, TLS and the simulator against their baselines (timed)
    Speed,
    /// What journals cost, and how long a replay takes (timed)
    Journal,
    /// Protocols in Python against in-process queues; needs python3 with numpy (timed)
    Python,
    /// What a file costs on a serial line with untold noise (timed)
    Lines,
    /// The same under the damage that UARTs and radios do (timed)
    LineDamage,
    /// The bridge against ZMODEM, Kermit and gensio; needs lrzsz, ckermit and gensio-bin (timed)
    LineRivals,
    /// A bridge's CPU and memory, and a keystroke's echo (timed)
    LineLoad,
}

impl Section {
    /// The name on the command line and in the markers.
    pub(crate) fn name(self) -> String {
        let value = self.to_possible_value();
        value.map(|it| it.get_name().into()).unwrap_or_default()
    }

    pub(crate) fn measure(self, bench: &Bench) -> Result<String> {
        match self {
            Self::Memory => memory::measure(bench),
            Self::Costs => costs::measure(bench),
            Self::Delay => delay::measure(bench),
            Self::Tls => tls::measure(bench),
            Self::Picture => picture::draw(bench),
            Self::Flips => flips::measure(bench),
            Self::Noise => noise::measure(bench),
            Self::Bulk => bulk::measure(bench),
            Self::Adversaries => adversaries::measure(bench),
            Self::Schemes => schemes::measure(bench),
            Self::Length => claims::length(bench),
            Self::Parties => claims::parties(bench),
            Self::Load => claims::load(bench),
            Self::Balance => balance::measure(bench),
            Self::Speed => speed::measure(bench),
            Self::Journal => journal::measure(bench),
            Self::Python => python::measure(bench),
            Self::Lines => lines::costs::measure(bench),
            Self::LineDamage => lines::damage::measure(bench),
            Self::LineRivals => lines::rivals::measure(bench),
            Self::LineLoad => lines::load::measure(bench),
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

    fn medians(&self, cases: &[Timed<'_>]) -> Result<Vec<f64>> {
        medians(self.repeats, cases)
    }
}

/// The median seconds of each case. The cases take turns, so a slow spell hits them alike.
fn medians(repeats: u32, cases: &[Timed<'_>]) -> Result<Vec<f64>> {
    let mut times = vec![Vec::new(); cases.len()];
    for _ in 0..repeats {
        for (case, times) in cases.iter().zip(&mut times) {
            times.push(case()?);
        }
    }
    Ok(times.into_iter().map(median).collect())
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
    format!("≤ {target}{}", mark(value > target))
}

fn at_least(target: f64, value: f64) -> String {
    format!("≥ {target}{}", mark(value < target))
}

fn mark(missed: bool) -> &'static str {
    if missed { ", **missed**" } else { "" }
}

/// A ratio, with the most that it should be if there is such a target.
fn against(target: impl Into<Option<f64>>, ratio: f64) -> String {
    match target.into() {
        Some(target) => format!("{ratio:.2} ({})", at_most(target, ratio)),
        None => format!("{ratio:.2}"),
    }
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
        assert_eq!(at_least(1.5, 1.499), "≥ 1.5, **missed**");
        assert_eq!(against(1.5, 1.501), "1.50 (≤ 1.5, **missed**)");
    }
}
