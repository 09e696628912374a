//! What users of Baton write: flags, peers.toml, input files and `--exec` programs.
//!
//! This crate is internal: the supported API is the `baton` crate.

pub mod advice;
mod args;
pub mod columns;
mod command;
pub mod destination;
mod endpoint;
mod exec;
mod failure;
mod input;
mod job;
pub mod line;
mod lock;
mod logging;
mod noise;
mod open_files;
pub mod peers;
pub mod sources;
mod spec;
pub mod stderr;
pub mod text;
mod timeouts;

pub use args::JobArgs;
pub use command::warn_of_lost_text;
pub use failure::Failure;
pub use input::Input;
pub use job::Job;
pub use lock::lock;
pub use logging::{Log, LogArgs, LogFormat};
pub use noise::NoiseArgs;
pub use open_files::raise_open_files;
pub use spec::{Builtin, JobSpec, parse_delay};
pub use timeouts::TimeoutArgs;
