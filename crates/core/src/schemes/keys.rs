//! Where hash keys come from.

use rand::rngs::{ChaCha20Rng, SysRng};
use rand::{RngExt, SeedableRng};

use crate::model::PartyId;
use crate::setting::SettingError;

use crate::bits::Bits;

/// One party's generator of hash keys. The guarantee needs keys that nobody can foresee.
pub struct Keys(ChaCha20Rng);

impl Keys {
    /// A generator seeded by the operating system.
    pub fn from_system() -> Result<Self, SettingError> {
        let seeded = ChaCha20Rng::try_from_rng(&mut SysRng);
        seeded.map(Self).map_err(|error| {
            SettingError::new(format!(
                "the system gives no random numbers for hash keys: {error}"
            ))
        })
    }

    /// For the simulator alone, whose runs must repeat.
    pub(crate) fn simulated(seed: u64, party: PartyId) -> Self {
        let mut generator = ChaCha20Rng::seed_from_u64(seed);
        generator.set_stream(party.get() as u64);
        Self(generator)
    }

    /// A key for each lane: any but zero, under which every text has the same hash.
    pub(crate) fn draw(&mut self, lanes: usize) -> Bits {
        let mut keys = Bits::new();
        (0..lanes).for_each(|_| keys.push_u64(self.0.random_range(1..=u64::MAX), 64));
        keys
    }
}
