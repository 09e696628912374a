//! Files that a long run writes at its end.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};
use std::process;

use crate::failure::Failure;

/// Finds out whether `path`, the value of `flag`, can be written, and leaves it as it was.
pub fn probe(path: &Path, flag: &str) -> Result<(), Failure> {
    let opened = match fs::metadata(path) {
        // Opening a pipe would wait for its reader, and closing it would end the reader.
        Ok(found) if !found.is_file() && !found.is_dir() => Ok(()),
        Ok(_) => File::options().append(true).open(path).map(drop),
        Err(_) => File::create_new(path).and_then(|_| fs::remove_file(path)),
    };
    opened.map_err(|error| Failure::input(unwritable(path, flag, &error)))
}

/// Writes all of `text` to `path`, the value of `flag`, or leaves what was there.
pub fn write(path: &Path, flag: &str, text: &str) -> Result<(), Failure> {
    replace(path, text).map_err(|error| Failure::other(unwritable(path, flag, &error)))
}

/// Why a write failed and what to do, which is `otherwise` unless it ran out of room.
pub fn explain(error: &io::Error, otherwise: &str) -> String {
    match error.kind() {
        ErrorKind::StorageFull => "the disk is full; make room on it, or use another".into(),
        ErrorKind::QuotaExceeded => {
            "your disk quota is full; make room, or use another disk".into()
        }
        ErrorKind::FileTooLarge => format!("{error}; raise `ulimit -f`, or use another disk"),
        _ => format!("{error}; {otherwise}"),
    }
}

fn unwritable(path: &Path, flag: &str, error: &io::Error) -> String {
    let fix = format!("give {flag} a file in a folder that exists and that you can write to");
    format!("cannot write {}: {}", path.display(), explain(error, &fix))
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    // These name a file that is open already, as /dev/stdout does.
    let is_handle = ["/dev/fd", "/proc"].iter().any(|it| path.starts_with(it))
        || path.parent() == Some(Path::new("/dev"));
    if is_handle || old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, text);
    }
    let target = path.canonicalize().unwrap_or(path.into());
    let renamed = draft_beside(&target).and_then(|(draft, mut file)| {
        if let Some(old) = &old {
            // Not every user or file system may set these.
            let _ = fchown(&file, Some(old.uid()), Some(old.gid()));
            let _ = file.set_permissions(old.permissions());
        }
        file.write_all(text.as_bytes())
            .and_then(|()| file.sync_all())
            .and_then(|()| fs::rename(&draft, &target))
            .inspect_err(|_| drop(fs::remove_file(&draft)))
    });
    match renamed.as_ref().map_err(io::Error::kind) {
        // A file in a closed folder, or one that is mounted on its own, can change only in place.
        Err(
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem | ErrorKind::ResourceBusy,
        ) => fs::write(path, text),
        _ => renamed,
    }
}

/// A new file in the folder of `target`. Containers that share a folder may share a process id.
fn draft_beside(target: &Path) -> io::Result<(PathBuf, File)> {
    for attempt in 0..1000 {
        let draft = target.with_file_name(format!(".baton-{}-{attempt}", process::id()));
        match File::create_new(&draft) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            created => return Ok((draft, created?)),
        }
    }
    Err(ErrorKind::AlreadyExists.into())
}
