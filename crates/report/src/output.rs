//! Results on stdout.

use std::io::{self, ErrorKind, Write};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use baton_job::{Failure, destination, stderr};
use serde::Serialize;

const PARTING: Duration = Duration::from_secs(3);

/// Writes `text` as it is. A reader that has left, as `head` does, is no failure.
pub fn print(text: &str) -> Result<(), Failure> {
    // Where both go to one place, the log and the clearing of the live line come first.
    stderr::flush();
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            let why = destination::explain(&error, "send it somewhere else");
            Err(Failure::other(format!("cannot write to stdout: {why}")))
        }
        _ => Ok(()),
    }
}

/// The same for a command that has been told to stop, which a blocked stdout must not keep alive.
pub fn print_parting(text: String) -> Result<(), Failure> {
    let (sender, printed) = mpsc::channel();
    let printer = thread::Builder::new().spawn(move || sender.send(print(&text)));
    printer.map_err(Failure::other)?;
    printed.recv_timeout(PARTING).unwrap_or_else(|_| {
        let why = "cannot write to stdout: it is blocked; have its reader go on";
        Err(Failure::other(why))
    })
}

/// Writes `value` as one line of JSON.
pub fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    print(&json_line(value)?)
}

/// `value` as one line of JSON.
pub fn json_line(value: &impl Serialize) -> Result<String, Failure> {
    Ok(serde_json::to_string(value).map_err(Failure::other)? + "\n")
}
