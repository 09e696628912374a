//! What the scenarios share.

mod cluster;
mod process;
pub(crate) mod relay;
pub(crate) mod summary;

pub(crate) use cluster::{Cluster, SHORT, STURDY, total};
pub(crate) use process::{Ended, Process, party, proxy, wait_until};
