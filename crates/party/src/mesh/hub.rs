//! All of a party's links, and the loop that moves their bytes.

use std::{
    io,
    sync::{Arc, mpsc::Receiver},
    time::Duration,
};

use baton_core::{Arrival, Bits, PartyId, Plan, Slot, Traffic};
use baton_net::{
    Failure,
    frame::Frame,
    peers::{Peers, Timeouts},
    reactor::Reactor,
};
use mio::Waker;

use super::{
    connector::Joined,
    link::{Link, Stage},
    roster::Roster,
};

/// A party that never waits still writes once this much is queued for a link.
const BATCH_BYTES: usize = 16 << 10;
/// How often the hub reads on for a scheme that is busy, in one tick.
const CATCH_UP_TURNS: usize = 64;
/// A link's later drops are logged at the debug level.
const LOGGED_DROPS: u32 = 3;
/// The longest that a party which gives up stays to say so.
const LAST_WORDS: Duration = Duration::from_secs(1);

pub(super) struct Hub {
    reactor: Reactor,
    /// In id order. This party's own is never used.
    links: Vec<Link>,
    roster: Arc<Roster>,
    arrivals: Receiver<Joined>,
    timeouts: Timeouts,
    /// Bounds a wait on a peer that lives and sends nothing.
    deadline: Duration,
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
        let timeouts: Timeouts = peers.timeouts;
        // A party may have nothing to hear until the protocol's last message.
        let messages: u32 = u32::try_from(plan.schedule().messages().len()).unwrap_or(u32::MAX);
        let whole_run: Duration = (timeouts.frame / 20).saturating_mul(messages);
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
        let link: &mut Link = &mut self.links[to.index()];
        if link.outbox.is_empty() {
            self.dirty.push(to.index());
        }
        link.push(&Frame::Data(slot, payload), &self.reactor.clock);
        if link.outbox.len() >= BATCH_BYTES {
            link.flush();
        }
    }

    pub(super) fn receive(&mut self, from: PartyId, slot: Slot) -> Result<Arrival, Failure> {
        let (index, began): (usize, Duration) = (from.index(), self.age());
        self.awaited = Some((index, began));
        let arrival: Arrival = loop {
            self.check()?;
            let link: &mut Link = &mut self.links[index];
            let was_ready: bool = link.can_read();
            let arrival: Option<Arrival> = link.arrival(slot);
            if !was_ready && link.can_read() {
                self.ready.push(index);
            }
            if let Some(arrival) = arrival {
                break arrival;
            }
            let silence: Duration = self.reactor.clock.since(link.heard.max(began));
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

    /// Does what a waiting scheme would have done by now.
    pub(super) fn catch_up(&mut self) {
        for _ in 0..CATCH_UP_TURNS {
            self.turn(false);
            if self.ready.is_empty() {
                break;
            }
        }
    }

    /// Writes what is queued, waits for news if `block`, and reads once from each link with any.
    pub(super) fn turn(&mut self, block: bool) {
        while let Some(index) = self.dirty.pop() {
            self.links[index].flush();
        }
        let wait: bool = block && self.ready.is_empty();
        let woken: bool = self
            .reactor
            .poll((!wait).then_some(Duration::ZERO), |index, event| {
                if let Some(wire) = &mut self.links[index].wire {
                    wire.notice(event);
                    self.ready.push(index);
                }
            });
        let mut ready: Vec<usize> = std::mem::take(&mut self.ready);
        ready.sort_unstable();
        ready.dedup();
        ready.retain(|&index| self.serve(index));
        self.ready = ready;
        if woken {
            while let Ok(joined) = self.arrivals.try_recv() {
                self.adopt(joined);
            }
            if self.reactor.clock.advance() {
                self.others().for_each(|id| self.tend(id));
            }
        }
    }

    fn turn_until(&mut self, limit: Duration, done: impl Fn(&Self) -> bool) {
        let began: Duration = self.age();
        while !done(self) && self.reactor.clock.since(began) < limit {
            self.turn(true);
        }
    }

    /// Reads and writes a link once, and says whether it has more to read.
    fn serve(&mut self, index: usize) -> bool {
        let link: &mut Link = &mut self.links[index];
        let mut read: Result<(), String> = Ok(());
        if link.can_read() {
            read = link.read(
                &mut self.reactor.scratch,
                self.max_bits,
                &self.reactor.clock,
            );
        }
        link.flush();
        if let Some(gone) = link.reported.take() {
            let reporter: String = match self.roster.me {
                me if me == gone => format!(
                    "this party was silent for too long, and party {} has given up on it",
                    index + 1
                ),
                _ => format!("party {gone} is gone, as party {} reports", index + 1),
            };
            self.give_up(gone, reporter);
        }
        if let Err(why) = read {
            self.drop_link(index, &why);
        }
        self.links[index].can_read()
    }

    fn adopt(&mut self, mut joined: Joined) {
        let (id, index): (PartyId, usize) = (joined.peer, joined.peer.index());
        let known: bool = self.links[index].session == Some(joined.session);
        let welcome: bool = match self.phase {
            Phase::Forming => true,
            Phase::Withdrawing => false,
            Phase::Running | Phase::Closing => known,
        };
        if !welcome || self.reactor.register(&mut joined.wire, index).is_err() {
            if self.links[index].wire.is_none() {
                self.roster.link_down(id);
            }
            return;
        }
        let link: &mut Link = &mut self.links[index];
        if known {
            // What the old connection has delivered is still good.
            for _ in 0..CATCH_UP_TURNS {
                let scratch: &mut [u8] = &mut self.reactor.scratch;
                if !link.can_read()
                    || link
                        .read(scratch, self.max_bits, &self.reactor.clock)
                        .is_err()
                {
                    break;
                }
            }
            link.disconnect();
        } else {
            *link = Link::default();
            (link.session, link.heard) = (Some(joined.session), self.reactor.clock.now());
        }
        tracing::debug!("the link to party {id} is up");
        link.connect(joined.wire, &self.reactor.clock);
        link.flush();
        self.ready.push(index);
        self.roster.link_up(id, joined.session);
    }

    fn drop_link(&mut self, index: usize, why: &str) {
        let (id, link): (PartyId, &mut Link) = (PartyId::from_index(index), &mut self.links[index]);
        if link.wire.is_none() {
            return;
        }
        link.disconnect();
        link.drops = link.drops.saturating_add(1);
        let expected: bool = self.phase != Phase::Running || self.failure.is_some();
        if expected || link.drops > LOGGED_DROPS {
            tracing::debug!("the link to party {id} is down: {why}");
        } else {
            tracing::warn!("the link to party {id} is down, and will be redialled: {why}");
        }
        self.roster.link_down(id);
    }

    fn tend(&mut self, id: PartyId) {
        let index: usize = id.index();
        let waiting: Option<Duration> = self.awaited.filter(|it| it.0 == index).map(|it| it.1);
        if let Err(why) = self.links[index].tend(waiting, &self.timeouts, &self.reactor.clock) {
            self.drop_link(index, &why);
        }
        self.links[index].flush();
        let link: &Link = &self.links[index];
        let watched: bool = matches!(self.phase, Phase::Running | Phase::Closing);
        // The next tick would be too late.
        let silence: Duration = self.reactor.clock.since(link.heard) + self.tick();
        if watched && link.theirs == Stage::Running && silence > self.timeouts.peer {
            let (limit, trouble): (Duration, String) =
                (self.timeouts.peer, self.roster.trouble(id));
            self.give_up(
                id,
                format!("party {id} is gone: it has been silent for {limit:?}{trouble}"),
            );
        }
    }

    /// Ends the run, and tells the others whom to blame, since they will see this party go too.
    fn give_up(&mut self, gone: PartyId, why: String) {
        if self.failure.is_some() {
            return;
        }
        self.failure = Some(Failure::network(format!(
            "{why}; see party {gone}'s log, and start all parties again, with a longer `peer` in \
             [timeouts] if it was only slow"
        )));
        for link in self.links.iter_mut().filter(|link| link.session.is_some()) {
            link.push(&Frame::Abort(gone), &self.reactor.clock);
            link.flush();
        }
    }

    /// Whether both ends have all that they need from this link.
    fn is_done(&self, id: PartyId) -> bool {
        let link: &Link = &self.links[id.index()];
        match link.theirs {
            Stage::Running => false,
            // Its answer to the goodbye may have been lost as it left.
            Stage::Finished => self.reactor.clock.since(link.heard) >= self.timeouts.frame,
            Stage::Left => true,
        }
    }

    fn others(&self) -> impl Iterator<Item = PartyId> + use<> {
        let me: PartyId = self.roster.me;
        PartyId::all(self.links.len()).filter(move |&id| id != me)
    }
}
