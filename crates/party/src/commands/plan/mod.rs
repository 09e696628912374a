//! `party plan`: what a job would cost, and what it is sure to survive.

mod bargain;
mod crowding;

use std::path::{Path, PathBuf};

use baton_core::{Attack, Figures, Gearing};
use baton_job::peers::Peers;
use baton_job::{Failure, Job};
use baton_report::line_plan::LinePlan;
use baton_report::{output, plan};

use crate::commands::local;

/// The flags of a run that leave its plan as it is.
const IGNORED: [&str; 10] = [
    "adversary",
    "budget",
    "rate",
    "record",
    "report",
    "tls",
    "no_proxy",
    "lose",
    "add",
    "fresh_keys",
];

#[derive(Debug, clap::Args)]
#[group(skip)]
#[command(mut_args(reword))]
pub(crate) struct Args {
    /// Take the job from this peers.toml, not from the flags below
    #[arg(long, value_name = "FILE", conflicts_with = "lines")]
    peers: Option<PathBuf>,
    #[arg(long)]
    fresh_keys: bool,
    #[command(flatten)]
    run: local::Args,
}

/// Fits the help of a run's flag to its plan.
fn reword(flag: clap::Arg) -> clap::Arg {
    match flag.get_id().as_str() {
        "json" => flag.help("Print the plan as one JSON object"),
        "delay" => flag.help("The run's --delay, which the default timeouts grow to fit"),
        id if IGNORED.contains(&id) => flag.hide(true),
        _ => flag,
    }
}

#[derive(serde::Serialize)]
struct Printed<'a> {
    #[serde(flatten)]
    figures: &'a Figures,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_stalls: Option<u64>,
    #[serde(flatten)]
    gearing: Option<Gearing>,
    #[serde(flatten)]
    lines: Option<LinePlan>,
}

pub(crate) fn run(args: Args) -> Result<(), Failure> {
    let mut run = args.run;
    if args.peers.is_none() {
        run.experiment = run.experiment.or_demonstration(false);
    }
    let noise = run.experiment.noise.noise(run.experiment.job.job.seed())?;
    run.experiment.job.job.fit_script(&noise);
    let flags = &run.experiment.job;
    if noise.adversary != Attack::None && noise.planner().is_none() {
        tracing::info!("the adversary does not change the plan; --tolerate and --expect-rate do");
    }
    let (spec, job, peers) = match &args.peers {
        Some(_) if !flags.is_empty() => {
            return Err(Failure::input(
                "--peers names the job already; leave out either it or the job's flags",
            ));
        }
        Some(path) => {
            let peers = Peers::load(path)?;
            let job = peers.load_job()?;
            (peers.job.clone(), job, peers)
        }
        None => {
            let spec = flags.spec()?;
            let job = Job::load(&spec, flags.parties())?;
            let peers = match run.shape.is_given() {
                true => Peers::on_lines(run.shape, job.parties(), Path::new(""), |id, _, at| {
                    format!("port {} of {id}", at + 1).into()
                })?,
                false => Peers::default(),
            };
            (spec, job, peers)
        }
    };
    let (figures, gearing) = (job.plan.figures(), job.plan.gearing());
    let stalls = plan::Stalls::new(figures, job.parties(), &run.timeouts(peers.timeouts)?);
    let lines = match &peers.lines[..] {
        [] => None,
        lines => LinePlan::new(&job.plan, lines, &peers.routes()?),
    };
    if run.experiment.json {
        let max_stalls = stalls.map(|it| it.most);
        return output::print_json(&Printed {
            figures,
            max_stalls,
            gearing,
            lines,
        });
    }
    let name = plan::describe(&spec, job.parties());
    output::print(&plan::table(
        &name,
        figures,
        gearing.as_ref(),
        stalls,
        lines.as_ref(),
    ))?;
    let in_file = args.peers.is_some();
    output::print(&crowding::warnings(&job.plan, &spec.options(), in_file))?;
    match bargain::find(&job.plan, &spec) {
        Some(bargain) => output::print(&bargain.describe(&spec, in_file)),
        None => Ok(()),
    }
}
