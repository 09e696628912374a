//! How a link goes on over a new connection, and for whom a party waits meanwhile.

use std::time::Duration;

use baton_core::PartyId;
use baton_job::peers::Timeouts;

use super::{Hub, Kind, OnWaiting, Phase};
use crate::lane::Lane;
use crate::resume_point::ResumePoint;

/// A link that is down for less than this is not worth a word about waiting.
const MOMENT: Duration = Duration::from_millis(500);

impl<K: Kind> Hub<K> {
    /// Says where this party stands, and holds all else back until the peer has too.
    pub(super) fn send_resume_point(&mut self, id: PartyId) {
        let (code, me) = (&self.roster.host.code, self.roster.me);
        let word = self.resume_point(id).encode(code, me, id);
        let data = &mut self.links[id][Lane::Data];
        data.put(&word);
        data.resuming = Some(self.reactor.clock.now());
    }

    /// Reads on for the peer's resume point, and resumes the link once that is whole. An error is why
    /// the connection is of no more use.
    pub(super) fn read_resume_point(&mut self, id: PartyId) -> Result<(), String> {
        let (code, data) = (&self.roster.host.code, &mut self.links[id][Lane::Data]);
        let Some((unread, filled)) = data.read(&mut self.reactor) else {
            return Ok(());
        };
        let word = (unread.len() >= code.bytes()).then(|| unread.split_to(code.bytes()));
        if filled == Ok(true) {
            data.resuming = Some(self.reactor.clock.now());
        }
        if let Some((word, connection)) = word.zip(data.connection.as_mut()) {
            connection.mark_readable();
            let theirs = ResumePoint::decode(code, id, self.roster.me, &word);
            self.resume(id, theirs.ok_or("its place in the stream came damaged")?)?;
        }
        filled.map(drop)
    }

    fn resume(&mut self, id: PartyId, theirs: ResumePoint) -> Result<(), String> {
        let (mine, me) = (self.resume_point(id), self.roster.me);
        for (one, other, forgetful, witness) in [(mine, theirs, me, id), (theirs, mine, id, me)] {
            if one.has_forgotten(&other) {
                self.lose_position(forgetful, witness);
                return Err(format!("party {forgetful} has lost its place"));
            }
        }
        let link = &mut self.links[id];
        link[Lane::Data].resuming = None;
        link.resend(theirs.received, K::FIND);
        self.kind.on_resume(id, theirs);
        if theirs.received > link.resumed_at {
            (link.resumed_at, link.outage) = (theirs.received, None);
        }
        self.open(id, Lane::Data);
        Ok(())
    }

    pub(super) fn open(&mut self, id: PartyId, lane: Lane) {
        self.hear(id);
        K::on_open(self, id, lane);
    }

    /// A peer has shown life.
    pub(crate) fn hear(&mut self, id: PartyId) {
        let (now, up) = (self.now(), self.is_up(id));
        let link = &mut self.links[id];
        (link.heard, link.absent) = (now, link.absent.filter(|_| !up));
    }

    fn resume_point(&self, id: PartyId) -> ResumePoint {
        let backlog = &self.links[id].backlog.positions;
        ResumePoint {
            received: self.links[id].received,
            kept: backlog.start,
            sent: backlog.end,
            finished: self.finished,
        }
    }

    /// Replaces connections that are stuck, and takes note of who is away.
    pub(super) fn check_connections(&mut self) {
        let frame = self.timeouts.frame.min(self.timeouts.peer);
        for (id, lane) in self.lanes() {
            let (pipe, clock) = (&self.links[id][lane], &self.reactor.clock);
            if pipe.connection.iter().any(|it| it.is_stalled(frame, clock)) {
                self.disconnect(id, lane, "a TLS record never ended");
            } else if clock.is_past(pipe.resuming, answer_time(&self.timeouts)) {
                self.disconnect(id, lane, "it does not say where it stands");
            }
        }
        if let (Some(lines), None) = (&self.roster.lines, &self.failure) {
            self.failure = lines.failure();
        }
        if let Some(id) = self.roster.restarted() {
            self.lose_to_restart(id);
        }
        let clock = &self.reactor.clock;
        let is_away =
            |&id: &PartyId| self.is_missing(id) && clock.is_past(self.links[id].absent, MOMENT);
        let away: Vec<_> = self.others().filter(is_away).collect();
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
    pub(crate) fn is_missing(&self, id: PartyId) -> bool {
        !self.is_up(id) && K::is_needed(self, id)
    }

    /// Waits for news, and passes on who is away.
    pub(crate) fn wait(&mut self, on_waiting: OnWaiting<'_>) {
        self.turn(true);
        if std::mem::take(&mut self.away.1) {
            on_waiting(&self.away.0);
        }
    }
}

/// How long a connection may owe an answer before it is replaced.
pub(crate) fn answer_time(timeouts: &Timeouts) -> Duration {
    timeouts.frame.saturating_mul(3).min(timeouts.peer / 2)
}
