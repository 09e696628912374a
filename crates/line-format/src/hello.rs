//! The format of a hello. Its version and its checksum keep their places in every version.

use crate::keys::{TAG_BYTES, TagKey};
use crate::scrambler::scramble;

/// The version of the format, which both ends must share.
pub const VERSION: u8 = 2;

/// The version, a byte of salt and flags, and two nonces.
const FIELD_BYTES: usize = 18;
const CHECKED_BYTES: usize = FIELD_BYTES + TAG_BYTES;
const CHECKSUM_BYTES: usize = 4;

/// Where the sender of a hello stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stance {
    /// The sender wants a session under this nonce.
    Seeking,
    /// The sender is in the session of these two nonces.
    Met,
    /// The sender is in another session, and leaves it only if this nonce is answered.
    Challenging,
}

/// The one message of the handshake.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Hello {
    /// What the nonces are for.
    pub stance: Stance,
    /// The sender's own.
    pub nonce: u64,
    /// The far end's nonce, or 0 if none has been heard.
    pub answer: u64,
    /// Another copy follows at once.
    pub more: bool,
}

/// Why a word is no hello for this end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Foreign {
    /// Its checksum is wrong.
    Noise,
    /// It is of this version.
    Version(u8),
    /// Its tag is wrong.
    Key,
}

impl Hello {
    /// The data of its cell. The low five bits of `salt` should differ from try to try.
    pub fn write(&self, key: &TagKey, salt: u8) -> [u8; CHECKED_BYTES + CHECKSUM_BYTES] {
        let mut bytes = [0; _];
        bytes[..2].copy_from_slice(&[
            VERSION,
            salt << 3 | u8::from(self.more) << 2 | self.stance as u8,
        ]);
        let nonces = [self.nonce, self.answer].map(u64::to_le_bytes);
        bytes[2..FIELD_BYTES].copy_from_slice(nonces.as_flattened());
        let seed = bytes[1].into();
        scramble(&mut bytes[2..FIELD_BYTES], seed);
        let tag = key.tag(&bytes[..FIELD_BYTES], &[]);
        bytes[FIELD_BYTES..CHECKED_BYTES].copy_from_slice(&tag);
        let checksum = checksum(&bytes[..CHECKED_BYTES]);
        bytes[CHECKED_BYTES..].copy_from_slice(&checksum);
        bytes
    }

    /// The hello at the start of `bytes`.
    pub fn read(bytes: &[u8], key: &TagKey) -> Result<Self, Foreign> {
        let (checked, rest) = bytes
            .split_first_chunk::<CHECKED_BYTES>()
            .ok_or(Foreign::Noise)?;
        if !rest.starts_with(&checksum(checked)) {
            return Err(Foreign::Noise);
        }
        if checked[0] != VERSION {
            return Err(Foreign::Version(checked[0]));
        }
        let word = |start: usize| core::array::from_fn(|at| checked[start + at]);
        if !key.made(word(FIELD_BYTES), &checked[..FIELD_BYTES], &[]) {
            return Err(Foreign::Key);
        }
        let mut nonces = [word(2), word(10)];
        scramble(nonces.as_flattened_mut(), checked[1].into());
        let stances = [Stance::Seeking, Stance::Met, Stance::Challenging];
        Ok(Self {
            stance: *stances
                .get(usize::from(checked[1] & 3))
                .ok_or(Foreign::Noise)?,
            nonce: u64::from_le_bytes(nonces[0]),
            answer: u64::from_le_bytes(nonces[1]),
            more: checked[1] & 4 != 0,
        })
    }
}

fn checksum(bytes: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let tag = TagKey::PUBLIC.tag(bytes, &[]);
    core::array::from_fn(|at| tag[at])
}
