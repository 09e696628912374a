//! Estimates how much of a run is behind, and how long the rest will take.

use std::time::Duration;

use baton_core::Figures;

use super::meter::Status;

/// In frames, an iteration past the last chunk relays nothing. Until one has been timed, it counts as this
/// share of an iteration with a chunk.
const SPARE_COST: f64 = 0.1;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Pace {
    chunks: Option<u64>,
    /// Whether the total is only the next gate, and all iterations cost the same.
    has_gates: bool,
    /// The steps done and the time taken when the last chunk was accepted.
    spare_since: Option<(u64, Duration)>,
}

impl Pace {
    pub(super) fn new(figures: &Figures) -> Self {
        Self {
            chunks: figures.chunks(),
            has_gates: figures.bare,
            spare_since: None,
        }
    }

    /// The share of the run that is behind, from 0 to 100.
    pub(super) fn percent(&self, status: Status) -> u64 {
        let whole = match self.has_gates {
            true => status.done as f64 + self.work_ahead(status),
            false => self.work_ahead(Status {
                total: status.total,
                ..Status::default()
            }),
        };
        (100.0 * (1.0 - self.work_ahead(status) / whole)) as u64
    }

    pub(super) fn seconds_left(&mut self, status: Status, elapsed: Duration) -> Option<u64> {
        let is_spare = self.chunks.is_some_and(|chunks| status.height >= chunks);
        let (steps, time, ahead) = if is_spare && !self.has_gates {
            let (done, then) = *self.spare_since.get_or_insert((status.done, elapsed));
            let ahead = status.total.saturating_sub(status.done);
            (
                status.done.saturating_sub(done),
                elapsed.saturating_sub(then),
                ahead as f64,
            )
        } else {
            (status.done, elapsed, self.work_ahead(status))
        };
        (steps > 0).then(|| (time.as_secs_f64() * ahead / steps as f64).ceil() as u64)
    }

    fn work_ahead(&self, status: Status) -> f64 {
        let steps = status.total.saturating_sub(status.done);
        let chunks = self.chunks.map(|all| all.saturating_sub(status.height));
        if self.has_gates {
            // No gate lets the run end before its last chunk is accepted.
            return steps.max(chunks.unwrap_or(0)) as f64;
        }
        let full = chunks.map_or(steps, |chunks| chunks.min(steps));
        full as f64 + SPARE_COST * (steps - full) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(done: u64) -> Status {
        Status {
            done,
            total: 200,
            height: done,
            ..Status::default()
        }
    }

    #[test]
    fn even_steps_go_on_at_the_pace_so_far() {
        let mut pace = Pace::default();
        assert_eq!(pace.seconds_left(at(0), Duration::ZERO), None);
        assert_eq!(pace.seconds_left(at(50), Duration::from_secs(2)), Some(6));
        assert_eq!(pace.percent(at(50)), 25);
    }

    #[test]
    fn spare_iterations_have_their_own_pace() {
        let mut pace = Pace {
            chunks: Some(100),
            ..Pace::default()
        };
        let mut left = |done, seconds| pace.seconds_left(at(done), Duration::from_secs(seconds));
        assert_eq!(left(50, 50), Some(60));
        assert_eq!(left(100, 100), None);
        assert_eq!(left(125, 101), Some(3));
    }

    #[test]
    fn a_gate_that_the_run_will_not_pass_is_not_its_end() {
        let mut pace = Pace {
            chunks: Some(100),
            has_gates: true,
            spare_since: None,
        };
        let mut ahead = |done, total, height| {
            let status = Status {
                done,
                total,
                height,
                ..Status::default()
            };
            let left = pace.seconds_left(status, Duration::from_secs(done));
            (pace.percent(status), left)
        };
        assert_eq!(ahead(50, 100, 50), (50, Some(50)));
        assert_eq!(ahead(100, 100, 40), (62, Some(60)));
        assert_eq!(ahead(150, 200, 105), (75, Some(50)));
        assert_eq!(ahead(200, 200, 155), (100, Some(0)));
    }
}
