//! The measured round trip, and how long to wait for an answer.

use std::time::Duration;

use crate::timing::Timing;

/// The waits grow to this, unless the round trip is longer.
const LONGEST_WAIT: Duration = Duration::from_secs(4);

/// For the scheduling of the two drivers.
const SLACK: Duration = Duration::from_millis(10);

#[derive(Clone, Copy)]
struct RoundTrip {
    mean: Duration,
    deviation: Duration,
    least: Duration,
}

pub(crate) struct Timer {
    pub(crate) timing: Timing,
    round_trip: Option<RoundTrip>,
    /// Since the last answer.
    pub(crate) timeouts: u32,
    /// When the latest hello or probe left.
    pub(crate) asked: Duration,
    /// What share of itself is added to the wait, so that two ends do not collide again.
    pub(crate) stagger: f64,
    /// A cell that is arriving may hold the answer, so the wait lasts at least until then.
    extended_to: Duration,
    extensions: u8,
}

impl Timer {
    pub(crate) fn new(timing: Timing) -> Self {
        Self {
            timing,
            round_trip: None,
            timeouts: 0,
            asked: Duration::ZERO,
            stagger: 0.0,
            extended_to: Duration::ZERO,
            extensions: 0,
        }
    }

    /// From the end of a cell to the start of its answer. The weights are TCP's (RFC 6298).
    pub(crate) fn measure(&mut self, sample: Duration) {
        // An answer that sat in an unplugged device says little about the next one.
        let sample = sample.min(4 * self.timeout());
        let old = self.round_trip.unwrap_or(RoundTrip {
            mean: sample,
            deviation: sample / 2,
            least: sample,
        });
        self.round_trip = Some(RoundTrip {
            mean: (7 * old.mean + sample) / 8,
            deviation: (3 * old.deviation + old.mean.abs_diff(sample)) / 4,
            least: old.least.min(sample),
        });
    }

    pub(crate) fn mean(&self) -> Duration {
        self.round_trip.map_or(Duration::ZERO, |it| it.mean)
    }

    /// The round trip with no queue on the way.
    pub(crate) fn least(&self) -> Duration {
        let least = self.round_trip.map_or(SLACK, |it| it.least);
        least.max(self.timing.turnaround())
    }

    /// The first wait for an answer to start.
    pub(crate) fn timeout(&self) -> Duration {
        let timing = &self.timing;
        let guess = Duration::from_millis(250) + timing.turnaround() + timing.time(140);
        let round_trip = self
            .round_trip
            .map_or(guess, |it| it.mean + 4 * it.deviation);
        round_trip + SLACK + timing.answer_delay() + timing.time(8) + timing.pause()
    }

    /// When the answer to a cell that left at `left` is overdue.
    pub(crate) fn deadline(&self, left: Duration) -> Duration {
        let first = self.timeout();
        // Once the round trip is known, a timeout means noise, which waiting does not cure.
        let growth: f64 = if self.round_trip.is_some() { 1.15 } else { 1.5 };
        let grown = first.mul_f64(
            growth
                .powi(self.timeouts.clamp(1, 45) as i32 - 1)
                .min(500.0),
        );
        let wait = grown.min(LONGEST_WAIT.max(2 * first));
        (left.max(self.asked) + wait.mul_f64(1.0 + self.stagger)).max(self.extended_to)
    }

    /// Waits for a cell that lacked `missing` bytes at `heard_at`, and returns whether it does.
    /// The far end may have begun one cell too early to answer in it, but not two.
    pub(crate) fn extend(&mut self, now: Duration, heard_at: Duration, missing: usize) -> bool {
        let end = heard_at + self.timing.time(missing + 8) + 2 * SLACK;
        let extends = missing > 0 && end > now && self.extensions < 2;
        if extends {
            self.extensions += 1;
            self.extended_to = end;
        }
        extends
    }

    pub(crate) fn timed_out(&mut self, now: Duration) {
        self.asked = self.asked.max(now);
        (self.timeouts, self.extensions) = (self.timeouts.wrapping_add(1).max(1), 0);
    }

    pub(crate) fn answered(&mut self) {
        (self.timeouts, self.extensions, self.extended_to) = (0, 0, Duration::ZERO);
    }
}
