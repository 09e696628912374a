//! `party plan`: what a job would cost, and what it is sure to survive.

mod bargain;
mod crowding;

use std::path::PathBuf;

use baton_job::peers::Peers;
use baton_job::{Failure, Job, JobArgs};
use baton_report::{output, plan};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Take the job from this peers.toml, not from the flags below
    #[arg(long, value_name = "FILE")]
    peers: Option<PathBuf>,
    /// Print the plan as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    job: JobArgs,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let (spec, job) = match &args.peers {
        Some(_) if !args.job.is_empty() => {
            return Err(Failure::input(
                "--peers names the job already; leave out either it or the job's flags",
            ));
        }
        Some(path) => {
            let peers = Peers::load(path)?;
            let job = peers.load_job()?;
            (peers.job, job)
        }
        None => {
            let spec = args.job.spec()?;
            let job = Job::load(&spec, args.job.parties())?;
            (spec, job)
        }
    };
    let figures = job.plan.figures();
    if args.json {
        return output::print_json(figures);
    }
    output::print(&plan::table(&plan::describe(&spec, job.parties()), figures))?;
    let in_file = args.peers.is_some();
    output::print(&crowding::warnings(&job.plan, &spec.options(), in_file))?;
    match bargain::find(&job.plan, &spec) {
        Some(bargain) => output::print(&bargain.describe(&spec, in_file)),
        None => Ok(()),
    }
}
