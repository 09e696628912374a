//! A file is written whole or not at all.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::support::{Ended, Process, party};

/// Runs `party` where no file can grow past 2,048 bytes.
fn cramped(args: &str, dir: &Path) -> Ended {
    let (inner, mut shell) = (party(args), Command::new("sh"));
    shell.args(["-c", r#"trap '' XFSZ; ulimit -f 4; exec "$0" "$@""#]);
    shell.arg(inner.get_program()).args(inner.get_args());
    Process::run(shell.env("RUST_LOG", "error").current_dir(dir))
}

/// Every file in and below `dir`, with its text.
fn contents(dir: &Path) -> Vec<(String, String)> {
    let mut found = Vec::new();
    for path in fs::read_dir(dir).unwrap().map(|it| it.unwrap().path()) {
        match fs::read_to_string(&path) {
            Ok(text) => found.push((path.display().to_string(), text)),
            Err(_) => found.extend(contents(&path)),
        }
    }
    found.sort();
    found
}

#[test]
fn a_write_that_fails_half_way_leaves_what_was_there() {
    let noise = "--scheme direct --adversary random --tolerate 1000";
    for args in [
        "sim --length 100 --report run.html",
        &format!("sim --length 1000 {noise} --record flips"),
        "sweep --protocol chase --length 20 --trials 1 --rates 0.1 --force",
    ] {
        let dir = TempDir::new().unwrap();
        Process::run(party(args).current_dir(&dir)).expect(0, &[]);
        let before = contents(dir.path());
        let ended = cramped(args, dir.path());
        assert!(contents(dir.path()) == before, "{args}");
        ended.expect(1, &["cannot write", "ulimit -f"]);
    }
}

#[test]
fn a_cluster_is_not_replaced_in_part() {
    let dir = TempDir::new().unwrap();
    let args = "init --protocol sum --length 1 --parties 40 --dir c --force --quiet";
    Process::run(party(args).current_dir(&dir)).expect(0, &[]);
    let before = contents(dir.path());
    cramped(&format!("{args} --seed 1"), dir.path()).expect(2, &["peers.toml"]);
    assert!(contents(dir.path()) == before);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_named() {
    let dir = TempDir::new().unwrap();
    for args in [
        "sim --length 100 --report /dev/full",
        "sim --length 100 --record /dev/full",
        "sweep --protocol chase --length 20 --trials 1 --rates 0.1 --csv /dev/full",
    ] {
        Process::run(party(args).current_dir(&dir)).expect(1, &["the disk is full"]);
    }
}

#[test]
fn a_replaced_file_keeps_its_mode_and_the_link_to_it() {
    let dir = TempDir::new().unwrap();
    let [file, link] = ["run.html", "link"].map(|name| dir.path().join(name));
    fs::write(&file, "").unwrap();
    fs::set_permissions(&file, Permissions::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    Process::run(party("sim --length 100 --report link").current_dir(&dir)).expect(0, &[]);
    assert!(link.is_symlink());
    assert!(fs::read_to_string(&file).unwrap().ends_with("</html>\n"));
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}
