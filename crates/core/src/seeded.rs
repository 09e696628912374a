//! Random numbers that are the same on every host.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

/// One of many independent generators for `seed`.
pub(crate) fn generator(seed: u64, stream: u64) -> ChaCha8Rng {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream(stream);
    generator
}
