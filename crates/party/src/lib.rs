//! The mesh driver and the command line of Baton.
//!
//! This crate is internal: the supported API is the `baton` crate.

mod check;
mod cli;
mod destination;
mod init;
mod local;
pub mod mesh;
mod output;
mod plan;
pub mod plot;
mod progress;
mod report;
mod run;
mod sim;
pub mod summary;
mod supervised;
mod sweep;
mod timeouts;
pub mod trial;
mod words;

pub use cli::main;
