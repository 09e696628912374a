//! Results on stdout.

use std::io::{self, ErrorKind, Write};

use baton_job::{Failure, destination};
use serde::Serialize;

/// Writes `text` as it is. A reader that has left, as `head` does, is no failure.
pub fn print(text: &str) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            let why = destination::explain(&error, "send it somewhere else");
            Err(Failure::other(format!("cannot write to stdout: {why}")))
        }
        _ => Ok(()),
    }
}

/// Writes `value` as one line of JSON.
pub fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    print(&(serde_json::to_string(value).map_err(Failure::other)? + "\n"))
}
