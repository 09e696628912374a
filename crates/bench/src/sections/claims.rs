//! The paper's three claims: constant overhead, noise of ε/n, and an even load.

use anyhow::Result;
use baton_report::plot::{Axis, Chart, Drawing, PALETTE, Point, Series};
use baton_report::words::{grouped, significant};
use rayon::prelude::*;

use super::{Bench, at_most};
use crate::document::table;
use crate::party::{Job, Run};

/// How far apart the overheads, or the values of ε, may lie.
const SPREAD: f64 = 1.6;

/// A job on quiet links, and under the flips that it guarantees to survive.
struct Pair {
    quiet: Run,
    attacked: Run,
}

fn pairs(bench: &Bench, jobs: Vec<Job>) -> Result<Vec<Pair>> {
    let pair = |job: Job| -> Result<Pair> {
        let attacked = job.with("--adversary", "mixed").with("--budget", "1x");
        Ok(Pair {
            quiet: bench.party.run("sim", &job)?,
            attacked: bench.party.run("sim", &attacked)?,
        })
    };
    jobs.into_par_iter().map(pair).collect()
}

fn points(xs: &[f64], pairs: &[Pair], y: impl Fn(&Pair) -> f64) -> Vec<Point> {
    xs.iter().copied().zip(pairs.iter().map(y)).collect()
}

pub(super) fn length(bench: &Bench) -> Result<String> {
    let lengths = [10_000, 30_000, 100_000, 300_000, 1_000_000];
    let pairs = pairs(
        bench,
        lengths.map(|bits| Job::builtin("chase", 5, bits)).into(),
    )?;
    let xs = lengths.map(|bits| bits as f64);
    let most = points(&xs, &pairs, |pair| {
        pair.quiet.max_payload_bits as f64 / pair.quiet.protocol_bits as f64
    });
    let chart = Chart::single(
        "Overhead against length: chase among 5 parties",
        Axis::logarithmic("protocol bits", &xs),
        Axis::from_zero(
            "bits sent for a protocol bit",
            most.iter().map(|point| point.1).fold(0.0, f64::max),
        ),
        vec![
            Series::new(
                "quiet links",
                PALETTE[0],
                Drawing::Measured(points(&xs, &pairs, |pair| pair.quiet.overhead())),
            ),
            Series::new(
                "mixed adversary at 1x",
                PALETTE[4],
                Drawing::Measured(points(&xs, &pairs, |pair| pair.attacked.overhead())),
            ),
            Series::new(
                "the plan's bound under any noise",
                PALETTE[6],
                Drawing::Dashed(most),
            ),
        ],
    );
    Ok(format!(
        "{}\n{}",
        bench.document.chart("length", &chart)?,
        shape(&pairs)
    ))
}

pub(super) fn parties(bench: &Bench) -> Result<String> {
    let counts = [4, 8, 16, 32, 64];
    // A chunk grows with n, so a length of order n² keeps each party's turns as leader level.
    let pairs = pairs(
        bench,
        counts.map(|n| Job::builtin("chase", n, 512 * n * n)).into(),
    )?;
    let xs = counts.map(|n| n as f64);
    let survived = points(&xs, &pairs, |pair| {
        pair.attacked.flips as f64 / pair.attacked.payload_bits as f64
    });
    let guaranteed = points(&xs, &pairs, |pair| {
        pair.quiet.guaranteed_flips as f64 / pair.quiet.max_payload_bits as f64
    });
    let slope: Vec<Point> = xs.map(|n| (n, pairs[0].quiet.epsilon() / n)).into();
    let ys: Vec<_> = [&survived, &guaranteed, &slope]
        .into_iter()
        .flatten()
        .map(|point| point.1)
        .collect();
    let chart = Chart::single(
        "Tolerated noise against the number of parties: chase",
        Axis::logarithmic("parties (n)", &xs),
        Axis::logarithmic("share of all bits flipped", &ys),
        vec![
            Series::new("guaranteed", PALETTE[0], Drawing::Measured(guaranteed)),
            Series::new(
                "survived in a run under mixed at 1x",
                PALETTE[4],
                Drawing::Measured(survived),
            ),
            Series::new("proportional to 1/n", PALETTE[6], Drawing::Dashed(slope)),
        ],
    );
    Ok(format!(
        "{}\n{}",
        bench.document.chart("parties", &chart)?,
        shape(&pairs)
    ))
}

/// The quiet runs' figures, and how far they spread.
fn shape(pairs: &[Pair]) -> String {
    let row = |Pair { quiet, .. }: &Pair| {
        let parties = quiet.loads().len() as u64;
        vec![
            grouped(parties),
            grouped(quiet.protocol_bits),
            grouped(quiet.iterations.unwrap_or(0) / parties),
            significant(quiet.overhead()),
            significant(quiet.cost()),
            significant(quiet.epsilon()),
            significant(quiet.imbalance()),
        ]
    };
    let spread = |figure: fn(&Run) -> f64| {
        let values = || pairs.iter().map(|pair| figure(&pair.quiet));
        let factor = values().fold(0.0, f64::max) / values().fold(f64::INFINITY, f64::min);
        format!("{factor:.2} (target {})", at_most(SPREAD, factor))
    };
    let rows: Vec<_> = pairs.iter().map(row).collect();
    format!(
        "{}\nOverhead varies by a factor of {}, and ε by {}.",
        table(
            &[
                "Parties",
                "Protocol bits",
                "Turns as leader",
                "Overhead",
                "Cost",
                "ε",
                "Imbalance"
            ],
            0,
            &rows
        ),
        spread(Run::overhead),
        spread(Run::epsilon)
    )
}

pub(super) fn load(bench: &Bench) -> Result<String> {
    const PARTIES: u64 = 16;
    let job = Job::builtin("chase", PARTIES, 100_000);
    let mut series = Vec::new();
    let mut rows = Vec::new();
    let mut highest = 0.0_f64;
    for (scheme, colour, side) in [("rotating", PALETTE[0], -0.38), ("jkl", PALETTE[1], 0.38)] {
        let run = bench.party.run("sim", &job.with("--scheme", scheme))?;
        let loads: Vec<_> = run
            .loads()
            .iter()
            .map(|bits| bits / run.protocol_bits as f64)
            .collect();
        let busiest = loads.iter().copied().fold(0.0, f64::max);
        highest = highest.max(busiest);
        let bar = |(id, load): (u32, f64)| [(f64::from(id), 0.0), (f64::from(id) + side, load)];
        series.push(Series::new(
            scheme,
            colour,
            Drawing::Boxes((1..).zip(loads).map(bar).collect()),
        ));
        rows.push(vec![
            format!("`{scheme}`"),
            significant(run.overhead()),
            significant(run.cost()),
            significant(busiest),
            significant(run.imbalance()),
        ]);
    }
    let chart = Chart::single(
        "Load by party: chase, 100,000 bits among 16 parties",
        Axis::parties("party", PARTIES as usize),
        Axis::from_zero("bits sent and received for a protocol bit", highest),
        series,
    );
    let heads = [
        "Scheme",
        "Overhead",
        "Cost",
        "Busiest party's bits for a protocol bit",
        "Imbalance",
    ];
    Ok(format!(
        "{}\n{}",
        bench.document.chart("load", &chart)?,
        table(&heads, 1, &rows)
    ))
}
