//! A job as the user describes it, in flags or in the `[job]` table.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use baton_core::protocols::BitOrder;
use baton_core::{Figures, LATEST_PLANNER, Noise, Options, Relay, Scheme};

use crate::command::split_command;
use crate::text::{InputError, excerpt, suggest};

/// How long a program may take over one request, unless the job says otherwise.
const DEFAULT_STEP_TIMEOUT: Duration = Duration::from_secs(30);
/// The longest timeout, which keeps every deadline within the clock's range.
const MAX_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 3600);
const MAX_DELAY: Duration = Duration::from_secs(3600);

/// A built-in protocol.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Builtin {
    /// One-bit messages round a ring
    Chase,
    /// One-bit messages in a seeded, irregular order
    Gossip,
    /// All-reduce of 64-bit integers
    Sum,
}

impl Builtin {
    const ALL: [Self; 3] = [Self::Chase, Self::Gossip, Self::Sum];

    fn name(self) -> &'static str {
        match self {
            Self::Chase => "chase",
            Self::Gossip => "gossip",
            Self::Sum => "sum",
        }
    }

    /// The length of a job that gives none.
    pub(crate) fn default_length(self) -> u64 {
        match self {
            Self::Chase | Self::Gossip => 10_000,
            Self::Sum => 256,
        }
    }
}

impl fmt::Display for Builtin {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl FromStr for Builtin {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|known| known.name() == name);
        found.ok_or_else(|| {
            format!(
                "there is no protocol `{}`; {}",
                excerpt(name),
                suggest(name, &Self::ALL.map(Self::name))
            )
        })
    }
}

/// The options of a job. Paths are relative to the working directory.
#[derive(Debug, Clone, Default, PartialEq, clap::Args)]
#[command(about = None, long_about = None)]
pub struct JobSpec {
    /// A built-in protocol
    #[arg(long, value_name = "NAME")]
    pub protocol: Option<Builtin>,
    /// Its length: bits for chase and gossip [default: 10000], numbers for sum [default: as the inputs, or 256]
    #[arg(long, value_name = "N", value_parser = parse_length)]
    pub length: Option<u64>,
    /// A Bristol circuit; input k belongs to party k
    #[arg(long, value_name = "FILE")]
    pub circuit: Option<PathBuf>,
    /// Which bit of a circuit's value is on its first wire: lsb or msb [default: lsb]
    #[arg(long, value_name = "ORDER")]
    pub bit_order: Option<BitOrder>,
    /// Your own protocol: a program that answers JSON lines, run without a shell
    // The full path keeps clap from taking this for a repeated flag.
    #[arg(long, value_name = "COMMAND", value_parser = split_command)]
    pub exec: Option<std::vec::Vec<String>>,
    /// Where that program runs; the working directory if there is none.
    #[arg(skip)]
    pub exec_dir: Option<PathBuf>,
    /// Whether hosts refuse each other, and do not only warn, if that program's source differs.
    #[arg(skip)]
    pub same_source: Option<bool>,
    /// How long that program may take over one request [default: 30s]
    #[arg(long, value_name = "TIME", value_parser = parse_timeout)]
    pub step_timeout: Option<Duration>,
    /// The coding scheme: rotating, direct, jkl, schulman, ecc or plain [default: rotating]
    #[arg(long, value_name = "NAME")]
    pub scheme: Option<Scheme>,
    /// How rotating relays a chunk: tree (for short messages that depend on each other), block (for
    /// wide rounds) or auto (the cheaper) [default: auto]
    #[arg(long, value_name = "NAME")]
    pub relay: Option<Relay>,
    /// Plan for this many flipped bits, rounded up [default: grows with the protocol; see `party plan`]
    #[arg(long, value_name = "FLIPS")]
    pub tolerate: Option<u64>,
    /// For direct, which otherwise measures it: plan for random noise that flips this share of all bits, up to 0.1: 0.001, 1e-3 or 0.1%
    #[arg(long, value_name = "P", value_parser = parse_rate, allow_negative_numbers = true)]
    pub expect_rate: Option<f64>,
    /// The flips that one iteration corrects [default: 16; direct has gears unless this or --chunk-bits is given, and also takes 0]
    #[arg(long, value_name = "W")]
    pub strength: Option<u32>,
    /// The protocol bits in one chunk [default: chosen by the plan]
    #[arg(long, value_name = "K")]
    pub chunk_bits: Option<u64>,
    /// A hash collision in the run has a chance of at most 2^-BITS [default: 32]
    #[arg(long, value_name = "BITS")]
    pub security: Option<u32>,
    /// For direct: 1 and 2 plan as earlier releases did, for their journals and their scripts of flips
    /// [default: 3, or what a journal or a script needs]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=i64::from(LATEST_PLANNER)))]
    pub planner: Option<u8>,
    /// Seeds missing inputs, gossip's order, a circuit's triples and any noise [default: 0]
    #[arg(long, value_name = "S")]
    pub seed: Option<u64>,
    /// Where these options were written.
    #[arg(skip)]
    pub origin: Origin,
}

impl JobSpec {
    /// Whether it has a protocol, a circuit or a program.
    pub fn names_protocol(&self) -> bool {
        self.protocol.is_some() || self.circuit.is_some() || self.exec.is_some()
    }

    /// The seed, given or default.
    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or(0)
    }

    /// How long the program may take over one request, given or default.
    pub(crate) fn step_timeout(&self) -> Duration {
        self.step_timeout.unwrap_or(DEFAULT_STEP_TIMEOUT)
    }

    /// The options of the plan, with defaults for those not given.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.scheme = self.scheme.unwrap_or(options.scheme);
        options.relay = self.relay.unwrap_or(options.relay);
        options.tolerate = self.tolerate;
        options.expect_rate = self.expect_rate;
        options.strength = self.strength.unwrap_or(options.strength);
        options.pin_strength = self.strength.is_some();
        options.chunk_bits = self.chunk_bits;
        options.security = self.security.unwrap_or(options.security);
        options.planner = self.planner.unwrap_or(options.planner);
        options
    }

    /// Chooses the planner that the script of `noise` was recorded under, unless one is given.
    pub fn fit_script(&mut self, noise: &Noise) {
        if self.scheme == Some(Scheme::Direct) {
            self.planner = self.planner.or(noise.planner());
        }
    }

    /// The same protocol with no protection, which is the quickest to plan.
    pub fn unprotected(&self) -> Self {
        Self {
            scheme: Some(Scheme::Plain),
            relay: None,
            tolerate: None,
            expect_rate: None,
            strength: None,
            chunk_bits: None,
            security: None,
            planner: None,
            ..self.clone()
        }
    }

    /// Removes the options that the plan with `figures` has no use for, and returns their keys.
    pub fn take_idle(&mut self, figures: &Figures) -> Vec<&'static str> {
        let is_whole = figures.chunking.is_none();
        let is_uncoded = is_whole && figures.guaranteed_flips == 0;
        let taken = [
            (
                "relay",
                self.relay.take_if(|_| figures.relay.is_none()).is_some(),
            ),
            ("strength", self.strength.take_if(|_| is_uncoded).is_some()),
            (
                "chunk_bits",
                self.chunk_bits.take_if(|_| is_whole).is_some(),
            ),
            ("security", self.security.take_if(|_| is_whole).is_some()),
            ("planner", self.planner.take_if(|_| !figures.bare).is_some()),
        ];
        let keys = taken
            .into_iter()
            .filter_map(|(key, idle)| idle.then_some(key));
        keys.collect()
    }
}

/// The file and the lines that a job came from, if it came from a file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Origin {
    pub(crate) file: Option<PathBuf>,
    pub(crate) lines: BTreeMap<String, usize>,
}

impl Origin {
    /// An error in the value of `key`.
    pub(crate) fn blame(&self, key: &str, reason: impl fmt::Display) -> InputError {
        match (&self.file, self.lines.get(key)) {
            (Some(file), Some(&line)) => InputError::at(file, line, reason),
            (Some(file), None) => InputError::in_file(file, reason),
            (None, _) => InputError::new(reason),
        }
    }

    /// `key` as the user writes it.
    pub(crate) fn spell(&self, key: &str) -> String {
        match self.file {
            Some(_) => format!("`{key}`"),
            None => format!("--{}", key.replace('_', "-")),
        }
    }
}

fn parse_length(text: &str) -> Result<u64, String> {
    text.parse()
        .map_err(|_| "give a whole number in digits alone, such as 100000".into())
}

/// Reads a time such as `500ms` or `30s`.
pub(crate) fn parse_timeout(text: &str) -> Result<Duration, String> {
    humantime::parse_duration(text)
        .ok()
        .filter(|time| (Duration::from_millis(1)..=MAX_TIMEOUT).contains(time))
        .ok_or_else(|| {
            format!(
                "`{}` is not a time from 1ms to 365d; give a number and a unit, such as \"500ms\", \"30s\" or \"5m\"",
                excerpt(text)
            )
        })
}

/// Reads a latency, which may be zero.
pub fn parse_delay(text: &str) -> Result<Duration, &'static str> {
    humantime::parse_duration(text)
        .ok()
        .filter(|&time| time <= MAX_DELAY)
        .ok_or("give a time of at most an hour with its unit, such as 5ms or 2s")
}

/// Reads a share such as `0.001`, `1e-3` or `0.1%`. The planner checks its range.
pub(crate) fn parse_rate(text: &str) -> Result<f64, String> {
    // Moving the point in the text gives the very number that the other spellings give.
    let number = match text.trim().strip_suffix('%') {
        Some(percent) => format!("{}e-2", percent.trim_end()),
        None => text.trim().into(),
    };
    number.parse().map_err(|_| {
        format!(
            "`{}` is not a share of the bits; write it with a point, such as 0.001",
            excerpt(text)
        )
    })
}
