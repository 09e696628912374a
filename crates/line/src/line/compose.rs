//! What goes into a tagged cell, and which shape it takes.

use std::time::Duration;

use baton_line_format::cell::Flags;
use baton_line_format::shape::Shape;
use baton_line_format::sync::PREAMBLE;

use super::Line;
use crate::pacer::LEAD;
use crate::session::{CellPlan, Head};
use crate::streams::OVERRUN;

/// A cell that is not full waits until the wire is this near to free, and gathers what comes.
const SHORT_LEAD: Duration = Duration::from_millis(2);

/// How long a cell may last while it can hold up another stream, and a length that is always allowed.
const SHARED_CELL: (Duration, usize) = (Duration::from_millis(205), 127);

/// The same while only one stream is open.
const LONE_CELL: (Duration, usize) = (Duration::from_millis(1100), 255);

/// After so many timeouts in a row, only probes are sent.
const DATA_TIMEOUTS: u32 = 4;

impl Line {
    /// Sends a cell, or returns when to try again.
    pub(super) fn send_cell(&mut self, now: Duration, has_data: bool) -> Option<Duration> {
        let with_data = has_data || self.owed.probe && self.timer.timeouts <= 1;
        let (head, shape, is_full) = self.choose(with_data);
        let free_at = self.pacer.free_at();
        if !is_full && !self.turns.is_talking() && free_at > now + SHORT_LEAD {
            return Some(free_at - SHORT_LEAD);
        }
        let mut pieces = self.session.pieces(&head, shape);
        pieces.retain(|_| with_data);
        let all_fit = self.session.outbound.due().eq(pieces.iter().cloned());

        let after_silence = free_at < now;
        let preamble = self.timer.timeouts > 0 || self.owed.strong || self.preambles > 0;
        if after_silence && preamble {
            self.preambles = self.preambles.saturating_sub(1);
            self.pacer.push(now, &PREAMBLE);
        }
        let left = self.pacer.free_at().max(now) + self.timing.time(shape.line_bytes());
        let flags = Flags {
            more: (!all_fit || self.has_new_data())
                && self.may_send_data(1)
                && !(self.timing.half_duplex && self.timer.timeouts > 0)
                && self.turns.may_go_on(now, left, self.timer.least()),
            asks: self.owed.probe,
            asks_strong: self.owed.probe && self.owed.strong,
        };
        match flags.more {
            true => self.turns.go_on(now),
            false => self.end_turn(left, flags.asks || !pieces.is_empty()),
        }
        if flags.asks {
            self.timer.asked = left;
        }
        (self.owed.probe, self.owed.ack, self.owed.strong) = (false, None, false);
        let plan = CellPlan {
            head,
            shape,
            pieces,
            flags,
            left,
            exposed: after_silence && !preamble,
        };
        self.pacer
            .push(now, &self.session.write(plan, &mut self.statistics));
        None
    }

    /// Takes what one cell can hold from the streams. Returns its head, its shape, and whether it is full.
    fn choose(&mut self, with_data: bool) -> (Head, &'static Shape, bool) {
        let bulk = match self.owed.strong {
            true => Shape::strong(),
            false => self
                .tuner
                .for_bulk(self.session.head(0).overhead(), self.longest_cell()),
        };
        let (session, most) = (&mut self.session, bulk.data_bytes());
        let lacking = most.saturating_sub(session.needed_bytes(&session.head(most)));
        if with_data && lacking > 0 {
            // Where cells are brief, one frame serves several, which saves its header.
            let wanted = lacking.max(self.timing.bytes(LEAD).min(Shape::LONGEST));
            let room = session.outbound.room().saturating_sub(OVERRUN);
            let is_load = self.streams.has_load();
            let (frames, useful) = self.streams.send(wanted.min(room));
            session.outbound.push(&frames, useful);
            if is_load {
                self.watch.load_end = session.outbound.end();
            }
        }
        let head = session.head(most);
        let needed = match with_data {
            true => session.needed_bytes(&head),
            false => head.bytes(),
        };
        if needed >= most || self.owed.strong {
            return (head, bulk, needed >= most);
        }
        let penalty = self.timing.bytes(self.timer.timeout()).min(1000);
        (head, self.tuner.for_all_of(needed, penalty), false)
    }

    pub(super) fn has_data(&self) -> bool {
        self.session.outbound.due().next().is_some() || self.has_new_data()
    }

    fn has_new_data(&self) -> bool {
        self.session.outbound.room() > OVERRUN && self.streams.has_frames()
    }

    /// Whether data may follow `planned` more cells. The limit on bytes keeps the queue short also
    /// where the wire is slower than the timing says.
    pub(super) fn may_send_data(&self, planned: usize) -> bool {
        let on_the_way = 2 * self.timer.least() + Duration::from_millis(250);
        let most_bytes = match self.timing.half_duplex {
            true => usize::MAX,
            false => self.timing.bytes(on_the_way) + 4 * self.longest_cell(),
        };

        self.confirmed
            && self.timer.timeouts < DATA_TIMEOUTS
            && self.session.flight.has_room(planned, most_bytes)
    }

    fn longest_cell(&self) -> usize {
        let (time, least) = match self.streams.count() {
            0 | 1 => LONE_CELL,
            _ => SHARED_CELL,
        };
        self.timing.bytes(time).clamp(least, Shape::LONGEST)
    }
}
