//! How the ends of a bare link learn that both have finished, from arrivals alone.
//!
//! Each ends its pulses with an odd byte. Once it has seen the other's too, it sends the farewell
//! behind its stream: its last words, or one byte if the job has none. It leaves on the other's
//! farewell, which shows that nothing is missed.

use baton_core::PartyId;

use super::Bare;
use super::pulse::LAST;
use crate::lane::Lane;
use crate::last_words;
use crate::mesh::Hub;

impl Hub<Bare> {
    /// Tells all that this party has finished, and stays until all have.
    pub(super) fn part(&mut self) {
        for id in self.others() {
            self.hear_farewell(id);
            self.ready.push((id, Lane::Data));
            self.links[id][Lane::Data].flush();
            self.push_pulse(id, LAST);
            self.bid_farewell(id);
        }
        self.kind.renewed = false;
        let earlier = self.failure.take();
        self.turn_until(self.deadline, |hub| {
            hub.failure.is_some() || hub.others().all(|id| hub.has_parted(id))
        });
        self.failure = earlier.or(self.failure.take());
    }

    /// Sends the farewell, if it is due.
    pub(super) fn bid_farewell(&mut self, id: PartyId) {
        let (peer, data) = (&mut self.kind.peers[id], &mut self.links[id][Lane::Data]);
        if self.finished && peer.has_finished() && data.is_open() && !peer.farewell_sent {
            peer.farewell_sent = true;
            let farewell = match &self.last_words {
                Some(numbers) => {
                    last_words::encode(&self.roster.host.code, self.roster.me, numbers)
                }
                None => vec![0],
            };
            self.traffic.wire_bytes += farewell.len() as u64;
            data.put(&farewell);
            data.flush();
        }
    }

    /// Empties an inbox that the scheme will read no more, and looks for the farewell in it.
    pub(super) fn hear_farewell(&mut self, id: PartyId) {
        let peer = &mut self.kind.peers[id];
        let bytes = peer.inbox.split();
        if bytes.is_empty() || peer.farewell_heard {
            return;
        }
        if self.last_words.is_none() {
            peer.farewell_heard = true;
            return;
        }
        let code = &self.roster.host.code;
        let most = last_words::max_bytes(code, self.links.0.len());
        peer.tail.extend_from_slice(&bytes);
        peer.tail.drain(..peer.tail.len().saturating_sub(most));
        self.links[id].last_words = last_words::decode(code, id, &peer.tail);
        peer.farewell_heard = self.links[id].last_words.is_some();
    }

    /// A farewell may be lost as its sender leaves. On a link that seems up, it is awaited until the
    /// connections have been renewed.
    fn has_parted(&self, id: PartyId) -> bool {
        let (peer, activity) = (&self.kind.peers[id], &self.kind.activity);
        let quiet = self
            .reactor
            .clock
            .since(self.links[id].heard.max(peer.pulsed));
        let patience = activity.stall + activity.life_interval * u32::from(self.is_up(id));
        let is_sent = peer.farewell_sent && self.links[id][Lane::Data].outbox.is_empty();
        peer.has_finished() && (is_sent && peer.farewell_heard || quiet >= patience)
    }
}
