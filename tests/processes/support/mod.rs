//! What the scenarios share.

mod cluster;
mod process;

pub(crate) use cluster::Cluster;
pub(crate) use process::{Ended, Process, party, proxy, wait_until};
