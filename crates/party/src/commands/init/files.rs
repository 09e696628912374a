//! The files of a cluster: gathered in memory, and written only once all of them can be.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{PermissionsExt, lchown};
use std::path::Path;
use std::rc::Rc;

use baton_job::{Failure, destination};
use tempfile::{NamedTempFile, TempPath};

/// The mode of keys and inputs.
pub(super) const PRIVATE: u32 = 0o600;
pub(super) const PUBLIC: u32 = 0o644;

#[derive(Clone)]
struct File {
    content: Rc<[u8]>,
    mode: u32,
}

/// Files by their path inside the cluster's folder.
#[derive(Clone, Default)]
pub(super) struct Files(BTreeMap<String, File>);

impl Files {
    pub(super) fn add(
        &mut self,
        path: &str,
        content: impl Into<Vec<u8>>,
        mode: u32,
    ) -> Result<(), Failure> {
        let content: Rc<[u8]> = content.into().into();
        match self.0.insert(path.into(), File { content, mode }) {
            None => Ok(()),
            Some(_) => Err(Failure::input(format!(
                "the job names a file {path}, and the cluster has its own of that name; rename it"
            ))),
        }
    }

    /// Adds the file `path` of `source` under `folder`.
    pub(super) fn add_from(&mut self, source: &Self, path: &str, folder: &str) {
        if let Some(file) = source.0.get(path) {
            self.0.insert(format!("{folder}/{path}"), file.clone());
        }
    }

    pub(super) fn has(&self, path: &str) -> bool {
        self.0.contains_key(path)
    }

    /// Each path with its contents.
    pub(super) fn iter(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.0
            .iter()
            .map(|(path, file)| (path.as_str(), &*file.content))
    }

    /// Writes every file into `dir`, the private ones for `owner` if there is one. Unless `force` is set, it
    /// writes nothing if a file is there already with other contents.
    pub(super) fn write(&self, dir: &Path, force: bool, owner: Option<u32>) -> Result<(), Failure> {
        for (path, file) in &self.0 {
            let path = dir.join(path);
            let problem = match fs::symlink_metadata(&path) {
                Ok(found) if found.is_dir() => "is a folder; move it away",
                Ok(_) if !force && !holds(&path, &file.content) => {
                    "exists already; add --force to replace the cluster"
                }
                _ => continue,
            };
            return Err(Failure::input(format!(
                "{} {problem}, or choose another --dir",
                path.display()
            )));
        }
        // New keys beside old ones would be no cluster, so none is in place until all are written.
        let mut drafts = Vec::new();
        for (path, file) in &self.0 {
            let path = dir.join(path);
            // It may be the user's own circuit or program, and then keeps its mode.
            if file.mode != PRIVATE && holds(&path, &file.content) {
                continue;
            }
            let draft = draft(&path, file, owner).map_err(|error| unwritable(&path, &error))?;
            drafts.push((draft, path));
        }
        for (draft, path) in drafts {
            draft
                .persist(&path)
                .map_err(|failed| unwritable(&path, &failed.error))?;
        }
        Ok(())
    }
}

fn holds(path: &Path, content: &[u8]) -> bool {
    let same_size = fs::metadata(path)
        .is_ok_and(|found| found.is_file() && found.len() == content.len() as u64);
    same_size && fs::read(path).is_ok_and(|found| found == content)
}

fn unwritable(path: &Path, error: &io::Error) -> Failure {
    let why = destination::explain(error, "choose another --dir");
    Failure::input(format!("cannot write {}: {why}", path.display()))
}

/// A new file to rename to `path`, so that a key never inherits a wider mode or follows a link.
fn draft(path: &Path, file: &File, owner: Option<u32>) -> io::Result<TempPath> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    let mut fresh = NamedTempFile::new_in(folder)?;
    fresh.write_all(&file.content)?;
    fresh
        .as_file()
        .set_permissions(Permissions::from_mode(file.mode))?;
    if owner.is_some() && file.mode & 0o004 == 0 {
        lchown(fresh.path(), owner, owner)?;
    }
    Ok(fresh.into_temp_path())
}
