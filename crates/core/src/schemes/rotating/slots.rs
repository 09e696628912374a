//! The shared clock of the rotation: a slot is an iteration, a step and a place within the step.

use crate::links::Slot;
use crate::model::PartyId;
use crate::schemes::seat::Span;

const STEP_SHIFT: u32 = 28;
const ITERATION_SHIFT: u32 = 32;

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
        Slot(iteration << ITERATION_SHIFT | (self as u64) << STEP_SHIFT)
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
        let step = *Step::ALL.get((slot.0 as u32 >> STEP_SHIFT) as usize)?;
        Some(Self {
            iteration: slot.0 >> ITERATION_SHIFT,
            step,
            index: (slot.0 % (1 << STEP_SHIFT)) as usize,
        })
    }
}

pub(super) fn chunk_span(iteration: u64) -> Span {
    Span {
        first: Step::Chunk.slot(iteration),
        close: Step::Close.slot(iteration),
    }
}

pub(crate) fn leader_of(iteration: u64, parties: usize) -> PartyId {
    PartyId::from_index((iteration % parties as u64) as usize)
}
