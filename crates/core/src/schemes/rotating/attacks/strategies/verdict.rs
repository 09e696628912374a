//! `verdict`: gives one party another verdict than the rest.

use rand::RngExt;

use crate::schemes::rotating::{
    attacks::{
        Situation, Strategy,
        forgery::{Fault, Forgery},
    },
    slots::Step,
    words::Verdict,
};

pub(super) struct Splitter;

impl Strategy for Splitter {
    fn plot(&mut self, now: &mut Situation<'_>) -> Vec<Fault> {
        if !now.is_time() {
            return Vec::new();
        }
        // The last leader is the party that will not lead again for longest.
        let victim = now.leader(now.parties as u64 - 1);
        let forgeries: &[Forgery] = match now.rng.random_range(0..8) {
            0 => &[Forgery::Verdict(Verdict::Back)],
            1 => &[
                Forgery::Erase(Step::Digest),
                Forgery::Verdict(Verdict::Forward),
            ],
            _ => &[Forgery::Erase(Step::Verdict)],
        };
        forgeries
            .iter()
            .map(|&forgery| now.fault(0, victim, forgery))
            .collect()
    }
}
