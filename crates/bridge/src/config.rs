//! All that a driver is told, besides its device.

use baton_line::Timing;

/// How one end of a line is driven.
pub struct LineConfig {
    /// What the log and the status call the device.
    pub name: String,
    /// Its speed and its duplex.
    pub timing: Timing,
    /// Whether a serial port uses hardware flow control.
    pub rts_cts: bool,
    /// The secret that both ends have. An empty one stops noise, but not a forger.
    pub key: Vec<u8>,
    /// A cluster's line names its parties, so that it meets no other line that has the same key.
    pub parties: Option<[usize; 2]>,
    /// How many streams each end may open at once.
    pub streams: usize,
}

impl LineConfig {
    pub(crate) fn secret(&self) -> Vec<u8> {
        let names = (self.parties).map(|[low, high]| format!("parties {low} and {high}\n"));
        [names.unwrap_or_default().as_bytes(), &self.key].concat()
    }
}
