//! Shows progress on stderr: one live line on a terminal, sparse log lines anywhere else.

use std::cell::Cell;
use std::time::{Duration, Instant};

use baton_core::{Figures, PartyId};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::meter::Status;
use super::pace::Pace;
use super::stderr::Stderr;
use crate::words::{self, counted, grouped};

const LOG_EVERY: Duration = Duration::from_secs(5);
/// Once this few parties are missing, every change is logged.
const STRAGGLERS: usize = 4;
const SPIN_EVERY: Duration = Duration::from_millis(120);

/// The progress of one run.
pub struct Screen {
    line: Option<ProgressBar>,
    chunks: Option<u64>,
    budget: Option<u64>,
    running_since: Cell<Option<Instant>>,
    pace: Cell<Pace>,
    logged: Cell<Option<Instant>>,
}

impl Screen {
    /// A screen for a run of the plan with `figures`. Without `live` it only logs, even on a terminal.
    pub fn new(live: bool, figures: &Figures, budget: Option<u64>) -> Self {
        let line = live
            .then(|| ProgressBar::no_length().with_finish(ProgressFinish::AndClear))
            .filter(|line| !line.is_hidden());
        if let Some(line) = &line {
            line.set_style(style("{spinner} {wide_msg}"));
            line.enable_steady_tick(SPIN_EVERY);
            Stderr::write_above(line);
        }
        Self {
            line,
            chunks: figures.chunks(),
            budget,
            running_since: Cell::new(None),
            pace: Cell::new(Pace::new(figures)),
            logged: Cell::new(None),
        }
    }

    /// Whether there is a live line.
    pub fn is_live(&self) -> bool {
        self.line.is_some()
    }

    /// The mesh now lacks `missing`; nobody means that the run begins.
    pub fn waiting(&self, missing: &[PartyId]) {
        let text = match missing {
            [] => "all parties are connected".into(),
            _ => format!("waiting for {}", words::parties(missing)),
        };
        match &self.line {
            Some(line) => line.set_message(text),
            None if self.log_is_due() || missing.len() <= STRAGGLERS => tracing::info!("{text}"),
            None => {}
        }
        if missing.is_empty() {
            self.begin();
        }
    }

    /// The run begins now.
    pub fn begin(&self) {
        self.running_since.set(Some(Instant::now()));
        self.logged.set(self.running_since.get());
        if let Some(line) = &self.line {
            line.set_message("");
            line.set_style(style("{spinner} {bar:10} {wide_msg}"));
        }
    }

    /// The run has come to `status`, with `flips` spent if anyone here can know that.
    pub fn running(&self, status: Status, flips: Option<u64>) {
        let elapsed = self
            .running_since
            .get()
            .map_or(Duration::ZERO, |at| at.elapsed());
        let mut pace = self.pace.get();
        let left = pace.seconds_left(status, elapsed);
        self.pace.set(pace);
        if let Some(line) = &self.line {
            line.set_length(100);
            line.set_position(pace.percent(status));
            line.set_message(self.describe(status, flips, left));
        } else if self.log_is_due() {
            tracing::info!(
                percent = pace.percent(status),
                accepted = self.chunks.map(|chunks| status.height.min(chunks)),
                chunks = self.chunks,
                leader = status.leader.map(PartyId::get),
                rewinds = status.rewinds,
                flips,
                budget = self.budget,
                seconds_left = left,
                "running"
            );
        }
    }

    fn describe(&self, status: Status, flips: Option<u64>, left: Option<u64>) -> String {
        let mut parts = match self.chunks.zip(status.leader) {
            Some((chunks, leader)) => vec![
                format!("chunk {}/{chunks}", status.height.min(chunks)),
                format!("leader {leader}"),
                counted(status.rewinds, "rewind"),
            ],
            None => vec![format!("{}%", self.pace.get().percent(status))],
        };
        parts.extend(flips.map(|flips| match self.budget {
            Some(budget) => format!("{}/{}", grouped(flips), counted(budget, "flip")),
            None => counted(flips, "flip"),
        }));
        parts.extend(left.map(|seconds| match seconds {
            ..120 => format!("{seconds}s left"),
            _ => format!("{}m left", seconds.div_ceil(60)),
        }));
        parts.join(", ")
    }

    fn log_is_due(&self) -> bool {
        let due = self.logged.get().is_none_or(|at| at.elapsed() >= LOG_EVERY);
        if due {
            self.logged.set(Some(Instant::now()));
        }
        due
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_says_how_far_the_run_has_come() {
        let status = Status {
            done: 25,
            total: 100,
            height: 20,
            leader: Some(PartyId::new(3)),
            rewinds: 1,
        };
        let whole = || Screen::new(false, &Figures::default(), None);
        let chunked = Screen {
            chunks: Some(50),
            budget: Some(1200),
            ..whole()
        };
        assert_eq!(
            chunked.describe(status, Some(34), Some(6)),
            "chunk 20/50, leader 3, 1 rewind, 34/1,200 flips, 6s left"
        );
        assert_eq!(whole().describe(status, None, Some(150)), "25%, 3m left");
    }
}
