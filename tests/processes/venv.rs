//! The virtual environment under `target/` that holds the Python packages which tests need.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::{env, iter};

/// What tells one Python from another, and fails if it cannot make an environment.
const IDENTIFY: &str = "import ensurepip, sys, venv
assert sys.version_info >= (3, 10), sys.version
print(sys.version, sys.base_prefix)";

/// A `PATH` whose `python3` has the packages. The first call sets them up if that is needed.
pub(crate) fn path() -> OsString {
    static BIN: OnceLock<Result<PathBuf, String>> = OnceLock::new();
    let bin = BIN.get_or_init(|| {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        let bin = set_up(
            || Command::new("python3"),
            &Path::new(env!("CARGO_TARGET_TMPDIR")).join("python"),
            &root.join("python/tests/requirements.txt"),
        )?;
        // Under PYTHONDONTWRITEBYTECODE, each of a thousand processes would compile the package.
        let mut compile = Command::new(bin.join("python3"));
        compile.args(["-m", "compileall", "-q"]);
        let _ = compile.arg(root.join("python/baton")).output();
        Ok(bin)
    });
    let bin = bin.clone().unwrap_or_else(|error| panic!("{error}"));
    let usual = env::var_os("PATH").unwrap_or_default();
    env::join_paths(iter::once(bin).chain(env::split_paths(&usual))).unwrap()
}

/// Makes the environment anew, unless `folder` holds a whole one from this Python and these
/// requirements. Gives the folder of its programs.
pub(crate) fn set_up(
    python: impl Fn() -> Command,
    folder: &Path,
    requirements: &Path,
) -> Result<PathBuf, String> {
    let fix = "the tests need Python 3.10 or later as `python3`, with its venv module; \
               on Debian or Ubuntu, run `apt install python3 python3-venv`";
    let version = run(python().args(["-c", IDENTIFY]), fix)?;
    let wanted = version + &fs::read_to_string(requirements).unwrap();

    fs::create_dir_all(folder).unwrap();
    let lock = File::create(folder.with_extension("lock")).unwrap();
    lock.lock().unwrap();
    let (bin, stamp) = (folder.join("bin"), folder.join("installed.txt"));
    if !fs::read_to_string(&stamp).is_ok_and(|it| it == wanted) || !bin.join("python3").exists() {
        let _ = fs::remove_file(&stamp);
        run(python().args(["-m", "venv", "--clear"]).arg(folder), fix)?;
        run(
            Command::new(bin.join("python3"))
                .args(["-m", "pip", "install", "--quiet", "--requirement"])
                .arg(requirements),
            "pip could not install the tests' packages; let it reach its index, and run the tests again",
        )?;
        fs::write(stamp, wanted).unwrap();
    }
    Ok(bin)
}

/// What `command` prints, or why it failed and the `fix`.
fn run(command: &mut Command, fix: &str) -> Result<String, String> {
    match command.output() {
        Ok(ended) if ended.status.success() => Ok(String::from_utf8_lossy(&ended.stdout).into()),
        Ok(ended) => Err(format!("{}{fix}", String::from_utf8_lossy(&ended.stderr))),
        Err(error) => Err(format!("{error}\n{fix}")),
    }
}
