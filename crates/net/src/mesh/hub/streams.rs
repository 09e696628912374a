//! Links that carry the scheme's bytes and nothing else.

use std::time::Duration;

use baton_core::{PartyId, Patience};
use baton_job::Failure;
use bytes::Buf;

use super::loss::Shortfall;
use super::{Hub, Phase};
use crate::lane::Lane;
use crate::mesh::line::number;

/// Past this many unread bytes and the plan's longest read, the socket is left unread.
const INBOX_BYTES: usize = 256 << 10;
/// How long a party that gives up keeps its pulses' connections open. One that dies cannot, so its
/// links are the first to close, and that is how the others know whom to name.
const LINGER: Duration = Duration::from_millis(250);

impl Hub {
    pub(in crate::mesh) fn write(&mut self, to: PartyId, bytes: &[u8]) {
        let at = number(to, Lane::Data);
        self.traffic.count_written(bytes.len());
        self.pulse.work(self.age());
        self.queue(at, |hub| hub.lines[at].outbox.extend_from_slice(bytes));
    }

    /// Fills `into`, or gives false on a stall.
    pub(in crate::mesh) fn read(
        &mut self,
        from: PartyId,
        into: &mut [u8],
        patience: Patience,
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
            let stalled = self.pulse.is_stalled(self.age());
            if stalled {
                silence += self.age() - now;
            }
            now = self.age();
            let short = Shortfall {
                from,
                came: self.data(from).unread_bytes(),
                wanted: into.len(),
            };
            if self.data(from).ended {
                self.cut_short(short);
            } else if stalled && patience == Patience::UntilStall {
                tracing::debug!("no party works, so the wait for party {from} ends in a stall");
                self.traffic.timeouts += 1;
                break false;
            } else if silence >= self.timeouts.peer {
                self.starve(short);
            } else if now - began >= self.deadline {
                self.tire(short);
            } else {
                self.turn(true);
            }
        };
        self.awaited = None;
        Ok(filled)
    }

    /// Takes all of `into` from what has come, or nothing.
    fn take(&mut self, from: PartyId, into: &mut [u8]) -> bool {
        let (at, was_full) = (number(from, Lane::Data), self.is_full(from));
        let wire = self.lines[at].wire.as_mut();
        let taken = wire.is_some_and(|wire| wire.unread().try_copy_to_slice(into).is_ok());
        if was_full {
            self.ready.push(at);
        }
        taken
    }

    fn is_full(&self, id: PartyId) -> bool {
        self.data(id).unread_bytes() >= INBOX_BYTES + self.max_bits / 8
    }

    pub(super) fn serve_stream(&mut self, id: PartyId) -> bool {
        let at = number(id, Lane::Data);
        if !self.is_full(id) {
            let count = self.fill(id, Lane::Data);
            if count > 0 {
                self.lines[at].received_bits += 8 * count as u64;
                self.pulse.work(self.age());
            }
        }
        let line = &mut self.lines[at];
        let flushed = line.flush();
        if self.phase == Phase::Closing
            && let Some(wire) = &mut line.wire
        {
            wire.unread().clear();
            if flushed && !line.shut {
                wire.shut();
                line.shut = true;
            }
        }
        line.is_readable() && !self.is_full(id)
    }

    /// Reads a line once, if it may have news, and gives the number of bytes that came.
    pub(super) fn fill(&mut self, id: PartyId, lane: Lane) -> usize {
        let line = &mut self.lines[number(id, lane)];
        let readable = line.is_readable();
        let Some(wire) = line.wire.as_mut().filter(|_| readable) else {
            return 0;
        };
        let before = wire.unread_bytes();
        let filled = wire.fill(&mut self.reactor);
        let count = wire.unread_bytes() - before;
        if count > 0 {
            self.roused = true;
            self.lines[number(id, Lane::Data)].heard = self.age();
        }
        if let Err(error) = filled {
            self.end(id, lane, &error.to_string());
        }
        count
    }

    /// Ends each stream behind its last byte. A party that has finished then reads on until the
    /// others have ended theirs, since to close a socket that still receives would reset it.
    pub(super) fn close_streams(&mut self, finished: bool) {
        if finished {
            self.pulse_last();
        }
        for id in self.others() {
            self.ready.push(number(id, Lane::Data));
        }
        self.turn(false);
        if finished {
            let earlier = self.failure.take();
            self.turn_until(self.deadline, |hub| {
                hub.failure.is_some() || hub.others().all(|id| hub.data(id).ended)
            });
            self.failure = earlier.or(self.failure.take());
        } else {
            self.turn_until(LINGER, |_| false);
            self.blame();
        }
    }
}
