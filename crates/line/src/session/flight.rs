//! The cells that have been sent, and whose fates are not yet known.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use baton_line_format::cell::{Accepted, Ack, Flags, MAX_TOLD};
use baton_line_format::light::LightShape;

use crate::tuner::Mould;

/// Older cells than these are given up, on a line that carries nothing back.
const MOST_KEPT: usize = 2 * MAX_TOLD;

pub(crate) struct Sent {
    pub(crate) shape: Mould,
    pub(crate) flags: Flags,
    /// When its last byte leaves, by the clock.
    pub(crate) left: Duration,
    /// Whether it followed silence with no preamble.
    pub(crate) exposed: bool,
    pub(crate) pieces: Vec<Range<u64>>,
    /// What its ack said, unless it was light.
    pub(super) told: Option<Accepted>,
    pub(super) announced: Option<LightShape>,
}

impl Sent {
    pub(crate) fn needs_answer(&self) -> bool {
        self.flags.asks || !self.pieces.is_empty()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Delivery {
    /// With its share of the flips that the ack tells, if that can be known.
    Arrived(Option<f64>),
    Lost,
    Untold,
}

#[derive(Default)]
pub(crate) struct Flight {
    cells: VecDeque<Sent>,
    /// The number of the next cell.
    pub(super) next: u64,
    /// From the far end's latest ack.
    pub(super) accepted: Accepted,
}

impl Flight {
    /// Returns the cell that is given up to make room.
    pub(super) fn push(&mut self, sent: Sent) -> Option<Sent> {
        self.next += 1;
        self.cells.push_back(sent);
        let mut oldest = (self.cells.len() > MOST_KEPT).then(|| self.cells.pop_front())??;
        // The wait for an answer goes on.
        self.cells[0].flags.asks |= std::mem::take(&mut oldest.flags.asks);
        Some(oldest)
    }

    /// Takes out the cells that an ack speaks of.
    pub(super) fn settle(&mut self, ack: &Ack) -> Vec<(Sent, Delivery)> {
        self.accepted.delivered = ack.accepted.delivered;
        // A false light cell can make an ack name cells that were never sent.
        if ack.accepted.cells <= self.accepted.cells || ack.accepted.cells > self.next {
            return Vec::new();
        }
        let numbers = self.next - self.cells.len() as u64..ack.accepted.cells;
        let fates: Vec<_> = numbers.clone().map(|it| ack.has_arrived(it)).collect();
        let cells = self.cells.iter().zip(&fates);
        let arrived = cells.filter(|(_, fate)| **fate == Some(true));
        let bytes: usize = arrived.map(|(sent, _)| sent.shape.length()).sum();
        let all_told = numbers.start == self.accepted.cells && !fates.contains(&None);
        let flips = ack.accepted.flips.saturating_sub(self.accepted.flips);
        self.accepted = ack.accepted;
        let share = |shape: Mould| {
            (flips as f64 * shape.length() as f64 / bytes as f64).min(shape.strength() as f64)
        };
        let settle = |(sent, fate): (Sent, Option<bool>)| {
            let fate = match fate {
                Some(true) => Delivery::Arrived(all_told.then(|| share(sent.shape))),
                Some(false) => Delivery::Lost,
                None => Delivery::Untold,
            };
            (sent, fate)
        };
        self.cells
            .drain(..fates.len())
            .zip(fates)
            .map(settle)
            .collect()
    }

    /// The cells that the far end must answer, oldest first.
    pub(crate) fn unanswered(&self) -> impl DoubleEndedIterator<Item = &Sent> {
        self.cells.iter().filter(|it| it.needs_answer())
    }

    /// Whether data may follow `planned` more cells, with at most `most_bytes` unanswered.
    /// Few cells are risked while little is known of the channel.
    pub(crate) fn has_room(&self, planned: usize, most_bytes: usize) -> bool {
        let most_cells = (8 + 2 * self.accepted.cells).min(MAX_TOLD as u64 * 3 / 4) as usize;
        let add = |(cells, bytes), sent: &Sent| (cells + 1, bytes + sent.shape.line_bytes());
        let (cells, bytes) = self.unanswered().fold((planned, 0), add);
        cells < most_cells && bytes < most_bytes
    }
}
