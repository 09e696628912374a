//! One party's run on the mesh, over the kind of link that its plan needs.

use std::sync::Arc;
use std::time::SystemTime;

use baton_core::{Machine, Network, Observer, Outcome, PartyId, Stopped, Traffic};
use baton_job::line::LineTotals;
use baton_job::peers::{Peers, Start};
use baton_job::{Failure, Job, advice};
use futures_util::FutureExt;

use crate::bare::Bare;
use crate::framed::Framed;
use crate::handshake::{Remarks, draw_session};
use crate::journal::{Journal, Journaling, Opened};
use crate::mesh::{Driver, Kind, Mesh, OnWaiting};
use crate::transport::system::System;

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
    /// The reasons to doubt the output, which have been logged: a missing input, a program that
    /// differs, or zeros that stood for values.
    pub warnings: Vec<String>,
    /// Its ends of any lines.
    pub lines: Vec<LineTotals>,
}

/// Runs one party, and returns once all the others have finished too. With a `journal` it goes on
/// from where that ends.
///
/// `on_waiting` hears which parties are missing whenever that changes, before the run and during it.
pub fn run(
    system: Arc<dyn System>,
    peers: &Peers,
    job: &Job,
    start: impl Into<Start>,
    journal: Option<Journaling<'_>>,
    observer: &mut dyn Observer,
    on_waiting: &mut dyn FnMut(&[PartyId]),
) -> Result<MeshRun, Failure> {
    // A run goes on under the plan that it began with, whatever the planner would make today.
    let stored = journal.and_then(|it| job.as_stored(&it.stored_settings()?));
    let (job, start) = (stored.as_ref().unwrap_or(job), start.into());
    match job.plan.is_bare() {
        true => run_over::<Bare>(system, peers, job, start, journal, observer, on_waiting),
        false => run_over::<Framed>(system, peers, job, start, journal, observer, on_waiting),
    }
}

fn run_over<K: Kind>(
    system: Arc<dyn System>,
    peers: &Peers,
    job: &Job,
    start: Start,
    journal: Option<Journaling<'_>>,
    observer: &mut dyn Observer,
    on_waiting: OnWaiting<'_>,
) -> Result<MeshRun, Failure>
where
    for<'a> Driver<'a, K>: Network,
{
    let same_source = peers.job.same_source == Some(true);
    let (remarks, machine) = (Remarks::new(job, &start, same_source), start.machine);
    let opened = journal.map(|it| Journal::open(it, &machine, &job.settings(), same_source));
    let (opened, warnings) = opened.transpose()?.unzip();
    let warnings = warnings.unwrap_or_default();
    for warning in &warnings {
        tracing::warn!("{warning}");
    }
    let journal = match opened {
        Some(Opened::Finished(outcome, traffic)) => {
            tracing::info!("the journal is that of a finished run, whose outcome follows");
            let now = SystemTime::now();
            return Ok(MeshRun {
                outcome,
                traffic,
                started: now,
                finished: now,
                samples: Vec::from_iter(remarks.is_sample.then_some(machine.id())),
                warnings,
                lines: Vec::new(),
            });
        }
        Some(Opened::Running(journal)) => Some(journal),
        None => None,
    };
    let session = journal
        .as_ref()
        .map_or(draw_session(false), |it| it.session);
    let mesh = Mesh::<K>::new(system, peers, job, machine.id(), session, remarks)?;
    let run = Driver::begin(&mesh, peers, journal, on_waiting)
        .and_then(|driver| drive(driver, job, machine, warnings, observer));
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
    mut warnings: Vec<String>,
    observer: &mut dyn Observer,
) -> Result<MeshRun, Failure>
where
    Driver<'a, K>: Network,
{
    let (started, keys, mesh) = (SystemTime::now(), driver.keys.clone(), driver.mesh);
    let mut warn = |driver: &mut Driver<'a, K>, found: Vec<String>| {
        for warning in found {
            if !warnings.contains(&warning) {
                tracing::warn!("{warning}");
                driver.keep_warning(&warning);
                warnings.push(warning);
            }
        }
    };
    let (me, roster) = (machine.id(), &mesh.roster);
    let those = |test: fn(&Remarks) -> bool| -> Vec<PartyId> {
        let all = PartyId::all(job.parties()).zip(roster.remarks());
        all.filter_map(|(id, it)| test(&it).then_some(id)).collect()
    };
    let remarked = || {
        let lacking = advice::missing_inputs(&those(|it| it.lacks_input), "--input=");
        let sources = roster.host.compare_sources(&roster.remarks());
        Vec::from_iter(lacking.into_iter().chain(sources))
    };
    warn(&mut driver, remarked());
    let scheme = job.plan.run(machine, &mut driver, keys, observer);
    // The mesh blocks where it has to wait, so a scheme needs no runtime.
    let result = scheme.now_or_never().unwrap_or(Err(Stopped));
    let finished = SystemTime::now();
    driver.settle()?;
    tracing::debug!("the scheme has ended");

    let mut hub = mesh.hub();
    hub.last_words = job.last_words(me);
    let closed = hub.close(result.is_ok());
    // The hub stops a scheme only for a failure that it keeps.
    let (Ok(outcome), traffic) = (result, hub.traffic()) else {
        closed?;
        return Err(Failure::other("the run was stopped"));
    };
    if outcome.output.is_some() {
        let heard = hub.links.0.iter().map(|link| link.last_words.as_deref());
        let zeros = job.zeros_read_in_cluster(me, &Vec::from_iter(heard));
        warn(&mut driver, zeros);
    }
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
        samples: those(|it| it.is_sample),
        warnings,
        lines: Vec::new(),
    })
}
