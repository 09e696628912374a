//! A party as a child of `party local`: it reads its [`Orders`] from stdin and writes [`Event`]s to
//! stdout, one JSON line each.
//!
//! The parent holds stdin open. The system closes it however the parent dies, and the child exits.

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;
use std::{io, mem, process};

use baton_core::{Iteration, Observer, PartyId};
use baton_job::peers::Peers;
use baton_job::{Failure, Input, Job};
use baton_net::Real;
use baton_report::output;
use baton_report::progress::{Meter, Status};
use baton_report::summary::PartyRow;
use serde::{Deserialize, Serialize};

use crate::stopping;

/// Iterations in one event.
const BATCH: usize = 512;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Orders {
    pub(crate) input: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Event {
    Waiting(Vec<PartyId>),
    Status(Status),
    Iterations(Vec<Iteration>),
    Done(Box<Finish>),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Finish {
    pub(crate) row: PartyRow,
    pub(crate) started: SystemTime,
    pub(crate) finished: SystemTime,
}

pub(crate) fn run(path: &Path, id: PartyId) -> Result<(), Failure> {
    let mut line = String::new();
    io::stdin().read_line(&mut line).map_err(Failure::other)?;
    let orders: Orders = serde_json::from_str(&line).map_err(Failure::other)?;
    stopping::when_stdin_closes()?;

    let peers = Peers::load(path)?;
    let job = Job::load_staged(&peers.job, peers.parties.len(), path)?;
    let machine = job.start(id, Some(&Input::Text(orders.input)))?;
    let mut reporter = Reporter {
        meter: Meter::new(|status| tell(&Event::Status(status))),
        batch: Vec::new(),
    };
    let run = baton_net::run(
        Arc::new(Real),
        &peers,
        &job,
        machine,
        None,
        &mut reporter,
        &mut |missing| {
            tell(&Event::Waiting(missing.to_vec()));
        },
    )?;
    tell(&Event::Iterations(reporter.batch));
    let mut row = PartyRow::new(id, run.outcome, run.traffic, Some(process::id()));
    row.lines = run.lines;
    output::print_json(&Event::Done(Box::new(Finish {
        row,
        started: run.started,
        finished: run.finished,
    })))
}

/// Only a dead parent makes this fail, and that ends the process anyway.
fn tell(event: &Event) {
    let _ = output::print_json(event);
}

struct Reporter<M> {
    meter: M,
    batch: Vec<Iteration>,
}

impl<M: Observer> Observer for Reporter<M> {
    fn iteration(&mut self, iteration: &Iteration) {
        self.meter.iteration(iteration);
        self.batch.push(*iteration);
        if self.batch.len() == BATCH {
            tell(&Event::Iterations(mem::take(&mut self.batch)));
        }
    }

    fn progress(&mut self, party: PartyId, done: u64, total: u64) {
        self.meter.progress(party, done, total);
    }
}
