//! All of a party's links, from forming the mesh to leaving it.

mod frames;
mod loss;
mod memory;
mod pulses;
mod pump;
mod resume;
mod streams;

use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use baton_core::{PartyId, Plan, Traffic};
use baton_job::Failure;
use baton_job::peers::{Peers, Timeouts};
use mio::Waker;

use super::line::{Line, number};
use super::link::Link;
use super::roster::Roster;
use super::stream::Stream;
use crate::handshake::Member;
use crate::lane::Lane;
use crate::pulse::{Pulse, stall};
use crate::reactor::Reactor;
use crate::standing::StandingCode;
use crate::wire::Wire;

/// A party that never waits still writes once this much is queued for a link.
const BATCH_BYTES: usize = 16 << 10;

/// A connection that has passed its handshake.
pub(super) struct Joined {
    pub(super) peer: PartyId,
    pub(super) lane: Lane,
    pub(super) member: Member,
    /// Both ends first say where they stand.
    pub(super) resumes: bool,
    pub(super) wire: Wire,
}

/// Hears which parties are missing whenever that changes.
pub(super) type OnWaiting<'a> = &'a mut dyn FnMut(&[PartyId]);

pub(super) struct Hub {
    reactor: Reactor,
    /// By [`number`]. This party's own are never used.
    lines: Vec<Line>,
    roster: Arc<Roster>,
    arrivals: Receiver<Joined>,
    timeouts: Timeouts,
    /// Bounds a wait on a peer that lives and sends nothing.
    pub(super) deadline: Duration,
    max_bits: usize,
    /// Lines with bytes to write, and with bytes to read.
    dirty: Vec<usize>,
    ready: Vec<usize>,
    /// The party that the scheme waits for, and since when.
    awaited: Option<(PartyId, Duration)>,
    phase: Phase,
    failure: Option<Failure>,
    traffic: Traffic,
    bare: bool,
    /// For frames, in id order.
    links: Vec<Link>,
    /// Whether the scheme can go on without a frame, and still give no wrong output.
    erases: bool,
    /// The parties that are owed an acknowledgement.
    owed: Vec<PartyId>,
    /// The parties that have sent one since the journal last looked.
    acknowledgers: BTreeSet<PartyId>,
    /// For bare streams: the cluster's work, and each party's stream in id order.
    pulse: Pulse,
    streams: Vec<Stream>,
    standings: StandingCode,
    /// The parties whose links have been down for a while, and whether that list is news.
    away: (Vec<PartyId>, bool),
    /// Connections that were lost before the run had ended.
    drops: u64,
    /// The scheme has its outcome.
    finished: bool,
    /// Bytes or pulses have come, so some party has begun the run.
    roused: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Forming,
    Withdrawing,
    Running,
    Closing,
}

impl Hub {
    pub(super) fn new(
        peers: &Peers,
        plan: &Plan,
        roster: Arc<Roster>,
        arrivals: Receiver<Joined>,
    ) -> io::Result<Self> {
        let (mut timeouts, parties, bare) = (peers.timeouts, peers.parties.len(), plan.is_bare());
        // A party may have nothing to hear until the protocol's last message.
        let messages = u32::try_from(plan.schedule().messages().len()).unwrap_or(u32::MAX);
        let whole_run = timeouts.frame.saturating_mul(messages);
        if bare {
            timeouts.frame = stall(&timeouts);
        }
        Ok(Self {
            reactor: Reactor::new(&timeouts, roster.lanes.len() * parties)?,
            lines: (0..2 * parties).map(|_| Line::default()).collect(),
            arrivals,
            timeouts,
            deadline: timeouts.peer.saturating_mul(20).saturating_add(whole_run),
            max_bits: plan.max_frame_bits(),
            dirty: Vec::new(),
            ready: Vec::new(),
            awaited: None,
            phase: Phase::Forming,
            failure: None,
            traffic: Traffic::default(),
            bare,
            links: (0..parties).map(|_| Link::default()).collect(),
            pulse: Pulse::new(&timeouts, roster.me, parties),
            erases: plan.confirms_output(),
            owed: Vec::new(),
            acknowledgers: BTreeSet::new(),
            streams: (0..parties).map(|_| Stream::default()).collect(),
            standings: StandingCode::new(plan),
            away: Default::default(),
            drops: 0,
            finished: false,
            roused: false,
            roster,
        })
    }

    pub(super) fn waker(&self) -> io::Result<Waker> {
        self.reactor.waker()
    }

    pub(super) fn tick(&self) -> Duration {
        self.reactor.clock.tick()
    }

    pub(super) fn age(&self) -> Duration {
        self.reactor.clock.now()
    }

    pub(super) fn traffic(&self) -> Traffic {
        Traffic {
            received_bits: self.lines.iter().map(|line| line.received_bits).sum(),
            ..self.traffic
        }
    }

    /// The parties to which some connection is not up.
    pub(super) fn missing(&self) -> Vec<PartyId> {
        self.others().filter(|&id| !self.is_up(id)).collect()
    }

    fn is_up(&self, id: PartyId) -> bool {
        let open = |&lane: &Lane| self.lines[number(id, lane)].is_open();
        self.roster.lanes.iter().all(open)
    }

    /// Fails once a party is gone.
    pub(super) fn check(&self) -> Result<(), Failure> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    pub(super) fn begin(&mut self) {
        self.phase = Phase::Running;
        // A run that nobody waits for yet needs no pulse at its start.
        if self.bare && !self.roused {
            self.pulse.shown(self.age());
        }
    }

    /// Drops the links, so that their redials spread the news that the run is off.
    pub(super) fn withdraw(&mut self, limit: Duration) {
        self.phase = Phase::Withdrawing;
        for number in 0..self.lines.len() {
            self.drop_line(number, "the run is off");
        }
        self.turn_until(limit, |hub| !hub.roster.has_news());
    }

    /// Leaves the mesh without losing what was sent. `finished` says that the scheme has an outcome.
    pub(super) fn close(&mut self, finished: bool) -> Result<(), Failure> {
        (self.phase, self.awaited, self.finished) = (Phase::Closing, None, finished);
        if self.bare {
            self.close_streams();
        } else {
            self.close_frames();
        }
        self.check()
    }

    fn turn_until(&mut self, limit: Duration, done: impl Fn(&Self) -> bool) {
        let began = self.age();
        while !done(self) && self.reactor.clock.since(began) < limit {
            self.turn(true);
        }
    }

    fn data(&self, id: PartyId) -> &Line {
        &self.lines[number(id, Lane::Data)]
    }

    fn others(&self) -> impl Iterator<Item = PartyId> + use<> {
        let me = self.roster.me;
        PartyId::all(self.links.len()).filter(move |&id| id != me)
    }
}
