//! The flags of `party bridge`.

use std::path::PathBuf;

use baton_bridge::{MAX_SERVICE_BYTES, is_plain};
use baton_job::line::{DeviceName, LineSettings};
use baton_job::peers::parse_address;
use baton_net::transport::status::host_and_port;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A device such as /dev/ttyUSB0, tcp:HOST:PORT for a serial server, or - for stdin and stdout
    #[arg(long, value_name = "DEVICE", required_unless_present = "new_key")]
    pub(super) line: Option<DeviceName>,

    /// Join callers of this port to the other end's service NAME; HOST is 127.0.0.1 unless given.
    /// Repeat it for more
    #[arg(long, value_name = "NAME=[HOST:]PORT", value_parser = listen)]
    pub(super) listen: Vec<(String, String)>,

    /// Let the other end reach this address as NAME. Repeat it for more
    #[arg(long, value_name = "NAME=HOST:PORT", value_parser = connect)]
    pub(super) connect: Vec<(String, String)>,

    /// A secret of 16 bytes or more that both ends have. It stops forgers, and hides nothing
    #[arg(long, value_name = "FILE")]
    pub(super) key: Option<PathBuf>,

    /// Write a new key that only you can read, and exit
    #[arg(long, value_name = "FILE", conflicts_with_all = ["line", "listen", "connect", "key"])]
    pub(super) new_key: Option<PathBuf>,

    /// Print the totals at the end as one JSON object
    #[arg(long)]
    pub(super) json: bool,

    /// Serve /status, /metrics and /health over HTTP at this address, to anyone who can reach it
    #[arg(long, value_name = "ADDRESS", value_parser = host_and_port)]
    pub(super) status: Option<String>,

    #[command(flatten)]
    pub(super) settings: LineSettings,
}

fn listen(text: &str) -> Result<(String, String), String> {
    let (name, address) = named(text, "ssh=2222")?;
    let address = match address.bytes().all(|byte| byte.is_ascii_digit()) {
        true => parse_address(&format!("127.0.0.1:{address}")),
        false => parse_address(address),
    };
    Ok((name, address?))
}

fn connect(text: &str) -> Result<(String, String), String> {
    let (name, address) = named(text, "ssh=127.0.0.1:22")?;
    Ok((name, parse_address(address)?))
}

fn named<'a>(text: &'a str, example: &str) -> Result<(String, &'a str), String> {
    match text.split_once('=') {
        None | Some(("", _)) => Err(format!("begin with the service's name, as in {example}")),
        Some((name, _)) if name.len() > MAX_SERVICE_BYTES || !name.chars().all(is_plain) => Err(
            format!("a service's name has up to {MAX_SERVICE_BYTES} letters, digits, -, _ and ."),
        ),
        Some((name, address)) => Ok((name.into(), address)),
    }
}
