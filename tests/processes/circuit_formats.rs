//! The kinds of Bristol file that are in public use.

use std::fs;

use tempfile::TempDir;

use crate::support::summary::{ends_right, local, outputs};
use crate::support::{Cluster, Ended, Process, party};

/// In the older format, with the most significant bit first: two bits plus one bit make three.
const ADDER: &str = "4 7\n2 1 3\n\n2 1 1 2 6 XOR\n2 1 1 2 3 AND\n2 1 0 3 5 XOR\n2 1 0 3 4 AND\n";

fn sim(circuit: &str, flags: &str) -> Ended {
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("c.txt"), circuit).unwrap();
    let args = format!("sim --json --scheme plain --parties 2 --circuit c.txt {flags}");
    Process::run(party(&args).current_dir(&dir))
}

#[track_caller]
fn output(ended: &Ended) -> String {
    outputs(&ended.expect(0, &[]).json())[0].unwrap().into()
}

#[test]
fn the_most_significant_bit_may_come_first() {
    for (a, b) in [(1, 0), (1, 1), (2, 1), (3, 1)] {
        let flags = format!("--bit-order msb --input 1={a} --input 2={b}");
        assert_eq!(output(&sim(ADDER, &flags)), format!("{:#x}", a + b));
    }
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("c.txt"), ADDER).unwrap();
    let mut real = local("--circuit c.txt --bit-order msb --parties 2 --input 1=3 --input 2=1");
    let summary = ends_right(real.current_dir(&dir));
    assert_eq!(outputs(&summary), [Some("0x4"); 2]);
    Process::run(&mut party("sim --protocol sum --bit-order msb"))
        .expect(2, &["--bit-order goes only with --circuit"]);
}

#[test]
fn an_older_file_mentions_the_bit_order_until_one_is_given() {
    sim(ADDER, "").expect(0, &["c.txt", "--bit-order to msb"]);
    assert!(
        !sim(ADDER, "--bit-order lsb")
            .expect(0, &[])
            .stderr
            .contains("WARN")
    );
    let newer = ADDER.replace("\n2 1 3\n", "\n2 2 1\n1 3\n");
    assert!(!sim(&newer, "").expect(0, &[]).stderr.contains("WARN"));
}

#[test]
fn hosts_with_different_bit_orders_do_not_run() {
    let mut cluster = Cluster::new(2, "circuit = 'c.txt'");
    fs::write(cluster.dir().join("c.txt"), "0 4\n2 2 4").unwrap();
    let one = cluster.start(1);
    cluster.job += "\nbit_order = 'MSB'";
    for process in [cluster.start(2), one] {
        let ended = process.wait();
        let last = ended.expect(2, &[]).stderr.lines().last().unwrap();
        assert!(last.contains("bit_order msb"), "{last}");
    }
}

#[test]
fn or_gates_and_a_header_with_one_input_load() {
    for (input, expected) in [(0, "0x0"), (1, "0x1"), (2, "0x1"), (3, "0x1")] {
        let ended = sim("1 3\n2 1\n\n2 1 0 1 2 OR\n", &format!("--input 1={input}"));
        assert_eq!(output(&ended), expected);
    }
}
