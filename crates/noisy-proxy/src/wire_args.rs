//! The flags that shape the wires.

use std::path::PathBuf;
use std::time::Duration;

use baton_core::{WireFaults, WireSettings};
use baton_job::line::{USUAL_BAUD, parse_baud, parse_chance, parse_stop_bits, parse_turnaround};
use clap::value_parser;

/// Each holds for every wire, and for both of its directions.
#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
#[command(next_help_heading = "Wires (only flips spend the budget)")]
#[group(conflicts_with_all = ["peers", "link", "drop_every", "damage_every"])]
pub(crate) struct WireArgs {
    /// In place of --peers: make two ptys at the paths A and B, joined by a serial wire; repeat it
    /// for more wires. It takes the same adversaries and budgets as --link
    #[arg(long, value_name = "A=B", value_parser = ends)]
    pub(crate) wire: Vec<[PathBuf; 2]>,

    /// Bits a second, whatever the programs set
    #[arg(long, value_name = "N", default_value_t = USUAL_BAUD, value_parser = parse_baud)]
    baud: u32,

    /// 1 or 2
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = parse_stop_bits)]
    stop_bits: u8,

    /// The chance that a byte is lost
    #[arg(long, value_name = "P", value_parser = parse_chance, allow_negative_numbers = true)]
    lose: Option<f64>,

    /// The chance that a random byte is added after a byte
    #[arg(long, value_name = "P", value_parser = parse_chance, allow_negative_numbers = true)]
    add: Option<f64>,

    /// Let flips hit start and stop bits too, which garbles and loses bytes as on a UART
    #[arg(long)]
    start_bits: bool,

    /// The chance that a byte is replaced by a random one
    #[arg(long, value_name = "P", value_parser = parse_chance, allow_negative_numbers = true)]
    garble: Option<f64>,

    /// Replace this many bytes in a row each time
    #[arg(long, value_name = "N", default_value_t = 1, requires = "garble")]
    #[arg(value_parser = value_parser!(u16).range(1..))]
    garble_bytes: u16,

    /// The chance that a whole packet is dropped, as by a radio
    #[arg(long, value_name = "P", value_parser = parse_chance, allow_negative_numbers = true)]
    drop_packets: Option<f64>,

    /// A packet ends after this many bytes, or where its sender pauses
    #[arg(
        long,
        value_name = "N",
        default_value_t = 64,
        requires = "drop_packets"
    )]
    #[arg(value_parser = value_parser!(u16).range(1..))]
    packet_bytes: u16,

    /// Hold this many bytes for sending and lose the rest, as a radio does [default: make the writer wait]
    #[arg(long, value_name = "BYTES", value_parser = value_parser!(u16).range(1..))]
    buffer: Option<u16>,

    /// Make an end deaf while it sends
    #[arg(long)]
    half_duplex: bool,

    /// In half duplex, keep an end deaf for this long after its last byte
    #[arg(long, value_name = "TIME", value_parser = parse_turnaround, requires = "half_duplex")]
    turnaround: Option<Duration>,

    /// Let each end hear what it sends, as some RS-485 adapters do
    #[arg(long)]
    echo: bool,
}

impl WireArgs {
    pub(crate) fn settings(&self, delay: Option<Duration>) -> WireSettings {
        let cable = WireSettings::new(self.baud);
        WireSettings {
            stop_bits: self.stop_bits,
            half_duplex: self.half_duplex,
            turnaround: self.turnaround.unwrap_or_default(),
            echo: self.echo,
            delay: delay.unwrap_or_default(),
            buffer: self.buffer.map_or(cable.buffer, usize::from),
            overflows: self.buffer.is_some(),
            ..cable
        }
    }

    pub(crate) fn faults(&self) -> WireFaults {
        WireFaults {
            lose: self.lose.unwrap_or_default(),
            add: self.add.unwrap_or_default(),
            start_bits: self.start_bits,
            garble: self.garble.unwrap_or_default(),
            garble_bytes: self.garble_bytes.into(),
            drop_packets: self.drop_packets.unwrap_or_default(),
            packet_bytes: self.packet_bytes.into(),
        }
    }
}

fn ends(text: &str) -> Result<[PathBuf; 2], &'static str> {
    match text.split('=').collect::<Vec<_>>()[..] {
        [a, b] if !a.is_empty() && !b.is_empty() => Ok([a.into(), b.into()]),
        _ => Err("give two paths to make, such as /tmp/a=/tmp/b"),
    }
}
