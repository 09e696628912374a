//! The flags that fill the `[timeouts]` table.

use std::time::Duration;

use crate::peers::Timeouts;
use crate::spec::parse_timeout;

/// The limits of a run, as flags.
#[derive(Debug, Clone, Copy, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Timeouts")]
pub struct TimeoutArgs {
    /// How long the whole mesh may take to form [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = parse_timeout)]
    connect_timeout: Option<Duration>,
    /// After this much silence on a link, the awaited frame is lost [default: 2s]
    #[arg(long, value_name = "TIME", value_parser = parse_timeout)]
    frame_timeout: Option<Duration>,
    /// After this much silence, a peer is dead [default: 30s]
    #[arg(long, value_name = "TIME", value_parser = parse_timeout)]
    peer_timeout: Option<Duration>,
}

impl TimeoutArgs {
    /// The limits, given or default.
    pub fn timeouts(self) -> Timeouts {
        let usual = Timeouts::default();
        Timeouts {
            connect: self.connect_timeout.unwrap_or(usual.connect),
            frame: self.frame_timeout.unwrap_or(usual.frame),
            peer: self.peer_timeout.unwrap_or(usual.peer),
        }
    }
}
