//! `collide`: twists a chunk, then sends the key under which the leader's copy has the party's hash.

use crate::schemes::rotating::attacks::{
    Situation, Strategy,
    forgery::{Fault, Forgery},
};

pub(super) struct Collide;

impl Strategy for Collide {
    fn plot(&mut self, now: &mut Situation<'_>) -> Vec<Fault> {
        if !now.is_time() {
            return Vec::new();
        }
        let victim = now.follower();
        vec![
            now.fault(0, victim, Forgery::Twist),
            now.fault(0, victim, Forgery::Collide),
        ]
    }
}
