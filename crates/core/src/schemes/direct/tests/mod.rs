//! Tests of whole runs: one file for each claim in `docs/internals/direct.md`.

mod adversaries;
mod blind;
mod checker;
mod costs;
mod exhaustive;
mod gears;
mod keys;
mod openings;
mod rules;

use super::Direct;
use super::rules::Rule;
use crate::schemes::Scheme;
use crate::schemes::options::Options;
use crate::testing::{Trial, under};

pub(super) use checker::Audit;

/// The scheme with this guarantee, and with this strength and chunk size.
fn pinned(tolerate: u64, strength: u32, chunk_bits: u64) -> Options {
    Options {
        tolerate: Some(tolerate),
        strength,
        pin_strength: true,
        chunk_bits: Some(chunk_bits),
        ..under(Scheme::Direct)
    }
}

/// The trial with this rule switched off in every gear.
fn switched_off(trial: Trial, rule: Option<Rule>) -> Trial {
    trial.altered(|plan: &mut Direct| {
        plan.planner.rules.without = rule;
        plan.first.checks.rules.without = rule;
    })
}
