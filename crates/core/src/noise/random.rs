//! `random`: blind, independent flips.

use std::sync::Arc;

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::adversary::{Adversary, Frame};
use crate::plan::Plan;
use crate::schemes::compiler::Compiler;

pub(super) struct Random {
    rng: ChaCha8Rng,
    rate: Option<f64>,
    /// The bits that a quiet run would still send.
    quiet_bits: u64,
    compiler: Arc<dyn Compiler>,
}

impl Random {
    pub(super) fn new(plan: &Plan, rate: Option<f64>, rng: ChaCha8Rng) -> Self {
        Self {
            rng,
            rate,
            quiet_bits: plan.figures().quiet_payload_bits / 100 * 95,
            compiler: Arc::clone(plan.compiler()),
        }
    }

    /// The rate at which the budget lasts for a little less than the rest of the run.
    fn spreading_rate(&mut self, frame: &Frame<'_>) -> f64 {
        let bits = self
            .quiet_bits
            .max(self.compiler.least_bits_after(frame.slot))
            .max(frame.payload.len() as u64);
        self.quiet_bits = self.quiet_bits.saturating_sub(frame.payload.len() as u64);
        (frame.left as f64 / bits.max(1) as f64).min(1.0)
    }
}

impl Adversary for Random {
    fn strike(&mut self, frame: &Frame<'_>) -> Vec<usize> {
        let rate = self.rate.unwrap_or_else(|| self.spreading_rate(frame));
        let mut flips = Vec::new();
        let mut at = 0;
        while rate > 0.0 && at < frame.payload.len() {
            // The gap to the next flip is geometric.
            let gap = (1.0 - self.rng.random::<f64>()).ln() / (-rate).ln_1p();
            at = at.saturating_add(gap as usize);
            flips.extend((at < frame.payload.len()).then_some(at));
            at = at.saturating_add(1);
        }
        flips
    }
}
