//! Runs the Python package's tests against the binaries that cargo has built.

use std::path::Path;
use std::process::Command;

#[test]
fn the_python_tests_pass() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let python = || {
        let mut command = Command::new("python3");
        command.current_dir(root);
        command
    };
    let imports = "import cloudpickle, IPython, networkx, pytest, sklearn, xdist";
    let ready = python().args(["-c", imports]).status();
    assert!(
        ready.is_ok_and(|status| status.success()),
        "these tests need `pip install -r python/tests/requirements.txt` for the python3 on PATH"
    );
    let status = python()
        .args(["-m", "pytest", "--quiet", "--numprocesses=3"])
        .env("BATON_PARTY", env!("CARGO_BIN_EXE_party"))
        .status();
    assert!(status.is_ok_and(|status| status.success()), "pytest failed");
}
