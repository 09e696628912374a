//! The command line.

use std::path::PathBuf;

use baton_job::{LogArgs, NoiseArgs};
use clap_complete::Shell;

use crate::faults::Faults;

const EXAMPLES: &str = "\
Examples:
  Write a cluster with a proxy, and spend the guaranteed budget in bursts:
    party init --protocol chase --parties 3 --proxy --dir cluster
    noisy-proxy --peers cluster/peers.toml --adversary burst

  Flip one bit in 1000 without limit, and watch the ledger:
    noisy-proxy --peers cluster/peers.toml --adversary random --rate 0.001 \\
        --budget unlimited --status 127.0.0.1:9100

  Flip nothing, but play a slow network that loses connections:
    noisy-proxy --peers cluster/peers.toml --delay 1ms --drop-every 5000

Exit codes: 0 every party finished; 1 stopped early; 2 bad arguments, or the hosts disagree
about the job; 4 a port, a party or a certificate failed.";

/// Sits on every link between the parties and flips bits under one budget.
///
/// When the run is over it prints its ledger and exits.
#[derive(Debug, clap::Parser)]
#[command(name = "noisy-proxy", version, after_help = EXAMPLES, arg_required_else_help = true)]
pub(crate) struct Args {
    /// The cluster's peers.toml, which must have a [proxy] table
    #[arg(long, value_name = "FILE", required_unless_present = "completions")]
    #[allow(rustdoc::broken_intra_doc_links, reason = "this is help text")]
    pub(crate) peers: Option<PathBuf>,

    /// Print the ledger as one JSON object
    #[arg(long)]
    pub(crate) json: bool,

    /// Serve /ledger, /metrics and /health over HTTP at this address, to anyone who can reach it
    #[arg(long, value_name = "ADDRESS", value_parser = host_and_port)]
    pub(crate) status: Option<String>,

    /// Print a completion script for this shell, and exit
    #[arg(long, value_name = "SHELL", exclusive = true)]
    pub(crate) completions: Option<Shell>,

    /// For `party local`: stop when stdin ends, and with --json report the flips spent so far
    #[arg(long, hide = true)]
    pub(crate) supervised: bool,

    #[command(flatten)]
    pub(crate) log: LogArgs,

    #[command(flatten)]
    pub(crate) noise: NoiseArgs,

    /// Seeds the adversary's choices
    #[arg(long, value_name = "S", default_value_t = 0, help_heading = "Noise")]
    pub(crate) seed: u64,

    #[command(flatten)]
    pub(crate) faults: Faults,
}

fn host_and_port(text: &str) -> Result<String, &'static str> {
    match text.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => Ok(text.into()),
        _ => Err("give a host and a port, such as 127.0.0.1:9100"),
    }
}
