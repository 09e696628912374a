//! AES-128 and SHA-256 among real processes. The circuits are in the folder $BATON_CIRCUITS.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use sha2::{Digest, Sha256};

use crate::support::summary::{ends_right, local, number, outputs, spent_the_guarantee};
use crate::support::{Process, party};

/// FIPS 197, appendix C.1.
const CIPHERTEXT: &str = "0x69c4e0d86a7b0430d8cdb78070b4c55a";

fn with_circuit(name: &str, mut command: Command) -> Command {
    let folder: PathBuf = env::var_os("BATON_CIRCUITS")
        .expect("set BATON_CIRCUITS")
        .into();
    command.arg("--circuit").arg(folder.join(name));
    command
}

fn aes(args: &str) -> Command {
    let inputs = "--input 1=0x000102030405060708090a0b0c0d0e0f \
                        --input 2=0x00112233445566778899aabbccddeeff";
    with_circuit(
        "aes_128.txt",
        local(&format!("--parties 5 {inputs} {args}")),
    )
}

#[test]
#[ignore = "needs $BATON_CIRCUITS"]
fn aes_survives_the_bursts_that_break_it_uncoded() {
    let coded = ends_right(&mut aes("--adversary burst --budget 1x"));
    assert_eq!(outputs(&coded), [Some(CIPHERTEXT); 5]);
    spent_the_guarantee(&coded);
    assert!(number(&coded, "rewinds") > 0.0);

    let noise = format!(
        "--scheme plain --adversary burst --budget {}",
        coded["flips"]
    );
    let plain = Process::run(&mut aes(&noise))
        .expect(1, &["Wrong output"])
        .json();
    assert_eq!(plain["correct"], false);
    assert!(!outputs(&plain).contains(&Some(CIPHERTEXT)), "{plain}");
}

#[test]
#[ignore = "needs $BATON_CIRCUITS"]
fn aes_on_quiet_links_is_cheap_and_balanced() {
    let quiet = ends_right(&mut aes(""));
    assert!(number(&quiet, "overhead") <= 5.0, "{quiet}");
    assert!(number(&quiet, "epsilon") >= 5e-4, "{quiet}");
    assert!(number(&quiet, "imbalance") <= 1.15, "{quiet}");
}

#[test]
#[ignore = "needs $BATON_CIRCUITS"]
fn sha256_agrees_with_the_sha2_crate() {
    // One padded block, and the initial hash value of FIPS 180-4.
    let block = format!("0x{:0<112}{:016x}", "4261746f6e80", 8 * "Baton".len());
    let start = "0x6a09e667bb67ae853c6ef372a54ff53a510e527f9b05688c1f83d9ab5be0cd19";
    let args = format!("--parties 3 --input 1={block} --input 2={start} --adversary burst");
    let summary = ends_right(&mut with_circuit("sha256.txt", local(&args)));
    let digest = format!("0x{:x}", Sha256::digest("Baton"));
    assert_eq!(outputs(&summary), [Some(digest.as_str()); 3]);
}

#[test]
#[ignore = "needs $BATON_CIRCUITS"]
fn direct_plans_are_cheap_and_guarantee_as_much_as_rotating() {
    for (name, options, most_cost, least_epsilon) in [
        ("aes_128.txt", "", 1.45, 6e-4),
        ("sha256.txt", "", 1.45, 6e-4),
        ("aes_128.txt", "--tolerate 3000", 4.2, 3e-3),
    ] {
        let plan = |args: &str| {
            Process::run(&mut with_circuit(
                name,
                party(&format!("plan --json {args}")),
            ))
            .json()
        };
        let (direct, rotating) = (plan(&format!("--scheme direct {options}")), plan(""));
        let cost = number(&direct, "quiet_wire_bytes") / number(&direct, "plain_bytes");
        assert!(cost <= most_cost, "{name}: {direct}");
        assert!(
            number(&direct, "epsilon") >= least_epsilon,
            "{name}: {direct}"
        );
        let [ours, theirs] = [&direct, &rotating].map(|it| number(it, "guaranteed_flips"));
        assert!(ours >= theirs, "{name}: {ours} against {theirs}");
    }
}

#[test]
#[ignore = "needs $BATON_CIRCUITS"]
fn aes_under_direct_survives_the_mixed_adversary() {
    let summary = ends_right(&mut aes("--scheme direct --adversary mixed --budget 1x"));
    assert_eq!(outputs(&summary), [Some(CIPHERTEXT); 5]);
    spent_the_guarantee(&summary);
}
