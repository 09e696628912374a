//! Why a command failed, and the exit code that says so.

use std::fmt::Display;
use std::process::ExitCode;

use crate::{logging, stderr};

/// A message that names a cause and its fix, with an exit code.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    code: u8,
    message: String,
}

impl Failure {
    /// Exit code 1: a wrong output, or anything that has no code of its own.
    pub fn other(message: impl Display) -> Self {
        Self::new(1, message)
    }

    /// Exit code 2: bad arguments, files or input, or peers that disagree about the job.
    pub fn input(message: impl Display) -> Self {
        Self::new(2, message)
    }

    /// Exit code 3: the noise won, and there is no confirmed output.
    pub fn noise(message: impl Display) -> Self {
        Self::new(3, message)
    }

    /// Exit code 4: a port, a peer or a certificate failed.
    pub fn network(message: impl Display) -> Self {
        Self::new(4, message)
    }

    /// Exit code 128 + `signal`, as shells have it: the process was told to stop.
    pub fn stopped(signal: u8, message: impl Display) -> Self {
        Self::new(signal.saturating_add(128), message)
    }

    /// The exit code.
    pub fn code(&self) -> u8 {
        self.code
    }

    /// Writes the message to stderr, in the format of the log, and gives the exit code.
    pub fn report(&self) -> ExitCode {
        if logging::is_json() {
            tracing::error!(exit_code = self.code, "{self}");
        } else {
            stderr::write(format!("error: {self}\n").as_bytes());
        }
        stderr::flush();
        ExitCode::from(self.code)
    }

    fn new(code: u8, message: impl Display) -> Self {
        Self {
            code,
            message: message.to_string(),
        }
    }
}
