//! The shared clock of the rotation: a slot is an iteration, a step and a place within the step.

use crate::links::{Slot, SlotParts};
use crate::schemes::seat::Span;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Step {
    Report,
    Request,
    HandOver,
    Chunk,
    /// The empty frame that ends the chunk.
    Close,
    Digest,
    Verdict,
}

impl Step {
    pub(crate) const ALL: [Self; 7] = [
        Self::Report,
        Self::Request,
        Self::HandOver,
        Self::Chunk,
        Self::Close,
        Self::Digest,
        Self::Verdict,
    ];

    pub(crate) fn name(self) -> &'static str {
        [
            "report",
            "request",
            "hand-over",
            "chunk",
            "chunk",
            "digest",
            "verdict",
        ][self as usize]
    }

    /// The first slot of this step in an iteration.
    pub(crate) fn slot(self, iteration: u64) -> Slot {
        SlotParts {
            iteration,
            step: self as usize,
            index: 0,
        }
        .slot()
    }
}

/// A slot taken apart.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Moment {
    pub(crate) iteration: u64,
    pub(crate) step: Step,
    pub(crate) index: usize,
}

impl Moment {
    pub(crate) fn of(slot: Slot) -> Option<Self> {
        let SlotParts {
            iteration,
            step,
            index,
        } = SlotParts::of(slot);
        Some(Self {
            iteration,
            step: *Step::ALL.get(step)?,
            index,
        })
    }
}

pub(super) fn chunk_span(iteration: u64) -> Span {
    Span {
        first: Step::Chunk.slot(iteration),
        close: Step::Close.slot(iteration),
    }
}
