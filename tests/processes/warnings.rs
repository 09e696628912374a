//! A run that is less than its flags suggest says so.

use std::fs;

use tempfile::TempDir;

use crate::support::{Process, party};

#[test]
fn idle_noise_and_made_up_inputs_are_pointed_out() {
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("flips"), "2 1 0 0 99999").unwrap();
    let run = |args: &str| {
        Process::run(party(&format!("sim --protocol sum --length 1 {args}")).current_dir(&dir))
    };
    for (args, warning) in [
        ("--budget 5", "no adversary"),
        ("--adversary burst --scheme plain", "is 0 flips"),
        ("--adversary random --rate 0.1", "--budget unlimited"),
        ("--adversary script:flips", "1 of the script's flips"),
        ("--scheme direct --relay tree", "no use for --relay"),
        ("--scheme ecc --chunk-bits 9", "no use for --chunk-bits"),
        ("--scheme plain --strength 9", "no use for --strength"),
        ("--input 1=1 --input 2=2", "3 of the 5 parties"),
    ] {
        run(args).expect(0, &[warning]);
    }
    for args in [
        "--adversary burst",
        "--scheme direct --strength 0 --security 40",
    ] {
        assert!(!run(args).expect(0, &[]).stderr.contains("WARN"), "{args}");
    }
}

#[test]
fn init_says_which_inputs_are_still_to_come() {
    let dir = TempDir::new().unwrap();
    let auction = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/auction.py");
    let own = Process::run(
        party("init --dir own --exec")
            .arg(format!("python3 '{auction}'"))
            .current_dir(&dir),
    );
    assert!(own.expect(0, &[]).stdout.contains("has none"));
    let sum = Process::run(party("init --dir sum --protocol sum").current_dir(&dir));
    assert!(sum.expect(0, &[]).stdout.contains("samples from the seed"));
}
