//! Framed links as a scheme sees them, with what the journal keeps of them.

use std::task::Poll;

use baton_core::{Arrival, Bits, Links, PartyId, Patience, Slot, Stopped, Streams};

use super::Framed;
use crate::journal::Record;
use crate::mesh::{Driver, Kind};

impl Driver<'_, Framed> {
    /// How the wait for a frame ended, if the journal has that.
    fn replay(&mut self, from: PartyId, slot: Slot) -> Result<Option<Arrival>, Stopped> {
        let mesh = self.mesh;
        let arrival = self.replayed(|record| match record {
            Record::Arrival(arrival) => Some(Some(arrival)),
            Record::Acknowledged(peer, position) => {
                let links = &mut mesh.hub().links.0;
                links.get_mut(peer.index())?.release(position, Framed::FIND);
                Some(None)
            }
            _ => None,
        })?;
        match &arrival {
            Some(Arrival::Frame(payload)) => {
                mesh.hub().links[from].count(slot.0.saturating_add(1), payload.len());
            }
            Some(Arrival::Silence) => mesh.hub().traffic.timeouts += 1,
            Some(Arrival::Passed(_)) | None => {}
        }
        Ok(arrival)
    }

    /// Notes the acknowledgements that have come, so that a replay keeps no more than the run did.
    fn note_acknowledgements(&mut self) {
        let ids = std::mem::take(&mut self.mesh.hub().kind.acknowledgers);
        for id in ids {
            let position = self.mesh.hub().links[id].backlog.positions.start;
            self.note(&Record::Acknowledged(id, position));
        }
    }
}

impl Links for Driver<'_, Framed> {
    fn send(&mut self, to: PartyId, slot: Slot, payload: Bits) {
        if self.has_journal() {
            self.say(&payload.to_bytes());
        }
        if self.needs_vouching() {
            self.mesh.hub().kind.held.push((to, slot, payload));
        } else if self.may_send() {
            let mut hub = self.mesh.hub();
            hub.acknowledge();
            hub.send(to, slot, payload);
        }
    }

    fn poll_receive(&mut self, from: PartyId, slot: Slot) -> Poll<Result<Arrival, Stopped>> {
        if self.needs_vouching() && !self.mesh.hub().kind.held.is_empty() {
            self.vouch();
            if self.may_send() {
                self.mesh.hub().release();
            }
        }
        if let Some(arrival) = self.replay(from, slot)? {
            return Poll::Ready(Ok(arrival));
        }
        let arrival = self.mesh.hub().receive(from, slot, self.on_waiting);
        let arrival = arrival.or(Err(Stopped))?;
        if self.has_journal() {
            self.note_acknowledgements();
            self.note(&Record::Arrival(arrival.clone()));
        }
        if self.is_committed() {
            self.mesh.hub().acknowledge();
        }
        Poll::Ready(Ok(arrival))
    }
}

/// A plan with frames uses no bare stream.
impl Streams for Driver<'_, Framed> {
    fn write(&mut self, _: PartyId, _: &[u8]) {}

    fn poll_read(&mut self, _: PartyId, _: &mut [u8], _: Patience) -> Poll<Result<bool, Stopped>> {
        Poll::Ready(Err(Stopped))
    }
}
