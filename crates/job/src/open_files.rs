//! The limit on open files.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::failure::Failure;

/// Raises the limit on open files as far as is allowed, and fails if `needed` do not fit.
pub fn raise_open_files(needed: usize) -> Result<(), Failure> {
    let limit = getrlimit(Resource::Nofile);
    // Some systems refuse a soft limit as high as their hard one.
    for current in [limit.maximum, Some(needed as u64)] {
        let higher = limit.current.unwrap_or(u64::MAX) < current.unwrap_or(u64::MAX);
        if higher && setrlimit(Resource::Nofile, Rlimit { current, ..limit }).is_ok() {
            break;
        }
    }
    match getrlimit(Resource::Nofile).current {
        Some(allowed) if allowed < needed as u64 => Err(Failure::network(format!(
            "this run needs {needed} open files, and the limit is {allowed}; raise it with \
             `ulimit -n {needed}`, or for a container with `--ulimit nofile={needed}`"
        ))),
        _ => Ok(()),
    }
}
