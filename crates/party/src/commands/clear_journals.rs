//! `party clear-journals`: lets a Compose cluster begin a new run. Its image has no shell.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use baton_job::Failure;

use crate::journals;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A folder with one folder for each party, whose party.journal is removed
    dir: PathBuf,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    clear(&args.dir).map_err(|error| {
        Failure::input(format!(
            "cannot clear the journals in {}: {error}; remove them by hand, and give their folders \
             to the containers' user",
            args.dir.display()
        ))
    })
}

/// Removes all journals, or none if a party still holds its own.
fn clear(dir: &Path) -> io::Result<()> {
    let mut old = Vec::new();
    for folder in fs::read_dir(dir)? {
        let path = folder?.path().join(journals::FILE);
        if !path.is_file() {
            continue;
        }
        if let Err(TryLockError::WouldBlock) = File::open(&path)?.try_lock() {
            tracing::info!(
                "{} is in use, so the run goes on and all journals stay",
                path.display()
            );
            return Ok(());
        }
        old.push(path);
    }
    old.iter().try_for_each(fs::remove_file)?;
    if !old.is_empty() {
        tracing::info!("removed the journals of the last run, so this one starts afresh");
    }
    Ok(())
}
