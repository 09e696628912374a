//! What a command says on stderr while it works.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::support::{Process, party};

/// Party 1 sends a byte to party 2. A request is answered only once a file has its name. From the
/// second process on that is asked for the schedule, that file is `again`.
const HELD: &str = r#"
import json, os, sys, time
for line in sys.stdin:
    op = json.loads(line)["op"]
    file = "again" if op == "schedule" and os.path.exists("asked") else op
    while op in ("schedule", "start", "send") and not os.path.exists(file):
        time.sleep(0.01)
    open("asked", "w").close()
    print(json.dumps({
        "schedule": {"schedule": [[{"from": 1, "to": 2, "bits": 8}]]},
        "send": {"bits": "01100001"},
        "output": {"output": "done"},
    }.get(op, {"state": 0})), flush=True)
"#;

#[test]
fn each_slow_phase_is_logged_while_it_lasts() {
    let phases = [
        ("asking the program for its schedule", "schedule"),
        ("checking the inputs", "start"),
        ("running the protocol without noise", "send"),
        (
            "starting the processes: waiting for parties 1 and 2",
            "again",
        ),
    ];
    for (command, count) in [("local", 4), ("sim", 3)] {
        let dir = TempDir::new().unwrap();
        fs::write(dir.path().join("held.py"), HELD).unwrap();
        let mut command = party(&format!("{command} --parties 2 --json"));
        command.args(["--exec", "python3 held.py"]);
        let mut process = Process::spawn(command.current_dir(&dir));
        for (words, file) in &phases[..count] {
            process.wait_for_log(&format!("INFO {words}"));
            fs::write(dir.path().join(file), "").unwrap();
        }
        assert_eq!(process.wait().expect(0, &[]).json()["correct"], true);
    }
}

#[test]
fn a_terminal_shows_even_the_quickest_phases() {
    let mut terminal = Command::new("python3");
    terminal
        .args(["-c", "import pty, sys; pty.spawn(sys.argv[1:])"])
        .args([env!("CARGO_BIN_EXE_party"), "sim", "--length=10"])
        .env("TERM", "xterm");
    let shown = Process::run(&mut terminal).stdout;
    let places = ["loading the protocol", "planning", "Every party's output"]
        .map(|words| shown.find(words).expect(&shown));
    assert!(places.is_sorted() && !shown.contains("INFO"), "{shown}");
}
