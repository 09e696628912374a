//! The gears of a job, and the root's choice among them.

use std::num::NonZeroUsize;

use super::Direct;
use super::gate::{Order, Tally};
use super::ladder::{RATES, TOP_GEAR, gear_above, rate_of};
use super::layout::Gear;
use super::rules::Rule;
use crate::schemes::figures::{GearFigures, Gearing};
use crate::schemes::planning::Design;

/// A gear serves up to this many hundredths of its rate.
const REACH: u64 = 115;
/// While the rate seen suits a gear, so many good iterations count in with its real ones.
const TRUST: u64 = 8;
/// With the shift out of the opening.
pub(super) const MOST_SHIFTS: usize = 3;

/// What a gate's root knows of the run.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    pub(super) gear: usize,
    pub(super) shifts: usize,
    pub(super) is_last_gate: bool,
    /// The chunks that the root lacks.
    pub(super) lacking: u64,
    /// Since the gate before: the iterations, and the levels that they gained.
    pub(super) iterations: u64,
    pub(super) gained: u64,
}

impl Standing {
    pub(super) const AFTER_OPENING: Self = Self {
        gear: 0,
        shifts: 0,
        is_last_gate: true,
        lacking: 1,
        iterations: 1,
        gained: 0,
    };
}

impl Gear {
    /// The lowest gear that is made for so many flips in the keys and sums of one gate of this gear.
    pub(super) fn gear_for(&self, flips: u64) -> usize {
        let bits = 8 * (self.parties as u64 - 1) * self.gate.sample_bytes();
        let serves = |rate: &u64| 1_000_000 * flips <= REACH * rate * bits;
        RATES.iter().position(serves).map_or(TOP_GEAR, |at| at + 1)
    }
}

impl Direct {
    pub(super) fn has_gears(&self) -> bool {
        self.designs.len() > 1
    }

    pub(super) fn design(&self, number: usize) -> Option<&Design> {
        let design = self.designs.get(number)?;
        (design.get_or_init(|| self.planner.for_noise(number, self.design(1)?))).as_ref()
    }

    pub(super) fn gear(&self, number: usize) -> Option<&Gear> {
        let Some(later) = number.checked_sub(1) else {
            return Some(&self.first);
        };
        let make = || self.planner.gear(number, self.design(number)?);
        self.later.get(later)?.get_or_init(make).as_ref()
    }

    /// Whether a run in this gear keeps to the bounds of the guarantee.
    fn is_guaranteed(&self, design: &Design) -> bool {
        self.design(1).is_none_or(|bound| {
            design.most_bytes <= bound.most_bytes && design.iterations <= bound.iterations
        })
    }

    /// The root's verdict at a gate that has not found the run done.
    pub(super) fn choose(&self, now: Standing, tally: Tally) -> Order {
        let Some(present) = self.gear(now.gear).filter(|_| self.has_gears()) else {
            return Order::Unknown;
        };
        let (rules, stay) = (self.planner.rules, Order::go_on(now.gear));
        // Within the budget, every gear but the opening is done by its last gate.
        let is_broken = tally.run > self.planner.flips || (now.gear > 0 && now.is_last_gate);
        let may_shift = now.gear == 0 || is_broken || !rules.has(Rule::ProofForSecondShift);
        if !may_shift || now.shifts >= MOST_SHIFTS {
            return stay;
        }
        let may_be_dear = is_broken || !rules.has(Rule::ProofForDearGear);
        let suited = present.gear_for(tally.gate);
        // An opening that could go on is left only for a gear that bears more noise.
        let lowest = if now.gear == 0 && !now.is_last_gate {
            gear_above(self.planner.expected_rate)
        } else {
            now.gear + 1
        };
        let next = (lowest..=suited.max(lowest)).rev().find_map(|number| {
            let design = self.design(number)?;
            (may_be_dear || self.is_guaranteed(design))
                .then_some((NonZeroUsize::new(number)?, design))
        });
        let (Some((number, next)), Some(present)) = (next, self.design(now.gear)) else {
            return stay;
        };
        // The bytes that the present gear would still send at its latest pace.
        let trust = if suited > now.gear { 1 } else { TRUST };
        let rest = now.lacking.max(1) * (now.iterations + trust);
        let rest = rest.saturating_mul(present.quiet_bytes / present.chunks) / (now.gained + trust);
        match now.is_last_gate || rest > next.quiet_bytes {
            true => Order::Gear(number),
            false => stay,
        }
    }

    /// Plans all the gears, if there are several.
    pub(super) fn gearing(&self) -> Option<Gearing> {
        let numbers = (0..self.designs.len()).filter(|_| self.has_gears());
        let designs = numbers.filter_map(|number| Some((number, self.design(number)?)));
        let gears: Vec<_> = designs
            .map(|(number, design)| GearFigures {
                gear: number,
                rate: rate_of(number),
                guaranteed: number == 0 || self.is_guaranteed(design),
                strength: design.strength as u32,
                chunks: design.chunks,
                quiet_payload_bits: 8 * design.quiet_bytes,
                max_payload_bits: 8 * design.most_bytes,
            })
            .collect();
        let mut most: Vec<_> = gears.iter().map(|gear| gear.max_payload_bits).collect();
        most.get_mut(1..)?.sort_unstable_by(|a, b| b.cmp(a));
        Some(Gearing {
            max_payload_bits_any_noise: most.iter().take(1 + MOST_SHIFTS).sum(),
            gears,
        })
    }
}
