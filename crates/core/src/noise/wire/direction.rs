//! One direction of a wire: its buffer, its pace, and what befalls each byte. Times are in nanoseconds.

use std::collections::VecDeque;
use std::ops::Range;

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::uart::Uart;
use super::{WireCounts, WireFaults, WireSettings, nanos};
use crate::bits::Bits;

/// The adversary sees at most this many bytes at a time.
const PIECE_BYTES: u64 = 128;

pub(super) struct Direction {
    settings: WireSettings,
    rng: ChaCha8Rng,
    /// The first of them is being sent.
    pub(super) waiting: VecDeque<u8>,
    /// When the latest run of bytes without a pause began.
    run_start: u64,
    /// How many bytes of that run have been sent.
    run_sent: u64,
    /// Whether the current packet is dropped.
    dropping: bool,
    /// How many more bytes are garbled.
    garbling: usize,
    uart: Uart,
    /// What the far end will hear, and when.
    pub(super) arrivals: VecDeque<(u64, u8)>,
    /// What the sender will hear of itself.
    pub(super) echoes: VecDeque<(u64, u8)>,
    pub(super) counts: WireCounts,
}

impl Direction {
    pub(super) fn new(settings: WireSettings, rng: ChaCha8Rng) -> Self {
        Self {
            settings,
            rng,
            waiting: VecDeque::new(),
            run_start: 0,
            run_sent: 0,
            dropping: false,
            garbling: 0,
            uart: Uart::default(),
            arrivals: VecDeque::new(),
            echoes: VecDeque::new(),
            counts: WireCounts::default(),
        }
    }

    pub(super) fn write(&mut self, now: u64, bytes: &[u8]) -> usize {
        let room = self.settings.buffer.saturating_sub(self.waiting.len());
        let kept = bytes.len().min(room);
        if self.waiting.is_empty() && kept > 0 {
            (self.run_start, self.run_sent) = (now, 0);
        }
        self.waiting.extend(&bytes[..kept]);
        if !self.settings.overflows {
            return kept;
        }
        self.counts.overflowed += (bytes.len() - kept) as u64;
        bytes.len()
    }

    pub(super) fn deadline(&self) -> Option<u64> {
        let sent = (!self.waiting.is_empty()).then(|| self.time_after(self.run_sent + 1));
        let heard = [&self.arrivals, &self.echoes].map(|queue| queue.front().map(|it| it.0));
        heard.into_iter().chain([sent]).flatten().min()
    }

    /// When the sender cannot listen, because of its latest run.
    pub(super) fn deafness(&self) -> Range<u64> {
        match self.run_sent + self.waiting.len() as u64 {
            bytes @ 1.. if self.settings.half_duplex => {
                self.run_start..self.time_after(bytes) + nanos(self.settings.turnaround)
            }
            _ => 0..0,
        }
    }

    /// Sends the bytes whose time is over. `flips` is given the number of bytes so far and a
    /// number of bits, and marks those of them that flip.
    pub(super) fn advance(
        &mut self,
        now: u64,
        faults: &WireFaults,
        deaf: &Range<u64>,
        mut flips: impl FnMut(u64, usize) -> Option<Bits>,
    ) {
        let exposed = match faults.start_bits {
            true => 0..self.bits_per_byte(),
            false => 1..9,
        };
        loop {
            let most = PIECE_BYTES.min(self.waiting.len() as u64);
            let is_over = |count: &u64| self.time_after(self.run_sent + count) <= now;
            let Some(count) = (1..=most).take_while(is_over).last() else {
                return;
            };
            let marks = flips(self.counts.bytes, count as usize * exposed.len());
            for place in 0..count as usize {
                let flipped = marks.as_ref().map_or(0, |marks| {
                    let bits = exposed.clone().zip(place * exposed.len()..);
                    bits.map(|(bit, at)| u16::from(marks.get(at)) << bit).sum()
                });
                self.send(flipped, faults, deaf);
            }
        }
    }

    /// Sends the next byte. Bit 0 of `flipped` stands for its start bit.
    fn send(&mut self, flipped: u16, faults: &WireFaults, deaf: &Range<u64>) {
        let byte = self.waiting.pop_front().unwrap_or_default();
        let [start, end] = [0, 1].map(|more| self.time_after(self.run_sent + more));
        if self.run_sent.is_multiple_of(faults.packet_bytes as u64) {
            self.dropping = self.happens(faults.drop_packets);
        }
        self.run_sent += 1;
        self.counts.bytes += 1;
        self.counts.flips += u64::from(flipped.count_ones());

        let collides = start < deaf.end && deaf.start < end;
        if self.settings.echo {
            let echo = if collides { self.rng.random() } else { byte };
            self.echoes.push_back((end, echo));
        }
        if self.happens(faults.garble) {
            self.garbling = faults.garble_bytes;
        }
        let mut byte = byte;
        if self.garbling > 0 {
            self.garbling -= 1;
            self.counts.garbled += 1;
            byte = self.rng.random();
        }
        let mut heard = [Some(byte ^ (flipped >> 1) as u8), None, None];
        if faults.start_bits {
            let levels = (0b11 << 9 | u16::from(byte) << 1) ^ flipped;
            let bits = 0..self.bits_per_byte();
            let mut found = bits.filter_map(|bit| self.uart.take(levels >> bit & 1 == 1));
            heard = [found.next(), found.last(), None];
            if self.waiting.is_empty() {
                heard[2] = self.uart.idle();
            }
        }
        let arrival = end + nanos(self.settings.delay);
        if collides {
            self.counts.collided += 1;
        } else if self.dropping && faults.drop_packets > 0.0 {
            self.counts.dropped += 1;
        } else if self.happens(faults.lose) {
            self.counts.lost += 1;
        } else {
            let heard = heard.into_iter().flatten();
            self.arrivals.extend(heard.map(|byte| (arrival, byte)));
        }
        if self.happens(faults.add) {
            self.counts.added += 1;
            self.arrivals.push_back((arrival, self.rng.random()));
        }
    }

    fn happens(&mut self, chance: f64) -> bool {
        chance > 0.0 && self.rng.random::<f64>() < chance
    }

    fn bits_per_byte(&self) -> usize {
        9 + usize::from(self.settings.stop_bits.clamp(1, 2))
    }

    /// When so many bytes of the run have been sent.
    fn time_after(&self, bytes: u64) -> u64 {
        let (bits, baud) = (
            bytes * self.bits_per_byte() as u64,
            u64::from(self.settings.baud.max(1)),
        );
        self.run_start + bits / baud * 1_000_000_000 + bits % baud * 1_000_000_000 / baud
    }
}
