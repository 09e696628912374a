//! The examples, and the protocol in the manual, under noise.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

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
fn the_highest_bidder_pays_the_second_price() {
    let mut command = attacked(["120", "310 correct horse", "250"]);
    all_print(
        command.args(["--exec", "python3 examples/auction.py"]),
        "party 2 wins and pays 250",
    );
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
fn the_protocol_in_the_manual_finds_the_largest_input() {
    let manual = include_str!("../../docs/protocols.md");
    let code = manual
        .split("```")
        .find_map(|block| block.strip_prefix("python\n"))
        .unwrap();
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("largest.py"), code).unwrap();
    let mut command = attacked(["17", "4000", "256"]);
    all_print(
        command
            .current_dir(&folder)
            .args(["--exec", "python3 largest.py"]),
        "4000",
    );
}
