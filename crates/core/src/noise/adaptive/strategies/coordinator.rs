//! `coordinator`: follows the leader, and spoils each chunk that the budget allows.

use crate::{
    PartyId,
    noise::adaptive::{Fault, Forgery, Situation, Strategy},
};

pub(super) struct Coordinator;

impl Strategy for Coordinator {
    fn plot(&mut self, now: &mut Situation<'_>) -> Vec<Fault> {
        if !now.is_time() {
            return Vec::new();
        }
        let victim: PartyId = now.follower();
        vec![now.fault(0, victim, Forgery::Spoil)]
    }
}
