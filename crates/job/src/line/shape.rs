//! The flags that join a new cluster by lines.

use baton_core::PartyId;

use super::{USUAL_BAUD, parse_baud};

/// Which parties share a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Topology {
    Row,
    Ring,
    Star,
    Mesh,
}

/// `--lines` and `--baud`.
#[derive(Debug, Clone, Copy, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Lines")]
pub struct ShapeArgs {
    /// Join the parties by serial lines, not by a network; party 1 is the middle of a star
    #[arg(long, value_name = "SHAPE", ignore_case = true)]
    lines: Option<Topology>,
    /// The bits a second of those lines [default: 115200]
    #[arg(long, value_name = "N", value_parser = parse_baud, requires = "lines")]
    baud: Option<u32>,
}

impl ShapeArgs {
    /// Whether lines are asked for.
    pub fn is_given(self) -> bool {
        self.lines.is_some()
    }

    /// The baud rate that was given, or the usual one.
    pub fn baud(self) -> u32 {
        self.baud.unwrap_or(USUAL_BAUD)
    }

    /// The ends of each line, in order.
    pub(crate) fn pairs(self, parties: usize) -> impl Iterator<Item = [PartyId; 2]> {
        let all =
            (1..=parties).flat_map(move |low| (low + 1..=parties).map(move |high| [low, high]));
        let is_line = move |&[low, high]: &[usize; 2]| match self.lines {
            None => false,
            Some(Topology::Row) => high == low + 1,
            Some(Topology::Ring) => high == low + 1 || high - low == parties - 1,
            Some(Topology::Star) => low == 1,
            Some(Topology::Mesh) => true,
        };
        all.filter(is_line).map(|pair| pair.map(PartyId::new))
    }
}
