//! Where each byte on a link stands in the run, for those who watch the links.

use super::Direct;
use super::ladder::{GEAR_SPAN, split};
use super::layout::Gear;
use super::words::Leg;
use crate::links::{Slot, SlotParts};
use crate::model::PartyId;
use crate::schemes::compiler::{Course, Pacing, Stretches};

impl Direct {
    /// The gear and the iteration within it, unless no run has that iteration.
    pub(super) fn place(&self, iteration: u64) -> Option<(&Gear, u64)> {
        let (number, iteration) = split(iteration);
        let gear = self.gear(number)?;
        (iteration < gear.gates.last()).then_some((gear, iteration))
    }
}

impl Stretches for Direct {
    fn stretch(
        &self,
        course: &Course,
        (from, to): (PartyId, PartyId),
        slot: Slot,
    ) -> Option<(Slot, usize)> {
        let mut at = SlotParts::of(slot);
        while let Some((gear, iteration)) = self.place(at.iteration) {
            while let Some(&step) = Leg::ALL.get(at.step) {
                let bytes = gear.bytes(iteration, step, from, to);
                if at.index < bytes {
                    return Some((at.slot(), bytes - at.index));
                }
                (at.step, at.index) = (at.step + 1, 0);
            }
            (at.iteration, at.step) = (course.after(at.iteration), 0);
        }
        None
    }

    fn next_fork(&self, from: u64) -> Option<(u64, PartyId)> {
        let (gear, iteration) = self.place(from).filter(|_| self.has_gears())?;
        let gate = gear.gates.find(iteration).unwrap_or_else(|next| next);
        let fork = from - iteration + gear.gates.after[gate] - 1;
        Some((fork, gear.gates.party(gate, 0)))
    }

    /// A word starts with its data, so the verdict's first byte has the zeros that name the gear.
    fn turn(&self, from: PartyId, slot: Slot, byte: u8) -> Option<u64> {
        let (at, next) = (SlotParts::of(slot), byte.trailing_zeros() as usize);
        if slot != Leg::GateVerdict.slot(at.iteration)
            || self.next_fork(at.iteration) != Some((at.iteration, from))
        {
            return None;
        }
        let (gear, iteration) = self.place(at.iteration)?;
        let go_on = split(at.iteration)
            .0
            .max(usize::from(iteration + 1 < gear.gates.last()));
        Some(if next > go_on {
            next as u64 * GEAR_SPAN
        } else {
            at.iteration + 1
        })
    }

    fn pacing(&self) -> Pacing {
        let opening = self.has_gears().then_some(&self.first);
        let main = self.design(1).or(self.design(0));
        main.map_or_else(Pacing::default, |main| Pacing {
            strength: main.strength,
            first_iterations: self.first.gates.after[0],
            iterations: opening.map_or(0, |gear| gear.gates.last())
                + main.chunks.next_multiple_of(main.lap),
        })
    }
}
