//! A serial wire between two ends, 0 and 1, on the caller's clock.
//!
//! `noisy-proxy --wire` and the tests of the line layer run this same model. A time is counted
//! from any fixed moment, and never goes back. A byte meets the noise of the moment at which it
//! has been sent, not of that at which it was written.

mod direction;
#[cfg(test)]
mod tests;
mod uart;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde::Serialize;

use self::direction::Direction;
use super::channel::Channel;
use super::settings::{Budget, Noise};
use crate::adversary::attack::Attack;
use crate::model::PartyId;
use crate::seeded::generator;
use crate::setting::SettingError;

/// The generator's first stream for the faults of wires.
const STREAM: u64 = 0x77697265 << 32;

/// How a wire is built.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct WireSettings {
    /// Bits a second. A byte takes a start bit, eight data bits and its stop bits.
    pub baud: u32,
    /// 1 or 2.
    pub stop_bits: u8,
    /// Whether an end is deaf while it sends, so that bytes which cross are lost.
    pub half_duplex: bool,
    /// In half duplex, how long an end stays deaf after its last byte.
    pub turnaround: Duration,
    /// Whether an end also hears all that it sends.
    pub echo: bool,
    /// How long a byte travels after it has been sent.
    pub delay: Duration,
    /// How many bytes may wait at each end to be sent.
    pub buffer: usize,
    /// Whether a full buffer takes more bytes and loses them, as a radio's does, or refuses them.
    pub overflows: bool,
}

impl WireSettings {
    /// A full-duplex cable with one stop bit and a buffer of 4,096 bytes.
    pub fn new(baud: u32) -> Self {
        Self {
            baud,
            stop_bits: 1,
            half_duplex: false,
            turnaround: Duration::ZERO,
            echo: false,
            delay: Duration::ZERO,
            buffer: 4096,
            overflows: false,
        }
    }
}

/// What goes wrong in each direction besides the flips. It spends no budget.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct WireFaults {
    /// The chance that a byte is lost. 1 is a cut wire.
    pub lose: f64,
    /// The chance that a random byte follows a byte.
    pub add: f64,
    /// Whether flips also hit start and stop bits, which puts the receiver out of step.
    pub start_bits: bool,
    /// The chance that a run of random bytes starts at a byte, in place of those that were sent.
    pub garble: f64,
    /// The length of such a run.
    pub garble_bytes: usize,
    /// The chance that a whole packet is dropped.
    pub drop_packets: f64,
    /// A packet ends after this many bytes, or where its sender pauses.
    pub packet_bytes: usize,
}

/// What became of the bytes of one end.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct WireCounts {
    /// Bytes that the wire has sent.
    pub bytes: u64,
    /// Flipped bits.
    pub flips: u64,
    /// Bytes lost one at a time.
    pub lost: u64,
    /// Bytes added.
    pub added: u64,
    /// Bytes replaced by random ones.
    pub garbled: u64,
    /// Bytes in dropped packets.
    pub dropped: u64,
    /// Bytes that met a deaf end.
    pub collided: u64,
    /// Bytes that a full buffer lost before they were sent.
    pub overflowed: u64,
}

/// Both directions of one wire.
pub struct Wire {
    /// By sender.
    directions: [Direction; 2],
    faults: WireFaults,
    /// The channel that flips the bits, and this wire's place among its links.
    flips: Option<(Arc<Mutex<Channel>>, usize)>,
    seed: u64,
}

impl Wire {
    /// A quiet wire.
    pub fn new(settings: WireSettings, seed: u64) -> Self {
        Self {
            directions: [0, 1].map(|end| Direction::new(settings, generator(seed, STREAM + end))),
            faults: WireFaults::default(),
            flips: None,
            seed,
        }
    }

    /// From `now` on, these faults.
    pub fn set_faults(&mut self, now: Duration, faults: WireFaults) {
        self.advance(now);
        self.faults = faults;
    }

    /// From `now` on, `random`, `fading` or `burst` flips this share of the bits, without a budget.
    pub fn set_flips(
        &mut self,
        now: Duration,
        adversary: Attack,
        rate: f64,
    ) -> Result<(), SettingError> {
        let noise = Noise {
            adversary,
            budget: Budget::Unlimited,
            rate: Some(rate),
            seed: self.seed.wrapping_add(nanos(now)),
        };
        self.set_channel(now, Arc::new(Mutex::new(Channel::unplanned(1, &noise)?)), 0);
        Ok(())
    }

    /// From `now` on, the flips of this link of a [`Channel::unplanned`], which wires may share.
    pub fn set_channel(&mut self, now: Duration, channel: Arc<Mutex<Channel>>, link: usize) {
        self.advance(now);
        self.flips = Some((channel, link));
    }

    /// Gives the wire bytes to send from `end`, and returns how many it took.
    pub fn write(&mut self, end: usize, now: Duration, bytes: &[u8]) -> usize {
        self.advance(now);
        self.directions[end].write(nanos(now), bytes)
    }

    /// Appends all that has reached `end` by `now`.
    pub fn read(&mut self, end: usize, now: Duration, into: &mut Vec<u8>) {
        self.advance(now);
        let [first, second] = &mut self.directions;
        let (own, far) = if end == 0 {
            (first, second)
        } else {
            (second, first)
        };
        loop {
            let [echoed, travelled] = [&own.echoes, &far.arrivals]
                .map(|queue| queue.front().map_or(u64::MAX, |&(time, _)| time));
            let next = match echoed.min(travelled) {
                time if time > nanos(now) => return,
                time if time == echoed => own.echoes.pop_front(),
                _ => far.arrivals.pop_front(),
            };
            into.extend(next.map(|(_, byte)| byte));
        }
    }

    /// How many bytes waited at `end` to be sent, at the time of the last call.
    pub fn waiting(&self, end: usize) -> usize {
        self.directions[end].waiting.len()
    }

    /// When the next byte leaves a buffer or reaches an end; `None` while the wire is empty.
    /// A caller who comes later gets the bytes in batches.
    pub fn deadline(&self) -> Option<Duration> {
        let times = self.directions.iter().filter_map(Direction::deadline);
        times.min().map(Duration::from_nanos)
    }

    /// What became of the bytes of `end`, up to the last call.
    pub fn counts(&self, end: usize) -> WireCounts {
        self.directions[end].counts
    }

    fn advance(&mut self, now: Duration) {
        let deafness = self.directions.each_ref().map(Direction::deafness);
        for (end, direction) in self.directions.iter_mut().enumerate() {
            direction.advance(
                nanos(now),
                &self.faults,
                &deafness[1 - end],
                |sent, bits| {
                    let (channel, link) = self.flips.as_ref()?;
                    let mut channel = channel.lock().unwrap_or_else(PoisonError::into_inner);
                    Some(channel.blind_flips(PartyId::from_index(2 * link + end), sent, bits))
                },
            );
        }
    }
}

fn nanos(time: Duration) -> u64 {
    time.as_nanos().min(u128::from(u64::MAX / 4)) as u64
}
