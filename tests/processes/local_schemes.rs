//! Every protocol, scheme and adversary over TCP, in `party local`.

use std::process::Command;

use serde_json::Value;

use crate::support::summary::{ends_right, local, number, outputs, spent_the_guarantee};
use crate::support::{Process, party};

const ADVERSARIES: [&str; 11] = [
    "random",
    "burst",
    "isolate",
    "coordinator",
    "verdict",
    "launder",
    "collide",
    "replay",
    "drain",
    "endgame",
    "mixed",
];

#[test]
fn every_built_in_protocol_runs_among_few_and_many_parties() {
    for parties in [2, 3, 5, 16] {
        for (protocol, length) in [("chase", 600), ("gossip", 300), ("sum", 50)] {
            let job = format!("--parties {parties} --protocol {protocol} --length {length}");
            let summary = ends_right(&mut local(&format!("{job} --adversary burst")));
            assert_eq!(outputs(&summary).len(), parties);
        }
    }
}

#[test]
fn a_protocol_may_be_shorter_than_one_chunk() {
    for parties in [2, 3, 5, 16] {
        for protocol in ["chase", "gossip", "sum"] {
            let job = format!("--parties {parties} --protocol {protocol} --length 1");
            let args = format!("{job} --chunk-bits 50000 --adversary burst");
            assert_eq!(ends_right(&mut local(&args))["chunks"], 1, "{job}");
        }
    }
}

#[test]
fn every_scheme_adds_up_over_tcp_with_and_without_the_proxy() {
    for scheme in ["rotating", "jkl", "schulman", "ecc", "plain"] {
        for links in ["--adversary burst", "--no-proxy --tls"] {
            let job = "--parties 2 --protocol sum --input 1=40,7 --input 2=2,8";
            let summary = ends_right(&mut local(&format!("{job} --scheme {scheme} {links}")));
            assert_eq!(summary["scheme"], scheme);
            assert_eq!(outputs(&summary), [Some("42 15"); 2]);
        }
    }
}

#[test]
fn the_tree_code_schemes_outlast_random_noise() {
    for job in ["--scheme schulman --parties 2", "--scheme jkl --parties 4"] {
        let noise = "--adversary random --rate 0.005 --budget unlimited";
        let summary = ends_right(&mut local(&format!(
            "--protocol chase --length 1000 {job} {noise}"
        )));
        assert!(number(&summary, "flips") > 50.0, "{summary}");
    }
}

#[test]
fn tcp_and_the_simulator_send_the_same_bits() {
    for scheme in ["rotating", "jkl", "ecc", "plain"] {
        let job = format!("--parties 3 --protocol gossip --length 500 --scheme {scheme}");
        let real = ends_right(&mut local(&job));
        let simulated = ends_right(&mut party(&format!("sim --json {job}")));
        assert_eq!(outputs(&real), outputs(&simulated), "{job}");
        assert_eq!(real["payload_bits"], simulated["payload_bits"], "{job}");
        assert_eq!(real["payload_bits"], real["quiet_payload_bits"], "{job}");
    }
}

fn every_adversary_spends_its_budget_and_loses(job: &str) {
    for adversary in ADVERSARIES {
        let args = format!("{job} --adversary {adversary}");
        spent_the_guarantee(&ends_right(&mut local(&args)));
    }
}

#[test]
fn every_adversary_loses_on_the_tree_relay() {
    every_adversary_spends_its_budget_and_loses("--protocol chase --length 1000 --relay tree");
}

#[test]
fn every_adversary_loses_on_the_block_relay() {
    every_adversary_spends_its_budget_and_loses("--protocol sum --length 300 --relay block");
}

/// `run` makes the command from its flags and, for quiet links, `direct`.
fn a_long_chase_is_cheap_balanced_and_right(run: fn(&str) -> Command, direct: &str) {
    let job = "--parties 5 --protocol chase --length 100000";
    let quiet = ends_right(&mut run(&format!("{job} {direct}")));
    assert!(number(&quiet, "overhead") <= 55.0, "{quiet}");
    assert!(number(&quiet, "epsilon") >= 6e-4, "{quiet}");
    assert!(number(&quiet, "imbalance") <= 1.05, "{quiet}");
    spent_the_guarantee(&ends_right(&mut run(&format!("{job} --adversary mixed"))));
}

#[test]
fn a_long_chase_keeps_its_figures_in_the_simulator() {
    a_long_chase_is_cheap_balanced_and_right(|args| party(&format!("sim --json {args}")), "");
}

#[test]
#[ignore = "takes a minute; .ci/run runs it"]
fn a_long_chase_keeps_its_figures_over_tcp() {
    a_long_chase_is_cheap_balanced_and_right(local, "--no-proxy");
}

#[test]
#[ignore = "takes minutes"]
fn a_long_chase_is_right_against_every_adversary() {
    for adversary in ADVERSARIES {
        let args = format!("--protocol chase --length 100000 --adversary {adversary}");
        spent_the_guarantee(&ends_right(&mut local(&args)));
    }
}

#[test]
fn a_lost_run_has_its_exit_code_and_still_a_summary() {
    let job = "--parties 3 --protocol chase --length 200 --adversary random";
    let args = format!("{job} --rate 0.3 --budget unlimited");
    let drowned = Process::run(&mut local(&args))
        .expect(3, &["noise won"])
        .json();
    assert_eq!(outputs(&drowned), [None; 3]);
    assert_eq!(
        (&drowned["correct"], &drowned["budget"]),
        (&false.into(), &Value::Null)
    );

    let args = format!("{job} --scheme plain --budget 20");
    let fooled = Process::run(&mut local(&args))
        .expect(1, &["Wrong output"])
        .json();
    assert_eq!(fooled["correct"], false);
}
