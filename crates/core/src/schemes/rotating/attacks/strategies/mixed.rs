//! `mixed`: a seeded mix of the other strategies and of stray faults.

use rand::{RngExt, seq::IndexedRandom};

use super::strategy;
use crate::{
    adversary::attack::Attack,
    schemes::rotating::{
        attacks::{
            Situation, Strategy,
            forgery::{Fault, Forgery},
        },
        slots::Step,
    },
};

const STRATEGIES: [Attack; 6] = [
    Attack::Coordinator,
    Attack::Verdict,
    Attack::Launder,
    Attack::Collide,
    Attack::Replay,
    Attack::Drain,
];

const STRAYS: [Forgery; 9] = [
    Forgery::Twist,
    Forgery::Twist,
    Forgery::Nudge,
    Forgery::Tap,
    Forgery::Height(-1),
    Forgery::Height(1),
    Forgery::Erase(Step::Report),
    Forgery::Erase(Step::Request),
    Forgery::Erase(Step::HandOver),
];

#[derive(Default)]
pub(super) struct Mixed {
    /// `None` while it is the turn of a stray fault.
    current: Option<Box<dyn Strategy>>,
}

impl Strategy for Mixed {
    fn plot(&mut self, now: &mut Situation<'_>) -> Vec<Fault> {
        let plot = match &mut self.current {
            Some(strategy) => strategy.plot(now),
            None if now.is_time() => {
                let victim = now.follower();
                let stray = STRAYS.choose(now.rng);
                stray
                    .map(|&forgery| now.fault(0, victim, forgery))
                    .into_iter()
                    .collect()
            }
            None => Vec::new(),
        };
        if !plot.is_empty() && now.rng.random_bool(0.6) {
            self.current = if now.rng.random_bool(0.3) {
                None
            } else {
                STRATEGIES.choose(now.rng).and_then(strategy)
            };
        }
        plot
    }
}
