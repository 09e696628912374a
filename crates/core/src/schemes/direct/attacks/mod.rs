//! Adversaries that read this scheme's traffic and forge its words.
//!
//! A strategy decides which faults to cause. The [`Campaign`] that they all share follows the run
//! (`spy`), carries out each fault at the least cost in flips (`forgery`), and keeps pace.

pub(super) mod forgery;
mod spy;
mod strategies;

use std::sync::Arc;

use rand::rngs::ChaCha8Rng;

use self::forgery::{Fault, Scene};
use self::spy::Spy;
pub(super) use self::strategies::{Situation, Strategy, strategy};
use super::layout::Direct;
use super::words::Step;
use crate::adversary::script::ByteScript;
use crate::adversary::{Adversary, Frame};
use crate::links::SlotParts;

pub(super) struct Campaign {
    plan: Arc<Direct>,
    strategy: Strategy,
    budget: Option<u64>,
    rng: ChaCha8Rng,
    spy: Spy,
    /// The iterations whose start has been seen.
    begun: u64,
    /// The faults of the last two of them, by parity, since they overlap on the wire.
    faults: [Vec<Fault>; 2],
    chunk_flips: ByteScript,
}

impl Campaign {
    pub(super) fn new(
        plan: Arc<Direct>,
        strategy: Strategy,
        budget: Option<u64>,
        rng: ChaCha8Rng,
    ) -> Self {
        Self {
            spy: Spy::new(&plan),
            plan,
            strategy,
            budget,
            rng,
            begun: 0,
            faults: Default::default(),
            chunk_flips: ByteScript::default(),
        }
    }

    fn begin(&mut self, frame: &Frame<'_>, iteration: u64) {
        let (plan, height) = (&*self.plan, self.spy.height);
        let earlier = &self.faults[(iteration as usize + 1) % 2];
        let calm = self.spy.calm
            && earlier
                .iter()
                .all(|fault| fault.forgery.step() != Step::Verdict);
        // Every fault makes the run longer, so the pace goes by chunks: each has an equal share.
        let chunks = u128::from(plan.chunks.count());
        let kept = u128::from(self.budget.unwrap_or(0))
            * chunks.saturating_sub(u128::from(height) + 1)
            / chunks;
        let is_time = calm && u128::from(frame.left) > kept;
        let (spy, left, rng) = (&self.spy, frame.left, &mut self.rng);
        let faults = (self.strategy)(&mut Situation {
            plan,
            spy,
            iteration,
            is_time,
            left,
            rng,
        });
        for fault in &faults {
            let flips = fault.chunk_flips(plan, height);
            self.chunk_flips.add(
                fault.way.0,
                fault.way.1,
                Step::Chunk.slot(iteration),
                &flips,
            );
        }
        (self.faults[iteration as usize % 2], self.begun) = (faults, iteration + 1);
    }
}

impl Adversary for Campaign {
    fn strike(&mut self, frame: &Frame<'_>) -> Vec<usize> {
        let at = SlotParts::of(frame.slot);
        let Some(&step) = Step::ALL.get(at.step).filter(|_| frame.left > 0) else {
            return Vec::new();
        };
        if step == Step::Chunk && at.iteration >= self.begun {
            self.begin(frame, at.iteration);
        }
        self.spy.note(&self.plan, frame, step, at);
        if step == Step::Chunk {
            return self.chunk_flips.strike(frame);
        }
        let faults = &self.faults[at.iteration as usize % 2];
        let scene = Scene {
            plan: &self.plan,
            spy: &self.spy,
            faults,
            frame,
        };
        let is_current = at.iteration < self.begun && self.begun <= at.iteration + 2;
        let concerns = |fault: &&Fault| {
            is_current && fault.way == (frame.from, frame.to) && fault.forgery.step() == step
        };
        let flips = faults
            .iter()
            .filter(concerns)
            .find_map(|fault| fault.word_flips(&scene));
        flips
            .filter(|flips| flips.len() as u64 <= frame.left)
            .unwrap_or_default()
    }
}
