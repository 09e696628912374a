//! Links that carry the scheme's bytes and nothing else, with pulses beside them.

mod driver;
mod parting;
mod peer;
mod pulse;
mod pulsing;
mod reading;

use baton_core::{PartyId, Plan};
use baton_job::peers::Timeouts;
use peer::BarePeer;
use pulse::Activity;

use crate::lane::Lane;
use crate::mesh::{Find, Hub, Kind, PerParty, Phase};
use crate::resume_point::ResumePoint;

/// Past this many unread bytes and the plan's longest read, the socket is left unread.
const INBOX_BYTES: usize = 256 << 10;

pub(crate) struct Bare {
    peers: PerParty<BarePeer>,
    max_inbox: usize,
    activity: Activity,
    /// Bytes or pulses have come, so some party has begun the run.
    peer_started: bool,
    /// The connections have been replaced for silence, and none of the scheme's bytes has come since.
    renewed: bool,
}

impl Hub<Bare> {
    pub(crate) fn write(&mut self, to: PartyId, bytes: &[u8]) {
        self.traffic.count_written(bytes.len());
        self.kind.activity.work(self.now());
        let end = self.links[to].backlog.positions.end + bytes.len() as u64;
        self.queue(to, |hub| {
            hub.links[to].send(end, |it| it.extend_from_slice(bytes))
        });
    }

    /// Lets go of all that was written before the previous milestone.
    pub(crate) fn milestone(&mut self) {
        for (peer, link) in self.kind.peers.0.iter_mut().zip(&mut self.links.0) {
            link.release(peer.at_milestone, Bare::FIND);
            peer.at_milestone = link.backlog.positions.end;
        }
    }

    fn is_full(&self, id: PartyId) -> bool {
        self.kind.peers[id].inbox.len() >= self.kind.max_inbox
    }
}

impl Kind for Bare {
    const FIND: Find = |kept, position| {
        let offset = position.saturating_sub(kept.positions.start);
        kept.bytes.len().min(offset as usize)
    };

    fn new(plan: &Plan, timeouts: &Timeouts, me: PartyId) -> Self {
        let parties = plan.schedule().parties();
        Self {
            peers: PerParty::new(parties),
            max_inbox: INBOX_BYTES + plan.max_frame_bits() / 8,
            activity: Activity::new(timeouts, me, parties),
            peer_started: false,
            renewed: false,
        }
    }

    fn reset(&mut self, id: PartyId) {
        self.peers[id] = BarePeer::default();
    }

    fn on_resume(&mut self, id: PartyId, theirs: ResumePoint) {
        let peer = &mut self.peers[id];
        (peer.end, peer.farewell_sent) = (theirs.finished.then_some(theirs.sent), false);
    }

    fn is_needed(hub: &Hub<Self>, id: PartyId) -> bool {
        !hub.kind.peers[id].has_finished() || hub.awaited.is_some_and(|it| it.0 == id)
    }

    fn on_ready(hub: &mut Hub<Self>, id: PartyId, lane: Lane) -> bool {
        let has_room = |hub: &Hub<Self>| lane == Lane::Pulses || !hub.is_full(id);
        if has_room(hub)
            && let Some((unread, filled)) = hub.links[id][lane].read(&mut hub.reactor)
        {
            let (count, now) = (unread.len(), hub.reactor.clock.now());
            match lane {
                _ if count == 0 => {}
                Lane::Pulses => hub.kind.hear_pulses(id, count, now),
                Lane::Data => hub.kind.peers[id].inbox.extend_from_slice(unread),
            }
            unread.clear();
            if count > 0 {
                hub.kind.peer_started = true;
                hub.hear(id);
            }
            if count > 0 && lane == Lane::Data && hub.phase != Phase::Closing {
                let link = &mut hub.links[id];
                link.count(link.received + count as u64, 8 * count);
                hub.kind.activity.work(now);
                hub.kind.renewed = false;
            }
            if count > 0 && lane == Lane::Data && hub.phase == Phase::Closing {
                hub.hear_farewell(id);
            }
            hub.bid_farewell(id);
            if let Err(why) = filled {
                hub.disconnect(id, lane, &why);
            }
        }
        hub.links[id][lane].is_readable() && has_room(hub)
    }

    fn on_open(hub: &mut Hub<Self>, id: PartyId, lane: Lane) {
        match lane {
            Lane::Pulses => hub.start_pulses(id),
            Lane::Data => hub.bid_farewell(id),
        }
        if let (Phase::Forming, Some(member)) = (hub.phase, hub.links[id][lane].member) {
            hub.kind.activity.keep_up(member.pace);
        }
    }

    fn on_drop(hub: &mut Hub<Self>, id: PartyId, lane: Lane) {
        hub.mark_silent_peers();
        // It may have been cut in the middle of a pulse. A peer that has finished will say so again.
        if lane == Lane::Pulses && !hub.finished {
            hub.kind.peers[id].signed_off = false;
        }
        // A host that has lost power says so only in answer to a write, as to a pulse. But if both
        // have finished, the peer is leaving, and its farewell may still be on the way.
        let is_leaving = hub.finished && hub.kind.peers[id].has_finished();
        if lane == Lane::Pulses && id < hub.roster.me && !is_leaving {
            hub.disconnect(id, Lane::Data, "its connection for pulses has closed");
        }
    }

    fn on_tick(hub: &mut Hub<Self>) {
        hub.send_pulses();
        hub.renew_if_stuck();
    }

    fn close(hub: &mut Hub<Self>) {
        match hub.finished {
            true => hub.part(),
            false => hub.turn(false),
        }
    }
}
