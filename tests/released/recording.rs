//! What a released binary printed, and whether today's still prints it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use serde_json::Value;

use crate::support::{Ended, Process, party, proxy};

/// The folder of today's Python package.
pub(super) const PACKAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/python");

pub(super) fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/fixtures")
}

pub(super) fn read(name: &str) -> String {
    fs::read_to_string(fixtures().join(name)).unwrap()
}

/// A line that starts with `party` or `noisy-proxy`, split as a shell would.
pub(super) fn command(line: &str) -> Command {
    let words = shlex::split(line).unwrap();
    let mut command = match words[0].as_str() {
        "party" => party(""),
        _ => proxy(""),
    };
    command.args(&words[1..]);
    command
}

/// One run of a released binary.
#[derive(Deserialize)]
pub(super) struct Recording {
    command: String,
    code: i32,
    printed: Value,
}

impl Recording {
    pub(super) fn all(name: &str) -> Vec<Self> {
        let text = read(&format!("{name}.jsonl"));
        assert!(!text.is_empty());
        let parse = |line| serde_json::from_str(line).unwrap();
        text.lines().map(parse).collect()
    }

    pub(super) fn start(&self, folder: &Path) -> Process {
        let mut command = command(&self.command);
        Process::spawn(command.current_dir(folder).env("PYTHONPATH", PACKAGE))
    }

    /// Repeats it. The plans of `direct` have changed, so there the figures are kept under the
    /// release's `planner`, and without it the keys, their types, and all that is not the plan's.
    pub(super) fn repeat(&self, planner: u8, vary: &[&str]) {
        const KEPT: [&str; 6] = [
            "correct",
            "scheme",
            "output",
            "protocol_bits",
            "plain_bytes",
            "guaranteed_flips",
        ];
        let run = |more: &str| {
            let mut command = command(&format!("{} {more}", self.command));
            Process::run(command.current_dir(fixtures()).env("PYTHONPATH", PACKAGE))
        };
        if !self.command.contains("--scheme direct") || self.command.contains("script:") {
            return self.is_kept_by(&run(""), vary);
        }
        self.is_kept_by(&run(&format!("--planner {planner}")), vary);
        let printed = self.printed.as_object().unwrap();
        let row = printed.get("parties").and_then(|rows| rows[0].as_object());
        let keys = printed
            .keys()
            .chain(row.into_iter().flat_map(|row| row.keys()));
        let planned = keys
            .map(String::as_str)
            .filter(|key| !KEPT.contains(key) && *key != "parties");
        self.is_kept_by(&run(""), &planned.collect::<Vec<_>>());
    }

    /// Asserts that `now` has every recorded key with its type, and with its value unless it is
    /// within one of the keys that `vary`.
    pub(super) fn is_kept_by(&self, now: &Ended, vary: &[&str]) {
        let place = format!("{}: ", self.command);
        assert_eq!(now.code, Some(self.code), "{place}{}", now.stderr);
        compare(&self.printed, &now.json(), &place, vary, true);
    }
}

fn compare(old: &Value, new: &Value, place: &str, vary: &[&str], exact: bool) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, old) in old {
                let place = format!("{place}.{key}");
                let new = new.get(key).unwrap_or_else(|| panic!("{place} is gone"));
                let exact = exact && !vary.contains(&key.as_str());
                compare(old, new, &place, vary, exact);
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            assert_eq!(new.len(), old.len(), "{place}");
            for (index, (old, new)) in old.iter().zip(new).enumerate() {
                compare(old, new, &format!("{place}[{index}]"), vary, exact);
            }
        }
        (Value::Number(old), Value::Number(new)) if !exact => {
            assert_eq!(new.is_f64(), old.is_f64(), "{place}: {new} was {old}");
        }
        _ => assert_eq!(new, old, "{place}"),
    }
}
