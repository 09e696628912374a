//! What an end sends, and when.

use std::time::Duration;

use super::Line;
use crate::pacer::LEAD;
use crate::session::Sent;
use crate::tuner::Mould;

/// So few bytes are sent again at a timeout, without asking first whether they were lost.
const CHEAP_BYTES: usize = 128;

/// In full duplex, the wait for an answer starts when so many cells have left without one.
/// One ack answers several light cells, so 32 of those count as one.
const UNANSWERED_CELLS: usize = 4;
const LIGHT_CELLS: usize = 32;

/// What became of an attempt to send.
enum Attempt {
    Sent,
    Wait(Duration),
    Idle,
}

impl Line {
    /// Runs the timers, and appends the bytes that are due. Call it after any other call that
    /// changes the line, but not while the device has yet to take earlier bytes. Dropping them is safe.
    pub fn transmit(&mut self, now: Duration, out: &mut Vec<u8>) {
        let before = out.len();
        let next = loop {
            self.pacer.release(now, out);
            let is_overdue = |line: &Self| line.overdue_at().is_some_and(|it| it <= now);
            if is_overdue(self)
                && !self
                    .timer
                    .extend(now, self.heard_at, self.deframer.missing())
            {
                self.time_out(now);
            }
            match self.step(now) {
                Attempt::Wait(until) if !is_overdue(self) => break Some(until),
                Attempt::Idle if !is_overdue(self) => break None,
                _ => {}
            }
        };
        let times = [next, self.overdue_at(), self.pacer.deadline()];
        self.deadline = times.into_iter().flatten().min();
        self.statistics.line_bytes_sent += (out.len() - before) as u64;
    }

    /// When the answer that this end waits for is overdue.
    fn overdue_at(&self) -> Option<Duration> {
        let asks_soon = self.owed.probe || !self.confirmed && self.owed.hello.is_some();
        if self.turns.is_talking() || asks_soon && !self.turns.is_waiting() {
            return None;
        }
        if !self.confirmed {
            return Some(self.timer.deadline(Duration::ZERO));
        }
        let mut unanswered = self.session.flight.unanswered();
        let mut left = UNANSWERED_CELLS * LIGHT_CELLS;
        let counts = |sent: &&Sent| {
            let weight = if let Mould::Light(_) = sent.shape {
                1
            } else {
                LIGHT_CELLS
            };
            let before = left;
            left = left.saturating_sub(weight);
            before > 0
        };
        let sent = if self.timing.half_duplex {
            unanswered.next_back()
        } else {
            unanswered.take_while(counts).last()
        };
        sent.map(|it| self.timer.deadline(it.left))
    }

    /// Silence may mean more flips or more lost bytes, so strong and short cells take turns.
    fn time_out(&mut self, now: Duration) {
        self.timer.timed_out(now);
        self.turns.timed_out();
        self.diagnosis.timed_out(now);
        let timeouts = self.timer.timeouts;
        if !self.confirmed {
            self.owed.hello = Some((self.handshake.hello(), timeouts % 3 != 2));
            return;
        }
        let outbound = &mut self.session.outbound;
        if timeouts == 1 && outbound.len() <= CHEAP_BYTES {
            outbound.lost(0..outbound.end());
        }
        let odd = timeouts % 2 == 1;
        if timeouts.is_multiple_of(5) || odd && timeouts > 1 && self.diagnosis.suspects_stranger() {
            // The far end may be in another session, or have another key by now.
            self.owed.hello = Some((self.handshake.hello(), odd));
        } else {
            self.owed.probe = true;
            self.owed.strong |= !odd;
            self.owed.wide = timeouts > 1;
        }
    }

    fn step(&mut self, now: Duration) -> Attempt {
        let has_data = self.may_send_data(0) && self.has_data();
        let wanted = match self.owed.ack {
            _ if has_data || self.owed.probe || self.owed.hello.is_some() => now,
            Some(due) => due,
            None => {
                if self.turns.is_talking() {
                    // What was announced has been reset meanwhile.
                    self.turns
                        .end(self.pacer.free_at(), false, self.timer.least());
                }
                return Attempt::Idle;
            }
        };
        let Some(chance) = self.turns.next_chance(self.timer.least()) else {
            return Attempt::Idle;
        };
        let due = wanted
            .max(chance)
            .max(self.pacer.paused_until)
            .max(self.pacer.free_at().saturating_sub(LEAD));
        if due > now {
            return Attempt::Wait(due);
        }
        if let Some((hello, strong)) = self.owed.hello.take() {
            self.send_hello(now, hello, strong);
            return Attempt::Sent;
        }
        self.send_cell(now, has_data)
            .map_or(Attempt::Sent, Attempt::Wait)
    }

    pub(super) fn end_turn(&mut self, left: Duration, needs_answer: bool) {
        if !self.timing.half_duplex {
            return;
        }
        self.turns.end(left, needs_answer, self.timer.least());
        let share = (self.random.draw() % 1024) as f64 / 1024.0;
        self.timer.stagger = match self.handshake.nonces().filter(|_| self.confirmed) {
            Some(nonces) if nonces.own < nonces.far => share / 4.0,
            Some(_) => 0.75 + share / 4.0,
            None => share,
        };
    }
}
