//! How a link goes on over a new connection, and for whom a party waits meanwhile.

use std::time::Duration;

use baton_core::PartyId;
use bytes::Buf;

use super::{Hub, OnWaiting, Phase};
use crate::lane::Lane;
use crate::mesh::line::number;
use crate::mesh::link::{Stage, answer_time};
use crate::standing::Standing;

/// A link that is down for less than this is not worth a word about waiting.
const MOMENT: Duration = Duration::from_millis(500);

impl Hub {
    /// Says where this party stands, and holds all else back until the peer has too.
    pub(super) fn greet(&mut self, id: PartyId) {
        let word = self.standings.encode(self.roster.me, id, self.standing(id));
        self.streams[id.index()].told |= self.finished;
        let line = &mut self.lines[number(id, Lane::Data)];
        line.greeting = Some(self.reactor.clock.now());
        line.outbox.extend_from_slice(&word);
    }

    /// Reads on for the peer's standing, and resumes the link once that is whole. An error is why
    /// the connection is of no more use.
    pub(super) fn hear_greeting(&mut self, id: PartyId) -> Result<(), String> {
        let (line, bytes) = (
            &mut self.lines[number(id, Lane::Data)],
            self.standings.bytes(),
        );
        line.flush();
        let Some(wire) = line.wire.as_mut().filter(|wire| wire.is_readable()) else {
            return Ok(());
        };
        let filled = wire.fill(&mut self.reactor);
        if let Ok(true) = filled {
            line.greeting = Some(self.reactor.clock.now());
        }
        if let Some(word) = wire.unread().get(..bytes) {
            let theirs = self.standings.decode(id, self.roster.me, word);
            wire.unread().advance(bytes);
            wire.rouse();
            self.resume(id, theirs.ok_or("its place in the stream came damaged")?)?;
        }
        filled.map(drop).map_err(|error| error.to_string())
    }

    fn resume(&mut self, id: PartyId, theirs: Standing) -> Result<(), String> {
        let (mine, me) = (self.standing(id), self.roster.me);
        for (one, other, forgetful, witness) in [(mine, theirs, me, id), (theirs, mine, id, me)] {
            if one.has_forgotten(&other) {
                self.forgotten(forgetful, witness);
                return Err(format!("party {forgetful} has lost its place"));
            }
        }
        self.streams[id.index()].end = theirs.finished.then_some(theirs.sent);
        let line = &mut self.lines[number(id, Lane::Data)];
        let again = line.backlog.since(theirs.received);
        line.outbox.extend_from_slice(again);
        if theirs.received > line.resumed_at {
            (line.resumed_at, line.outage) = (theirs.received, None);
        }
        line.greeting = None;
        self.open(id, Lane::Data);
        Ok(())
    }

    /// A connection is ready for what its lane carries.
    pub(super) fn open(&mut self, id: PartyId, lane: Lane) {
        let (now, up) = (self.age(), self.is_up(id));
        let line = &mut self.lines[number(id, Lane::Data)];
        (line.heard, line.absent) = (now, line.absent.filter(|_| !up));
        match lane {
            Lane::Data if !self.bare => self.links[id.index()].connect(line, &self.reactor.clock),
            Lane::Pulses if self.finished => self.sign_off(id),
            Lane::Data | Lane::Pulses => {}
        }
        if self.bare && self.phase == Phase::Running {
            self.pulse.work(now);
        }
    }

    fn standing(&self, id: PartyId) -> Standing {
        let line = self.data(id);
        Standing {
            received: line.received,
            kept: line.backlog.start,
            sent: line.backlog.end,
            finished: self.finished,
        }
    }

    /// Replaces connections that are stuck, and takes note of who is away.
    pub(super) fn tend_connections(&mut self) {
        let frame = self.timeouts.frame.min(self.timeouts.peer);
        for at in 0..self.lines.len() {
            let (line, clock) = (&self.lines[at], &self.reactor.clock);
            if line
                .wire
                .as_ref()
                .is_some_and(|it| it.is_stalled(frame, clock))
            {
                self.drop_line(at, "a TLS record never ended");
            } else if clock.is_past(line.greeting, answer_time(&self.timeouts)) {
                self.drop_line(at, "it does not say where it stands");
            }
        }
        if let Some(id) = self.roster.restarted() {
            self.lose_to_restart(id);
        }
        let long = |&id: &PartyId| self.reactor.clock.is_past(self.data(id).absent, MOMENT);
        let away: Vec<_> = self
            .others()
            .filter(|&id| self.is_missed(id))
            .filter(long)
            .collect();
        if away != self.away.0 && self.phase != Phase::Forming && self.failure.is_none() {
            if away.is_empty() {
                tracing::info!("no party is waited for any more");
            } else {
                let (parties, limit) = (self.roster.list(&away), self.timeouts.peer);
                tracing::warn!("waiting for {parties} to come back, for up to {limit:?}");
            }
            self.away = (away, true);
        }
    }

    /// Whether the link to a party is down, and either end may still need it.
    pub(super) fn is_missed(&self, id: PartyId) -> bool {
        !self.is_up(id) && self.is_needed(id)
    }

    pub(super) fn is_needed(&self, id: PartyId) -> bool {
        match self.bare {
            true => {
                !self.streams[id.index()].has_finished()
                    || self.awaited.is_some_and(|it| it.0 == id)
            }
            false => self.links[id.index()].theirs == Stage::Running,
        }
    }

    /// Waits for news, and passes on who is away.
    pub(super) fn wait(&mut self, on_waiting: OnWaiting<'_>) {
        self.turn(true);
        if std::mem::take(&mut self.away.1) {
            on_waiting(&self.away.0);
        }
    }
}
