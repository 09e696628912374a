//! The present phase, and when it is drawn or logged.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::course::{Course, clock};

/// A command that ends sooner logs no phase.
const QUICK: Duration = Duration::from_secs(2);
const LOG_EVERY: Duration = Duration::from_secs(5);
pub(super) const RUNNING: &str = "running";

pub(super) struct Board {
    /// Without a live line, it logs.
    pub(super) line: Option<ProgressBar>,
    pub(super) course: Course,
    /// When the run began.
    pub(super) begun: Option<Instant>,
    opened: Instant,
    phase: Option<Phase>,
}

struct Phase {
    name: &'static str,
    detail: String,
    since: Instant,
    logged: Option<Instant>,
}

impl Board {
    pub(super) fn new(line: Option<ProgressBar>) -> Self {
        Self {
            line,
            course: Course::default(),
            begun: None,
            opened: Instant::now(),
            phase: None,
        }
    }

    /// Moves on to the phase `name`, or changes only the detail if that is the present one.
    pub(super) fn enter(&mut self, name: &'static str, detail: String) {
        if let Some(phase) = self.phase.as_mut().filter(|phase| phase.name == name) {
            phase.detail = detail;
            return;
        }
        let since = Instant::now();
        self.phase = Some(Phase {
            name,
            detail,
            since,
            // The run has no figures yet.
            logged: (name == RUNNING).then_some(since),
        });
        if let Some(line) = &self.line {
            line.set_style(style(match name {
                RUNNING => "{spinner} {bar:10} {wide_msg}",
                _ => "{spinner} {wide_msg}",
            }));
            self.show();
        }
    }

    /// Logs the phase now, if there is no live line.
    pub(super) fn log(&mut self) {
        if let (None, Some(phase)) = (&self.line, &mut self.phase) {
            phase.logged = Some(Instant::now());
            tracing::info!("{}", phase.text());
        }
    }

    /// The seconds since the run began.
    pub(super) fn run_time(&self) -> f64 {
        self.begun.map_or(0.0, |at| at.elapsed().as_secs_f64())
    }

    /// Draws the live line, or logs if that is due.
    pub(super) fn show(&mut self) {
        let now = self.run_time();
        let Some(phase) = &mut self.phase else {
            return;
        };
        match &self.line {
            Some(line) => {
                let (text, percent) = match phase.since.elapsed().as_secs() {
                    _ if phase.name == RUNNING => self.course.line(now),
                    0 => (phase.text(), 0),
                    seconds => (format!("{} ({})", phase.text(), clock(seconds)), 0),
                };
                line.set_message(text);
                line.update(|state| state.set_pos(percent));
            }
            None if self.opened.elapsed() < QUICK || !phase.is_due() => {}
            None if phase.name == RUNNING => {
                phase.logged = Some(Instant::now());
                self.course.log(now);
            }
            None => self.log(),
        }
    }
}

impl Phase {
    fn text(&self) -> String {
        match self.detail.as_str() {
            "" => self.name.into(),
            detail => format!("{}: {detail}", self.name),
        }
    }

    /// A phase without figures is repeated ever more rarely.
    fn is_due(&self) -> bool {
        self.logged.is_none_or(|at| match self.name {
            RUNNING => at.elapsed() >= LOG_EVERY,
            _ => at.elapsed() >= LOG_EVERY.max(at - self.since),
        })
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner())
}
