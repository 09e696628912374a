//! What goes into a full cell, and which shape it takes.

use std::time::Duration;

use baton_line_format::cell::Flags;
use baton_line_format::shape::Shape;
use baton_line_format::sync::PREAMBLE;

use super::{COPIES, Line, Owed};
use crate::session::{CellPlan, Head};

/// A cell that is not full waits until the wire is this near to free, and gathers what comes.
const SHORT_LEAD: Duration = Duration::from_millis(2);

/// How long a cell may last while it can hold up another stream, and a length that is always allowed.
const SHARED_CELL: (Duration, usize) = (Duration::from_millis(205), 127);

/// The same while only one stream is open.
const LONE_CELL: (Duration, usize) = (Duration::from_millis(1100), 255);

/// After so many timeouts in a row, only probes are sent.
const DATA_TIMEOUTS: u32 = 4;

/// The last cell of a burst is sent again at once while it is likelier than this that no copy arrives.
const RISK: f64 = 0.4;

/// The least chance of a loss that is assumed where most of what comes is junk.
const NOISY_LOSS: f64 = 0.9;

impl Line {
    /// Sends a cell, or returns when to try again.
    pub(super) fn send_cell(&mut self, now: Duration, has_data: bool) -> Option<Duration> {
        self.plan_light();
        if has_data && self.send_light(now) {
            return None;
        }
        let is_beacon = has_data && self.is_bare_beacon();
        let with_data = !is_beacon && (has_data || self.owed.probe && self.timer.timeouts <= 1);
        let (head, shape, chance) = self.choose(with_data);
        let is_full = chance.is_none() || is_beacon;
        let free_at = self.pacer.free_at();
        if !is_full
            && self.owed.copies == 0
            && !self.turns.is_talking()
            && free_at > now + SHORT_LEAD
        {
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
        let wants_answer = self.timer.timeouts > 0
            || self.session.announcer.is_waiting() && self.turns.is_talking();
        let more = (!all_fit || self.has_new_data())
            && self.may_send_data(1)
            && !(self.timing.half_duplex && wants_answer)
            && self.turns.may_go_on(now, left, self.timer.least());
        let repeats = !more && self.should_repeat(shape, chance, !pieces.is_empty());
        let flags = Flags {
            more: more || repeats,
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
        self.owed = Owed {
            hello: self.owed.hello,
            // A copy has no data, so it must ask for the answer that the data needs.
            probe: repeats && (flags.asks || !pieces.is_empty()),
            ack: repeats.then_some(now),
            strong: false,
            expects_more: self.owed.expects_more,
            wide: repeats && self.owed.wide,
            copies: if repeats { self.owed.copies + 1 } else { 0 },
        };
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
        self.pacer.end_packet(flags.more);
        None
    }

    /// Whether a cell that ends a burst is so unlikely to arrive that another should follow it,
    /// since a timeout costs far more. An ack gets one copy at most while more cells are coming.
    fn should_repeat(&self, shape: &Shape, chance: Option<f64>, has_pieces: bool) -> bool {
        let (copies, loss) = (self.owed.copies + 1, 1.0 - chance.unwrap_or(1.0));
        let loss = if self.diagnosis.is_noisy() {
            loss.max(NOISY_LOSS)
        } else {
            loss
        };
        let is_last = has_pieces || self.owed.probe || !self.owed.expects_more;
        let most = if is_last { COPIES.1 } else { 2 };
        let is_brief = self.timing.time(copies * shape.line_bytes()) < COPIES.0 && copies < most;
        is_brief && loss.powi(copies as i32) > RISK
    }

    /// Takes what one cell can hold from the streams. Returns its head, its shape, and unless it is
    /// full the chance that it arrives.
    fn choose(&mut self, with_data: bool) -> (Head, &'static Shape, Option<f64>) {
        let wide = self.owed.wide;
        let bulk = if self.owed.strong {
            Shape::strong()
        } else {
            let overhead = self.session.head(0, wide).overhead();
            let among_light = self.session.announcer.announced.is_some();
            self.tuner
                .for_bulk(overhead, self.longest_cell(), among_light)
                .0
        };
        let most = bulk.data_bytes();
        let lacking =
            most.saturating_sub(self.session.needed_bytes(&self.session.head(most, wide)));
        if with_data && lacking > 0 {
            self.fill(lacking);
        }
        let mut head = self.session.head(most, wide);
        let needed = if with_data {
            self.session.needed_bytes(&head)
        } else {
            head.bytes()
        };
        if needed >= most || self.owed.strong {
            return (head, bulk, (needed < most).then_some(1.0));
        }
        let penalty = self.timing.bytes(self.timer.timeout()).min(1000);
        let (shape, chance) = self.tuner.for_all_of(needed, penalty);
        self.session
            .lengthen_map(&mut head, shape.data_bytes().saturating_sub(needed));
        (head, shape, Some(chance))
    }

    pub(super) fn has_data(&self) -> bool {
        self.session.outbound.due().next().is_some() || self.has_new_data()
    }

    pub(super) fn has_new_data(&self) -> bool {
        self.session.room() > 0 && self.streams.has_frames()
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

    pub(super) fn longest_cell(&self) -> usize {
        let (time, least) = match self.streams.count() {
            0 | 1 => LONE_CELL,
            _ => SHARED_CELL,
        };
        self.timing.bytes(time).clamp(least, Shape::LONGEST)
    }
}
