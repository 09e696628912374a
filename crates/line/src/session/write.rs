//! Makes a session's cells.

use std::ops::Range;
use std::time::Duration;

use baton_line_format::cell::{Body, Flags, MAX_PIECES, PIECE, Widths};
use baton_line_format::light::{LightCell, LightShape, MAX_RUN};
use baton_line_format::numbers::{width, width_near};
use baton_line_format::shape::Shape;

use super::Session;
use super::flight::Sent;
use crate::deframer::frame;
use crate::statistics::Statistics;
use crate::tuner::Mould;

/// False light cells seldom put a count further off than this.
const LIKELY_ERROR: u64 = 256;

/// All of the next full cell but its flags and its pieces.
pub(crate) struct Head {
    widths: Widths,
    body: Body<'static>,
}

impl Head {
    /// The data bytes of a cell with no piece.
    pub(crate) fn bytes(&self) -> usize {
        self.body.fixed_bytes(&self.widths)
    }

    /// The same with the start of one piece that fills the cell.
    pub(crate) fn overhead(&self) -> usize {
        self.bytes() + 1 + self.widths.position
    }
}

/// A full cell that is about to be sent.
pub(crate) struct CellPlan {
    pub(crate) head: Head,
    pub(crate) shape: &'static Shape,
    pub(crate) pieces: Vec<Range<u64>>,
    pub(crate) flags: Flags,
    pub(crate) left: Duration,
    pub(crate) exposed: bool,
}

impl Session {
    /// The head with as much of the map of losses as keeps its overhead below `data_bytes`.
    /// When `in_doubt`, it sends its counts whole, which mends any error that false light cells have caused.
    pub(crate) fn head(&self, data_bytes: usize, in_doubt: bool) -> Head {
        // The far end's own value of each count lies between the present one and the one that it is
        // known to have, but for the errors that false light cells cause.
        let (accepted, light) = (self.arrivals.accepted, self.announcer.announced);
        let (mut told, mut settled) = (self.arrivals.told, self.flight.accepted.cells);
        let mut errors =
            [light.is_some(), self.search.is_on()].map(|it| LIKELY_ERROR * u64::from(it));
        if in_doubt {
            (told.cells, told.delivered, settled, errors) = (0, 0, 0, [MAX_RUN; 2]);
        }
        let flips = accepted.flips - told.flips;
        let widths = Widths {
            number: width_near(self.flight.next - settled + errors[0]),
            cells: width_near(accepted.cells - told.cells + errors[1]),
            delivered: width(accepted.delivered - told.delivered),
            flips: if flips == 0 { 0 } else { width(flips) },
            position: width_near(self.outbound.len() as u64),
        };
        // Among light cells acks are many, and must be short.
        let has_turn = !self.search.is_on() || self.flight.next.is_multiple_of(4);
        let body = Body {
            number: self.flight.next,
            symptoms: self
                .examiner
                .symptoms()
                .filter(|_| self.is_bulk && has_turn),
            light,
            ..Body::default()
        };
        let mut head = Head { widths, body };
        let most = data_bytes.saturating_sub(head.overhead() + 2);
        head.body.ack = (self.arrivals).ack(most.min(self.arrivals.useful_map_bytes()));
        head
    }

    /// Lets the map of losses take `spare` bytes that would be padding.
    pub(crate) fn lengthen_map(&self, head: &mut Head, spare: usize) {
        if spare > 1 {
            head.body.ack = self.arrivals.ack(head.body.ack.lost.len() + spare - 1);
        }
    }

    /// The data bytes of a cell that holds as much of what is due as one cell may.
    pub(crate) fn needed_bytes(&self, head: &Head) -> usize {
        let lens = self.outbound.due().map(|it| it.end - it.start);
        let piece = |len: u64| width(len + PIECE) + head.widths.position + len as usize;
        head.bytes() + lens.take(MAX_PIECES).map(piece).sum::<usize>()
    }

    /// As much of what is due as fits behind `head`.
    pub(crate) fn pieces(&self, head: &Head, shape: &Shape) -> Vec<Range<u64>> {
        let mut room = shape.data_bytes().saturating_sub(head.bytes()) as u64;
        let position = head.widths.position as u64;
        let fit = |due: Range<u64>| {
            let len = (due.end - due.start).min(room.checked_sub(position + 2)? + 1);
            room = room.saturating_sub(width(len + PIECE) as u64 + position + len);
            Some(due.start..due.start + len)
        };
        let due = self.outbound.due();
        due.take(MAX_PIECES).map_while(fit).collect()
    }

    /// Makes the next cell, a full one.
    pub(crate) fn write(&mut self, plan: CellPlan, statistics: &mut Statistics) -> Vec<u8> {
        let (Head { widths, body }, shape) = (plan.head, plan.shape);
        let copy = |range: &Range<u64>| (range.start, self.copy(range.clone(), statistics));
        let copies: Vec<_> = plan.pieces.iter().map(copy).collect();
        let body = Body {
            flags: plan.flags,
            pieces: copies.iter().map(|(at, it)| (*at, &it[..])).collect(),
            ..body
        };
        let sent = Sent {
            shape: Mould::Full(shape),
            flags: plan.flags,
            left: plan.left,
            exposed: plan.exposed,
            pieces: plan.pieces,
            told: Some(body.ack.accepted),
            announced: body.light,
        };
        self.launch(sent, statistics);
        self.arrivals.ack_sent();
        self.announcer.run = 0;
        let mut data = vec![0; shape.data_bytes()];
        let written = body.write(&widths, &self.sending, &mut data);
        debug_assert!(written.is_some());
        frame(shape, &data)
    }

    /// Makes the next cell, a light one.
    pub(crate) fn write_light(
        &mut self,
        shape: LightShape,
        range: Range<u64>,
        left: Duration,
        statistics: &mut Statistics,
    ) -> Vec<u8> {
        let cell = LightCell {
            number: self.flight.next,
            index: range.start / shape.payload_bytes() as u64,
            payload: &self.copy(range.clone(), statistics),
        };
        let sent = Sent {
            shape: Mould::Light(shape),
            flags: Flags::LIGHT,
            left,
            exposed: false,
            pieces: vec![range],
            told: None,
            announced: None,
        };
        self.launch(sent, statistics);
        self.announcer.run += 1;
        let mut word = vec![0; shape.length()];
        let written = shape.encode(&cell, &self.sending, &mut word);
        debug_assert!(written.is_some());
        word
    }

    fn copy(&mut self, range: Range<u64>, statistics: &mut Statistics) -> Vec<u8> {
        let mut bytes = Vec::new();
        statistics.payload_bytes_resent += self.outbound.send(range, &mut bytes);
        statistics.payload_bytes_sent += bytes.len() as u64;
        bytes
    }

    fn launch(&mut self, sent: Sent, statistics: &mut Statistics) {
        statistics.cells_sent += 1;
        for range in self.flight.push(sent).into_iter().flat_map(|it| it.pieces) {
            self.outbound.lost(range);
        }
    }
}
