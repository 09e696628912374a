//! What users say about a line: its device, its settings and its key.

mod key;
mod shape;

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use baton_core::PartyId;
use serde::{Deserialize, Serialize};

pub use self::key::Key;
pub use self::shape::ShapeArgs;
use crate::endpoint::parse_address;
use crate::text::visible;

/// The baud rate where none is given.
pub const USUAL_BAUD: u32 = 115_200;
const USUAL_TURNAROUND: Duration = Duration::from_millis(5);

/// Where one end of a line is.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum DeviceName {
    /// A serial port or a pty.
    Serial(PathBuf),
    /// A serial server, as `host:port`.
    Tcp(String),
    /// Stdin and stdout.
    Stdio,
}

impl FromStr for DeviceName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (text, text.strip_prefix("tcp:")) {
            ("", _) => Err("give a device such as /dev/ttyUSB0, tcp:HOST:PORT, or -".into()),
            ("-", _) => Ok(Self::Stdio),
            (_, Some(address)) => parse_address(address.trim_start_matches("//")).map(Self::Tcp),
            (path, None) => Ok(Self::Serial(path.into())),
        }
    }
}

impl fmt::Display for DeviceName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(path) => out.write_str(&visible(&path.to_string_lossy())),
            Self::Tcp(address) => write!(out, "tcp:{address}"),
            Self::Stdio => out.write_str("stdio"),
        }
    }
}

/// How a line is driven. Nothing here names the noise, which the line measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Line")]
pub struct LineSettings {
    /// Bits a second. It also sets the pace on tcp:HOST:PORT and on -
    #[arg(long, value_name = "N", default_value_t = USUAL_BAUD, value_parser = parse_baud)]
    pub baud: u32,

    /// 1 or 2; on a noisy cable, 2 lose fewer bytes
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = parse_stop_bits)]
    pub stop_bits: u8,

    /// Use hardware flow control
    #[arg(long)]
    pub rts_cts: bool,

    /// Take turns, for RS-485 and radios that cannot listen while they send
    #[arg(long)]
    pub half_duplex: bool,

    /// In half duplex, wait this long before answering [default: 5ms]
    #[arg(long, value_name = "TIME", value_parser = parse_turnaround, requires = "half_duplex")]
    pub turnaround: Option<Duration>,

    /// Write at most this many bytes a second, for a radio whose air is slower than its port
    #[arg(long, value_name = "BYTES", value_parser = parse_pace)]
    pub pace: Option<u32>,

    /// The radio sends packets of this many bytes; put one cell into each
    #[arg(long, value_name = "N", value_parser = parse_packet_bytes)]
    pub packet_bytes: Option<u16>,
}

impl LineSettings {
    /// Full duplex, with one stop bit and no flow control.
    pub fn new(baud: u32) -> Self {
        Self {
            baud,
            stop_bits: 1,
            rts_cts: false,
            half_duplex: false,
            turnaround: None,
            pace: None,
            packet_bytes: None,
        }
    }

    /// How long a byte takes.
    pub fn byte_time(&self) -> Duration {
        let port = Duration::from_secs(9 + u64::from(self.stop_bits)) / self.baud;
        port.max(self.pace.map_or(port, |pace| Duration::from_secs(1) / pace))
    }

    /// The turnaround that was given, or the usual one.
    pub fn turnaround(&self) -> Duration {
        match self.half_duplex {
            true => self.turnaround.unwrap_or(USUAL_TURNAROUND),
            false => Duration::ZERO,
        }
    }
}

/// What one end of a cluster's line has counted and measured.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LineTotals {
    /// The party at the other end.
    pub to: PartyId,
    /// The device at this end.
    pub device: String,
    /// All bytes given to the device.
    pub line_bytes_sent: u64,
    /// The streams' bytes, each time that they were sent.
    pub payload_bytes_sent: u64,
    /// Those of them that had been sent before.
    pub payload_bytes_resent: u64,
    /// Flips for each bit that came lately.
    pub flip_rate: f64,
    /// Lost or added bytes for each byte sent lately.
    pub loss_rate: f64,
}

/// Reads a baud rate.
pub fn parse_baud(text: &str) -> Result<u32, &'static str> {
    (text.parse().ok())
        .filter(|baud| (50..=100_000_000).contains(baud))
        .ok_or("give bits a second, from 50 to 100000000, such as 57600")
}

/// Reads a number of stop bits.
pub fn parse_stop_bits(text: &str) -> Result<u8, &'static str> {
    (text.parse().ok())
        .filter(|bits| (1..=2).contains(bits))
        .ok_or("give 1 or 2")
}

/// Reads a turnaround time.
pub fn parse_turnaround(text: &str) -> Result<Duration, &'static str> {
    (humantime::parse_duration(text).ok())
        .filter(|time| *time <= Duration::from_secs(60))
        .ok_or("give a time of at most a minute with its unit, such as 20ms")
}

/// Reads a pace.
pub fn parse_pace(text: &str) -> Result<u32, &'static str> {
    (text.parse().ok())
        .filter(|pace| *pace > 0)
        .ok_or("give a whole number of bytes a second, such as 240")
}

/// Reads the size of a radio's packets.
pub fn parse_packet_bytes(text: &str) -> Result<u16, &'static str> {
    (text.parse().ok())
        .filter(|bytes| (32..=256).contains(bytes))
        .ok_or("give the bytes in one of the radio's packets, from 32 to 256, such as 58")
}

/// Reads the chance of a fault on a wire.
pub fn parse_chance(text: &str) -> Result<f64, &'static str> {
    (text.parse().ok())
        .filter(|chance| (0.0..=1.0).contains(chance))
        .ok_or("give a chance from 0 to 1, such as 0.001")
}
