//! `random`: blind, independent flips.

use rand::{RngExt, rngs::ChaCha8Rng};

use super::{Adversary, Frame};
use crate::{Plan, schemes::rotation::slots::Moment};

pub(super) struct Random {
    rng: ChaCha8Rng,
    rate: Option<f64>,
    /// The bits that a quiet run would still send.
    quiet_bits: u64,
    /// The iterations of the rotation, and the bits that each sends at least.
    iterations: (u64, u64),
}

impl Random {
    pub(super) fn new(plan: &Plan, rate: Option<f64>, rng: ChaCha8Rng) -> Self {
        let iterations: (u64, u64) = plan.rotation().map_or((0, 0), |rotation| {
            (rotation.iterations, rotation.word_bits(plan.code()))
        });
        Self {
            rng,
            rate,
            quiet_bits: plan.figures().quiet_payload_bits / 100 * 95,
            iterations,
        }
    }

    /// The rate at which the budget lasts for a little less than the rest of the run.
    fn spreading_rate(&mut self, frame: &Frame<'_>) -> f64 {
        let (iterations, bits_each): (u64, u64) = self.iterations;
        let to_go: u64 =
            Moment::of(frame.slot).map_or(0, |at| iterations.saturating_sub(at.iteration + 1));
        let bits: u64 = self
            .quiet_bits
            .max(to_go * bits_each)
            .max(frame.payload.len() as u64);
        self.quiet_bits = self.quiet_bits.saturating_sub(frame.payload.len() as u64);
        (frame.left as f64 / bits.max(1) as f64).min(1.0)
    }
}

impl Adversary for Random {
    fn strike(&mut self, frame: &Frame<'_>) -> Vec<usize> {
        let rate: f64 = self.rate.unwrap_or_else(|| self.spreading_rate(frame));
        let mut flips: Vec<usize> = Vec::new();
        let mut at: usize = 0;
        while rate > 0.0 && at < frame.payload.len() {
            // The gap to the next flip is geometric.
            let gap: f64 = (1.0 - self.rng.random::<f64>()).ln() / (-rate).ln_1p();
            at = at.saturating_add(gap as usize);
            flips.extend((at < frame.payload.len()).then_some(at));
            at = at.saturating_add(1);
        }
        flips
    }
}
