//! What a line has carried and measured.

use serde::Serialize;

/// Totals since the [`Line`](crate::Line) was made, and rates of late.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Statistics {
    /// All bytes given to the device.
    pub line_bytes_sent: u64,
    /// All bytes that came from the device, junk and echoes included.
    pub line_bytes_received: u64,
    /// Bytes of streams that the far end has acknowledged.
    pub useful_bytes_sent: u64,
    /// Bytes of streams that have arrived in order.
    pub useful_bytes_received: u64,
    /// Bytes of streams and of their frames' headers, each time that they were sent.
    pub payload_bytes_sent: u64,
    /// Those of them that had been sent before.
    pub payload_bytes_resent: u64,
    /// Cells sent, without hellos.
    pub cells_sent: u64,
    /// Cells accepted, without hellos.
    pub cells_received: u64,
    /// Cells sent that the far end has reported lost.
    pub cells_lost: u64,
    /// Flips corrected in accepted cells.
    pub flips_corrected: u64,
    /// Cells that did not arrive though they kept their length, as far as this end could see.
    pub cells_garbled: u64,
    /// How often bytes were sent again because a false light cell kept them from their seal.
    pub seals_failed: u64,
    /// How often a session has ended, and its streams with it.
    pub restarts: u64,
    /// Flips for each bit of the cells accepted lately.
    pub flip_rate: f64,
    /// Wrong bytes for each byte that came lately. A garbled cell counts as one.
    pub wrong_rate: f64,
    /// Lost or added bytes for each byte sent lately, estimated from the cells that were lost.
    pub loss_rate: f64,
    /// From the end of a cell to the start of its acknowledgement. 0 until it is measured.
    pub round_trip_seconds: f64,
}

/// Events for each byte, over about the last 100 kB.
#[derive(Default)]
pub(crate) struct Average {
    events: f64,
    bytes: f64,
}

impl Average {
    pub(crate) fn add(&mut self, events: f64, bytes: usize) {
        let kept = 1.0 - bytes as f64 / 100_000.0;
        self.events = self.events * kept + events;
        self.bytes = self.bytes * kept + bytes as f64;
    }

    pub(crate) fn for_each_byte(&self) -> f64 {
        self.events / self.bytes.max(1.0)
    }
}
