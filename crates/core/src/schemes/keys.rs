//! Where hash keys come from.

use std::cell::RefCell;
use std::rc::Rc;

use rand::rngs::{ChaCha20Rng, SysRng};
use rand::{RngExt, SeedableRng};

use crate::bits::Bits;
use crate::model::PartyId;
use crate::setting::SettingError;

/// One party's generator of hash keys. The guarantee needs keys that nobody can foresee.
///
/// Clones draw from one generator.
#[derive(Clone)]
pub struct Keys(Rc<RefCell<ChaCha20Rng>>);

impl Keys {
    /// A generator seeded by the operating system.
    pub fn from_system() -> Result<Self, SettingError> {
        let seeded = ChaCha20Rng::try_from_rng(&mut SysRng);
        seeded.map(Self::of).map_err(|error| {
            SettingError::new(format!(
                "the system gives no random numbers for hash keys: {error}"
            ))
        })
    }

    fn of(generator: ChaCha20Rng) -> Self {
        Self(Rc::new(RefCell::new(generator)))
    }

    /// The secret from which all its keys follow.
    pub fn seed(&self) -> [u8; 32] {
        self.0.borrow().get_seed()
    }

    /// From now on it draws the keys of `seed`, from the first.
    pub fn reseed(&self, seed: [u8; 32]) {
        self.0.replace(ChaCha20Rng::from_seed(seed));
    }

    /// For the simulator alone, whose runs must repeat.
    pub(crate) fn simulated(seed: u64, party: PartyId) -> Self {
        let mut generator = ChaCha20Rng::seed_from_u64(seed);
        generator.set_stream(party.get() as u64);
        Self::of(generator)
    }

    /// A key for each lane: any but zero, under which every text has the same hash.
    pub(crate) fn draw(&mut self, lanes: usize) -> Bits {
        let (mut keys, mut generator) = (Bits::new(), self.0.borrow_mut());
        (0..lanes).for_each(|_| keys.push_u64(generator.random_range(1..=u64::MAX), 64));
        keys
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_follow_from_the_secret_and_the_system_gives_a_new_one_each_time() {
        let [mut first, mut second] = [(); 2].map(|()| Keys::from_system().unwrap());
        let keys = first.draw(2);
        assert_ne!(keys, second.draw(2));
        second.reseed(first.seed());
        assert_eq!(keys, second.draw(2));
    }
}
