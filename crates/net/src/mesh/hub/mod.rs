//! All of a party's links, from forming the mesh to leaving it.

mod kind;
mod loss;
mod pump;
mod resume;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use baton_core::{PartyId, Plan, Traffic};
use baton_job::Failure;
use baton_job::peers::Timeouts;
pub(crate) use kind::{Kind, Loss};
pub(crate) use resume::answer_time;

use super::link::{Link, PerParty};
use super::roster::Roster;
use crate::handshake::Session;
use crate::lane::Lane;
use crate::transport::Reactor;

/// Hears which parties are missing whenever that changes.
pub(crate) type OnWaiting<'a> = &'a mut dyn FnMut(&[PartyId]);

pub(crate) struct Hub<K> {
    pub(crate) kind: K,
    pub(crate) links: PerParty<Link>,
    pub(crate) reactor: Reactor,
    pub(crate) roster: Arc<Roster>,
    pub(crate) timeouts: Timeouts,
    /// Bounds a wait on a peer that lives and sends nothing.
    pub(crate) deadline: Duration,
    /// Lanes with bytes to write, and with bytes to read.
    dirty: Vec<(PartyId, Lane)>,
    pub(crate) ready: Vec<(PartyId, Lane)>,
    /// The party that the scheme waits for, and since when.
    pub(crate) awaited: Option<(PartyId, Duration)>,
    pub(crate) phase: Phase,
    pub(crate) failure: Option<Failure>,
    pub(crate) traffic: Traffic,
    /// The parties whose links have been down for a while, and whether that list is news.
    away: (Vec<PartyId>, bool),
    /// Connections that were lost before the run had ended.
    drops: u64,
    /// The scheme has its outcome.
    pub(crate) finished: bool,
    /// This party's [last words](crate::last_words), if the parties of this job say any.
    pub(crate) last_words: Option<Vec<u64>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    Forming,
    Withdrawing,
    Running,
    Closing,
}

impl<K: Kind> Hub<K> {
    pub(super) fn new(timeouts: Timeouts, plan: &Plan, roster: Arc<Roster>) -> io::Result<Self> {
        let parties = plan.schedule().parties();
        // A party may have nothing to hear until the protocol's last message.
        let messages = u32::try_from(plan.schedule().messages().len()).unwrap_or(u32::MAX);
        let whole_run = timeouts.frame.saturating_mul(messages);
        Ok(Self {
            kind: K::new(plan, &timeouts, roster.me),
            links: PerParty::new(parties),
            reactor: Reactor::new(&timeouts, roster.lanes.len() * parties)?,
            roster,
            timeouts,
            deadline: timeouts.peer.saturating_mul(20).saturating_add(whole_run),
            dirty: Vec::new(),
            ready: Vec::new(),
            awaited: None,
            phase: Phase::Forming,
            failure: None,
            traffic: Traffic::default(),
            away: Default::default(),
            drops: 0,
            finished: false,
            last_words: None,
        })
    }

    pub(crate) fn now(&self) -> Duration {
        self.reactor.clock.now()
    }

    pub(crate) fn traffic(&self) -> Traffic {
        Traffic {
            received_bits: self.links.0.iter().map(|link| link.received_bits).sum(),
            ..self.traffic
        }
    }

    pub(crate) fn is_up(&self, id: PartyId) -> bool {
        let open = |&lane: &Lane| self.links[id][lane].is_open();
        self.roster.lanes.iter().all(open)
    }

    /// Fails once a party is gone.
    pub(crate) fn check(&self) -> Result<(), Failure> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Each party's session in id order, with 0 for this one's.
    pub(super) fn sessions(&self) -> Vec<Session> {
        let session = |link: &Link| link[Lane::Data].member.unwrap_or_default().session;
        self.links.0.iter().map(session).collect()
    }

    /// Takes up a run that began with these sessions, and says whether they are one for each party.
    pub(super) fn restore(&mut self, sessions: &[Session]) -> bool {
        if sessions.len() != self.links.0.len() {
            return false;
        }
        for (id, lane) in self.lanes() {
            let member = self.links[id][lane].member.get_or_insert_default();
            member.session = sessions[id.index()];
            self.links[id].absent = Some(Duration::ZERO);
        }
        self.roster.restore(sessions);
        true
    }

    /// Drops the links, so that their redials spread the news that the run is off.
    pub(super) fn withdraw(&mut self, limit: Duration) {
        self.phase = Phase::Withdrawing;
        for (id, lane) in self.lanes() {
            self.disconnect(id, lane, "the run is off");
        }
        self.turn_until(limit, |hub| !hub.roster.has_news());
    }

    /// Leaves the mesh without losing what was sent. `finished` says that the scheme has an outcome.
    pub(crate) fn close(&mut self, finished: bool) -> Result<(), Failure> {
        (self.phase, self.awaited, self.finished) = (Phase::Closing, None, finished);
        K::close(self);
        self.check()
    }

    pub(crate) fn turn_until(&mut self, limit: Duration, done: impl Fn(&Self) -> bool) {
        let began = self.now();
        while !done(self) && self.reactor.clock.since(began) < limit {
            self.turn(true);
        }
    }

    pub(crate) fn others(&self) -> impl Iterator<Item = PartyId> + use<K> {
        let me = self.roster.me;
        PartyId::all(self.links.0.len()).filter(move |&id| id != me)
    }

    pub(crate) fn lanes(&self) -> impl Iterator<Item = (PartyId, Lane)> + use<K> {
        let lanes = self.roster.lanes;
        let of = move |id| lanes.iter().map(move |&lane| (id, lane));
        self.others().flat_map(of)
    }
}
