//! Whether a line keeps up with what it is given.

use std::mem::take;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::Line;
use crate::streams::StreamId;

/// What a line tells a user who must know a slow line from a cut one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    /// The far end has acknowledged bytes, or has been heard while none were owed.
    Answered,
    /// Bytes have been waiting for longer than their passage takes, for whatever cause.
    Stalled,
}

#[derive(Default)]
pub(super) struct Watch {
    /// Since the user last asked.
    pub(super) answered: bool,
    /// The position behind the last bytes that may be of a stream which is not set aside.
    pub(super) load_end: u64,
    /// When the line was last seen to keep up.
    kept_up: Duration,
}

impl Line {
    /// Lets a stream's bytes stall the line only while they go unanswered. A stream that tells of
    /// stalls needs this, or on a long line each of its reports would cause the next.
    pub fn set_aside(&mut self, stream: StreamId) {
        self.streams.set_aside(stream);
    }

    /// The events since the last call, which must come often. A passage is two round trips, within
    /// these bounds. `now` may be from another clock than the other calls have.
    pub fn watch(
        &mut self,
        now: Duration,
        bounds: RangeInclusive<Duration>,
    ) -> impl Iterator<Item = Flow> + use<> {
        let (outbound, answered) = (&self.session.outbound, take(&mut self.watch.answered));
        let is_loaded = self.streams.has_load()
            || outbound.end() - (outbound.len() as u64) < self.watch.load_end;
        if !self.is_busy() || answered && !is_loaded {
            self.watch.kept_up = now;
        }
        let passage = (2 * self.timer.mean()).clamp(*bounds.start(), *bounds.end());
        let stalled = now.saturating_sub(self.watch.kept_up) >= passage;
        let answer = answered.then_some(Flow::Answered);
        answer.into_iter().chain(stalled.then_some(Flow::Stalled))
    }
}
