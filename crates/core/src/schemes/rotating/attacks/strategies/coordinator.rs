//! `coordinator`: follows the leader, and spoils each chunk that the budget allows.

use crate::schemes::rotating::attacks::{
    Situation, Strategy,
    forgery::{Fault, Forgery},
};

pub(super) struct Coordinator;

impl Strategy for Coordinator {
    fn plot(&mut self, now: &mut Situation<'_>) -> Vec<Fault> {
        if !now.is_time() {
            return Vec::new();
        }
        let victim = now.follower();
        vec![now.fault(0, victim, Forgery::Spoil)]
    }
}
