//! The table of `party plan`, and its advice.

use serde_json::Value;

use crate::support::summary::number;
use crate::support::{Cluster, Process, party};

fn table(args: &str) -> String {
    let ended = Process::run(&mut party(&format!("plan {args}")));
    ended.expect(0, &[]).stdout.clone()
}

fn figures(args: &str) -> Value {
    Process::run(&mut party(&format!("plan --json {args}"))).json()
}

#[test]
fn it_prices_the_wire_and_the_hops() {
    // Each of 1,000 bits waits for the last, and takes a byte in an envelope of 16.
    let table = table("--protocol chase --length 1000 --scheme plain");
    for words in [
        "17,000 bytes, 17.00x the protocol's own 1,000",
        "At 20 ms a hop       20.0 s for 1,000 hops",
    ] {
        assert!(table.contains(words), "no {words:?} in:\n{table}");
    }
}

#[test]
fn it_says_what_the_guarantee_covers() {
    let [framed, bare] =
        ["rotating", "direct"].map(|it| table(&format!("--protocol sum --scheme {it}")));
    assert!(
        framed.contains("payloads") && !framed.contains("gate"),
        "{framed}"
    );
    assert!(
        bare.contains("anywhere on the wire") && bare.contains("first gate"),
        "{bare}"
    );
}

#[test]
fn following_its_advice_keeps_the_guarantee_and_halves_the_bytes() {
    for (length, tuning, words) in [
        (5000, "", "Use --scheme direct."),
        (5000, "--tolerate 900 --relay tree", "without --relay."),
        (
            5000,
            "--scheme ecc --strength 200",
            "--tolerate 200, without",
        ),
        (250_000, "", "judged by the first"),
    ] {
        let job = format!("--protocol chase --length {length}");
        let table = table(&format!("{job} {tuning}"));
        assert!(table.contains(words), "no {words:?} in:\n{table}");
        let advice = table.split("Use ").nth(1).unwrap().split([',', '.']).next();
        let [ours, theirs] =
            [tuning, advice.unwrap()].map(|flags| figures(&format!("{job} {flags}")));
        let ratio = |key: &str| number(&theirs, key) / number(&ours, key);
        assert!(ratio("guaranteed_flips") >= 1.0, "{table}{theirs}");
        assert!(ratio("quiet_wire_bytes") <= 0.5, "{table}{theirs}");
    }
}

#[test]
fn its_advice_fits_a_file_and_is_kept_for_real_savings() {
    let cluster = Cluster::new(3, "protocol = 'chase'");
    let from_file = Process::run(party("plan --peers").arg(cluster.write())).stdout;
    assert!(
        from_file.contains("Set scheme = \"direct\" under [job]"),
        "{from_file}"
    );
    for job in ["sum --scheme plain", "chase --length 100 --scheme direct"] {
        let table = table(&format!("--protocol {job}"));
        assert!(!table.contains("Use --scheme"), "{table}");
    }
}
