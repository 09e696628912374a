//! One party on the TCP mesh.
//!
//! The thread that runs the scheme reads and writes the sockets itself, through the hub. A
//! background thread makes the connections, and minds the hub while the scheme is busy.

mod backlog;
mod connector;
mod driver;
mod hub;
mod line;
mod link;
mod ports;
mod roster;
mod stream;
#[cfg(test)]
mod tests;

use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::SystemTime;

use baton_core::{Machine, Observer, Outcome, PartyId, Traffic};
use baton_job::peers::{Peers, Start};
use baton_job::{Failure, Job, lock};
use driver::Driver;
use ports::Mesh;

use crate::handshake::draw_session;
use crate::journal::{Journal, Journaling, Opened};

/// What one party's run came to.
#[derive(Debug)]
pub struct MeshRun {
    /// The output, and what it took.
    pub outcome: Outcome,
    /// What its links carried.
    pub traffic: Traffic,
    /// When all its links were up.
    pub started: SystemTime,
    /// When it had its outcome.
    pub finished: SystemTime,
    /// The parties whose inputs are known to be samples, in id order.
    pub samples: Vec<PartyId>,
}

/// Runs the party of `machine`, and returns once all the others have finished too.
///
/// `on_waiting` hears which parties are missing whenever that changes, before the run and during it.
pub fn run(
    peers: &Peers,
    job: &Job,
    machine: Machine,
    observer: &mut dyn Observer,
    on_waiting: &mut dyn FnMut(&[PartyId]),
) -> Result<MeshRun, Failure> {
    run_with_journal(peers, job, machine, None, observer, on_waiting)
}

/// As [`run`], but a party with a `journal` goes on from where that ends.
pub fn run_with_journal(
    peers: &Peers,
    job: &Job,
    start: impl Into<Start>,
    journal: Option<Journaling<'_>>,
    observer: &mut dyn Observer,
    on_waiting: &mut dyn FnMut(&[PartyId]),
) -> Result<MeshRun, Failure> {
    let Start { machine, is_sample } = start.into();
    let opened = journal.map(|it| Journal::open(it, &machine, &job.identity));
    let journal = match opened.transpose()? {
        Some(Opened::Finished(outcome, traffic)) => {
            tracing::info!("the journal is that of a finished run, whose outcome follows");
            let now = SystemTime::now();
            return Ok(MeshRun {
                outcome,
                traffic,
                started: now,
                finished: now,
                samples: Vec::from_iter(is_sample.then_some(machine.id())),
            });
        }
        Some(Opened::Running(journal)) => Some(journal),
        None => None,
    };
    let session = journal
        .as_ref()
        .map_or(draw_session(false), |it| it.session);
    let mesh = Mesh::new(peers, job, machine.id(), session, is_sample)?;
    let run = Driver::begin(&mesh, peers, journal, on_waiting)
        .and_then(|driver| drive(&mesh, driver, job, machine, observer));
    match (run, lock(&mesh.hub).troubles()) {
        (Err(failure), Some(troubles)) if failure.code() == Failure::network("").code() => {
            Err(Failure::network(format!("{failure}. {troubles}")))
        }
        (Ok(run), Some(troubles)) if run.outcome.output.is_none() => {
            tracing::warn!("this party has no output. {troubles}");
            Ok(run)
        }
        (run, _) => run,
    }
}

fn drive(
    mesh: &Mesh,
    mut driver: Driver<'_>,
    job: &Job,
    machine: Machine,
    observer: &mut dyn Observer,
) -> Result<MeshRun, Failure> {
    let (started, keys) = (SystemTime::now(), driver.keys.clone());
    let result = block_on(job.plan.run(machine, &mut driver, keys, observer));
    let finished = SystemTime::now();
    driver.settle()?;
    tracing::debug!("the scheme has ended");

    let mut hub = lock(&mesh.hub);
    let closed = hub.close(result.is_ok());
    // The hub stops a scheme only for a failure that it keeps.
    let (Ok(outcome), traffic) = (result, hub.traffic()) else {
        return Err(closed
            .err()
            .unwrap_or(Failure::other("the run was stopped")));
    };
    if closed.is_ok() || outcome.output.is_some() {
        driver.end(&outcome, traffic);
    }
    if let Err(failure) = closed {
        match outcome.output {
            Some(_) => tracing::warn!("this party has its output, but {failure}"),
            // On bare links the scheme itself judges whether a loss is what ended it.
            None if job.plan.is_bare() => tracing::warn!("this party has no output, and {failure}"),
            None => return Err(failure),
        }
    }
    Ok(MeshRun {
        outcome,
        traffic,
        started,
        finished,
        samples: mesh.roster.samples(),
    })
}

/// The mesh blocks where it has to wait, so a scheme needs no runtime.
fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
        {
            return output;
        }
    }
}
