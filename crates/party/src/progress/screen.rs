//! Shows progress on stderr: one live line on a terminal, sparse log lines anywhere else.

use std::{
    cell::Cell,
    time::{Duration, Instant},
};

use baton_core::PartyId;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{Status, Stderr};
use crate::words::{self, counted, grouped};

const LOG_EVERY: Duration = Duration::from_secs(5);
const SPIN_EVERY: Duration = Duration::from_millis(120);

pub(crate) struct Screen {
    line: Option<ProgressBar>,
    chunks: Option<u64>,
    budget: Option<u64>,
    running_since: Cell<Option<Instant>>,
    logged: Cell<Instant>,
}

impl Screen {
    /// A screen for a run of `chunks` chunks. Without `live` it only logs, even on a terminal.
    pub(crate) fn new(live: bool, chunks: Option<u64>, budget: Option<u64>) -> Self {
        let line: Option<ProgressBar> = live
            .then(|| ProgressBar::no_length().with_finish(ProgressFinish::AndClear))
            .filter(|line| !line.is_hidden());
        if let Some(line) = &line {
            line.set_style(style("{spinner} {wide_msg}"));
            line.enable_steady_tick(SPIN_EVERY);
            Stderr::write_above(line);
        }
        Self {
            line,
            chunks,
            budget,
            running_since: Cell::new(None),
            logged: Cell::new(Instant::now()),
        }
    }

    /// The mesh still lacks `missing`; nobody means that the run begins.
    pub(crate) fn waiting(&self, missing: &[PartyId]) {
        match (&self.line, missing) {
            (Some(_), []) => self.begin(),
            (Some(line), _) => line.set_message(format!("waiting for {}", words::parties(missing))),
            (None, []) => {
                tracing::info!("all parties are connected");
                self.begin();
            }
            (None, _) if self.log_is_due() => {
                tracing::info!("waiting for {}", words::parties(missing));
            }
            (None, _) => {}
        }
    }

    /// The run begins now.
    pub(crate) fn begin(&self) {
        self.running_since.set(Some(Instant::now()));
        if let Some(line) = &self.line {
            line.set_message("");
            line.set_style(style("{spinner} {bar:10} {wide_msg}"));
        }
    }

    /// The run has come to `status`, with `flips` spent if anyone here can know that.
    pub(crate) fn running(&self, status: Status, flips: Option<u64>) {
        let elapsed: Duration = self
            .running_since
            .get()
            .map_or(Duration::ZERO, |at| at.elapsed());
        let left: Option<u64> = seconds_left(status, elapsed);
        if let Some(line) = &self.line {
            line.set_length(status.total);
            line.set_position(status.done);
            line.set_message(self.describe(status, flips, left));
        } else if self.log_is_due() {
            tracing::info!(
                percent = percent(status),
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
        let mut parts: Vec<String> = match self.chunks.zip(status.leader) {
            Some((chunks, leader)) => vec![
                format!("chunk {}/{chunks}", status.height.min(chunks)),
                format!("leader {leader}"),
                counted(status.rewinds, "rewind"),
            ],
            None => vec![format!("{}%", percent(status))],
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
        let due: bool = self.logged.get().elapsed() >= LOG_EVERY;
        if due {
            self.logged.set(Instant::now());
        }
        due
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner())
}

fn percent(status: Status) -> u64 {
    (100.0 * status.done as f64 / status.total.max(1) as f64) as u64
}

/// The time still needed at the pace so far.
fn seconds_left(status: Status, elapsed: Duration) -> Option<u64> {
    let ahead: f64 = status.total.saturating_sub(status.done) as f64;
    (status.done > 0).then(|| (elapsed.as_secs_f64() * ahead / status.done as f64).ceil() as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_says_how_far_the_run_has_come() {
        let status: Status = Status {
            done: 25,
            total: 100,
            height: 20,
            leader: Some(PartyId::new(3)),
            rewinds: 1,
        };
        let left: Option<u64> = seconds_left(status, Duration::from_secs(2));
        assert_eq!(
            Screen::new(false, Some(50), Some(1200)).describe(status, Some(34), left),
            "chunk 20/50, leader 3, 1 rewind, 34/1,200 flips, 6s left"
        );
        assert_eq!(
            Screen::new(false, None, None).describe(status, None, Some(150)),
            "25%, 3m left"
        );
    }
}
