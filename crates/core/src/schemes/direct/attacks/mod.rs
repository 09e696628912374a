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
use super::Direct;
use super::ladder::split;
use super::layout::Gear;
use super::words::Leg;
use crate::adversary::script::ByteScript;
use crate::adversary::{Adversary, Frame};
use crate::links::SlotParts;

pub(super) struct Campaign {
    plan: Arc<Direct>,
    strategy: Strategy,
    budget: Option<u64>,
    rng: ChaCha8Rng,
    /// The latest gear that has been seen. The rest is about that gear.
    gear: usize,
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
            gear: 0,
            spy: Spy::new(&plan.first),
            plan,
            strategy,
            budget,
            rng,
            begun: 0,
            faults: Default::default(),
            chunk_flips: ByteScript::default(),
        }
    }

    fn begin(&mut self, plan: &Gear, frame: &Frame<'_>, iteration: u64) {
        let height = self.spy.height;
        let earlier = &self.faults[(iteration as usize + 1) % 2];
        let calm = self.spy.calm
            && earlier
                .iter()
                .all(|fault| fault.forgery.step() != Leg::Verdict);
        // Every fault makes the run longer, so the pace goes by chunks: each has an equal share.
        let chunks = u128::from(plan.chunks.count());
        let kept = u128::from(self.budget.unwrap_or(0))
            * chunks.saturating_sub(u128::from(height) + 1)
            / chunks;
        let is_time = calm && u128::from(frame.left) > kept;
        let (spy, left, rng) = (&self.spy, frame.left, &mut self.rng);
        let faults = (self.strategy)(&mut Situation {
            gears: &self.plan,
            gear: self.gear,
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
                Leg::Chunk.slot(SlotParts::of(frame.slot).iteration),
                &flips,
            );
        }
        (self.faults[iteration as usize % 2], self.begun) = (faults, iteration + 1);
    }
}

impl Adversary for Campaign {
    fn strike(&mut self, frame: &Frame<'_>) -> Vec<usize> {
        let (mut at, gears) = (SlotParts::of(frame.slot), Arc::clone(&self.plan));
        let (gear, step) = (split(at.iteration).0, Leg::ALL.get(at.step));
        let is_live = frame.left > 0 && gear >= self.gear;
        let (Some(&step), Some((plan, iteration)), true) =
            (step, gears.place(at.iteration), is_live)
        else {
            return Vec::new();
        };
        at.iteration = iteration;
        if gear > self.gear {
            (self.gear, self.spy) = (gear, Spy::new(plan));
            (self.begun, self.faults) = Default::default();
        }
        if step == Leg::Chunk && at.iteration >= self.begun {
            self.begin(plan, frame, at.iteration);
        }
        self.spy.note(plan, frame, step, at);
        if step == Leg::Chunk {
            return self.chunk_flips.strike(frame);
        }
        let faults = &self.faults[at.iteration as usize % 2];
        let scene = Scene {
            plan,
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
