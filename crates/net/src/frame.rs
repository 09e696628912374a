//! Bytes on a link. This is the only module that knows bincode.
//!
//! Everything starts with an envelope: a slot, a length and a checksum of the two. Only a
//! [`Frame::Data`] has a payload, and no checksum covers it: that is the noisy channel.

use std::pin::Pin;

use baton_core::{Bits, ENVELOPE_BYTES, PartyId, Slot};
use bincode::Options;
use bytes::{Buf, BufMut, Bytes, BytesMut};
use serde::{Serialize, de::DeserializeOwned};
use tokio_serde::{Deserializer, Serializer, formats::SymmetricalBincode};

/// Changes whenever two builds could not run a job together.
pub(crate) const WIRE_VERSION: u16 = 1;
/// The first bytes of a connection, in every version.
pub(crate) const MAGIC: [u8; 4] = *b"BATN";
const MAX_GREETING_BYTES: u32 = 16 << 10;
const CHECKSUM_BYTES: usize = 4;

// Lengths that no payload can have mark an envelope that travels alone.
const KEEP_ALIVE: u32 = u32::MAX;
const PROBE: u32 = u32::MAX - 1;
const GOODBYE: u32 = u32::MAX - 2;
const FAREWELL: u32 = u32::MAX - 3;
const ABORT: u32 = u32::MAX - 4;

/// What a link carries after its handshake.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Frame {
    /// A scheme's payload for a slot.
    Data(Slot, Bits),
    /// The sender is alive, and this is the last slot that it sent on the link.
    KeepAlive(Option<Slot>),
    /// A keep-alive that asks for one in return.
    Probe(Option<Slot>),
    /// The sender has finished.
    Goodbye,
    /// The sender has finished, and has heard that the receiver has too.
    Farewell,
    /// The sender gives up, because this party is gone.
    Abort(PartyId),
}

/// Why the bytes of a link cannot be read any further.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Damage {
    /// A checksum does not match.
    #[error("an envelope was damaged")]
    Checksum,
    /// A sound envelope claims more than may be sent.
    #[error("an envelope claimed a length of {0}, which is more than this job ever sends")]
    TooLong(u32),
    /// Sound bytes mean nothing here.
    #[error("what came is no Baton handshake")]
    Foreign,
}

impl Frame {
    /// Appends the frame's bytes to `out`.
    pub fn encode(&self, out: &mut BytesMut) {
        let after = |last: &Option<Slot>| last.map_or(0, |slot| slot.0.saturating_add(1));
        let (slot, length): (u64, u32) = match self {
            Self::Data(slot, payload) => (slot.0, payload.len() as u32),
            Self::KeepAlive(last) => (after(last), KEEP_ALIVE),
            Self::Probe(last) => (after(last), PROBE),
            Self::Goodbye => (Slot::END.0, GOODBYE),
            Self::Farewell => (Slot::END.0, FAREWELL),
            Self::Abort(gone) => (gone.get() as u64, ABORT),
        };
        seal(&(slot, length), out);
        if let Self::Data(_, payload) = self {
            for start in (0..payload.len()).step_by(64) {
                let bytes: usize = (payload.len() - start).div_ceil(8).min(8);
                out.put_uint_le(payload.read_u64(start, 64), bytes);
            }
        }
    }
}

/// Takes the first frame off `bytes`, if it is whole. Payloads over `max_bits` are refused as soon
/// as their envelope is in, and nothing is allocated for a payload until all of it has come.
pub fn decode(bytes: &mut BytesMut, max_bits: usize) -> Result<Option<Frame>, Damage> {
    if bytes.len() < ENVELOPE_BYTES {
        return Ok(None);
    }
    let (slot, length): (u64, u32) = open(bytes, ENVELOPE_BYTES)?;
    let last: Option<Slot> = slot.checked_sub(1).map(Slot);
    let mut size: usize = ENVELOPE_BYTES;
    let frame: Frame = match length {
        KEEP_ALIVE => Frame::KeepAlive(last),
        PROBE => Frame::Probe(last),
        GOODBYE => Frame::Goodbye,
        FAREWELL => Frame::Farewell,
        ABORT => Frame::Abort(PartyId::new(slot as usize)),
        _ if length as usize > max_bits => return Err(Damage::TooLong(length)),
        _ => {
            size += (length as usize).div_ceil(8);
            let Some(payload): Option<&[u8]> = bytes.get(ENVELOPE_BYTES..size) else {
                return Ok(None);
            };
            Frame::Data(Slot(slot), Bits::from_bytes(payload, length as usize))
        }
    };
    bytes.advance(size);
    Ok(Some(frame))
}

/// The envelope of a handshake message. Its layout is the same in every wire version, so that
/// two builds can name their difference.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, serde::Deserialize)]
pub(crate) struct Preamble {
    magic: [u8; 4],
    pub(crate) version: u16,
    /// A party's id, or 0 for the proxy.
    pub(crate) sender: u16,
    /// The bytes that follow.
    pub(crate) length: u32,
}

impl Preamble {
    pub(crate) fn decode(bytes: &BytesMut) -> Result<Self, Damage> {
        if !bytes.starts_with(&MAGIC) {
            return Err(Damage::Foreign);
        }
        let preamble: Self = open(bytes, ENVELOPE_BYTES)?;
        if preamble.length > MAX_GREETING_BYTES {
            return Err(Damage::TooLong(preamble.length));
        }
        Ok(preamble)
    }
}

/// A handshake message: a preamble, then `body` with a checksum of its own.
pub(crate) fn encode_greeting(sender: u16, body: &impl Serialize) -> BytesMut {
    let mut sealed: BytesMut = BytesMut::new();
    seal(body, &mut sealed);
    let preamble: Preamble = Preamble {
        magic: MAGIC,
        version: WIRE_VERSION,
        sender,
        length: sealed.len() as u32,
    };
    let mut out: BytesMut = BytesMut::new();
    seal(&preamble, &mut out);
    out.extend_from_slice(&sealed);
    out
}

/// What follows a preamble.
pub(crate) fn decode_greeting<T: DeserializeOwned + Unpin>(bytes: &BytesMut) -> Result<T, Damage> {
    open(bytes, bytes.len())
}

fn codec<T: Unpin>() -> SymmetricalBincode<T, impl Options + Clone + Unpin> {
    // Reading from a slice, bincode checks each length against the bytes that are there.
    bincode::options()
        .with_fixint_encoding()
        .allow_trailing_bytes()
        .into()
}

/// Appends `value` and its checksum.
fn seal<T: Serialize>(value: &T, out: &mut BytesMut) {
    let bytes: Bytes = Pin::new(&mut codec())
        .serialize(&value)
        .expect("numbers, strings and lists always serialize");
    out.extend_from_slice(&bytes);
    out.put_u32_le(crc32fast::hash(&bytes));
}

/// Reads what [`seal`] wrote in the first `size` bytes, checksum first.
fn open<T: DeserializeOwned + Unpin>(bytes: &BytesMut, size: usize) -> Result<T, Damage> {
    let (body, checksum): (&[u8], &[u8; CHECKSUM_BYTES]) = bytes
        .get(..size)
        .and_then(<[u8]>::split_last_chunk)
        .ok_or(Damage::Foreign)?;
    if crc32fast::hash(body) != u32::from_le_bytes(*checksum) {
        return Err(Damage::Checksum);
    }
    Pin::new(&mut codec())
        .deserialize(bytes)
        .map_err(|_| Damage::Foreign)
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::handshake::{Answer, Hello};

    fn bytes_of(frame: &Frame) -> BytesMut {
        let mut bytes: BytesMut = BytesMut::new();
        frame.encode(&mut bytes);
        bytes
    }

    fn any_frame() -> impl Strategy<Value = Frame> {
        let last = || proptest::option::of((0..u64::MAX).prop_map(Slot));
        prop_oneof![
            (
                any::<u64>(),
                proptest::collection::vec(any::<bool>(), 0..300)
            )
                .prop_map(|(slot, bits)| Frame::Data(Slot(slot), bits.into_iter().collect())),
            last().prop_map(Frame::KeepAlive),
            last().prop_map(Frame::Probe),
            Just(Frame::Goodbye),
            Just(Frame::Farewell),
            (1..1025usize).prop_map(|id| Frame::Abort(PartyId::new(id))),
        ]
    }

    #[test]
    fn the_layout_is_the_documented_one() {
        // Python: h = struct.pack("<QI", 258, 3); h + struct.pack("<I", zlib.crc32(h)) + b"\x05"
        let expected: &[u8] = b"\x02\x01\0\0\0\0\0\0\x03\0\0\0\xde\x28\xd5\x44\x05";
        let frame: Frame = Frame::Data(Slot(258), "101".parse().unwrap());
        assert_eq!(bytes_of(&frame), expected);
    }

    #[test]
    fn a_long_frame_is_refused_from_its_envelope_alone() {
        let mut bytes: BytesMut = bytes_of(&Frame::Data(Slot(0), Bits::zeros(65)));
        bytes.truncate(ENVELOPE_BYTES);
        assert_eq!(decode(&mut bytes, 65), Ok(None));
        assert_eq!(decode(&mut bytes, 64), Err(Damage::TooLong(65)));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn frames_survive_any_cutting(frames in proptest::collection::vec(any_frame(), 0..8), cut in 1..40usize) {
            let stream: Vec<u8> = frames.iter().flat_map(bytes_of).collect();
            let (mut bytes, mut decoded) = (BytesMut::new(), Vec::new());
            for piece in stream.chunks(cut) {
                bytes.extend_from_slice(piece);
                while let Some(frame) = decode(&mut bytes, 300)? {
                    decoded.push(frame);
                }
            }
            prop_assert_eq!(decoded, frames);
        }

        #[test]
        fn every_flip_in_an_envelope_is_noticed(frame in any_frame(), bit in 0..8 * ENVELOPE_BYTES) {
            let mut bytes = bytes_of(&frame);
            bytes[bit / 8] ^= 1 << (bit % 8);
            prop_assert_eq!(decode(&mut bytes, usize::MAX), Err(Damage::Checksum));
        }

        #[test]
        fn any_bytes_under_a_sound_checksum_decode_or_fail(body in proptest::collection::vec(prop_oneof![Just(0u8), 0..4u8, any::<u8>()], 0..120)) {
            let mut bytes = BytesMut::from(&body[..]);
            bytes.put_u32_le(crc32fast::hash(&body));
            prop_assert_ne!(decode_greeting::<Hello>(&bytes).err(), Some(Damage::Checksum));
            prop_assert_ne!(decode_greeting::<Answer>(&bytes).err(), Some(Damage::Checksum));
            prop_assert!(Preamble::decode(&bytes).is_err());
        }
    }
}
