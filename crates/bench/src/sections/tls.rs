//! `plain` over TLS with links that resume, against `direct`, through the same noise.

use std::fs;

use anyhow::{Context, Result};
use baton_report::words::{grouped, significant};
use tempfile::NamedTempFile;

use super::{AES, Bench, median, milliseconds};
use crate::cluster::PARTIES;
use crate::document::table;
use crate::hardware;
use crate::noisy::{Finish, NoisyCluster, TIME_LIMIT};
use crate::party::Job;

const SEEDS: usize = 3;
const RATES: [f64; 4] = [0.0, 1e-5, 1e-4, 0.01];
/// A shorter `frame` redials sooner, but sends more keep-alives, each of which can break its link.
/// A party whose peer's farewell is lost holds its output back for `peer`.
const TLS_TIMEOUTS: [&str; 2] = ["--frame-timeout=250ms", "--peer-timeout=10s"];
const HEADS: [&str; 8] = [
    "Job",
    "Rate",
    "TLS: finished",
    "Cost",
    "Time",
    "`direct`: finished",
    "Cost",
    "Time",
];

struct Contest<'a> {
    name: &'a str,
    job: Job,
    delay: Option<&'a str>,
    rates: &'a [f64],
}

/// The runs that finished at one rate.
struct Heat {
    rate: f64,
    /// `None` above a rate at which none did.
    tls: Option<Vec<Finish>>,
    direct: Vec<Finish>,
}

type Figure = fn(&Finish) -> f64;

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let aes = bench.circuit(AES);
    let chase = Some(Job::builtin("chase", PARTIES as u64, 10_000));
    let circuit = wide_circuit(200_000)?;
    let wide = Some(Job::circuit(circuit.path()));
    let contests = [
        ("AES-128", aes.clone(), None, &RATES[..]),
        ("AES-128, 20 ms of delay", aes, Some("20ms"), &RATES[..2]),
        ("`chase`, 10,000 bits", chase, None, &RATES),
        ("One layer of 200,000 ANDs", wide, None, &RATES[..2]),
    ];
    let (mut findings, mut rows) = (String::new(), Vec::new());
    for (name, job, delay, rates) in contests {
        let Some(job) = job else { continue };
        let heats = Contest {
            name,
            job,
            delay,
            rates,
        }
        .run(bench)?;
        findings += &format!("- **{name}:** {}\n", finding(&heats));
        rows.extend(heats.iter().map(|heat| heat.row(name)));
    }
    let [tls, direct] = handshakes(bench)?;
    Ok(format!(
        "{findings}\n{}\nA run has finished if all parties print the simulator's outputs within {} s. \
         Costs and times are medians of those that did, with the proxy's seeds 1 to {SEEDS}, on {}. \
         TLS has `{}`, and `direct` the default timeouts. A job of five bits takes {tls} bytes a link under TLS, \
         and {direct} under `direct`.",
        table(&HEADS, 1, &rows),
        TIME_LIMIT.as_secs(),
        hardware::name(),
        TLS_TIMEOUTS.join(" ")
    ))
}

/// A circuit whose gates are all side by side, so that its messages are few and long.
pub(super) fn wide_circuit(gates: u32) -> Result<NamedTempFile> {
    const WIDTH: u32 = 128;
    let mut text = format!(
        "{gates} {}\n2 {WIDTH} {WIDTH}\n1 {WIDTH}\n\n",
        2 * WIDTH + gates
    );
    for gate in 0..gates {
        let (left, right) = (gate % WIDTH, WIDTH + gate / WIDTH % WIDTH);
        text += &format!("2 1 {left} {right} {} AND\n", 2 * WIDTH + gate);
    }
    let file = NamedTempFile::new()?;
    fs::write(&file, text)?;
    Ok(file)
}

fn over_tls<'a>(bench: &'a Bench, job: &Job) -> Result<NoisyCluster<'a>> {
    let plain = job.with("--scheme", "plain");
    NoisyCluster::new(&bench.party, &plain, &TLS_TIMEOUTS)
}

fn over_direct<'a>(bench: &'a Bench, job: &Job) -> Result<NoisyCluster<'a>> {
    NoisyCluster::new(&bench.party, &job.direct(), &["--no-tls"])
}

/// The bytes on each link of a job that has next to nothing to say, under TLS and under `direct`.
fn handshakes(bench: &Bench) -> Result<[String; 2]> {
    let job = Job::builtin("chase", PARTIES as u64, 5);
    let links = (PARTIES * (PARTIES - 1) / 2) as u64;
    let bytes = |cluster: NoisyCluster<'_>| -> Result<String> {
        let finish = cluster
            .run(&[])?
            .context("a run on quiet links did not finish")?;
        Ok(grouped(finish.bytes as u64 / links))
    };
    Ok([
        bytes(over_tls(bench, &job)?)?,
        bytes(over_direct(bench, &job)?)?,
    ])
}

impl Contest<'_> {
    fn run(&self, bench: &Bench) -> Result<Vec<Heat>> {
        let (tls, direct) = (over_tls(bench, &self.job)?, over_direct(bench, &self.job)?);
        let mut heats: Vec<Heat> = Vec::new();
        for &rate in self.rates {
            eprintln!("{} at {rate}", self.name);
            let hopeless = heats
                .iter()
                .any(|heat| heat.tls.as_ref().is_some_and(Vec::is_empty));
            heats.push(Heat {
                rate,
                tls: (!hopeless).then(|| self.finishes(&tls, rate)).transpose()?,
                direct: self.finishes(&direct, rate)?,
            });
        }
        Ok(heats)
    }

    fn finishes(&self, cluster: &NoisyCluster<'_>, rate: f64) -> Result<Vec<Finish>> {
        let mut noise = Job::default();
        if rate > 0.0 {
            noise = noise.flipping(rate);
        }
        if let Some(delay) = self.delay {
            noise = noise.with("--delay", delay);
        }
        let runs = (1..=SEEDS).map(|seed| cluster.run(noise.with("--seed", seed).arguments()));
        runs.filter_map(Result::transpose).collect()
    }
}

impl Heat {
    fn row(&self, job: &str) -> Vec<String> {
        let cells = |finishes: Option<&[Finish]>| {
            let count = finishes.map(|it| format!("{} of {SEEDS}", it.len()));
            let finishes = finishes.unwrap_or_default();
            let cost = middle(finishes, |it| it.cost).map(significant);
            let time = middle(finishes, |it| it.seconds).map(milliseconds);
            [
                count.unwrap_or("not run".into()),
                cost.unwrap_or_default(),
                time.unwrap_or_default(),
            ]
        };
        let sides = [self.tls.as_deref(), Some(&self.direct)].map(cells);
        [job.into(), self.rate.to_string()]
            .into_iter()
            .chain(sides.concat())
            .collect()
    }

    /// Whether TLS always finished, and with less of `figure`.
    fn tls_wins(&self, figure: Figure) -> bool {
        let always = self.tls.as_deref().filter(|it| it.len() == SEEDS);
        let tls = always.and_then(|finishes| middle(finishes, figure));
        tls.is_some_and(|tls| middle(&self.direct, figure).is_none_or(|direct| tls < direct))
    }
}

fn middle(finishes: &[Finish], figure: Figure) -> Option<f64> {
    (!finishes.is_empty()).then(|| median(finishes.iter().map(figure).collect()))
}

/// Where TLS is cheaper, and where it stops finishing.
fn finding(heats: &[Heat]) -> String {
    let wins = |figure: Figure| {
        let won = heats.iter().filter(|heat| heat.tls_wins(figure));
        let rates: Vec<_> = won.map(|heat| heat.rate.to_string()).collect();
        match rates.split_last() {
            None => "at no rate".into(),
            Some((only, [])) => format!("at rate {only}"),
            Some((last, others)) => format!("at rates {} and {last}", others.join(", ")),
        }
    };
    let fails = |heat: &&Heat| heat.tls.as_ref().is_some_and(|it| it.len() < SEEDS);
    let end = match heats.iter().find(fails) {
        Some(heat) => format!("It first fails to finish at {}.", heat.rate),
        None => "It finishes at every rate tried.".into(),
    };
    format!(
        "TLS sends fewer bytes {}, and is quicker {}. {end}",
        wins(|it| it.cost),
        wins(|it| it.seconds)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finishes(count: usize, cost: f64, seconds: f64) -> Vec<Finish> {
        let finish = |_| Finish {
            seconds,
            bytes: cost,
            later_cost: cost,
            cost,
        };
        (0..count).map(finish).collect()
    }

    #[test]
    fn tls_wins_only_where_it_always_finishes() {
        let heat = |rate, tls| Heat {
            rate,
            tls,
            direct: finishes(SEEDS, 2.0, 2.0),
        };
        let heats = [
            heat(0.0, Some(finishes(SEEDS, 1.0, 1.0))),
            heat(0.1, Some(finishes(SEEDS, 3.0, 1.0))),
            heat(0.2, Some(finishes(1, 1.0, 1.0))),
            heat(0.3, Some(Vec::new())),
            heat(0.4, None),
        ];

        assert_eq!(
            finding(&heats),
            "TLS sends fewer bytes at rate 0, and is quicker at rates 0 and 0.1. \
             It first fails to finish at 0.2."
        );
        assert_eq!(heats[3].row("")[2..5], ["0 of 3", "", ""]);
        assert_eq!(
            heats[4].row("")[2..7],
            ["not run", "", "", "3 of 3", "2.00"]
        );
    }
}
