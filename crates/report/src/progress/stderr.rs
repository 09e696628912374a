//! Keeps log lines and the live line apart.

use std::io::{self, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::sync::OnceLock;

use baton_job::stderr;
use console::Term;
use indicatif::{ProgressBar, ProgressDrawTarget, WeakProgressBar};

static LINE: OnceLock<WeakProgressBar> = OnceLock::new();

/// Stderr, above the live line while there is one. Each write must be whole lines.
pub struct Stderr;

impl Stderr {
    /// The process's one live line, if stderr is a terminal. Drawing it never waits.
    pub fn live_line(length: Option<u64>) -> Option<ProgressBar> {
        let target = ProgressDrawTarget::term(Term::read_write_pair(io::stdin(), Queued), 20);
        let line = Some(ProgressBar::with_draw_target(length, target));
        let line = line.filter(|it| !it.is_hidden())?;
        LINE.get_or_init(|| line.downgrade());
        Some(line)
    }

    /// Takes the live line away, for a process that exits without unwinding.
    pub fn clear_line() {
        if let Some(line) = LINE.get().and_then(WeakProgressBar::upgrade) {
            line.finish_and_clear();
        }
    }
}

impl Write for Stderr {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        let write = || Queued.write(text);
        match LINE.get().and_then(WeakProgressBar::upgrade) {
            Some(line) => line.suspend(write),
            None => write(),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Stderr through its queue.
#[derive(Debug)]
struct Queued;

impl Write for Queued {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        stderr::write(text);
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl AsRawFd for Queued {
    fn as_raw_fd(&self) -> RawFd {
        io::stderr().as_raw_fd()
    }
}
