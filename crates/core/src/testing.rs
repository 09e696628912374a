//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

/// Property tests run from one fixed seed, and a failure prints the case.
pub(crate) fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Config::default()
    }
}
