//! `party plan`: what a job would cost, and what it is sure to survive.

use std::path::PathBuf;

use baton_core::Figures;
use baton_net::{
    Failure,
    job::{Job, JobArgs, JobSpec},
    peers::Peers,
};

use crate::{
    output,
    words::{counted, grouped, labelled, one_line},
};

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
    let (spec, job): (JobSpec, Job) = match &args.peers {
        Some(_) if !args.job.is_empty() => {
            return Err(Failure::input(
                "--peers names the job already; leave out either it or the job's flags",
            ));
        }
        Some(path) => {
            let peers: Peers = Peers::load(path)?;
            let job: Job = peers.load_job()?;
            (peers.job, job)
        }
        None => {
            let spec: JobSpec = args.job.spec()?;
            let job: Job = Job::load(&spec, args.job.parties())?;
            (spec, job)
        }
    };
    let figures: &Figures = job.plan.figures();
    if args.json {
        return output::print_json(figures);
    }
    let heading: String = heading(&describe(&spec, job.parties()), figures);
    output::print(&format!("{heading}\n\n{}", labelled(&facts(figures))))
}

/// The job in a few words, such as `chase among 5 parties`.
pub(crate) fn describe(spec: &JobSpec, parties: usize) -> String {
    let name: String = match (&spec.protocol, &spec.circuit, &spec.exec) {
        (Some(builtin), ..) => builtin.to_string(),
        (_, Some(path), _) => path.file_name().unwrap_or_default().display().to_string(),
        (.., Some(command)) => command.join(" "),
        _ => "a protocol".into(),
    };
    format!("{} among {parties} parties", one_line(&name, 60))
}

/// The first line of a plan or of a run's table.
pub(crate) fn heading(job: &str, figures: &Figures) -> String {
    match figures.relay {
        Some(relay) => format!("{job}, scheme {}, {relay} relay", figures.scheme),
        None => format!("{job}, scheme {}", figures.scheme),
    }
}

fn facts(figures: &Figures) -> Vec<(&'static str, String)> {
    let cost = |bits: u64| -> String {
        let overhead: f64 = bits as f64 / figures.protocol_bits as f64;
        format!("{} ({overhead:.1}x)", counted(bits, "bit"))
    };
    let guarantee: String = match figures.guaranteed_flips {
        0 => "none: one flipped bit can change the output".into(),
        flips => format!(
            "survives {}, wherever they fall (ε = {:.1e})",
            counted(flips, "bit flip"),
            figures.epsilon
        ),
    };
    let mut rows: Vec<(&str, String)> = vec![
        ("Protocol", counted(figures.protocol_bits, "bit")),
        ("Sent on quiet links", cost(figures.quiet_payload_bits)),
        ("Sent at most", cost(figures.max_payload_bits)),
        ("Guarantee", guarantee),
    ];
    if let (Some(chunks), Some(bits), Some(iterations), Some(faults)) = (
        figures.chunks,
        figures.chunk_bits,
        figures.iterations,
        figures.faults,
    ) {
        let size: String = format!("{}, of up to {}", grouped(chunks), counted(bits, "bit"));
        let spare: String = format!(
            "{}, enough for {} of {} or more flips each",
            grouped(iterations),
            counted(faults, "fault"),
            figures.strength + 1
        );
        rows.extend([("Chunks", size), ("Iterations", spare)]);
    }
    if let Some(bits) = figures.security_bits {
        let chance: String = format!("the guarantee fails with a chance of at most 2^-{bits}");
        rows.push(("Hash collisions", chance));
    }
    rows
}
