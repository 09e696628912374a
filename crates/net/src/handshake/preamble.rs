//! The first bytes of a handshake message. They are not coded, and have the same layout in every
//! wire version, so that two builds can name their difference.

use baton_core::ENVELOPE_BYTES;
use bytes::BytesMut;
use serde::{Deserialize, Serialize};

use crate::encoding::{deserialize, open, seal, serialize};

/// Changes whenever two builds could not run a job together.
pub(super) const WIRE_VERSION: u16 = 5;
/// The first bytes of a connection, in every version.
pub(super) const MAGIC: [u8; 4] = *b"BATN";
/// The most flips in the magic and the version that pass for noise, of 48 bits.
const MAX_FLIPS: u32 = 14;

#[derive(Serialize, Deserialize)]
pub(super) struct Preamble {
    magic: [u8; 4],
    pub(super) version: u16,
    /// A party's id, or 0 for the proxy.
    pub(super) sender: u16,
    /// The bytes that follow.
    pub(super) length: u32,
}

impl Preamble {
    pub(super) fn write(sender: u16, length: usize, out: &mut BytesMut) {
        let preamble = Self {
            magic: MAGIC,
            version: WIRE_VERSION,
            sender,
            length: length as u32,
        };
        seal(&serialize(&preamble), out);
    }

    /// The preamble of any version, if it has come without a flip.
    pub(super) fn read(bytes: &[u8; ENVELOPE_BYTES]) -> Option<Self> {
        let preamble: Self = open(bytes).and_then(deserialize)?;
        (preamble.magic == MAGIC).then_some(preamble)
    }

    /// Whether noise may have made these bytes of a preamble of this version.
    pub(super) fn resembles(bytes: &[u8; ENVELOPE_BYTES]) -> bool {
        let sent = MAGIC.into_iter().chain(WIRE_VERSION.to_le_bytes());
        let flips = sent
            .zip(bytes)
            .map(|(sent, came)| (sent ^ came).count_ones());
        flips.sum::<u32>() <= MAX_FLIPS
    }
}
