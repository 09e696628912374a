//! The time that timeouts are measured in.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use baton_job::lock;
use baton_job::peers::Timeouts;
use tokio::time::Instant;

/// Counts the time for which this process has been running, in coarse ticks.
///
/// It stands nearly still while the process is frozen or starved, so that on waking nobody else
/// is blamed for the silence. Reading it costs nothing.
#[derive(Debug)]
pub struct Clock {
    tick: Duration,
    ticked: Instant,
    now: Duration,
    pub(crate) hold: Hold,
}

/// Lets another thread stop a clock until some time.
pub(crate) type Hold = Arc<Mutex<Option<Instant>>>;

impl Clock {
    /// A clock at zero, fine enough for these timeouts.
    pub(crate) fn new(timeouts: &Timeouts) -> Self {
        let tick = timeouts.frame.min(timeouts.peer) / 16;
        Self {
            tick: tick.clamp(Duration::from_millis(1), Duration::from_millis(50)),
            ticked: Instant::now(),
            now: Duration::ZERO,
            hold: Hold::default(),
        }
    }

    /// How often [`Self::advance`] must be called.
    pub fn tick(&self) -> Duration {
        self.tick
    }

    /// The time at the last tick.
    pub fn now(&self) -> Duration {
        self.now
    }

    /// The time since an earlier [`Self::now`].
    pub fn since(&self, then: Duration) -> Duration {
        self.now.saturating_sub(then)
    }

    /// Whether there is a `start`, and `limit` has run out since.
    pub fn is_past(&self, start: Option<Duration>, limit: Duration) -> bool {
        start.is_some_and(|then| self.since(then) >= limit)
    }

    /// Moves on, if a tick is about due, and says whether it did.
    pub fn advance(&mut self) -> bool {
        let elapsed = self.ticked.elapsed();
        let due = elapsed >= self.tick / 2;
        if due {
            self.ticked += elapsed;
            if lock(&self.hold).is_none_or(|end| end <= self.ticked) {
                self.now += elapsed.min(3 * self.tick);
            }
        }
        due
    }
}
