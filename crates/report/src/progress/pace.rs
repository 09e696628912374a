//! Estimates how long the rest of a run will take.

use baton_core::{Chunking, Figures};

use super::meter::Status;

/// In frames, the hops of an iteration that relays no chunk.
const SPARE_HOPS: f64 = 6.0;
/// Clean iterations that are counted in with the real ones, so that one early fault proves little.
const CLEAN_START: f64 = 4.0;

/// With fewer chunks accepted, the faults so far say little of those to come.
const FEW_CHUNKS: u64 = 10;

/// All times are seconds since the run began.
#[derive(Debug, Default)]
pub(super) struct Pace {
    chunking: Option<Chunking>,
    /// Whether a status's total is only the next gate, and all iterations cost the same.
    has_gates: bool,
    /// The time of a spare iteration over that of one with a chunk, until one has been timed.
    spare_cost: f64,
    /// The last status, and when it came.
    latest: (Status, f64),
    /// The steps done and the time when the last chunk was accepted.
    spare_since: Option<(u64, f64)>,
}

impl Pace {
    pub(super) fn new(figures: &Figures) -> Self {
        let spare_cost = figures.chunking.filter(|_| !figures.bare).map(|run| {
            let relaying = figures.quiet_hops as f64 - SPARE_HOPS * run.iterations as f64;
            SPARE_HOPS / (SPARE_HOPS + relaying.max(0.0) / run.chunks as f64)
        });
        Self {
            chunking: figures.chunking,
            has_gates: figures.bare,
            spare_cost: spare_cost.unwrap_or(1.0),
            ..Self::default()
        }
    }

    pub(super) fn hear(&mut self, status: Status, now: f64) {
        self.latest = (status, now);
        self.spare_since = (self.chunking)
            .filter(|run| !self.has_gates && status.accepted >= run.chunks)
            .map(|_| self.spare_since.unwrap_or((status.done, now)));
    }

    /// Whether faults make the end unforeseeable, so that the time left is that of the longest run.
    pub(super) fn is_worst_case(&self) -> bool {
        let Status { done, accepted, .. } = self.latest.0;
        let is_early = |run: Chunking| accepted < run.chunks.min(FEW_CHUNKS);
        self.has_gates && done > accepted && self.chunking.is_some_and(is_early)
    }

    /// None until a step has been timed. It falls during a step, by the time that one should take.
    pub(super) fn seconds_left(&self, now: f64) -> Option<f64> {
        let (status, then) = self.latest;
        let (step, ahead) = match self.spare_since {
            Some((done, since)) if status.done > done => (
                (then - since) / (status.done - done) as f64,
                status.total.saturating_sub(status.done) as f64,
            ),
            _ if status.done > 0 => (then / status.done as f64, self.work_ahead(status)),
            _ => return None,
        };
        Some((step * ahead - step.min(now - then)).max(0.0))
    }

    /// In iterations with a chunk, if faults go on as often as so far.
    fn work_ahead(&self, status: Status) -> f64 {
        let steps = status.total.saturating_sub(status.done) as f64;
        let Some(run) = self.chunking else {
            return steps;
        };
        let tries = (status.done as f64 + CLEAN_START) / (status.accepted as f64 + CLEAN_START);
        let needed = tries * run.chunks.saturating_sub(status.accepted) as f64;
        if !self.has_gates {
            return needed.min(steps) + self.spare_cost * (steps - needed).max(0.0);
        }
        // The run ends at a gate, which takes about an iteration. Past the next one, each is half as
        // far again from the first, so on average the run goes on for another quarter.
        let ahead = match needed <= steps {
            _ if self.is_worst_case() => f64::INFINITY,
            true => steps,
            false => needed + (status.done as f64 + needed - run.chunks as f64) / 4.0,
        };
        ahead.min(run.iterations.saturating_sub(status.done) as f64) + 1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 100 chunks in 200 iterations. In frames, a chunk takes 54 hops besides an iteration's 6.
    fn pace(bare: bool) -> Pace {
        let mut figures = Figures::default();
        (figures.bare, figures.quiet_hops) = (bare, 100 * 54 + 200 * 6);
        figures.chunking = Some(Chunking {
            iterations: 200,
            chunks: 100,
            chunk_bits: 8,
            faults: 30,
            security_bits: 32,
        });
        Pace::new(&figures)
    }

    fn left(pace: &mut Pace, [done, total, accepted]: [u64; 3], now: f64) -> Option<f64> {
        let status = Status {
            done,
            total,
            accepted,
            ..Status::default()
        };
        pace.hear(status, now);
        pace.seconds_left(now).map(f64::round)
    }

    #[test]
    fn the_time_left_falls_during_a_step_but_no_further() {
        let mut pace = Pace::default();
        assert_eq!(pace.seconds_left(3.0), None);
        assert_eq!(left(&mut pace, [1, 4, 0], 10.0), Some(30.0));
        assert_eq!(pace.seconds_left(14.0), Some(26.0));
        assert_eq!(pace.seconds_left(99.0), Some(20.0));
    }

    #[test]
    fn spare_iterations_count_by_their_hops_until_they_are_timed() {
        let mut pace = pace(false);
        assert_eq!(left(&mut pace, [50, 200, 50], 50.0), Some(60.0));
        assert_eq!(left(&mut pace, [100, 200, 100], 100.0), Some(10.0));
        assert_eq!(left(&mut pace, [125, 200, 125], 101.0), Some(3.0));
    }

    #[test]
    fn a_gate_that_the_run_will_not_pass_is_not_its_end() {
        let mut pace = pace(true);
        assert_eq!(left(&mut pace, [50, 100, 50], 50.0), Some(51.0));
        // Two chunks in three iterations: 60 more, a quarter of the 52 past the first gate, a gate.
        assert_eq!(left(&mut pace, [92, 100, 60], 92.0), Some(74.0));
        assert_eq!(left(&mut pace, [100, 100, 10], 100.0), Some(101.0));
        assert_eq!(left(&mut pace, [150, 160, 105], 150.0), Some(11.0));
    }
}
