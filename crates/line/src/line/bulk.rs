//! When bulk data goes in light cells, and how the pipe is filled for either kind.

use std::time::Duration;

use baton_line_format::shape::Shape;

use super::Line;
use crate::pacer::LEAD;
use crate::streams::OVERRUN;

/// So many waiting bytes are worth an announcement and a seal.
const BULK_BYTES: usize = 256;

/// What a full cell must deliver for each of its bytes, to carry data among light ones.
const LEAST_WORTH: f64 = 0.15;

/// An ack that is due lets so many light cells go first.
const CELLS_BEFORE_ACK: usize = 6;

/// No ack waits longer than this for more light cells to come, or to go.
pub(super) const LONGEST_HOLD: Duration = Duration::from_millis(50);

impl Line {
    /// Sends a light cell, if one serves now.
    pub(super) fn send_light(&mut self, now: Duration) -> bool {
        let Some(shape) = self.session.announcer.next() else {
            return false;
        };
        let (free_at, time) = (self.pacer.free_at(), self.timing.time(shape.length()));
        let hold = LONGEST_HOLD.min(self.timing.time(CELLS_BEFORE_ACK * shape.length()));
        // A burst starts and ends with a full cell.
        if self.owed.probe
            || self.owed.strong
            || self.owed.ack.is_some_and(|due| due + hold <= now)
            || self.timer.timeouts > 2
            || free_at < now
            || !self.may_send_data(1)
            || !self
                .turns
                .may_go_on(now, free_at + time, self.timer.least())
        {
            return false;
        }
        let due = self.session.outbound.due().take(2);
        if due.map(|it| it.end - it.start).sum::<u64>() <= shape.payload_bytes() as u64 {
            self.fill(shape.payload_bytes());
        }
        let outbound = &self.session.outbound;
        let Some(range) = outbound.light_range(shape.payload_bytes()) else {
            return false;
        };
        if outbound.due().all(|it| it.end <= range.end) && !self.has_new_data() {
            return false;
        }
        self.turns.go_on(now);
        let cell = (self.session).write_light(shape, range, free_at + time, &mut self.statistics);
        self.pacer.push(now, &cell);
        self.pacer.end_packet(true);
        true
    }

    /// Whether the full cell that is due among light ones should be short, since it could deliver little.
    pub(super) fn is_bare_beacon(&mut self) -> bool {
        self.session.announcer.needs_full() && {
            let overhead = self.session.head(0, false).overhead();
            self.tuner.for_bulk(overhead, self.longest_cell(), false).1 < LEAST_WORTH
        }
    }

    /// Decides whether bulk data should go in light cells, and in which.
    pub(super) fn plan_light(&mut self) {
        let is_bulk = self.session.outbound.has_records() || self.streams.backlog() >= BULK_BYTES;
        let (current, longest) = (self.session.announcer.announced, self.longest_cell());
        let mut wish = None;
        if is_bulk && self.session.far.is_some() {
            // What a full cell would take if no light ones had to be announced and numbered.
            let overhead = self.session.head(0, false).overhead() - current.map_or(0, |_| 5);
            let (_, full) = self.tuner.for_bulk(overhead, longest, false);
            wish = self.tuner.for_light(current, longest, full);
        }
        let announcer = &mut self.session.announcer;
        announcer.wish(wish.map(|it| it.0), wish.is_none_or(|it| it.1));
        announcer.is_probing = self.tuner.is_probing();
    }

    /// Takes `lacking` bytes or more from the streams, as a record if they may go in light cells.
    pub(super) fn fill(&mut self, lacking: usize) {
        let Some(far) = self.session.far else {
            return;
        };
        // Only whole frames are delivered, so several must fit the window.
        let most = (self.session.room()).min(far.window as usize / 4);
        let is_load = self.streams.has_load();
        if self.session.announcer.announced.is_some() {
            let record = self
                .longest_cell()
                .min((far.record as usize).min(1024) - OVERRUN);
            let (frames, useful) = self.streams.send(record.min(most));
            if !frames.is_empty() {
                self.session.push_sealed(&frames, useful);
            }
        } else {
            // Where cells are brief, one frame serves several, which saves its header.
            let wanted = lacking.max(self.timing.bytes(LEAD).min(Shape::LONGEST));
            let (frames, useful) = self.streams.send(wanted.min(most));
            self.session.outbound.push(&frames, useful);
        }
        if is_load {
            self.watch.load_end = self.session.outbound.end();
        }
    }
}
