//! Shows progress on stderr: one live line on a terminal, sparse log lines anywhere else.

use std::sync::{Arc, Mutex, Weak};
use std::thread;
use std::time::{Duration, Instant};

use baton_core::{Figures, PartyId};
use baton_job::lock;
use indicatif::ProgressBar;

use super::board::{Board, RUNNING};
use super::course::Course;
use super::meter::Status;
use super::stderr::Stderr;
use crate::words;

/// Once this few parties are missing, every change is logged.
const STRAGGLERS: usize = 4;
const SHOW_EVERY: Duration = Duration::from_millis(120);

/// The progress of one command, from its first phase to the end of its run.
///
/// A thread of its own shows it, so that it moves during a long step too.
pub struct Screen {
    board: Arc<Mutex<Board>>,
}

impl Screen {
    /// Without `live` it only logs, even on a terminal.
    pub fn new(live: bool) -> Self {
        let line = live.then(|| Stderr::live_line(Some(100))).flatten();
        let board = Arc::new(Mutex::new(Board::new(line)));
        let shown = Arc::downgrade(&board);
        // A run can do without its progress.
        let _ = thread::Builder::new().spawn(move || keep_showing(&shown));
        Self { board }
    }

    /// Whether there is a live line.
    pub fn is_live(&self) -> bool {
        lock(&self.board).line.is_some()
    }

    /// The command is now doing `what`.
    pub fn phase(&self, what: &'static str) {
        lock(&self.board).enter(what, String::new());
    }

    /// The run will follow the plan with `figures`, and the adversary has `budget`.
    pub fn planned(&self, figures: &Figures, budget: Option<u64>) {
        lock(&self.board).course = Course::new(figures, budget);
    }

    /// The processes of `missing` have not yet loaded the job.
    pub fn starting(&self, missing: &[PartyId]) {
        lock(&self.board).enter("starting the processes", awaited(missing));
    }

    /// The mesh now lacks `missing`; nobody means that the run begins.
    pub fn connecting(&self, missing: &[PartyId]) {
        if missing.is_empty() {
            if !self.is_live() {
                tracing::info!("all parties are connected");
            }
            self.begin();
        } else {
            lock(&self.board).enter("connecting", awaited(missing));
        }
    }

    /// The same for parties that someone else starts, so that even a short wait is logged.
    pub fn waiting(&self, missing: &[PartyId]) {
        self.connecting(missing);
        if (1..=STRAGGLERS).contains(&missing.len()) {
            lock(&self.board).log();
        }
    }

    /// The run begins now, or goes on.
    pub fn begin(&self) {
        let mut board = lock(&self.board);
        board.begun.get_or_insert_with(Instant::now);
        board.enter(RUNNING, String::new());
    }

    /// The run has come to `status`.
    pub fn running(&self, status: Status) {
        let mut board = lock(&self.board);
        let now = board.run_time();
        board.course.hear(status, now);
        let is_over = board.course.is_over();
        board.enter(if is_over { "finishing" } else { RUNNING }, String::new());
    }

    /// The adversary has spent `flips`.
    pub fn spent(&self, flips: u64) {
        lock(&self.board).course.flips = Some(flips);
    }

    /// The run is over, but `missing` have not yet given their results.
    pub fn finishing(&self, missing: &[PartyId]) {
        lock(&self.board).enter("finishing", awaited(missing));
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        // The thread may still have the board, and an empty one shows nothing.
        let mut board = lock(&self.board);
        board.line.iter().for_each(ProgressBar::finish_and_clear);
        *board = Board::new(None);
    }
}

fn keep_showing(board: &Weak<Mutex<Board>>) {
    while board.upgrade().map(|board| lock(&board).show()).is_some() {
        thread::sleep(SHOW_EVERY);
    }
}

fn awaited(missing: &[PartyId]) -> String {
    match missing {
        [] => String::new(),
        _ => format!("waiting for {}", words::parties(missing)),
    }
}
