//! All of a party's links, from forming the mesh to leaving it.

mod pump;

use std::io;
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use baton_core::{Arrival, Bits, PartyId, Plan, Slot, Traffic};
use baton_job::Failure;
use baton_job::peers::{Peers, Timeouts};
use mio::Waker;

use super::link::{Link, Stage};
use super::roster::Roster;
use crate::frame::Frame;
use crate::reactor::Reactor;
use crate::wire::Wire;

/// A party that never waits still writes once this much is queued for a link.
const BATCH_BYTES: usize = 16 << 10;
/// The longest that a party which gives up stays to say so.
const LAST_WORDS: Duration = Duration::from_secs(1);

/// A connection that has passed its handshake.
pub(super) struct Joined {
    pub(super) peer: PartyId,
    pub(super) session: u64,
    pub(super) wire: Wire,
}

pub(super) struct Hub {
    reactor: Reactor,
    /// In id order. This party's own is never used.
    links: Vec<Link>,
    roster: Arc<Roster>,
    arrivals: Receiver<Joined>,
    timeouts: Timeouts,
    /// Bounds a wait on a peer that lives and sends nothing.
    pub(super) deadline: Duration,
    max_bits: usize,
    /// Links with bytes to write, and with bytes to read.
    dirty: Vec<usize>,
    ready: Vec<usize>,
    /// The link that the scheme waits on, and since when.
    awaited: Option<(usize, Duration)>,
    phase: Phase,
    failure: Option<Failure>,
    traffic: Traffic,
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
        let timeouts = peers.timeouts;
        // A party may have nothing to hear until the protocol's last message.
        let messages = u32::try_from(plan.schedule().messages().len()).unwrap_or(u32::MAX);
        let whole_run = timeouts.frame.saturating_mul(messages);
        Ok(Self {
            reactor: Reactor::new(&timeouts, peers.parties.len())?,
            links: peers.parties.iter().map(|_| Link::default()).collect(),
            roster,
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
            received_bits: self.links.iter().map(|link| link.received_bits).sum(),
            ..self.traffic
        }
    }

    pub(super) fn missing(&self) -> Vec<PartyId> {
        let down = |id: &PartyId| self.links[id.index()].wire.is_none();
        self.others().filter(down).collect()
    }

    /// Fails once a party is gone.
    pub(super) fn check(&self) -> Result<(), Failure> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    pub(super) fn begin(&mut self) {
        self.phase = Phase::Running;
    }

    /// Drops the links, so that their redials spread the news that the run is off.
    pub(super) fn withdraw(&mut self, limit: Duration) {
        self.phase = Phase::Withdrawing;
        for index in 0..self.links.len() {
            self.drop_link(index, "the run is off");
        }
        self.turn_until(limit, |hub| !hub.roster.has_news());
    }

    pub(super) fn send(&mut self, to: PartyId, slot: Slot, payload: Bits) {
        self.traffic.count_sent(&payload);
        let link = &mut self.links[to.index()];
        if link.outbox.is_empty() {
            self.dirty.push(to.index());
        }
        link.push(&Frame::Data(slot, payload), &self.reactor.clock);
        if link.outbox.len() >= BATCH_BYTES {
            link.flush();
        }
    }

    pub(super) fn receive(&mut self, from: PartyId, slot: Slot) -> Result<Arrival, Failure> {
        let (index, began) = (from.index(), self.age());
        self.awaited = Some((index, began));
        let arrival = loop {
            self.check()?;
            let link = &mut self.links[index];
            let was_ready = link.can_read();
            let arrival = link.arrival(slot);
            if !was_ready && link.can_read() {
                self.ready.push(index);
            }
            if let Some(arrival) = arrival {
                break arrival;
            }
            let silence = self.reactor.clock.since(link.heard.max(began));
            if silence >= self.timeouts.frame || self.reactor.clock.since(began) >= self.deadline {
                tracing::warn!("a frame from party {from} timed out, and counts as erased");
                self.traffic.timeouts += 1;
                break Arrival::Silence;
            }
            self.turn(true);
        };
        self.awaited = None;
        Ok(arrival)
    }

    /// Says goodbye and stays until the others have, so that a last frame survives a dropped link.
    pub(super) fn close(&mut self) -> Result<(), Failure> {
        (self.phase, self.awaited) = (Phase::Closing, None);
        if self.failure.is_none() {
            for id in self.others() {
                self.links[id.index()].finish(&self.reactor.clock);
                self.dirty.push(id.index());
                self.ready.push(id.index());
            }
            self.turn_until(self.deadline, |hub| {
                hub.failure.is_some() || hub.others().all(|id| hub.is_done(id))
            });
        }
        if self.failure.is_some() {
            self.turn_until(LAST_WORDS.min(self.timeouts.frame), |hub| {
                let owed = |link: &Link| link.wire.is_some() && link.theirs != Stage::Left;
                !hub.links.iter().any(owed)
            });
        }
        self.check()
    }

    fn turn_until(&mut self, limit: Duration, done: impl Fn(&Self) -> bool) {
        let began = self.age();
        while !done(self) && self.reactor.clock.since(began) < limit {
            self.turn(true);
        }
    }

    /// Whether both ends have all that they need from this link.
    fn is_done(&self, id: PartyId) -> bool {
        let link = &self.links[id.index()];
        match link.theirs {
            Stage::Running => false,
            // Its answer to the goodbye may have been lost as it left.
            Stage::Finished => self.reactor.clock.since(link.heard) >= self.timeouts.frame,
            Stage::Left => true,
        }
    }

    fn others(&self) -> impl Iterator<Item = PartyId> + use<> {
        let me = self.roster.me;
        PartyId::all(self.links.len()).filter(move |&id| id != me)
    }
}
