//! How far a run has come, in words.

use baton_core::{Figures, PartyId};

use super::countdown::Countdown;
use super::meter::Status;
use super::pace::Pace;
use crate::words::{counted, grouped};

/// The seconds before which a run's pace says too little.
const WARM_UP: f64 = 1.0;

/// What is known of a run. All times are seconds since it began.
#[derive(Debug, Default)]
pub(super) struct Course {
    figures: Figures,
    /// When the present gear began, and when the last status came.
    shifted: f64,
    heard: f64,
    chunks: Option<u64>,
    has_gates: bool,
    budget: Option<u64>,
    status: Status,
    /// The flips spent, if anyone here can know that.
    pub(super) flips: Option<u64>,
    pace: Pace,
    countdown: Countdown,
    /// The share of the run's time that is behind. It falls only at a shift of gears.
    percent: u64,
}

impl Course {
    pub(super) fn new(figures: &Figures, budget: Option<u64>) -> Self {
        // An opening of one iteration reports its rounds, as the schemes without chunks do.
        let mut shown = figures.clone();
        shown.chunking.take_if(|_| figures.opening_iterations == 1);
        Self {
            figures: figures.clone(),
            chunks: shown.chunks(),
            has_gates: figures.bare,
            budget,
            pace: Pace::new(&shown),
            ..Self::default()
        }
    }

    pub(super) fn hear(&mut self, status: Status, now: f64) {
        if status.gear != self.status.gear
            && let Some(run) = &mut self.figures.chunking
        {
            run.chunks = status.chunks;
            (self.chunks, self.pace) = (Some(run.chunks), Pace::new(&self.figures));
            (self.shifted, self.countdown) = (self.heard, Countdown::default());
            self.percent = 0;
        }
        (self.status, self.heard) = (status, now);
        let was_worst_case = self.pace.is_worst_case();
        self.pace.hear(status, now - self.shifted);
        if self.pace.is_worst_case() != was_worst_case {
            self.countdown = Countdown::default();
        }
    }

    /// Whether the party that reports has taken its last step.
    pub(super) fn is_over(&self) -> bool {
        !self.has_gates && self.status.done > 0 && self.status.done == self.status.total
    }

    /// The live line, and the percentage for its bar. What a narrow terminal may cut comes last.
    pub(super) fn line(&mut self, now: f64) -> (String, u64) {
        let left = self.count_down(now);
        let so_far = format!("{} so far", clock(now as u64));
        let time = match left.map(clock) {
            Some(left) if self.pace.is_worst_case() => format!("{so_far}, up to {left} left"),
            Some(left) => format!("{left} left"),
            None => so_far,
        };
        let mut parts = vec![self.doing(), time];
        parts.extend(self.flips.map(|flips| match self.budget {
            Some(budget) => format!("{}/{}", grouped(flips), counted(budget, "flip")),
            None => counted(flips, "flip"),
        }));
        parts.extend((self.status.gear > 0).then(|| format!("gear {}", self.status.gear)));
        parts.extend((self.status.rewinds > 0).then(|| counted(self.status.rewinds, "rewind")));
        parts.extend(self.status.leader.map(|leader| format!("leader {leader}")));
        (parts.join(", "), self.percent)
    }

    /// The same as a log line.
    pub(super) fn log(&mut self, now: f64) {
        let left = self.count_down(now);
        tracing::info!(
            doing = self.doing(),
            percent = self.percent,
            accepted = self.chunks.map(|chunks| self.status.accepted.min(chunks)),
            chunks = self.chunks,
            leader = self.status.leader.map(PartyId::get),
            rewinds = self.status.rewinds,
            flips = self.flips,
            budget = self.budget,
            seconds_left = left,
            worst_case = self.pace.is_worst_case().then_some(true),
            "running"
        );
    }

    /// The seconds left, unless the run has just begun or is overdue.
    fn count_down(&mut self, now: f64) -> Option<u64> {
        let estimate = self
            .pace
            .seconds_left(now - self.shifted)
            .filter(|_| now >= WARM_UP)?;
        let left = self.countdown.follow(estimate, now);
        self.percent = self.percent.max((100.0 * now / (now + left)) as u64);
        (left > 0.0).then_some(left.ceil() as u64)
    }

    fn doing(&self) -> String {
        let Status {
            done,
            total,
            accepted,
            repairing,
            ..
        } = self.status;
        let Some(chunks) = self.chunks else {
            return format!("{}%", 100 * done / total.max(1));
        };
        match total.saturating_sub(done) {
            _ if accepted < chunks => {
                let repair = if repairing { ", repairing" } else { "" };
                format!(
                    "{}/{} accepted{repair}",
                    grouped(accepted),
                    counted(chunks, "chunk")
                )
            }
            0 => "all chunks accepted, the final check".into(),
            ahead if self.has_gates => {
                format!(
                    "padding: {} until the final check",
                    counted(ahead, "iteration")
                )
            }
            ahead => format!(
                "padding: {} in case of faults",
                counted(ahead, "spare iteration")
            ),
        }
    }
}

/// `45s`, and from two minutes on `3m`.
pub(super) fn clock(seconds: u64) -> String {
    match seconds {
        ..120 => format!("{seconds}s"),
        _ => format!("{}m", seconds.div_ceil(60)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_says_how_far_the_run_has_come() {
        let mut course = Course::default();
        assert_eq!(course.line(7.5), ("0%, 7s so far".into(), 0));
        let status = Status {
            done: 25,
            total: 100,
            accepted: 20,
            leader: Some(PartyId::new(3)),
            rewinds: 1,
            repairing: true,
            ..Status::default()
        };
        course.hear(status, 50.0);
        (course.chunks, course.flips, course.budget) = (Some(50), Some(34), Some(1200));
        let line = "20/50 chunks accepted, repairing, 3m left, 34/1,200 flips, 1 rewind, leader 3";
        assert_eq!(course.line(50.0), (line.into(), 25));
    }

    #[test]
    fn faults_among_few_chunks_give_one_bound_that_falls() {
        let mut figures = Figures::default();
        figures.bare = true;
        figures.chunking = Some(baton_core::Chunking {
            iterations: 30,
            chunks: 5,
            chunk_bits: 8,
            faults: 22,
            security_bits: 32,
        });
        let mut course = Course::new(&figures, None);
        let times = [(1, 1), (2, 1), (3, 2), (4, 1), (5, 2)].map(|(done, accepted)| {
            let status = Status {
                done,
                total: 5,
                accepted,
                ..Status::default()
            };
            let now = 3.0 * done as f64;
            course.hear(status, now);
            course.line(now).0.split(", ").last().unwrap().to_owned()
        });
        // Three seconds for each iteration that may be left, and for a gate.
        assert_eq!(times[0], "15s left");
        assert_eq!(
            times[1..],
            [87, 84, 81, 78].map(|it| format!("up to {it}s left"))
        );
    }

    #[test]
    fn after_the_last_chunk_it_says_what_is_still_run() {
        for (has_gates, done, words) in [
            (false, 93, "padding: 7 spare iterations in case of faults"),
            (true, 99, "padding: 1 iteration until the final check"),
            (true, 100, "all chunks accepted, the final check"),
        ] {
            let course = Course {
                chunks: Some(90),
                has_gates,
                status: Status {
                    done,
                    total: 100,
                    accepted: 90,
                    ..Status::default()
                },
                ..Course::default()
            };
            assert_eq!(course.doing(), words);
        }
    }
}
