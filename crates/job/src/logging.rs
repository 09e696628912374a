//! The log on stderr.

use std::env;
use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};

use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::Directive;
use tracing_subscriber::fmt::MakeWriter;

/// The TLS library would warn of each stranger, in words that name no party.
const USUAL: &str = "info,rustls=off";
/// No filter hides why a command failed.
const FATAL: &str = "baton_job::failure=error";

static JSON: AtomicBool = AtomicBool::new(false);

/// How log lines are written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum LogFormat {
    /// For people
    #[default]
    Text,
    /// One object a line, for collectors
    Json,
}

/// The flags that shape the log.
#[derive(Debug, Clone, Copy, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct LogArgs {
    /// How log lines on stderr are written; RUST_LOG=debug shows more of them
    #[arg(long, value_name = "FORMAT", default_value = "text", global = true)]
    pub log_format: LogFormat,
}

/// Writes what is left of the log when it is dropped.
#[must_use]
pub struct Log;

impl Drop for Log {
    fn drop(&mut self) {
        crate::stderr::flush();
    }
}

impl LogArgs {
    /// Sends the log to `writer`, which stands in for stderr, unless the process has a log already.
    pub fn init(self, writer: impl for<'a> MakeWriter<'a> + Send + Sync + 'static) -> Log {
        let wanted = env::var("RUST_LOG").unwrap_or_default();
        let parts = wanted.split(',').map(str::trim).filter(|it| !it.is_empty());
        let (sound, unsound): (Vec<_>, Vec<_>) =
            parts.partition(|part| part.parse::<Directive>().is_ok());
        // Of two directives for one target the later wins, so those for other programs change nothing.
        let filter = EnvFilter::new([&[USUAL], &sound[..], &[FATAL]].concat().join(","));
        let builder = tracing_subscriber::fmt()
            .with_env_filter(filter)
            .with_writer(writer)
            .with_target(false)
            .log_internal_errors(false);
        let colour = io::stderr().is_terminal() && env::var_os("NO_COLOR").is_none();
        JSON.store(self.log_format == LogFormat::Json, Ordering::Relaxed);
        let _ = match self.log_format {
            LogFormat::Text => builder.with_ansi(colour).try_init(),
            LogFormat::Json => builder.json().flatten_event(true).try_init(),
        };
        for part in unsound {
            tracing::warn!("ignoring {part:?} in RUST_LOG; write a level, such as debug or warn");
        }
        Log
    }

    /// Whether a terminal may show a live line; a collector's log gets none.
    pub fn is_live(self) -> bool {
        self.log_format == LogFormat::Text
    }

    /// The same flags, for a child process.
    pub fn to_argv(self) -> Vec<OsString> {
        match self.log_format {
            LogFormat::Text => Vec::new(),
            LogFormat::Json => vec!["--log-format=json".into()],
        }
    }
}

pub(crate) fn is_json() -> bool {
    JSON.load(Ordering::Relaxed)
}
