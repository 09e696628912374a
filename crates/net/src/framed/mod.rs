//! Links that carry frames: envelopes, acknowledgements and keep-alives.

mod driver;
pub mod frame;
mod peer;

use std::collections::BTreeSet;
use std::mem::take;
use std::time::Duration;

use baton_core::{Arrival, Bits, PartyId, Plan, Slot};
use baton_job::Failure;
use baton_job::peers::Timeouts;
use frame::Frame;
use peer::{FramedPeer, Stage};

use crate::lane::Lane;
use crate::mesh::{Find, Hub, Kind, Link, Loss, OnWaiting, PerParty, Phase};
use crate::transport::Clock;

/// The longest that a party which gives up stays to say so.
const LAST_WORDS: Duration = Duration::from_secs(1);

pub(crate) struct Framed {
    peers: PerParty<FramedPeer>,
    max_bits: usize,
    /// Whether the scheme can go on without a frame, and still give no wrong output.
    erases: bool,
    /// The parties that are owed an acknowledgement.
    owed: Vec<PartyId>,
    /// The parties that have sent one since the journal last looked.
    acknowledgers: BTreeSet<PartyId>,
    /// Frames that wait for the journal's check on them.
    held: Vec<(PartyId, Slot, Bits)>,
}

impl Hub<Framed> {
    pub(crate) fn send(&mut self, to: PartyId, slot: Slot, payload: Bits) {
        self.traffic.count_sent(&payload);
        self.queue(to, |hub| {
            let (peer, link, clock) = hub.peer(to);
            peer.push(link, &Frame::Data(slot, payload), clock);
        });
    }

    pub(crate) fn receive(
        &mut self,
        from: PartyId,
        slot: Slot,
        on_waiting: OnWaiting<'_>,
    ) -> Result<Arrival, Failure> {
        let (began, frame) = (self.now(), self.timeouts.frame);
        self.awaited = Some((from, began));
        let arrival = loop {
            self.check()?;
            let (peer, link, clock) = self.peer(from);
            let was_ready = peer.can_read(link);
            let arrival = peer.arrival(slot);
            let silent = link[Lane::Data].is_open() && clock.since(link.heard.max(began)) >= frame;
            if !was_ready && peer.can_read(link) {
                self.ready.push((from, Lane::Data));
            }
            if let Some(arrival) = arrival {
                break arrival;
            }
            let late = self.reactor.clock.since(began) >= self.deadline;
            if self.kind.erases && (silent || late) {
                tracing::warn!("a frame from party {from} timed out, and counts as erased");
                self.traffic.timeouts += 1;
                break Arrival::Silence;
            }
            if late {
                let why = format!("party {from} has sent no frame for {:?}", self.deadline);
                self.give_up(from, &why);
            } else {
                self.wait(on_waiting);
            }
        };
        self.awaited = None;
        if let Arrival::Frame(payload) = &arrival
            && self.kind.peers[from].take(slot, payload)
        {
            self.kind.owed.push(from);
        }
        Ok(arrival)
    }

    /// Sends the frames that were held back.
    fn release(&mut self) {
        self.acknowledge();
        for (to, slot, payload) in take(&mut self.kind.held) {
            self.send(to, slot, payload);
        }
    }

    /// Sends the acknowledgements that are due. No restart may ask again for what has been taken.
    pub(crate) fn acknowledge(&mut self) {
        while let Some(id) = self.kind.owed.pop() {
            self.queue(id, |hub| {
                let (peer, link, clock) = hub.peer(id);
                peer.acknowledge(link, clock);
            });
        }
    }

    /// Whether both ends have all that they need from this link.
    fn is_done(&self, id: PartyId) -> bool {
        match self.kind.peers[id].theirs {
            Stage::Running => false,
            // Its answer to the goodbye may have been lost as it left.
            Stage::Finished => {
                self.reactor.clock.since(self.links[id].heard) >= self.timeouts.frame
            }
            Stage::Left => true,
        }
    }

    fn peer(&mut self, id: PartyId) -> (&mut FramedPeer, &mut Link, &Clock) {
        let clock = &self.reactor.clock;
        (&mut self.kind.peers[id], &mut self.links[id], clock)
    }
}

impl Kind for Framed {
    const ADVICE: &str = " If the network flips bits, use --scheme direct.";
    const FIND: Find = peer::FIND;

    fn new(plan: &Plan, _: &Timeouts, _: PartyId) -> Self {
        Self {
            peers: PerParty::new(plan.schedule().parties()),
            max_bits: plan.max_frame_bits(),
            erases: plan.confirms_output(),
            owed: Vec::new(),
            acknowledgers: BTreeSet::new(),
            held: Vec::new(),
        }
    }

    fn reset(&mut self, id: PartyId) {
        self.peers[id] = FramedPeer::default();
    }

    fn is_needed(hub: &Hub<Self>, id: PartyId) -> bool {
        hub.kind.peers[id].theirs == Stage::Running
    }

    fn on_ready(hub: &mut Hub<Self>, id: PartyId, lane: Lane) -> bool {
        let peer = &mut hub.kind.peers[id];
        let read = peer.read(&mut hub.links[id], &mut hub.reactor, hub.kind.max_bits);
        let (reported, acknowledged) = (peer.reported.take(), take(&mut peer.acknowledged));
        hub.kind.acknowledgers.extend(acknowledged.then_some(id));
        match reported {
            Some(Loss::Restarted(party)) => hub.lose_to_restart(party),
            Some(Loss::Gone(gone)) if gone == hub.roster.me => {
                let why = "has given up on this party, which was silent for too long";
                hub.give_up(gone, &format!("party {id} {why}"));
            }
            Some(Loss::Gone(gone)) => {
                let why = format!("party {gone} is gone, as party {id} reports");
                hub.give_up(gone, &why);
            }
            None => {}
        }
        if let Err(why) = read {
            hub.links[id][lane].flush();
            // The wait for the peer to come back starts now.
            hub.links[id].heard = hub.now();
            hub.disconnect(id, lane, &why);
        }
        hub.kind.peers[id].can_read(&hub.links[id])
    }

    fn on_open(hub: &mut Hub<Self>, id: PartyId, _: Lane) {
        let (peer, link, clock) = hub.peer(id);
        peer.connect(link, clock);
    }

    fn on_tick(hub: &mut Hub<Self>) {
        let timeouts = hub.timeouts;
        for id in hub.others() {
            let waiting = hub.awaited.filter(|it| it.0 == id).map(|it| it.1);
            let (peer, link, clock) = hub.peer(id);
            if let Err(why) = peer.on_tick(link, waiting, &timeouts, clock) {
                hub.disconnect(id, Lane::Data, why);
            }
            hub.links[id][Lane::Data].flush();
            let watched = matches!(hub.phase, Phase::Running | Phase::Closing);
            if watched && Self::is_needed(hub, id) && hub.has_timed_out(hub.links[id].heard) {
                hub.time_out(id, "it has been silent");
            }
        }
    }

    fn on_abort(hub: &mut Hub<Self>, loss: Loss) {
        for id in hub.others() {
            let (peer, link, clock) = hub.peer(id);
            peer.abort(link, loss, clock);
        }
    }

    fn close(hub: &mut Hub<Self>) {
        if hub.failure.is_none() {
            hub.release();
            for id in hub.others() {
                let last_words = hub.last_words.clone().unwrap_or_default();
                let (peer, link, clock) = hub.peer(id);
                peer.finish(link, last_words, clock);
                hub.ready.push((id, Lane::Data));
            }
            hub.turn_until(hub.deadline, |hub| {
                hub.failure.is_some() || hub.others().all(|id| hub.is_done(id))
            });
        }
        if hub.failure.is_some() {
            hub.turn_until(LAST_WORDS.min(hub.timeouts.frame), |hub| {
                let is_down = |id: PartyId| hub.links[id][Lane::Data].connection.is_none();
                hub.others()
                    .all(|id| is_down(id) || hub.kind.peers[id].theirs == Stage::Left)
            });
        }
    }
}
