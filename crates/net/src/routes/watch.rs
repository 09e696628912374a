//! Tells a slow line from a cut one.
//!
//! While any line is stalled, every party's clock for timeouts stands still. So neither a queue,
//! nor noise, nor a short cut is a stall of the run or a death. A line that stays silent ends the run instead.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use baton_bridge::Flow;
use tokio::time::sleep;

use super::Router;
use super::news::{PING, WAIT};
use crate::transport::Clock;

/// A line that has long been silent tries again this seldom, and so may be back unnoticed.
const RETRY_TIME: Duration = Duration::from_secs(5);

impl Router {
    /// A line that is silent for this long has been cut for longer than `peer`.
    pub(super) fn silence_limit(&self) -> Duration {
        self.peers.timeouts.peer + RETRY_TIME + 4 * self.routes.beat
    }

    /// Minds the line to the neighbour at this place, if there is one.
    pub(super) async fn watch(self: Arc<Self>, at: usize) {
        let (neighbour, beat) = (&self.neighbours[at], self.routes.beat);
        let mut clock = Clock::new(&self.routes.timeouts);
        // The two ends ask at different times, so that they do not collide in half duplex.
        let patience = beat * if self.me < neighbour.id { 1 } else { 2 };
        let (mut answered, mut reported) = (Duration::ZERO, Duration::ZERO);
        while let Some((index, driver)) = &neighbour.line {
            sleep(clock.tick()).await;
            clock.advance();
            let (now, mut is_stalled) = (clock.now(), false);
            for event in driver.watch(now, beat..=beat + self.peers.timeouts.frame / 4) {
                match event {
                    Flow::Answered => answered = now,
                    Flow::Stalled => is_stalled = true,
                }
            }
            if !neighbour.is_present() {
                answered = now;
            } else if now - answered >= patience && !driver.is_busy() {
                neighbour.tell(PING);
            } else if now - answered >= self.silence_limit() {
                if self.begun.load(Ordering::Relaxed) {
                    self.spread(*index as u16, self.me);
                }
            } else if is_stalled && now - reported >= beat {
                reported = now;
                self.spread(WAIT, self.me);
            }
        }
    }
}
