//! Keeps the device's queue short. It goes by the clock, since devices do not say what they hold.

use std::collections::VecDeque;
use std::time::Duration;

use crate::timing::Timing;

/// How far ahead of the wire full cells are written, so that a late driver leaves no gap.
pub(crate) const LEAD: Duration = Duration::from_millis(20);

/// A radio ends a packet at a pause of three bytes. This is added for the jitter of its port.
const PAUSE: Duration = Duration::from_millis(5);

/// Fills up packets. It starts no sync word, and no line minds it.
const FILLER: u8 = 0x55;

pub(crate) struct Pacer {
    pub(crate) timing: Timing,
    /// With a pace, a radio's small buffer gets a cell in portions.
    held: VecDeque<u8>,
    /// When the wire will have sent all that was released.
    released_until: Duration,
    /// The bytes in the radio's open packet.
    packed: usize,
    /// Nothing may be pushed before this, so that the radio ends its packet.
    pub(crate) paused_until: Duration,
}

impl Pacer {
    pub(crate) fn new(timing: Timing) -> Self {
        Self {
            timing,
            held: VecDeque::new(),
            released_until: Duration::ZERO,
            packed: 0,
            paused_until: Duration::ZERO,
        }
    }

    /// When the wire will have sent everything. A time in the past means that it is idle.
    pub(crate) fn free_at(&self) -> Duration {
        self.released_until + self.timing.time(self.held.len())
    }

    pub(crate) fn push(&mut self, now: Duration, bytes: &[u8]) {
        self.released_until = self.released_until.max(now);
        self.held.extend(bytes);
        self.packed =
            (self.packed + bytes.len()) % self.timing.packet_bytes.map_or(1, usize::from).max(1);
    }

    /// Makes the next cell start a packet: by filler if `more` follows at once, or else by a pause.
    pub(crate) fn end_packet(&mut self, more: bool) {
        let packed = std::mem::take(&mut self.packed);
        match self
            .timing
            .packet_bytes
            .filter(|_| packed > 0)
            .map(usize::from)
        {
            Some(size) if more => self.held.extend((packed..size).map(|_| FILLER)),
            Some(_) => self.paused_until = self.free_at() + self.timing.time(4) + PAUSE,
            None => {}
        }
    }

    pub(crate) fn release(&mut self, now: Duration, out: &mut Vec<u8>) {
        if self.held.is_empty() {
            return;
        }
        self.released_until = self.released_until.max(now);
        let room = (now + self.ahead()).saturating_sub(self.released_until);
        let count = match self.timing.pace {
            Some(_) => self.timing.bytes(room).min(self.held.len()),
            None => self.held.len(),
        };
        out.extend(self.held.drain(..count));
        self.released_until += self.timing.time(count);
    }

    /// When the next portion is due.
    pub(crate) fn deadline(&self) -> Option<Duration> {
        (!self.held.is_empty()).then(|| self.released_until.saturating_sub(self.ahead() / 2))
    }

    fn ahead(&self) -> Duration {
        LEAD.max(self.timing.time(32))
    }
}
