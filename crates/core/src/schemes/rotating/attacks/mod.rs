//! Adversaries that read the rotation's traffic and forge its words.
//!
//! A [`Strategy`] decides which faults to cause. The [`Campaign`] that they all share decodes the
//! traffic (`spy`), carries out each fault at the least cost in flips (`forgery`), and keeps pace.

pub(crate) mod forgery;
mod roots;
mod spy;
mod strategies;

use std::sync::Arc;

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use forgery::{Fault, Forgery};
use spy::Spy;

use crate::adversary::{Adversary, Frame};
use crate::model::PartyId;
use crate::schemes::rotating::plan::Rotation;
use crate::schemes::rotating::slots::{Moment, Step};
use crate::schemes::seat::leader_of;
pub(super) use strategies::strategy;

/// What is left of the budget this many iterations before the end is spent on erasures.
const LAST_ITERATIONS: u64 = 2;

/// What a strategy knows at the start of an iteration.
pub(crate) struct Situation<'a> {
    rotation: &'a Rotation,
    iteration: u64,
    iterations: u64,
    chunks: u64,
    /// The first height that was reported.
    height: u64,
    parties: usize,
    /// The flips that erase a word.
    erasure: u64,
    budget: u64,
    left: u64,
    due: u64,
    rng: &'a mut ChaCha8Rng,
}

impl Situation<'_> {
    /// Whether the pace allows another plot. A dear one runs ahead of it, and the next waits longer.
    /// The first plot never waits for the protocol's chunks to be over.
    fn is_time(&self) -> bool {
        self.due >= self.erasure || (self.left == self.budget && self.height + 1 == self.chunks)
    }

    /// Whether the flips that are left pay for all of `plot`.
    fn affords(&self, plot: &[(u64, Forgery)]) -> bool {
        let prices = plot.iter().map(|(_, forgery)| forgery.price(self.rotation));
        prices.sum::<u64>() <= self.left
    }

    /// The party that leads `ahead` iterations from now.
    fn leader(&self, ahead: u64) -> PartyId {
        leader_of(self.iteration + ahead, self.parties)
    }

    /// Any party but this iteration's leader.
    fn follower(&mut self) -> PartyId {
        let ahead = self.rng.random_range(1..self.parties as u64);
        self.leader(ahead)
    }

    /// Each forgery comes so many iterations from now.
    fn against(&self, party: PartyId, plot: &[(u64, Forgery)]) -> Vec<Fault> {
        let fault =
            |&(ahead, forgery): &(u64, _)| Fault::new(self.iteration + ahead, party, forgery);
        plot.iter().map(fault).collect()
    }

    fn against_follower(&mut self, plot: &[(u64, Forgery)]) -> Vec<Fault> {
        let victim = self.follower();
        self.against(victim, plot)
    }
}

/// Is asked at the start of each iteration in which no earlier plot is under way.
pub(crate) type Strategy = Box<dyn FnMut(&mut Situation<'_>) -> Vec<Fault> + Send>;

pub(crate) struct Campaign {
    rotation: Arc<Rotation>,
    strategy: Strategy,
    rng: ChaCha8Rng,
    /// `None` keeps the last iterations free of leftovers.
    budget: Option<u64>,
    spy: Spy,
    faults: Vec<Fault>,
    /// The iterations whose start has been seen.
    begun: u64,
}

impl Campaign {
    pub(crate) fn new(
        rotation: Arc<Rotation>,
        strategy: Strategy,
        budget: Option<u64>,
        rng: ChaCha8Rng,
    ) -> Self {
        Self {
            rotation,
            strategy,
            rng,
            budget,
            spy: Spy::default(),
            faults: Vec::new(),
            begun: 0,
        }
    }

    fn begin(&mut self, frame: &Frame<'_>, iteration: u64, rotation: &Rotation) {
        self.begun = iteration + 1;
        // The last verdicts of an iteration may pass after the first report of the next.
        self.faults.retain(|fault| fault.iteration + 1 >= iteration);
        if self.faults.iter().all(|fault| fault.iteration < iteration) {
            self.faults.extend((self.strategy)(&mut Situation {
                rotation,
                iteration,
                iterations: rotation.iterations,
                chunks: rotation.chunks,
                height: rotation.format.read_report(frame.payload),
                parties: rotation.format.parties,
                erasure: rotation.code.strength() as u64 + 1,
                budget: self.budget.unwrap_or(u64::MAX),
                left: frame.left,
                due: frame.due,
                rng: &mut self.rng,
            }));
        }
    }
}

impl Adversary for Campaign {
    fn strike(&mut self, frame: &Frame<'_>) -> Vec<usize> {
        let rotation = &*Arc::clone(&self.rotation);
        let Some(at) = Moment::of(frame.slot) else {
            return Vec::new();
        };
        if frame.left == 0 || frame.payload.is_empty() || at.iteration >= rotation.iterations {
            return Vec::new();
        }
        if at.step == Step::Report && at.iteration >= self.begun {
            self.begin(frame, at.iteration, rotation);
        }
        let scene = forgery::Scene {
            spy: &self.spy,

            rotation,
            frame,
            at,
        };
        let planned = self.faults.iter_mut().find_map(|fault| fault.flips(&scene));
        let mut flips = planned
            .filter(|flips| flips.len() as u64 <= frame.left)
            .unwrap_or_default();
        if flips.is_empty()
            && self.budget.is_some()
            && at.iteration + LAST_ITERATIONS >= rotation.iterations
            && at.step >= Step::Digest
        {
            let share = (frame.left / 2)
                .max(rotation.code.strength() as u64 + 1)
                .min(frame.left);
            flips = (0..share.min(frame.payload.len() as u64) as usize).collect();
        }
        if self
            .faults
            .iter()
            .any(|fault| fault.forgery.reads_traffic())
        {
            self.spy.note(rotation, frame, at, &flips);
        }
        flips
    }
}
