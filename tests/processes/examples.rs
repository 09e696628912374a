//! The examples under noise. The Python package's own tests run those that use it.

use std::process::Command;

use crate::support::summary::{ends_right, local, outputs, spent_the_guarantee};

fn attacked(inputs: [&str; 3]) -> Command {
    let mut command = local("--parties 3 --adversary mixed --budget 1x --seed 1");
    for (id, input) in (1..).zip(inputs) {
        command.arg(format!("--input={id}={input}"));
    }
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

#[track_caller]
fn all_print(command: &mut Command, expected: &str) {
    let summary = ends_right(command);
    assert_eq!(outputs(&summary), [Some(expected); 3]);
    spent_the_guarantee(&summary);
}

#[test]
fn the_circuit_compares_two_bytes() {
    for (a, b, greater) in [
        ("200", "0x7f", "0x1"),
        ("127", "128", "0x0"),
        ("9", "9", "0x0"),
    ] {
        all_print(
            attacked([a, b, ""]).args(["--circuit", "examples/greater8.txt"]),
            greater,
        );
    }
}

#[test]
fn the_raw_requests_find_the_largest_input() {
    all_print(
        attacked(["17", "4000", "256"]).args(["--exec", "python3 examples/largest.py"]),
        "4000",
    );
}
