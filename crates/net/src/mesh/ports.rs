//! A party's hub, with the thread that gives it connections.

use std::io;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use baton_core::PartyId;
use baton_job::peers::Peers;
use baton_job::{Failure, Job, lock, raise_open_files};

use super::connector::Connector;
use super::hub::{Hub, Joined, OnWaiting};
use super::roster::Roster;
use crate::background::Background;
use crate::handshake::{Host, Member, NOTICE_PERIOD, Session};
use crate::lane::Lane;
use crate::pulse::Pace;
use crate::role::Role;
use crate::socket::Listener;

/// Open files besides the links: standard streams, listeners, polls and a protocol's pipes.
const SPARE_FILES: usize = 32;

pub(super) struct Mesh {
    // First, so that no redial follows when the links close.
    background: Background,
    pub(super) hub: Arc<Mutex<Hub>>,
    pub(super) roster: Arc<Roster>,
    door: Sender<Joined>,
}

impl Mesh {
    /// A mesh that has no socket yet.
    pub(super) fn new(
        peers: &Peers,
        job: &Job,
        me: PartyId,
        session: Session,
        is_sample: bool,
    ) -> Result<Self, Failure> {
        peers.party(me)?;
        raise_open_files(Lane::all(&job.plan).len() * peers.parties.len() + SPARE_FILES)?;
        let host = Host::new(Role::Party(me), peers, job)?;
        let member = Member {
            session,
            pace: Pace::of(&peers.timeouts),
            is_sample,
        };
        let roster = Arc::new(Roster::new(host, me, member, peers, &job.plan));
        let (door, arrivals) = mpsc::channel();
        let hub = Hub::new(peers, &job.plan, roster.clone(), arrivals).map_err(broken)?;
        Ok(Self {
            background: Background::start().map_err(broken)?,
            hub: Arc::new(Mutex::new(hub)),
            roster,
            door,
        })
    }

    /// Listens and starts to dial. A party that `returns` may have had links in an earlier process.
    pub(super) fn connect(&self, peers: &Peers, returns: bool) -> Result<(), Failure> {
        let me = self.roster.me;
        let setting = format!("party {me}'s `listen` or `address` in peers.toml");
        let own = &peers.party(me)?.endpoint;
        let listener = Listener::bind(&self.background, own.bind(), &setting)?;
        let higher = peers.parties.iter().filter(|party| party.id > me);
        let callers = higher.map(|party| peers.proxy.as_ref().unwrap_or(&party.endpoint));
        self.roster.host.check_reach(&listener, own, callers);
        let connector = Connector::new(&self.hub, &self.roster, self.door.clone(), returns);
        connector
            .map_err(broken)?
            .start(&self.background, listener, peers);
        Ok(())
    }

    /// Waits until every link is up.
    pub(super) fn form(&self, limit: Duration, on_waiting: OnWaiting<'_>) -> Result<(), Failure> {
        let mut shown = Vec::new();
        loop {
            let mut hub = lock(&self.hub);
            let missing = hub.missing();
            if let Err(failure) = self.roster.begin_if(missing.is_empty()) {
                if self.roster.has_news() {
                    tracing::warn!("the run is off, and the others are being told: {failure}");
                }
                hub.withdraw(NOTICE_PERIOD.min(limit));
                return Err(failure);
            }
            if missing.is_empty() {
                hub.begin();
                drop(hub);
                on_waiting(&[]);
                return Ok(());
            }
            hub.check()?;
            if hub.age() >= limit {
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
