//! What the default plans cost.

use anyhow::Result;
use baton_report::words::{grouped, significant};

use super::{AES, Bench, SHA256};
use crate::document::table;
use crate::party::Job;

pub(super) fn measure(bench: &Bench) -> Result<String> {
    let jobs = [
        ("AES-128 circuit", bench.circuit(AES)),
        ("SHA-256 circuit", bench.circuit(SHA256)),
        (
            "`sum` of 1,000 integers",
            Some(Job::builtin("sum", 5, 1000)),
        ),
        ("`chase`", Some(Job::builtin("chase", 5, 100_000))),
        ("`gossip`", Some(Job::builtin("gossip", 5, 100_000))),
    ];
    let mut rows = Vec::new();
    for (name, job) in jobs {
        let Some(job) = job else { continue };
        let run = bench.party.run("sim", &job)?;
        rows.push(vec![
            name.into(),
            run.relay.clone().unwrap_or_default(),
            grouped(run.protocol_bits),
            significant(run.overhead()),
            grouped(run.guaranteed_flips),
            significant(run.epsilon()),
            significant(run.imbalance()),
        ]);
    }
    Ok(table(
        &[
            "Job",
            "Relay",
            "Protocol bits",
            "Overhead",
            "Guaranteed flips",
            "ε",
            "Imbalance",
        ],
        2,
        &rows,
    ))
}
