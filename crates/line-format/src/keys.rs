//! Keys, tags and nonces.

use core::hash::Hasher;

use sha2::{Digest, Sha256};
use siphasher::sip::SipHasher24;

/// The length of a tag.
pub const TAG_BYTES: usize = 8;

/// What both ends share.
pub struct Secret([u8; 32]);

impl Secret {
    /// With an empty one anyone can make tags, so they stop noise only.
    pub fn new(secret: &[u8]) -> Self {
        let hash = Sha256::new_with_prefix("baton line secret");
        Self(hash.chain_update(secret).finalize().into())
    }

    /// The key of the handshake.
    pub fn for_hellos(&self) -> TagKey {
        TagKey(derive(&self.0, b'g', [0, 0]))
    }

    /// The key of one direction of one session.
    pub fn for_cells(&self, sender: u64, receiver: u64) -> TagKey {
        TagKey(derive(&self.0, b'c', [sender, receiver]))
    }
}

/// What tags are made with.
pub struct TagKey([u8; 16]);

impl TagKey {
    /// The key that everyone knows, whose tags are checksums.
    pub const PUBLIC: Self = Self([0; 16]);

    /// The tag of `bytes` together with `numbers`, which are not sent whole.
    pub fn tag(&self, bytes: &[u8], numbers: &[u64]) -> [u8; TAG_BYTES] {
        let mut hasher = SipHasher24::new_with_key(&self.0);
        hasher.write(&(bytes.len() as u64).to_le_bytes());
        hasher.write(bytes);
        for number in numbers {
            hasher.write(&number.to_le_bytes());
        }
        hasher.finish().to_le_bytes()
    }

    /// Whether that is their tag. One comparison of words shows nothing by its time.
    pub fn made(&self, tag: [u8; TAG_BYTES], bytes: &[u8], numbers: &[u64]) -> bool {
        u64::from_le_bytes(self.tag(bytes, numbers)) == u64::from_le_bytes(tag)
    }
}

/// Numbers that nobody without the seed can foresee.
pub struct Draws {
    seed: [u8; 32],
    drawn: u64,
}

impl Draws {
    /// The `seed` must be random, and new for each call.
    pub fn new(seed: [u8; 32]) -> Self {
        Self { seed, drawn: 0 }
    }

    /// The next number.
    pub fn draw(&mut self) -> u64 {
        self.drawn += 1;
        u64::from_le_bytes(derive(&self.seed, b'r', [self.drawn, 0]))
    }
}

fn derive<const BYTES: usize>(root: &[u8; 32], purpose: u8, numbers: [u64; 2]) -> [u8; BYTES] {
    let hash = Sha256::new_with_prefix(root)
        .chain_update([purpose])
        .chain_update(numbers.map(u64::to_le_bytes).as_flattened())
        .finalize();
    core::array::from_fn(|at| hash[at])
}
