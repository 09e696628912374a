//! Who may talk on a half-duplex line.
//!
//! A turn ends with a cell that announces no more, or else with a pause. The other end may then
//! talk. On an idle line either may begin, unless it hears bytes.

use std::time::Duration;

use crate::timing::Timing;

pub(crate) struct Turns {
    timing: Timing,
    /// When this end's turn began, while it lasts.
    began: Option<Duration>,
    /// Before this the far end is deaf, or its next turn may be on its way.
    clear_at: Duration,
    /// When the bytes that are arriving will have paused.
    quiet_at: Duration,
    /// Since when bytes have been arriving with no cell among them.
    busy_since: Duration,
    /// The far end has ended its turn and waits for an answer.
    invited: bool,
    /// This end has ended its turn and waits for an answer.
    waiting: bool,
}

impl Turns {
    pub(crate) fn new(timing: Timing) -> Self {
        Self {
            timing,
            began: None,
            clear_at: Duration::ZERO,
            quiet_at: Duration::ZERO,
            busy_since: Duration::ZERO,
            invited: false,
            waiting: false,
        }
    }

    pub(crate) fn is_talking(&self) -> bool {
        self.began.is_some()
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.waiting
    }

    pub(crate) fn heard_bytes(&mut self, now: Duration) {
        if now > self.quiet_at {
            self.busy_since = now;
        }
        self.quiet_at = now + self.timing.pause();
    }

    pub(crate) fn heard_echo(&mut self, now: Duration) {
        self.quiet_at = now;
    }

    pub(crate) fn heard_cell(&mut self, now: Duration, more: bool, needs_answer: bool) {
        (self.began, self.busy_since) = (None, now);
        (self.invited, self.waiting) = (!more && needs_answer, false);
        self.clear_at = now + self.timing.turnaround();
        if !more {
            self.quiet_at = now;
        }
    }

    pub(crate) fn timed_out(&mut self) {
        self.waiting = false;
    }

    /// When this end may next talk, unless it must first have an answer or a timeout.
    pub(crate) fn next_chance(&self, round_trip: Duration) -> Option<Duration> {
        if !self.timing.half_duplex || self.is_talking() {
            return Some(Duration::ZERO);
        }
        // A receiver that hisses without end must not silence this end.
        let patience = 2 * self.longest(round_trip) + self.timing.time(256);
        let quiet_at = match self.invited {
            true => Duration::ZERO,
            false => self.quiet_at.min(self.busy_since + patience),
        };
        (!self.waiting).then(|| self.clear_at.max(quiet_at))
    }

    /// Whether another cell may follow one that leaves at `left`.
    pub(crate) fn may_go_on(&self, now: Duration, left: Duration, round_trip: Duration) -> bool {
        !self.timing.half_duplex || left < self.began.unwrap_or(now) + self.longest(round_trip)
    }

    pub(crate) fn go_on(&mut self, now: Duration) {
        self.began = self.timing.half_duplex.then(|| self.began.unwrap_or(now));
        self.invited = false;
    }

    /// This end's last byte leaves at `left`.
    pub(crate) fn end(&mut self, left: Duration, needs_answer: bool, round_trip: Duration) {
        (self.began, self.busy_since) = (None, left);
        (self.invited, self.waiting) = (false, needs_answer);
        self.clear_at = left + round_trip + self.timing.time(4) + Duration::from_millis(3);
    }

    /// Long enough that changing turns takes about a tenth of the time.
    fn longest(&self, round_trip: Duration) -> Duration {
        let change = round_trip + self.timing.turnaround() + self.timing.time(48);
        (10 * change).max(Duration::from_millis(500))
    }
}
