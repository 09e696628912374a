//! The loop that moves the lines' bytes and replaces their connections.

use std::time::Duration;

use super::{BATCH_BYTES, Hub, Joined, Phase};
use crate::lane::Lane;
use crate::mesh::line::{Line, number, place};
use crate::mesh::link::Link;
use crate::mesh::stream::Stream;
use crate::pulse::{Ear, Ending};

/// How often the hub reads on for a scheme that is busy, in one tick.
const CATCH_UP_TURNS: usize = 64;
/// A line's later drops are logged at the debug level.
const LOGGED_DROPS: u32 = 3;

impl Hub {
    /// Does what a waiting scheme would have done by now.
    pub(in crate::mesh) fn catch_up(&mut self) {
        for _ in 0..CATCH_UP_TURNS {
            self.turn(false);
            if self.ready.is_empty() {
                break;
            }
        }
    }

    /// Writes what is queued, waits for news if `block`, and reads once from each line with any.
    pub(in crate::mesh) fn turn(&mut self, block: bool) {
        while let Some(number) = self.dirty.pop() {
            self.lines[number].flush();
        }
        let wait = block && self.ready.is_empty();
        let woken = self
            .reactor
            .poll((!wait).then_some(Duration::ZERO), |number, event| {
                if let Some(wire) = &mut self.lines[number].wire {
                    wire.notice(event);
                    self.ready.push(number);
                }
            });
        let mut ready = std::mem::take(&mut self.ready);
        ready.sort_unstable();
        ready.dedup();
        ready.retain(|&number| self.serve(number));
        self.ready = ready;
        if woken {
            while let Ok(joined) = self.arrivals.try_recv() {
                self.adopt(joined);
            }
            if self.reactor.clock.advance() {
                self.tend_connections();
                match self.bare {
                    true => self.tend_pulses(),
                    false => self.others().for_each(|id| self.tend_frames(id)),
                }
            }
        }
    }

    /// Lets `add` append to a line's outbox, which leaves at the next turn, or now if it is long.
    pub(super) fn queue(&mut self, number: usize, add: impl FnOnce(&mut Self)) {
        if self.lines[number].is_open() && self.lines[number].outbox.is_empty() {
            self.dirty.push(number);
        }
        add(self);
        if self.lines[number].outbox.len() >= BATCH_BYTES {
            self.lines[number].flush();
        }
    }

    /// Reads and writes a line once, and says whether it has more to read.
    fn serve(&mut self, number: usize) -> bool {
        let (id, lane) = place(number);
        let greeted = match self.lines[number].greeting {
            Some(_) => self.hear_greeting(id),
            None => Ok(()),
        };
        // What came before the connection failed is still good.
        let more = match lane {
            _ if !self.lines[number].is_open() => self.lines[number].is_readable(),
            Lane::Pulses => self.serve_pulses(id),
            Lane::Data if self.bare => self.serve_stream(id),
            Lane::Data => self.serve_frames(id),
        };
        if let Err(why) = greeted {
            self.drop_line(number, &why);
        }
        more
    }

    fn adopt(&mut self, mut joined: Joined) {
        let (id, lane, session) = (joined.peer, joined.lane, joined.member.session);
        let at = number(id, lane);
        let known = self.lines[at].session == Some(session);
        let greets = joined.resumes && lane == Lane::Data;
        let welcome = match self.phase {
            // Only a stale or a forged call would start a stream again from its first byte.
            _ if known && lane == Lane::Data && !greets => false,
            Phase::Forming => known || !self.roster.has_begun(),
            Phase::Withdrawing => false,
            Phase::Running | Phase::Closing => known,
        };
        if !welcome || joined.wire.register(&self.reactor, at).is_err() {
            if self.lines[at].wire.is_none() {
                self.roster.link_down(id, lane);
            }
            return;
        }
        if !known {
            self.start_afresh(&joined);
        }
        if self.phase == Phase::Forming {
            self.pulse.keep_up(joined.member.pace);
        }
        let line = &mut self.lines[at];
        line.disconnect();
        (line.wire, line.joined) = (Some(joined.wire), self.reactor.clock.now());
        if lane == Lane::Pulses {
            let stream = &mut self.streams[id.index()];
            (stream.ear, stream.ending) = (Ear::default(), Ending::default());
        }
        match greets {
            true => self.greet(id),
            false => self.open(id, lane),
        }
        self.lines[at].flush();
        self.ready.push(at);
        self.roster.link_up(id, lane, joined.member);
    }

    /// Forgets all that came before this connection, and any other process with its id.
    fn start_afresh(&mut self, joined: &Joined) {
        let (id, session) = (joined.peer, Some(joined.member.session));
        for &lane in self.roster.lanes {
            if lane != joined.lane && self.lines[number(id, lane)].session != session {
                self.drop_line(number(id, lane), "another process has taken its place");
            }
        }
        self.lines[number(id, joined.lane)] = Line {
            session,
            heard: self.age(),
            ..Line::default()
        };
        if joined.lane == Lane::Data {
            self.links[id.index()] = Link::default();
            self.streams[id.index()] = Stream::default();
        }
    }

    /// Closes a connection, so that it is dialled again.
    pub(super) fn drop_line(&mut self, at: usize, why: &str) {
        let ((id, lane), line) = (place(at), &mut self.lines[at]);
        if line.wire.is_none() {
            return;
        }
        line.disconnect();
        line.drops = line.drops.saturating_add(1);
        let expected = self.phase != Phase::Running || self.failure.is_some();
        if expected || line.drops > LOGGED_DROPS || lane == Lane::Pulses {
            tracing::debug!("the link to party {id} is down: {why}");
        } else {
            tracing::warn!("the link to party {id} is down, and will be redialled: {why}");
        }
        self.roster.link_down(id, lane);
        self.miss(id, lane, why);
        // A host that has lost power says so only in answer to a write, as to a pulse.
        if lane == Lane::Pulses && id < self.roster.me {
            self.drop_line(number(id, Lane::Data), why);
        }
    }
}
