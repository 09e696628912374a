//! What the commands that write files for other processes have in common.

use std::io;
use std::path::{Path, PathBuf};

use baton_job::Failure;

/// A path by which other processes can read `circuit` again.
pub(crate) fn lasting(circuit: &Path) -> Result<PathBuf, Failure> {
    let found = circuit.canonicalize().ok().filter(|path| path.is_file());
    found.ok_or_else(|| {
        Failure::input(format!(
            "{} is not a regular file, and every party must read it; save the circuit first",
            circuit.display()
        ))
    })
}

pub(crate) fn no_room(error: io::Error) -> Failure {
    Failure::other(format!(
        "cannot write temporary files: {error}; set TMPDIR to a folder that you can write to"
    ))
}
