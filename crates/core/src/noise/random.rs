//! `random` and `fading`: blind flips by chance, each on its own or in bursts.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::adversary::{Adversary, Frame};
use crate::model::PartyId;
use crate::plan::Plan;
use crate::schemes::compiler::Compiler;

/// The mean length of a fade, in bits.
const FADE_BITS: f64 = 32.0;
/// In a fade a link carries pure noise.
const FADE_RATE: f64 = 0.5;

/// The chance that a bit flips.
pub(super) enum Rate {
    Given(f64),
    /// That at which the budget lasts for a little less than the rest of the run.
    Spread {
        /// The bits that a quiet run would still send.
        quiet_bits: u64,
        compiler: Arc<dyn Compiler>,
    },
}

impl Rate {
    pub(super) fn new(plan: &Plan, given: Option<f64>) -> Self {
        let spread = || Self::Spread {
            quiet_bits: plan.figures().quiet_payload_bits / 100 * 95,
            compiler: Arc::clone(plan.compiler()),
        };
        given.map_or_else(spread, Self::Given)
    }

    fn for_frame(&mut self, frame: &Frame<'_>) -> f64 {
        match self {
            Self::Given(rate) => *rate,
            Self::Spread {
                quiet_bits,
                compiler,
            } => {
                let len = frame.payload.len() as u64;
                let bits = compiler
                    .least_bits_after(frame.slot)
                    .max(*quiet_bits)
                    .max(len);
                *quiet_bits = quiet_bits.saturating_sub(len);
                (frame.left as f64 / bits.max(1) as f64).min(1.0)
            }
        }
    }
}

pub(super) struct Random {
    rng: ChaCha8Rng,
    rate: Rate,
}

impl Random {
    pub(super) fn new(rate: Rate, rng: ChaCha8Rng) -> Self {
        Self { rng, rate }
    }

    /// How many bits pass before something happens that has this `chance` at each.
    fn gap(&mut self, chance: f64) -> usize {
        ((1.0 - self.rng.random::<f64>()).ln() / (-chance).ln_1p()) as usize
    }

    fn scatter(&mut self, bits: Range<usize>, rate: f64, flips: &mut Vec<usize>) {
        let mut at = bits.start;
        while rate > 0.0 && at < bits.end {
            at = at.saturating_add(self.gap(rate));
            flips.extend((at < bits.end).then_some(at));
            at = at.saturating_add(1);
        }
    }
}

impl Adversary for Random {
    fn strike(&mut self, frame: &Frame<'_>) -> Vec<usize> {
        let (rate, mut flips) = (self.rate.for_frame(frame), Vec::new());
        self.scatter(0..frame.payload.len(), rate, &mut flips);
        flips
    }
}

/// Gilbert and Elliott's channel: each direction of a link is clear or in a fade, and changes by chance.
pub(super) struct Fading {
    random: Random,
    /// The bits that are left of each link's fade.
    fades: BTreeMap<(PartyId, PartyId), usize>,
}

impl Fading {
    pub(super) fn new(rate: Rate, rng: ChaCha8Rng) -> Self {
        Self {
            random: Random::new(rate, rng),
            fades: BTreeMap::new(),
        }
    }
}

impl Adversary for Fading {
    fn strike(&mut self, frame: &Frame<'_>) -> Vec<usize> {
        // Fades then take up the share of the time that gives the mean rate.
        let share = (self.random.rate.for_frame(frame) / FADE_RATE).min(1.0);
        let onset = share / (share + FADE_BITS * (1.0 - share));
        let (len, mut at, mut flips) = (frame.payload.len(), 0, Vec::new());
        let fade = self.fades.entry((frame.from, frame.to)).or_default();
        while at < len && onset > 0.0 {
            if *fade == 0 {
                at = at.saturating_add(self.random.gap(onset));
                if at >= len {
                    break;
                }
                *fade = 1 + self.random.gap(1.0 / FADE_BITS);
            }
            let end = len.min(at + *fade);
            self.random.scatter(at..end, FADE_RATE, &mut flips);
            (*fade, at) = (*fade - (end - at), end);
        }
        flips
    }
}
