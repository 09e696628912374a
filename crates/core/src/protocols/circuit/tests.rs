use std::fmt::Write;

use proptest::prelude::*;
use sha2::{Digest, Sha256};

use super::super::outputs;
use super::Circuit;
use crate::model::Protocol;

const HALF_ADDER: &str = "2 4\n2 1 1\n1 2\n\n2 1 0 1 2 XOR\n2 1 0 1 3 AND\n";

/// The output on which all of `parties` parties agree.
fn evaluate(text: &str, parties: usize, inputs: &[&str]) -> Result<String, String> {
    let circuit = Circuit::parse(text, parties as u64).map_err(|error| error.to_string())?;
    let mut inputs = inputs.to_vec();
    inputs.resize(parties, "");
    let outputs = outputs(circuit, &inputs).map_err(|error| error.to_string())?;
    assert!(
        outputs.iter().all(|output| *output == outputs[0]),
        "{outputs:?}"
    );
    Ok(outputs[0].clone())
}

proptest! {
    #![proptest_config(crate::testing::seeded(256))]

    #[test]
    fn a_random_circuit_agrees_with_plain_evaluation(
        parties in 2..7usize,
        a: u8,
        b: u8,
        gates in prop::collection::vec((0..8u8, any::<[u16; 4]>()), 12..400),
    ) {
        let mut wires: Vec<_> = (0..16).map(|k| u16::from_le_bytes([a, b]) >> k & 1 == 1).collect();
        let mut body = String::new();
        for (kind, picks) in &gates {
            let out = wires.len();
            let [p, q, r, s] = picks.map(|pick| usize::from(pick) % out);
            let (line, results) = match kind {
                0 => (format!("2 1 {p} {q} {out} XOR"), vec![wires[p] ^ wires[q]]),
                1 => (format!("2 1 {p} {q} {out} AND"), vec![wires[p] & wires[q]]),
                2 => (format!("1 1 {p} {out} INV"), vec![!wires[p]]),
                3 => (format!("1 1 {p} {out} NOT"), vec![!wires[p]]),
                4 => (format!("1 1 {} {out} EQ", p % 2), vec![p % 2 == 1]),
                5 => (format!("1 1 {p} {out} EQW"), vec![wires[p]]),
                6 => (format!("2 1 {p} {q} {out} OR"), vec![wires[p] | wires[q]]),
                _ => (format!("4 2 {p} {q} {r} {s} {out} {} MAND", out + 1), vec![wires[p] & wires[r], wires[q] & wires[s]]),
            };
            writeln!(body, "{line}").unwrap();
            wires.extend(results);
        }
        let text = format!("{} {}\n2 8 8\n2 5 7\n{body}", gates.len(), wires.len());
        let last = wires.iter().rev().take(12).fold(0u16, |sum, &bit| sum << 1 | u16::from(bit));
        let expected = format!("{:#04x} {:#04x}", last & 31, last >> 5);
        prop_assert_eq!(evaluate(&text, parties, &[&a.to_string(), &format!("{b:#x}")]), Ok(expected));
    }

    #[test]
    fn arbitrary_bytes_are_refused(bytes: Vec<u8>) {
        prop_assert!(Circuit::parse(&String::from_utf8_lossy(&bytes), 0).is_err());
    }

    #[test]
    fn a_damaged_circuit_runs_or_is_explained(at in 0..HALF_ADDER.len(), cut in 0..3usize, junk in "[0-9 \n]{0,3}|9{19,20}|MAND|EQ") {
        let mut text = HALF_ADDER.to_string();
        text.replace_range(at..text.len().min(at + cut), &junk);
        if let Err(reason) = evaluate(&text, 2, &["1", "1"]) {
            prop_assert!(!reason.contains("panicked"), "{reason}");
        }
    }
}

#[test]
fn the_older_format_loads() {
    let older = HALF_ADDER.replace("2 1 1\n1 2", "1 1   2");
    assert_eq!(evaluate(&older, 2, &["1", "1"]).unwrap(), "0x2");
    assert_eq!(
        evaluate("1 2\n1 0 1\n1 1 0 1 INV", 2, &["0"]).unwrap(),
        "0x1"
    );
}

#[test]
fn a_circuit_without_an_and_gate_takes_one_round() {
    let text = "1 3\n2 1 1\n1 1\n2 1 0 1 2 XOR";
    assert_eq!(evaluate(text, 3, &["1", "0"]).unwrap(), "0x1");
    assert_eq!(
        Circuit::parse(text, 0).unwrap().schedule(3).unwrap().bits(),
        6
    );
    assert_eq!(evaluate("0 8\n1 8\n1 8", 16, &["200"]).unwrap(), "0xc8");
}

#[test]
fn the_fingerprint_follows_the_gates_and_not_the_spacing() {
    let print = |text: &str| Circuit::parse(text, 0).unwrap().fingerprint();
    assert_eq!(
        print(HALF_ADDER),
        print(&HALF_ADDER.replace(' ', "\t").replace('\n', " \r\n\n"))
    );
    assert_ne!(print(HALF_ADDER), print(&HALF_ADDER.replace("XOR", "AND")));
}

#[test]
fn a_bad_circuit_is_explained_with_its_line() {
    for (good, bad, expected) in [
        (
            "2 4\n",
            "1000000000000 4\n",
            "line 1: the header claims 1000000000000 gates",
        ),
        (
            "2 4\n",
            "3 4\n",
            "line 1: the header counts 3 gates, but the file has 2",
        ),
        ("2 4\n", "1 4\n", "line 6: the header counts 1 gates"),
        ("2 4\n", "2 5\n", "line 1: the outputs are the last wires"),
        ("2 1 1\n", "3 1 1\n", "line 2: write the number of inputs"),
        ("1 2\n", "1 9\n", "line 3: these widths"),
        ("XOR", "NAND", "line 5: \"NAND\" is not an operation"),
        ("0 1 2 XOR", "0 3 2 XOR", "line 5: wire 3 is read before"),
        ("0 1 3 AND", "0 1 4 AND", "line 6: there is no wire 4"),
        (
            "0 1 3 AND",
            "0 3 AND",
            "line 6: \"2 1 0 3 AND\" has the wrong shape",
        ),
    ] {
        let reason = evaluate(&HALF_ADDER.replacen(good, bad, 1), 2, &["1", "1"]).unwrap_err();
        assert!(reason.starts_with(expected), "{reason}");
    }
}

#[test]
fn a_bad_input_is_refused() {
    let refusal = |inputs| evaluate(HALF_ADDER, 3, inputs).unwrap_err();
    assert!(refusal(&["2", "1"]).contains("needs 2 bits"));
    assert!(refusal(&["1"]).contains("party 2: the circuit needs this party's 1-bit input"));
    assert!(refusal(&["1", "1", "1"]).contains("party 3: the circuit takes no input"));
    assert!(
        evaluate("0 3\n3 1 1 1\n1 1", 2, &[])
            .unwrap_err()
            .contains("use at least 3")
    );
}

fn published(name: &str) -> String {
    let folder = std::env::var("BATON_CIRCUITS").expect("set BATON_CIRCUITS");
    std::fs::read_to_string(format!("{folder}/{name}.txt")).unwrap()
}

#[test]
#[ignore = "needs the circuits in $BATON_CIRCUITS"]
fn bristol_arithmetic_agrees_with_u64() {
    let (a, b) = (0xfedc_ba98_7654_3210u64, 12_345_678_901_234_567_890u64);
    for (name, expected) in [
        ("adder64", a.wrapping_add(b)),
        ("mult64", a.wrapping_mul(b)),
    ] {
        for parties in [2, 3, 16] {
            let output = evaluate(&published(name), parties, &[&a.to_string(), &b.to_string()]);
            assert_eq!(output.unwrap(), format!("{expected:#018x}"));
        }
    }
}

#[test]
#[ignore = "needs the circuits in $BATON_CIRCUITS"]
fn bristol_aes_agrees_with_fips_197() {
    let text = published("aes_128");
    let inputs = [
        "0x000102030405060708090a0b0c0d0e0f",
        "0x00112233445566778899aabbccddeeff",
    ];
    assert_eq!(
        evaluate(&text, 5, &inputs).unwrap(),
        "0x69c4e0d86a7b0430d8cdb78070b4c55a"
    );
    let schedule = Circuit::parse(&text, 0).unwrap().schedule(5).unwrap();
    assert_eq!(
        (schedule.rounds().count(), schedule.bits()),
        (60 + 1, 20 * (2 * 6400 + 128))
    );
}

#[test]
#[ignore = "needs the circuits in $BATON_CIRCUITS"]
fn bristol_sha256_agrees_with_the_sha2_crate_and_has_a_small_state() {
    let text = published("sha256");
    let block = format!("0x61626380{:0120x}", 24);
    let initial = "0x6a09e667bb67ae853c6ef372a54ff53a510e527f9b05688c1f83d9ab5be0cd19";
    assert_eq!(
        evaluate(&text, 5, &[&block, initial]).unwrap(),
        format!("0x{:x}", Sha256::digest("abc"))
    );
    let registers = Circuit::parse(&text, 0).unwrap().compiled.registers;
    assert!(registers < 8 * 1024, "{registers} bits");
}
