//! Files that a long run writes at its end.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use crate::failure::Failure;

/// Finds out whether `path`, the value of `flag`, can be written, and leaves it as it was.
pub fn probe(path: &Path, flag: &str) -> Result<(), Failure> {
    let opened = match fs::metadata(path) {
        // Opening a pipe would wait for its reader, and closing it would end the reader.
        Ok(found) if !found.is_file() && !found.is_dir() => Ok(()),
        Ok(_) => File::options().append(true).open(path).map(drop),
        Err(_) => File::create_new(path).and_then(|_| fs::remove_file(path)),
    };
    opened.map_err(|error| unwritable(path, flag, error))
}

pub(crate) fn unwritable(path: &Path, flag: &str, error: io::Error) -> Failure {
    Failure::input(format!(
        "cannot write {}: {error}; give {flag} a file in a folder that exists and that you can write to",
        path.display()
    ))
}
