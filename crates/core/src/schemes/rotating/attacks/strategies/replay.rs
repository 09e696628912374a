//! `replay`: keeps one party on a level that the others pop, and passes its old digest off as new.
//!
//! The chunk bits can be made to fit the old hash only in the block relay.

use crate::schemes::rotating::{
    attacks::{
        Situation, Strategy,
        forgery::{Fault, Forgery},
    },
    slots::Step,
};

pub(super) struct Replay;

impl Strategy for Replay {
    fn plot(&mut self, now: &mut Situation<'_>) -> Vec<Fault> {
        if !now.is_time() || now.height == 0 {
            return Vec::new();
        }
        // With six parties or more, the victim neither leads nor gives a set during the plot.
        let victim = now.leader(4.min(now.parties as u64 - 1));
        vec![
            now.fault(1, victim, Forgery::Erase(Step::Digest)),
            now.fault(1, victim, Forgery::Erase(Step::Verdict)),
            now.fault(2, victim, Forgery::Height(-1)),
            now.fault(2, victim, Forgery::Replay(2)),
        ]
    }
}
