//! A live line of plain text, for a command that has no end to measure its progress by.

use indicatif::{ProgressBar, ProgressStyle};

use super::stderr::Stderr;

/// One line at the bottom of a terminal, which goes when this is dropped.
pub struct Ticker(ProgressBar);

impl Ticker {
    /// `None` unless stderr is a terminal.
    pub fn new() -> Option<Self> {
        let style = ProgressStyle::with_template("{wide_msg}").ok()?;
        Some(Self(Stderr::live_line(None)?.with_style(style)))
    }

    /// Replaces the text.
    pub fn show(&self, text: String) {
        self.0.set_message(text);
    }
}

impl Drop for Ticker {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
