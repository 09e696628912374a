//! Runs the Python package's tests against the binaries that cargo has built.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::venv;

#[test]
fn the_python_tests_pass() {
    let ended = Command::new("python3")
        .args([
            "-m",
            "pytest",
            "--quiet",
            "--numprocesses=5",
            "--maxschedchunk=1",
        ])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .env("PATH", venv::path())
        .env("BATON_PARTY", env!("CARGO_BIN_EXE_party"))
        .output()
        .unwrap();
    let printed = [ended.stdout, ended.stderr].concat();
    assert!(
        ended.status.success(),
        "{}",
        String::from_utf8_lossy(&printed)
    );
}

/// Stands in for Python. It notes each environment that it makes, in which pip is `$PIP`.
const FAKE_PYTHON: &str = r#"[ "$1" = -c ] && exec echo "$VERSION"
echo >> made && rm -r "$4" && mkdir -p "$4/bin" && ln -s "/usr/bin/$PIP" "$4/bin/python3""#;

#[test]
fn the_environment_is_made_once_and_again_after_a_change_or_an_interruption() {
    let dir = TempDir::new().unwrap();
    let (folder, list) = (dir.path().join("python"), dir.path().join("list"));
    for (version, requirements, pip, made) in [
        ("3.10", "numpy", "true", 1),
        ("3.10", "numpy", "true", 1),
        ("3.10", "numpy pytest", "false", 2),
        ("3.10", "numpy pytest", "true", 3),
        ("3.11", "numpy pytest", "true", 4),
        ("3.11", "numpy pytest", "true", 4),
    ] {
        fs::write(&list, requirements).unwrap();
        let python = || {
            let mut shell = Command::new("sh");
            shell.args(["-c", FAKE_PYTHON, "python3"]).current_dir(&dir);
            shell.env("VERSION", version).env("PIP", pip);
            shell
        };
        let result = venv::set_up(python, &folder, &list);
        assert_eq!(result.is_ok(), pip == "true", "{result:?}");
        assert_eq!(fs::read(dir.path().join("made")).unwrap().len(), made);
    }
}

#[test]
fn a_missing_python_or_venv_module_is_refused_with_the_fix() {
    let dir = TempDir::new().unwrap();
    for program in ["no-such-python", "false"] {
        let error = venv::set_up(|| Command::new(program), dir.path(), dir.path()).unwrap_err();
        assert!(error.contains("install python3 python3-venv"), "{error}");
    }
}
