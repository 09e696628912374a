//! What the commands that write files for other processes have in common.

use std::path::{Path, PathBuf};
use std::{env, io};

use baton_job::{Failure, destination};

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
    let fix = "set TMPDIR to a folder that you can write to";
    Failure::other(format!(
        "cannot write temporary files in {}: {}",
        env::temp_dir().display(),
        destination::explain(&error, fix)
    ))
}
