//! What the user says of a line, and the times that follow from it.

use std::time::Duration;

use baton_line_format::parameters::Parameters;

/// How fast a line is, and whether its ends take turns. Nothing here names the noise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Timing {
    /// Bits a second. A byte takes a start bit, eight data bits and its stop bits.
    pub baud: u32,
    /// 1 or 2.
    pub stop_bits: u8,
    /// The most bytes a second, for a radio whose air is slower than its port.
    pub pace: Option<u32>,
    /// Whether an end is deaf while it sends.
    pub half_duplex: bool,
    /// In half duplex, how long an end stays deaf after its last byte.
    pub turnaround: Duration,
    /// The bytes in each of a radio's packets, at least 32.
    pub packet_bytes: Option<u16>,
}

impl Timing {
    /// Full duplex with one stop bit.
    pub fn new(baud: u32) -> Self {
        Self {
            baud,
            stop_bits: 1,
            pace: None,
            half_duplex: false,
            turnaround: Duration::ZERO,
            packet_bytes: None,
        }
    }

    /// `limits`, with what the far end should know of the device.
    pub(crate) fn state(&self, limits: Parameters) -> Parameters {
        let packet_bytes = self
            .packet_bytes
            .map(|it| Parameters::LEAST_PACKET_BYTES.max(it.into()));
        Parameters {
            packet_bytes: packet_bytes.unwrap_or(0),
            pace: self.pace.unwrap_or(0),
            turnaround: self.turnaround().as_micros() as u32 + u32::from(self.half_duplex),
            ..limits
        }
    }

    /// The same, and where this says nothing, what the far end was told.
    pub(crate) fn or_stated(mut self, far: &Parameters) -> Self {
        let packet_bytes = Some(far.packet_bytes.min(256) as u16);
        self.packet_bytes = self.packet_bytes.or(packet_bytes.filter(|&it| it > 0));
        self.pace = self.pace.or((far.pace > 0).then_some(far.pace));
        if !self.half_duplex && far.turnaround > 0 {
            self.half_duplex = true;
            self.turnaround = Duration::from_micros((far.turnaround - 1).into());
        }
        self
    }

    /// How long so many bytes take.
    pub(crate) fn time(&self, bytes: usize) -> Duration {
        Duration::from_nanos(self.byte_nanos().saturating_mul(bytes as u64))
    }

    /// How many bytes take this long.
    pub(crate) fn bytes(&self, time: Duration) -> usize {
        (time.as_nanos() / u128::from(self.byte_nanos())).min(1 << 28) as usize
    }

    /// The turnaround that counts: none in full duplex, and never so long that sums overflow.
    pub(crate) fn turnaround(&self) -> Duration {
        self.turnaround.min(Duration::from_secs(3600)) * u32::from(self.half_duplex)
    }

    /// How long an acknowledgement waits for data to ride on.
    pub(crate) fn answer_delay(&self) -> Duration {
        let short_cell = self.time(24);
        short_cell.clamp(Duration::from_millis(2), Duration::from_millis(20))
    }

    /// In half duplex, the silence that ends a turn whose last cell was lost. A radio that needs a
    /// pace hands over whole packets, with pauses between them.
    pub(crate) fn pause(&self) -> Duration {
        let bytes = if self.pace.is_some() { 256 } else { 16 };
        let pause = self.turnaround() + self.time(bytes) + Duration::from_millis(30);
        pause * u32::from(self.half_duplex)
    }

    fn byte_nanos(&self) -> u64 {
        let nanos = |count: u64, rate: u32| (count * 1_000_000_000).div_ceil(rate.max(1).into());
        let port = nanos(9 + u64::from(self.stop_bits.clamp(1, 2)), self.baud);
        port.max(self.pace.map_or(0, |pace| nanos(1, pace)))
    }
}
