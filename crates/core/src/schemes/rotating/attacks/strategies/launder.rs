//! `launder`: gets a wrong chunk accepted, then mends the hash set on its way to the next leader.

use crate::schemes::rotating::{
    attacks::{
        Situation, Strategy,
        forgery::{Fault, Forgery},
    },
    words::Verdict,
};

pub(super) struct Launder;

impl Strategy for Launder {
    fn plot(&mut self, now: &mut Situation<'_>) -> Vec<Fault> {
        if !now.is_time() {
            return Vec::new();
        }
        let victim = now.follower();
        vec![
            now.fault(0, victim, Forgery::Twist),
            now.fault(0, victim, Forgery::Pass),
            now.fault(0, victim, Forgery::Verdict(Verdict::Forward)),
            now.fault(1, victim, Forgery::Launder),
        ]
    }
}
