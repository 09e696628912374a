//! One-bit messages in an irregular speaking order.

use super::hearsay::{Route, Walk};
use super::mixer::draw;

/// How many rounds one group of parties talks while the others are silent.
const SPELL: usize = 96;
/// The quiet party is addressed about once in this many rounds for each party.
const QUIET_GAP: usize = 100;

/// Each receiver speaks next, to a party that the seed picks.
///
/// Among three or more parties, the last one is nearly always silent.
pub type Gossip = Walk<Wander>;

/// A seeded route that stays within a small or large group for a while, and then moves on.
#[derive(Debug, Clone)]
pub struct Wander {
    seed: u64,
}

impl Gossip {
    /// A gossip of `bits` messages whose speaking order comes from `seed`.
    pub fn new(bits: usize, seed: u64) -> Self {
        Self {
            route: Wander { seed },
            bits,
        }
    }
}

impl Wander {
    fn receiver(&self, parties: usize, round: usize, speaker: usize) -> usize {
        let pick = |purpose: usize, time: usize, choices: usize| -> usize {
            (draw(self.seed, [purpose, time]) % choices as u64) as usize
        };
        let talkers = (parties - 1).max(2);
        if talkers < parties && speaker < talkers && pick(0, round, QUIET_GAP * parties) == 0 {
            return talkers;
        }
        let first = pick(1, round / SPELL, talkers);
        let size = 2 + pick(2, round / SPELL, talkers - 1);
        let place = pick(3, round, size);
        match (first + place) % talkers {
            same if same == speaker => (first + (place + 1) % size) % talkers,
            other => other,
        }
    }
}

impl Route for Wander {
    fn stops(&self, parties: usize) -> impl Iterator<Item = usize> {
        (0..).scan(0, move |speaker: &mut usize, round| {
            Some(std::mem::replace(
                speaker,
                self.receiver(parties, round, *speaker),
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Protocol;

    #[test]
    fn each_receiver_speaks_next_and_the_last_party_hardly_ever() {
        for parties in [2, 3, 5, 16] {
            let schedule = Gossip::new(20_000, 7).schedule(parties).unwrap();
            assert_eq!(schedule.bits(), 20_000);
            assert!(
                schedule
                    .messages()
                    .windows(2)
                    .all(|two| two[0].to() == two[1].from())
            );
            let quiet = schedule.loads()[parties - 1];
            let fair = 40_000 / parties as u64;
            assert!(
                parties == 2 || (1..fair / 50).contains(&quiet),
                "{quiet} among {parties}"
            );
        }
    }

    #[test]
    fn the_order_follows_the_seed_and_has_long_silences() {
        let order = |seed| Gossip::new(10_000, seed).schedule(5).unwrap();
        assert_eq!(order(1), order(1));
        assert_ne!(order(1), order(2));
        let schedule = order(1);
        let silences = schedule
            .messages()
            .split(|message| message.from().get() == 1);
        assert!(silences.map(<[_]>::len).max() > Some(90));
    }
}
