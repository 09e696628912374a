//! What a journal must keep of the links, and how a replay gives it back.

use std::time::Duration;

use baton_core::{Arrival, PartyId, Slot};

use super::Hub;
use crate::handshake::Session;
use crate::lane::Lane;
use crate::mesh::line::number;

impl Hub {
    /// Each party's session in id order, with 0 for this one's.
    pub(in crate::mesh) fn sessions(&self) -> Vec<Session> {
        let session = |id: PartyId| self.data(id).session.unwrap_or(0);
        PartyId::all(self.links.len()).map(session).collect()
    }

    /// Takes up a run that began with these sessions, and says whether they are one for each party.
    pub(in crate::mesh) fn restore(&mut self, sessions: &[Session]) -> bool {
        if sessions.len() != self.links.len() {
            return false;
        }
        for id in self.others() {
            for &lane in self.roster.lanes {
                let line = &mut self.lines[number(id, lane)];
                (line.session, line.absent) = (Some(sessions[id.index()]), Some(Duration::ZERO));
            }
        }
        self.roused = true;
        self.roster.restore(sessions);
        true
    }

    /// How far a party has acknowledged frames, if that has changed since the last call.
    pub(in crate::mesh) fn newly_acknowledged(&mut self) -> Option<(PartyId, u64)> {
        let id = self.acknowledgers.pop_first()?;
        Some((id, self.data(id).backlog.start))
    }

    pub(in crate::mesh) fn recall_acknowledgement(&mut self, from: PartyId, position: u64) {
        if let Some(line) = self.lines.get_mut(number(from, Lane::Data)) {
            line.backlog.release(position);
        }
    }

    pub(in crate::mesh) fn recall_arrival(&mut self, from: PartyId, slot: Slot, arrival: &Arrival) {
        let line = &mut self.lines[number(from, Lane::Data)];
        match arrival {
            Arrival::Frame(payload) => {
                line.received = slot.0.saturating_add(1);
                line.received_bits += payload.len() as u64;
            }
            Arrival::Passed(_) => {}
            Arrival::Silence => self.recall_timeout(),
        }
    }

    pub(in crate::mesh) fn recall_bytes(&mut self, from: PartyId, count: usize) {
        let line = &mut self.lines[number(from, Lane::Data)];
        line.received += count as u64;
        line.received_bits += 8 * count as u64;
    }

    #[cfg(test)]
    pub(in crate::mesh) fn kept_bytes(&self, to: PartyId) -> usize {
        self.data(to).backlog.since(0).len()
    }

    pub(in crate::mesh) fn recall_timeout(&mut self) {
        self.traffic.timeouts += 1;
    }
}
