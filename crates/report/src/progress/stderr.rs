//! Keeps log lines and the live line apart.

use std::io::{self, Write};
use std::sync::OnceLock;

use indicatif::{ProgressBar, WeakProgressBar};

static LINE: OnceLock<WeakProgressBar> = OnceLock::new();

/// Stderr, above the live line while there is one. Each write must be whole lines.
pub struct Stderr;

impl Stderr {
    /// Names the process's one live line.
    pub(super) fn write_above(line: &ProgressBar) {
        LINE.get_or_init(|| line.downgrade());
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
        let write = || io::stderr().write_all(text).map(|()| text.len());
        match LINE.get().and_then(WeakProgressBar::upgrade) {
            Some(line) => line.suspend(write),
            None => write(),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
