//! `drain`: makes the run fall back on the same hash set until its holder refuses, then on the next.

use crate::{
    PartyId,
    noise::adaptive::{Fault, Forgery, Situation, Strategy},
    schemes::rotation::slots::Step,
};

#[derive(Default)]
pub(super) struct Drain {
    /// The party whose sets each siege starts on, so that it hands over more than its share.
    target: Option<PartyId>,
    /// The lowest height since the siege began.
    floor: Option<u64>,
}

impl Strategy for Drain {
    fn plot(&mut self, now: &mut Situation<'_>) -> Vec<Fault> {
        let target: PartyId = *self.target.get_or_insert_with(|| now.follower());
        let holds_top_set: bool = now.leader(now.parties as u64 - 1) == target;
        // A siege takes under three iterations for each fault, so the last one must start in time.
        let overdue: bool = (now.iterations - now.iteration) / 3 <= now.left / now.erasure;
        self.floor = match self.floor {
            Some(floor) if (overdue || now.due >= now.erasure) && floor > 0 => {
                Some(floor.min(now.height))
            }
            _ => (overdue || (now.affords(13) && holds_top_set)).then_some(now.height),
        };
        if self.floor.is_none_or(|floor| now.height <= floor) {
            return Vec::new();
        }
        let victim: PartyId = now.follower();
        vec![now.fault(0, victim, Forgery::Erase(Step::Digest))]
    }
}
