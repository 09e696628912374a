//! AES-128 and SHA-256 among real processes. The circuits are in the folder $BATON_CIRCUITS.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use sha2::{Digest, Sha256};

use crate::support::blind::Static;
use crate::support::summary::{ends_right, local, number, outputs, spent_the_guarantee};
use crate::support::{Cluster, Process, party, total};

/// FIPS 197, appendix C.1.
const CIPHERTEXT: &str = "0x69c4e0d86a7b0430d8cdb78070b4c55a";

const AES_INPUTS: [&str; 2] = [
    "0x000102030405060708090a0b0c0d0e0f",
    "0x00112233445566778899aabbccddeeff",
];

fn circuit(name: &str) -> PathBuf {
    let folder: PathBuf = env::var_os("BATON_CIRCUITS")
        .expect("set BATON_CIRCUITS")
        .into();
    folder.join(name)
}

fn with_circuit(name: &str, mut command: Command) -> Command {
    command.arg("--circuit").arg(circuit(name));
    command
}

fn aes(args: &str) -> Command {
    let inputs = format!("--input 1={} --input 2={}", AES_INPUTS[0], AES_INPUTS[1]);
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

/// Five parties compute AES through blind relays. Gives their `wire_bytes`, and the bytes that the
/// relays saw.
fn aes_through_noise(rate: f64, seed: u64) -> [f64; 2] {
    let file = circuit("aes_128.txt");
    let job = format!(
        "circuit = '{}'\nscheme = 'direct'\nexpect_rate = {rate}",
        file.display()
    );
    let mut cluster = Cluster::new(5, &job);
    cluster.timeouts = "connect = '200s'\npeer = '120s'".into();
    let noise = Static::on(&mut cluster, rate, seed);
    let parties = [1, 2, 3, 4, 5].map(|id| {
        let input = AES_INPUTS.get(id - 1).map(|it| format!("--input {it}"));
        let args = format!("--id {id} {} --json --peers", input.unwrap_or_default());
        Process::spawn(party(&args).arg(cluster.write()))
    });
    let ended = parties.map(Process::wait);
    for party in &ended {
        assert_eq!(party.expect(0, &[]).json()["output"], CIPHERTEXT);
    }
    assert!((0.7..1.3).contains(&(noise.rate() / rate)));
    [total(&ended, "wire_bytes") as f64, noise.bytes() as f64]
}

/// $BATON_RELAY_RUNS sets the runs at each rate.
#[test]
#[ignore = "needs $BATON_CIRCUITS"]
fn aes_is_right_and_cheap_through_a_relay_that_flips_any_bit() {
    let runs: u64 = env::var("BATON_RELAY_RUNS").map_or(4, |runs| runs.parse().unwrap());
    let mut plan = party("plan --json --parties 5 --circuit");
    let plan = Process::run(plan.arg(circuit("aes_128.txt"))).json();
    for (rate, most) in [(0.001, 1.6), (0.01, 2.3), (0.03, 4.5)] {
        let bytes: Vec<_> = (1..=runs)
            .map(|seed| aes_through_noise(rate, seed))
            .collect();
        let plain = runs as f64 * number(&plan, "plain_bytes");
        let [cost, all] = [0, 1].map(|at| bytes.iter().map(|run| run[at]).sum::<f64>() / plain);
        println!("{runs} runs at {rate}: {cost:.3} times plain_bytes, {all:.3} with handshakes");
        assert!(cost <= most, "{cost} at {rate}");
    }
}
