//! One party's run on the mesh, over the kind of link that its plan needs.

use std::sync::Arc;
use std::time::SystemTime;

use baton_core::{Machine, Network, Observer, Outcome, PartyId, Stopped, Traffic};
use baton_job::line::LineTotals;
use baton_job::peers::{Peers, Start};
use baton_job::{Failure, Job};
use futures_util::FutureExt;

use crate::bare::Bare;
use crate::framed::Framed;
use crate::handshake::draw_session;
use crate::journal::{Journal, Journaling, Opened};
use crate::mesh::{Driver, Kind, Mesh, OnWaiting};
use crate::transport::system::{Real, System};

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
    /// Its ends of any lines.
    pub lines: Vec<LineTotals>,
}

/// Runs one party, and returns once all the others have finished too. With a `journal` it goes on
/// from where that ends.
///
/// `on_waiting` hears which parties are missing whenever that changes, before the run and during it.
pub fn run(
    peers: &Peers,
    job: &Job,
    start: impl Into<Start>,
    journal: Option<Journaling<'_>>,
    observer: &mut dyn Observer,
    on_waiting: &mut dyn FnMut(&[PartyId]),
) -> Result<MeshRun, Failure> {
    let system = Arc::new(Real);
    run_on(
        system,
        peers,
        job,
        start.into(),
        journal,
        observer,
        on_waiting,
    )
}

pub(crate) fn run_on(
    system: Arc<dyn System>,
    peers: &Peers,
    job: &Job,
    start: Start,
    journal: Option<Journaling<'_>>,
    observer: &mut dyn Observer,
    on_waiting: OnWaiting<'_>,
) -> Result<MeshRun, Failure> {
    // A run goes on under the plan that it began with, whatever the planner would make today.
    let stored = journal.and_then(|it| job.as_stored(&it.stored_settings()?));
    let job = stored.as_ref().unwrap_or(job);
    match job.plan.is_bare() {
        true => run_over::<Bare>(system, peers, job, start, journal, observer, on_waiting),
        false => run_over::<Framed>(system, peers, job, start, journal, observer, on_waiting),
    }
}

fn run_over<K: Kind>(
    system: Arc<dyn System>,
    peers: &Peers,
    job: &Job,
    Start { machine, is_sample }: Start,
    journal: Option<Journaling<'_>>,
    observer: &mut dyn Observer,
    on_waiting: OnWaiting<'_>,
) -> Result<MeshRun, Failure>
where
    for<'a> Driver<'a, K>: Network,
{
    let opened = journal.map(|it| Journal::open(it, &machine, &job.settings()));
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
                lines: Vec::new(),
            });
        }
        Some(Opened::Running(journal)) => Some(journal),
        None => None,
    };
    let session = journal
        .as_ref()
        .map_or(draw_session(false), |it| it.session);
    let mesh = Mesh::<K>::new(system, peers, job, machine.id(), session, is_sample)?;
    let run = Driver::begin(&mesh, peers, journal, on_waiting)
        .and_then(|driver| drive(driver, job, machine, observer));
    let troubles = mesh.hub().troubles();
    let failed = run.is_err() || mesh.hub().check().is_err();
    let lines = mesh.leave(failed);
    match (run.map(|run| MeshRun { lines, ..run }), troubles) {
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

fn drive<'a, K: Kind>(
    mut driver: Driver<'a, K>,
    job: &Job,
    machine: Machine,
    observer: &mut dyn Observer,
) -> Result<MeshRun, Failure>
where
    Driver<'a, K>: Network,
{
    let (started, keys, mesh) = (SystemTime::now(), driver.keys.clone(), driver.mesh);
    let scheme = job.plan.run(machine, &mut driver, keys, observer);
    // The mesh blocks where it has to wait, so a scheme needs no runtime.
    let result = scheme.now_or_never().unwrap_or(Err(Stopped));
    let finished = SystemTime::now();
    driver.settle()?;
    tracing::debug!("the scheme has ended");

    let mut hub = mesh.hub();
    let closed = hub.close(result.is_ok());
    // The hub stops a scheme only for a failure that it keeps.
    let (Ok(outcome), traffic) = (result, hub.traffic()) else {
        closed?;
        return Err(Failure::other("the run was stopped"));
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
        lines: Vec::new(),
    })
}
