//! What both kinds of link share: forming the mesh, redialling, waiting and leaving.
//!
//! The thread that runs the scheme reads and writes the sockets itself, through the hub. A
//! background thread makes the connections, and minds the hub while the scheme is busy.

mod connector;
mod driver;
mod hub;
mod link;
mod roster;

use std::io;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use baton_core::PartyId;
use baton_job::line::LineTotals;
use baton_job::peers::Peers;
use baton_job::{Failure, Job, lock, raise_open_files};
use connector::Connector;
pub(crate) use driver::Driver;
pub(crate) use hub::{Hub, Kind, Loss, OnWaiting, Phase, answer_time};
pub(crate) use link::{Find, Link, PerParty};
use roster::Roster;

use crate::handshake::{Host, Member, NOTICE_PERIOD, Pace, Remarks, Session};
use crate::lane::Lane;
use crate::role::Role;
use crate::routes::Routing;
use crate::transport::Background;
use crate::transport::system::System;

/// Open files besides the links: standard streams, listeners, polls and a protocol's pipes.
const SPARE_FILES: usize = 32;

/// A party's hub, with the thread that gives it connections.
pub(crate) struct Mesh<K> {
    // First, so that no redial follows when the links close.
    background: Background,
    hub: Arc<Mutex<Hub<K>>>,
    pub(crate) roster: Arc<Roster>,
    confirms_output: bool,
    lines: Option<Routing>,
}

impl<K: Kind> Mesh<K> {
    /// A mesh that has no socket yet. Its lines are open, and forward for others.
    pub(crate) fn new(
        system: Arc<dyn System>,
        peers: &Peers,
        job: &Job,
        me: PartyId,
        session: Session,
        remarks: Remarks,
    ) -> Result<Self, Failure> {
        peers.party(me)?;
        raise_open_files(Lane::all(&job.plan).len() * peers.parties.len() + SPARE_FILES)?;
        let mut host = Host::new(Role::Party(me), peers, job)?;
        host.system = system;
        let member = Member {
            session,
            pace: Pace::of(&peers.timeouts),
            remarks,
        };
        let lines = Routing::start(&host, peers, me)?;
        let background = host.system.background().map_err(broken)?;
        let shared = lines.as_ref().map(|open| open.lines.clone());
        let roster = Arc::new(Roster::new(host, me, member, peers, &job.plan, shared));
        let mut hub = Hub::new(peers.timeouts, &job.plan, roster.clone()).map_err(broken)?;
        if let Some(lines) = &roster.lines {
            hub.reactor.clock.hold = lines.hold.clone();
        }
        Ok(Self {
            background,
            hub: Arc::new(Mutex::new(hub)),
            roster,
            confirms_output: job.plan.confirms_output(),
            lines,
        })
    }

    pub(crate) fn hub(&self) -> MutexGuard<'_, Hub<K>> {
        lock(&self.hub)
    }

    /// Listens and starts to dial. A party that `returns` may have had links in an earlier process.
    pub(crate) fn connect(&self, peers: &Peers, returns: bool) -> Result<(), Failure> {
        Connector::start(self, peers, returns)
    }

    /// Closes all connections, and stays for as long as others need this party's lines.
    pub(crate) fn leave(mut self, failed: bool) -> Vec<LineTotals> {
        let lines = self.lines.take();
        drop(self);
        lines.map(|it| it.leave(failed)).unwrap_or_default()
    }

    /// Waits until every link is up.
    pub(crate) fn form(&self, limit: Duration, on_waiting: OnWaiting<'_>) -> Result<(), Failure> {
        let mut shown = Vec::new();
        loop {
            let mut hub = self.hub();
            let missing = Vec::from_iter(hub.others().filter(|&id| !hub.is_up(id)));
            if let Err(failure) = self.roster.begin_if(missing.is_empty()) {
                if self.roster.has_news() {
                    tracing::warn!("the run is off, and the others are being told: {failure}");
                }
                hub.withdraw(NOTICE_PERIOD.min(limit));
                return Err(failure);
            }
            if missing.is_empty() {
                hub.phase = Phase::Running;
                drop(hub);
                on_waiting(&[]);
                return Ok(());
            }
            hub.check()?;
            if hub.now() >= limit {
                return Err(self.roster.never_came(&missing, limit));
            }
            if missing == shown {
                hub.turn(true);
            } else {
                drop(hub);
                on_waiting(&missing);
                shown = missing;
            }
        }
    }
}

fn broken(error: io::Error) -> Failure {
    Failure::other(format!("cannot use the network: {error}"))
}
