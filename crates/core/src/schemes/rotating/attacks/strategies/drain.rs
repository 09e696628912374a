//! `drain`: makes the run fall back on the same hash set until its holder refuses, then on the next.

use crate::{
    model::PartyId,
    schemes::rotating::{
        attacks::{
            Situation, Strategy,
            forgery::{Fault, Forgery},
        },
        slots::Step,
    },
};

/// Enough faults to use up four sets in a row.
const SIEGE_FAULTS: u64 = 13;

#[derive(Default)]
pub(super) struct Drain {
    /// The party whose sets each siege starts on, so that it hands over more than its share.
    target: Option<PartyId>,
    /// The lowest height since the siege began, and the faults that it may still cause.
    floor: u64,
    faults: u64,
}

impl Strategy for Drain {
    fn plot(&mut self, now: &mut Situation<'_>) -> Vec<Fault> {
        let target = *self.target.get_or_insert_with(|| now.follower());
        let holds_top_set = now.leader(now.parties as u64 - 1) == target;
        // A siege takes under three iterations for each fault, so the last one must start in time.
        let overdue = (now.iterations - now.iteration) / 3 <= now.left / now.erasure;
        if self.faults == 0 && (overdue || (now.is_time() && holds_top_set)) {
            (self.floor, self.faults) = (now.height, SIEGE_FAULTS);
        }
        self.floor = self.floor.min(now.height);
        if self.faults == 0 || now.height == self.floor {
            return Vec::new();
        }
        self.faults -= u64::from(!overdue);
        let victim = now.follower();
        vec![now.fault(0, victim, Forgery::Erase(Step::Digest))]
    }
}
