//! The user's own source of a program, of which hosts and journals compare a digest.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use baton_core::PartyId;
use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};

use crate::text::{InputError, visible};

/// The setting that names each file, with a digest of its contents.
pub const SETTING: &str = "the program's source";
/// How to run all the same.
pub const ALLOW: &str = "set `same_source = false` under [job] in peers.toml to be only warned";
/// The file in which the Python package gives a function that has none of its own.
const FUNCTION: &str = "<function>";
/// The endings by which a word of a command is taken for code, and not for a host's own data.
const CODE: &str = "awk bash cjs clj dart exs go groovy hs jar java jl js kts lisp lua m mjs ml php \
                    pl ps1 py pyz r rb rkt scala scm sh swift tcl ts wasm zsh";

/// Stands for a host's source in a handshake.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest {
    /// A function's text cannot be compared with a whole script.
    is_function: bool,
    hash: [u8; 6],
}

impl Digest {
    /// That of the source among a job's settings.
    pub fn of(settings: &[(String, String)]) -> Option<Self> {
        let files = find(settings)?;
        let hash = Sha256::digest(files);
        Some(Self {
            is_function: files.contains(FUNCTION),
            hash: std::array::from_fn(|at| hash[at]),
        })
    }
}

/// The value of [`SETTING`], if the job has it.
pub fn find(settings: &[(String, String)]) -> Option<&str> {
    let found = settings.iter().find(|(name, _)| name == SETTING);
    found.map(|(_, files)| files.as_str())
}

/// The parties whose source is not that of most, and those most, if any of the known `digests` differ.
pub fn odd_ones(digests: &[Option<Digest>]) -> Option<[Vec<PartyId>; 2]> {
    [false, true].into_iter().find_map(|is_function| {
        let known = PartyId::all(digests.len()).zip(digests);
        let known = known.filter_map(|(id, it)| Some((id, (*it)?)));
        let known = Vec::from_iter(known.filter(|(_, it)| it.is_function == is_function));
        let count = |digest: Digest| known.iter().filter(|(_, it)| *it == digest).count();
        // In a tie the lowest id stands for most.
        let (_, usual) = known.iter().rev().max_by_key(|(_, it)| count(*it))?;
        let (same, odd): (Vec<_>, Vec<_>) = known.iter().partition(|(_, it)| it == usual);
        let ids = |side: Vec<&(PartyId, Digest)>| side.iter().map(|it| it.0).collect();
        (!odd.is_empty()).then(|| [ids(odd), ids(same)])
    })
}

/// The setting for a program that is started by `words` in `folder`, and that may have `listed` its files.
pub(crate) fn setting(
    words: &[String],
    folder: &Path,
    listed: Option<Vec<PathBuf>>,
) -> Result<Option<(String, String)>, InputError> {
    let mut files = Vec::new();
    for file in listed.unwrap_or_else(|| named_by(words, folder)) {
        let path = folder.join(file);
        let contents = path.is_file().then(|| fs::read(&path));
        let contents = contents.and_then(Result::ok).ok_or_else(|| {
            let reason = "this source of the program is no file that can be read; make it readable, \
                          or leave it out of the program's \"sources\"";
            InputError::in_file(&path, reason)
        })?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        files.push(format!("{} {:012x}", visible(&name), hash(&contents)));
    }
    files.sort_by_key(|file| (!file.starts_with(FUNCTION), file.clone()));
    files.dedup();
    Ok((!files.is_empty()).then(|| (SETTING.into(), files.join(", "))))
}

/// The scripts that a command names, or else a program that lies below its folder. An interpreter
/// may differ between hosts, and so may a file of data.
fn named_by(words: &[String], folder: &Path) -> Vec<PathBuf> {
    let has_ending = |path: &Path| {
        let ending = path.extension().unwrap_or_default();
        CODE.split(' ').any(|it| ending.eq_ignore_ascii_case(it))
    };
    let has_shebang = |path: &Path| {
        let mut start = [0; 2];
        let read = File::open(folder.join(path)).and_then(|mut it| it.read_exact(&mut start));
        read.is_ok() && start == *b"#!"
    };
    // A first word without a slash is looked for in PATH.
    let program = words.first().filter(|word| word.contains('/'));
    let files = program.into_iter().chain(words.iter().skip(1));
    let files = Vec::from_iter(
        files
            .map(PathBuf::from)
            .filter(|it| folder.join(it).is_file()),
    );
    let scripts = Vec::from_iter(files.iter().filter(|it| has_ending(it)).cloned());
    if !scripts.is_empty() {
        return scripts;
    }
    let own = files
        .first()
        .filter(|it| it.is_relative() && program.is_some_and(|word| *it == word));
    Vec::from_iter(files.iter().rfind(|it| has_shebang(it)).or(own).cloned())
}

/// 48 bits that are the same for any line ends, unless the file is no text.
fn hash(contents: &[u8]) -> u64 {
    let mut hasher = Sha256::new();
    if contents.contains(&0) {
        hasher.update(contents);
    } else {
        for line in contents.split_inclusive(|&byte| byte == b'\n') {
            let line = line.strip_suffix(b"\n").unwrap_or(line);
            let line = line.strip_suffix(b"\r").unwrap_or(line);
            for part in line.split(|&byte| byte == b'\r') {
                hasher.update(part);
                hasher.update(b"\n");
            }
        }
    }
    let start = hasher.finalize().into_iter().take(6);
    start.fold(0, |number, byte| number << 8 | u64::from(byte))
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;

    #[test]
    fn line_ends_do_not_count_and_all_else_does() {
        // printf 'a\nb\n' | sha256sum
        for text in ["a\nb\n", "a\r\nb\r\n", "a\rb\r", "a\r\nb"] {
            assert_eq!(hash(text.as_bytes()), 0x9111_69dd_aaf1, "{text:?}");
        }
        assert_ne!(hash(b"ab\n"), 0x9111_69dd_aaf1);
        assert_ne!(hash(b"\0\r"), hash(b"\0\n"));
    }

    #[test]
    fn a_command_names_its_code_and_neither_its_interpreter_nor_its_data() {
        let dir = TempDir::new().unwrap();
        for (name, text) in [
            ("a.js", ""),
            ("b.R", ""),
            ("data.csv", "1"),
            ("script", "#!/bin/sh"),
            ("shim", "#!/bin/sh"),
            ("built", "\0"),
        ] {
            fs::write(dir.path().join(name), text).unwrap();
        }
        for (command, expected) in [
            ("node a.js data.csv b.R gone.js", &["a.js", "b.R"][..]),
            ("./shim a.js", &["a.js"]),
            ("./shim script data.csv", &["script"]),
            ("./script data.csv", &["./script"]),
            ("./built data.csv", &["./built"]),
            ("built data.csv", &[]),
            ("/bin/sh -c true", &[]),
        ] {
            let words = Vec::from_iter(command.split(' ').map(String::from));
            let expected = Vec::from_iter(expected.iter().map(PathBuf::from));
            assert_eq!(named_by(&words, dir.path()), expected, "{command}");
        }
    }
}
