//! `party --id`: one party of a cluster.

use std::path::PathBuf;
use std::process;
use std::sync::Arc;

use baton_core::PartyId;
use baton_job::peers::Peers;
use baton_job::{Failure, Input, Job, advice};
use baton_net::Real;
use baton_net::journal::Journaling;
use baton_report::output;
use baton_report::progress::{Meter, Screen};
use baton_report::summary::PartyRow;
use baton_report::words::{lines, samples, timeout_noun};

use crate::supervised;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "One party of a cluster")]
pub(crate) struct Args {
    /// Which party this is, from 1
    #[arg(long, required_unless_present = "index", value_parser = clap::value_parser!(u16))]
    id: Option<u16>,
    /// In place of --id: the party's number from 0, as job schedulers count
    #[arg(long, conflicts_with = "id")]
    index: Option<u16>,
    /// The cluster's configuration
    #[arg(long, value_name = "FILE", default_value = "peers.toml")]
    peers: PathBuf,
    /// This party's input, or @FILE to read it; @@ starts a text that begins with @ [default: the one in peers.toml]
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    input: Option<Input>,
    /// Write the run down here, so that the same command rejoins it after a crash
    #[arg(long, value_name = "FILE")]
    journal: Option<PathBuf>,
    /// Wait for the disk at each step, so that the journal survives a power cut too
    #[arg(long, requires = "journal")]
    journal_sync: bool,
    /// Print this party's row of the summary as JSON, not its output alone; also with exit code 3
    #[arg(long)]
    json: bool,
    /// Run as a child of `party local`
    #[arg(long, hide = true)]
    supervised: bool,
    /// A word of the program that runs in place of the job's, for the Python package
    #[arg(long, hide = true)]
    stand_in: Vec<String>,
}

pub(crate) fn run(args: &Args, live: bool) -> Result<(), Failure> {
    let id = match args.index {
        Some(index) => PartyId::from_index(index.into()),
        None => PartyId::new(args.id.unwrap_or(0).into()),
    };
    if args.supervised {
        return supervised::run(&args.peers, id);
    }
    if !args.peers.exists() {
        return Err(Failure::input(format!(
            "there is no {}; name the cluster's file with --peers, or write one with `party init`",
            args.peers.display()
        )));
    }
    let peers = Peers::load(&args.peers)?;
    let screen = Screen::new(live);
    let (parties, tell) = (peers.parties.len(), |phase| screen.phase(phase));
    let mut job = match &args.stand_in[..] {
        [] => Job::load_telling(&peers.job, parties, &tell)?,
        command => Job::with_stand_in(command.into(), &peers.job, parties, &tell)?,
    };
    screen.phase("checking the input");
    let start = peers.start(&mut job, id, args.input.as_ref())?;

    screen.planned(job.plan.figures(), None);
    screen.phase("connecting");
    let mut meter = Meter::new(|status| screen.running(status));
    let journal = args.journal.as_deref().map(|path| Journaling {
        path,
        sync: args.journal_sync,
    });
    let mut begun = false;
    let run = baton_net::run(
        Arc::new(Real),
        &peers,
        &job,
        start,
        journal,
        &mut meter,
        &mut |missing| {
            // During the run the mesh logs for whom it waits.
            if !begun || screen.is_live() {
                screen.waiting(missing);
            }
            begun |= missing.is_empty();
        },
    )?;
    drop(screen);

    if let Some(samples) = samples(&run.samples) {
        tracing::warn!(
            "the output counts {samples}; for a real one, start a party with --input or edit its input_file"
        );
    }
    let mut row = PartyRow::new(id, run.outcome, run.traffic, Some(process::id()));
    (row.sample_inputs, row.warnings, row.lines) = (run.samples, run.warnings, run.lines);
    match &row.output {
        _ if args.json => output::print_json(&row)?,
        Some(text) => output::print(&format!("{text}\n"))?,
        None => {}
    }
    match row.output {
        Some(_) => Ok(()),
        None => Err(unconfirmed(
            &row,
            &job,
            peers.job.exec.is_some() || !args.stand_in.is_empty(),
        )),
    }
}

fn unconfirmed(row: &PartyRow, job: &Job, is_program: bool) -> Failure {
    let figures = job.plan.figures();
    let lost = format!(
        "party {} could confirm no output ({}s: {})",
        row.id,
        timeout_noun(figures),
        row.traffic.timeouts
    );
    let advice = advice::for_cluster(figures, row.id, row.noisiest);
    Failure::noise(match &row.error {
        Some(error) => format!(
            "{lost}. The protocol's last error:\n{}\nIf only wrong bits cause that, the noise has won. {advice}",
            lines(error)
        ),
        None if is_program => format!(
            "the noise won, or another party's program failed, as its log would say: {lost}. {advice}"
        ),
        None => format!("the noise won: {lost}. {advice}"),
    })
}
