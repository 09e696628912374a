//! The error of the public functions.

use std::fmt;

use baton_job::Failure;

/// Why a run could not start or gave no output. It shows the cause and the fix.
#[derive(Clone)]
pub struct Error(pub(crate) Failure);

impl Error {
    /// The code with which the `party` program would exit.
    ///
    /// | Code | Meaning |
    /// |---|---|
    /// | 1 | Anything else |
    /// | 2 | A bad option, file, input or protocol, or peers that disagree about the job |
    /// | 3 | The noise won: there is no confirmed output |
    /// | 4 | A port, a peer or a certificate failed |
    pub fn exit_code(&self) -> u8 {
        self.0.code()
    }

    pub(crate) fn input(reason: impl fmt::Display) -> Self {
        Self(Failure::input(reason))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.0)
    }
}

/// The same text, since this is what a `main` that returns the error prints.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{self}")
    }
}

impl std::error::Error for Error {}
