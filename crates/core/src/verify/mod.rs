//! Tests of whole runs: one file for each claim in `docs/guarantee.md`.

mod checker;
mod schemes;

pub(crate) use checker::Audit;
