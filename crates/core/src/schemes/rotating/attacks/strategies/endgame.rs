//! `endgame`: waits until its budget just covers every remaining iteration, and undoes one in each.

use crate::schemes::rotating::{
    attacks::{
        Situation, Strategy,
        forgery::{Fault, Forgery},
    },
    slots::Step,
};

pub(super) struct Endgame;

impl Strategy for Endgame {
    fn plot(&mut self, now: &mut Situation<'_>) -> Vec<Fault> {
        if now.iterations - now.iteration > now.left / now.erasure {
            return Vec::new();
        }
        let victim = now.follower();
        vec![now.fault(0, victim, Forgery::Erase(Step::Digest))]
    }
}
