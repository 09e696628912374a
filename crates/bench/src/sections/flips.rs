//! What one gear of `direct` pays for each flip, under the most that its theorem allows.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use baton_core::{Adversary, Budget, Channel, Frame, PartyId, Plan, Slot};
use baton_job::{Builtin, JobSpec};
use baton_report::plot::{Axis, Chart, Drawing, PALETTE, Point, Series};
use baton_report::words::{grouped, significant};
use rayon::prelude::*;

use super::{Bench, against};
use crate::document::table;
use crate::party::{Job, Run};

const PARTIES: usize = 5;
const BITS: u64 = 20_000;
const STRENGTH: u32 = 3;
/// The first is the dearest, and the table's.
const ADVERSARIES: [&str; 4] = ["drain", "mixed", "burst", "random"];
const HEADS: [&str; 6] = [
    "Flips spent by `drain`",
    "Overhead",
    "Cost",
    "The theorem's bound on cost",
    "Overhead of `rotating`",
    "Cost of `rotating`",
];

/// The theorem of docs/internals/direct.md for one plan.
struct Bound {
    chunks: u64,
    strength: u64,
    /// For each gate, the iterations before it and the cost of a run that ends there.
    gates: Vec<(u64, f64)>,
}

/// Flips every bit of the longest run, so that the ledger counts the bits of each iteration.
struct EveryBit;

impl Adversary for EveryBit {
    fn strike(&mut self, frame: &Frame<'_>) -> Vec<usize> {
        match frame.slot {
            Slot::END => Vec::new(),
            _ => (0..frame.payload.len()).collect(),
        }
    }
}

impl Bound {
    fn of(plan: &Arc<Plan>) -> Result<Self> {
        let figures = plan.figures();
        let mut channel =
            Channel::with_adversary(plan.clone(), Box::new(EveryBit), Budget::Unlimited);
        let mut stream = vec![0; figures.max_payload_bits as usize / 8];
        for from in PartyId::all(PARTIES) {
            for to in PartyId::all(PARTIES).filter(|&to| to != from) {
                channel.carry_bytes(from, to, &mut stream);
            }
        }
        // All iterations have the same bits, but for those that end in a gate.
        let iterations = channel.ledger().flips_by_iteration;
        let gateless = iterations
            .values()
            .copied()
            .min()
            .context("no iterations")?;
        let (mut gates, mut sent) = (Vec::new(), 0);
        for (iteration, bits) in iterations {
            sent += bits;
            if bits > gateless {
                gates.push((
                    iteration + 1,
                    (sent / 8) as f64 / figures.plain_bytes as f64,
                ));
            }
        }
        Ok(Self {
            chunks: figures.chunking.context("no chunks")?.chunks,
            strength: figures.strength.into(),
            gates,
        })
    }

    /// The most that a run with so many flips can cost.
    fn at(&self, flips: u64) -> f64 {
        let iterations = self.chunks + flips / (self.strength + 1);
        let gate = self.gates.iter().find(|gate| gate.0 >= iterations);
        gate.map_or(f64::INFINITY, |gate| gate.1)
    }

    /// The most flips on each of its stairs, up to `most`.
    fn stair_ends(&self, most: u64) -> impl Iterator<Item = u64> {
        let ends = (0..most).filter(|&flips| self.at(flips) < self.at(flips + 1));
        ends.chain([most])
    }

    /// The corners of those stairs.
    fn line(&self, most: u64) -> Vec<Point> {
        let corners = self.stair_ends(most).flat_map(|end| [end, end + 1]);
        let all = [0]
            .into_iter()
            .chain(corners)
            .filter(|&flips| flips <= most);
        all.map(|flips| (flips as f64, self.at(flips))).collect()
    }
}

fn plan() -> Result<Arc<Plan>> {
    let spec = JobSpec {
        protocol: Some(Builtin::Chase),
        length: Some(BITS),
        scheme: Some("direct".parse()?),
        strength: Some(STRENGTH),
        ..JobSpec::default()
    };
    Ok(baton_job::Job::load(&spec, PARTIES)?.plan)
}

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let job = Job::builtin("chase", PARTIES as u64, BITS);
    let direct = job.direct().with("--strength", STRENGTH);
    let (quiet, plan) = (bench.party.run("sim", &direct)?, plan()?);
    ensure!(
        quiet.max_payload_bits == plan.figures().max_payload_bits,
        "this `party` plans otherwise than the benchmark; build both from one checkout"
    );
    let (bound, guarantee) = (Bound::of(&plan)?, quiet.guaranteed_flips);
    let budgets: Vec<_> = [0].into_iter().chain(bound.stair_ends(guarantee)).collect();
    let attack = |job: &Job, adversary: &str, budget: u64| {
        let attacked = job.with("--adversary", adversary).with("--seed", 1);
        bench.party.run("sim", &attacked.with("--budget", budget))
    };
    let sweep = |adversary: &&str| -> Result<Vec<Run>> {
        let runs = budgets
            .iter()
            .map(|&budget| attack(&direct, adversary, budget));
        runs.collect()
    };
    let sweeps = ADVERSARIES
        .par_iter()
        .map(sweep)
        .collect::<Result<Vec<_>>>()?;

    let mut rows = Vec::new();
    let last = sweeps[0].len() - 1;
    for place in (0..last).step_by(3).chain([last]) {
        let run = &sweeps[0][place];
        let rotating = attack(&job, ADVERSARIES[0], run.flips)?;
        let figures = [
            run.overhead(),
            run.cost(),
            bound.at(run.flips),
            rotating.overhead(),
            rotating.cost(),
        ];
        let flips = [grouped(run.flips)].into_iter();
        rows.push(flips.chain(figures.map(significant)).collect());
    }
    let shares = sweeps
        .iter()
        .flatten()
        .map(|run| run.cost() / bound.at(run.flips));
    Ok(format!(
        "{}\n{}\nOver all {} runs in the plot, the highest ratio of cost to bound is {}.",
        bench
            .document
            .chart("flips", &chart(&sweeps, &bound, guarantee))?,
        table(&HEADS, 0, &rows),
        shares.clone().count(),
        against(1.0, shares.fold(0.0, f64::max))
    ))
}

fn chart(sweeps: &[Vec<Run>], bound: &Bound, guarantee: u64) -> Chart {
    let line = Drawing::Dashed(bound.line(guarantee));
    let mut series = vec![Series::new("the theorem's bound", PALETTE[6], line)];
    for ((adversary, runs), colour) in ADVERSARIES.into_iter().zip(sweeps).zip([4, 0, 1, 2]) {
        let points = runs.iter().map(|run| (run.flips as f64, run.cost()));
        let shape = Drawing::Measured(points.collect());
        series.push(Series::new(adversary, PALETTE[colour], shape));
    }
    Chart::single(
        format!(
            "Cost against flips spent: chase, {} bits, under direct at strength {STRENGTH}",
            grouped(BITS)
        ),
        Axis::from_zero("flips spent", guarantee as f64),
        Axis::from_zero("bytes sent for a protocol byte", bound.at(guarantee)),
        series,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_rises_from_the_quiet_run_to_the_longest() {
        let plan = plan().unwrap();
        let (bound, figures) = (Bound::of(&plan).unwrap(), plan.figures());
        let cost = |bits: u64| (bits / 8) as f64 / figures.plain_bytes as f64;

        assert_eq!(bound.at(0), cost(figures.quiet_payload_bits));
        let last = (
            figures.chunking.unwrap().iterations,
            cost(figures.max_payload_bits),
        );
        assert_eq!(bound.gates.last(), Some(&last));
        assert!(bound.at(figures.guaranteed_flips) <= last.1);
    }

    #[test]
    fn each_spoiled_iteration_moves_the_end_to_the_next_gate() {
        let bound = Bound {
            chunks: 8,
            strength: 3,
            gates: vec![(8, 1.0), (10, 2.0), (13, 3.0)],
        };
        let corners = [(0, 1), (3, 1), (4, 2), (11, 2), (12, 3), (20, 3)];
        assert_eq!(bound.line(20), corners.map(|(x, y)| (x.into(), y.into())));
    }
}
