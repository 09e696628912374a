//! Links that carry the scheme's bytes and nothing else.

use std::time::Duration;

use baton_core::{PartyId, Patience};
use baton_job::Failure;
use bytes::Buf;

use super::loss::{MISSED_SIGNS, Shortfall};
use super::{Hub, OnWaiting, Phase};
use crate::lane::Lane;
use crate::mesh::line::number;
use crate::wire::Wire;

/// Past this many unread bytes and the plan's longest read, the socket is left unread.
const INBOX_BYTES: usize = 256 << 10;
/// How long a stream may be quiet, once its party has finished, before a redial asks where it ends.
const LAST_BYTES: Duration = Duration::from_millis(250);

impl Hub {
    pub(in crate::mesh) fn write(&mut self, to: PartyId, bytes: &[u8]) {
        let at = number(to, Lane::Data);
        self.traffic.count_written(bytes.len());
        self.pulse.work(self.age());
        self.queue(at, |hub| {
            let line = &mut hub.lines[at];
            line.backlog.push_bytes(bytes);
            if line.is_open() {
                line.outbox.extend_from_slice(bytes);
            }
        });
    }

    /// Lets go of all that was written before the previous milestone.
    pub(in crate::mesh) fn milestone(&mut self) {
        for id in self.others() {
            let backlog = &mut self.lines[number(id, Lane::Data)].backlog;
            let before = std::mem::replace(&mut self.streams[id.index()].milestone, backlog.end);
            backlog.release(before);
        }
    }

    /// Fills `into`, or gives false on a stall.
    pub(in crate::mesh) fn read(
        &mut self,
        from: PartyId,
        into: &mut [u8],
        patience: Patience,
        on_waiting: OnWaiting<'_>,
    ) -> Result<bool, Failure> {
        let began = self.age();
        self.pulse.work(began);
        self.awaited = Some((from, began));
        // A spell without work is counted from when it becomes a stall.
        let (mut now, mut silence) = (began, self.pulse.stall);
        let filled = loop {
            self.check()?;
            if self.take(from, into) {
                break true;
            }
            let stalled = self.pulse.is_stalled(self.age()) && !self.is_missed(from);
            // A link that falls this late is that of a party which has given up a moment sooner.
            let doomed = silence >= self.pulse.stall + self.pulse.rest * MISSED_SIGNS;
            if stalled || doomed && self.others().any(|id| self.is_missed(id)) {
                silence += self.age() - now;
            }
            now = self.age();
            let short = Shortfall {
                from,
                came: self.streams[from.index()].inbox.len(),
                wanted: into.len(),
            };
            let (line, stream) = (self.data(from), &self.streams[from.index()]);
            let quiet = now.saturating_sub(line.heard.max(began)) >= LAST_BYTES;
            if stream.end.is_some_and(|end| line.received >= end) {
                self.cut_short(short);
            } else if stream.signed_off && stream.end.is_none() && line.is_open() && quiet {
                self.drop_line(
                    number(from, Lane::Data),
                    "it has finished, and bytes are missing",
                );
            } else if stalled && patience == Patience::UntilStall {
                tracing::debug!("no party works, so the wait for party {from} ends in a stall");
                self.traffic.timeouts += 1;
                break false;
            } else if silence >= self.timeouts.peer {
                self.starve(short);
            } else if now - began >= self.deadline {
                self.tire(short);
            } else {
                self.wait(on_waiting);
            }
        };
        self.awaited = None;
        Ok(filled)
    }

    /// Takes all of `into` from what has come, or nothing.
    fn take(&mut self, from: PartyId, into: &mut [u8]) -> bool {
        let (at, was_full) = (number(from, Lane::Data), self.is_full(from));
        let inbox = &mut self.streams[from.index()].inbox;
        let taken = inbox.try_copy_to_slice(into).is_ok();
        if was_full {
            self.ready.push(at);
        }
        taken
    }

    fn is_full(&self, id: PartyId) -> bool {
        self.streams[id.index()].inbox.len() >= INBOX_BYTES + self.max_bits / 8
    }

    pub(super) fn serve_stream(&mut self, id: PartyId) -> bool {
        let at = number(id, Lane::Data);
        if !self.is_full(id) {
            let filled = self.fill(id, Lane::Data);
            let (now, line) = (self.age(), &mut self.lines[at]);
            if let Some(bytes) = line.wire.as_mut().map(Wire::unread)
                && !bytes.is_empty()
            {
                line.received_bits += 8 * bytes.len() as u64;
                (line.received, line.outage) = (line.received + bytes.len() as u64, None);
                if self.phase != Phase::Closing {
                    self.streams[id.index()].inbox.extend_from_slice(bytes);
                }
                bytes.clear();
                self.pulse.work(now);
            }
            if let Err(why) = filled {
                self.drop_line(at, &why);
            }
        }
        self.lines[at].flush();
        self.lines[at].is_readable() && !self.is_full(id)
    }

    /// Reads a line once, if it may have news. An error is why its connection is of no more use.
    pub(super) fn fill(&mut self, id: PartyId, lane: Lane) -> Result<(), String> {
        let wire = self.lines[number(id, lane)].wire.as_mut();
        let Some(wire) = wire.filter(|wire| wire.is_readable()) else {
            return Ok(());
        };
        let filled = wire.fill(&mut self.reactor);
        if wire.unread_bytes() > 0 {
            let (now, up) = (self.age(), self.is_up(id));
            let line = &mut self.lines[number(id, Lane::Data)];
            (self.roused, line.heard) = (true, now);
            line.absent = line.absent.filter(|_| !up);
        }
        filled.map(drop).map_err(|error| error.to_string())
    }

    /// A party that has finished says so and stays until the others have, since until then any of
    /// them may ask for its bytes again.
    pub(super) fn close_streams(&mut self) {
        if !self.finished {
            return self.turn(false);
        }
        for id in self.others() {
            self.streams[id.index()].inbox.clear();
            self.ready.push(number(id, Lane::Data));
            self.lines[number(id, Lane::Data)].flush();
            self.sign_off(id);
        }
        let earlier = self.failure.take();
        self.turn_until(self.deadline, |hub| {
            hub.failure.is_some() || hub.others().all(|id| hub.has_parted(id))
        });
        self.failure = earlier.or(self.failure.take());
    }

    /// Whether a party has finished, and has been told that this one has or has left without that.
    fn has_parted(&self, id: PartyId) -> bool {
        let (stream, absent) = (&self.streams[id.index()], self.data(id).absent);
        let left = self.reactor.clock.is_past(absent, self.timeouts.frame);
        stream.has_finished() && (stream.told || left)
    }
}
