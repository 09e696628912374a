//! The bytes of a framed link.
//!
//! Everything starts with an envelope: a slot, a length and a checksum of the two. Only a
//! [`Frame::Data`] has a payload, and no checksum covers it: that is the noisy channel.

use baton_core::{Bits, ENVELOPE_BYTES, PartyId, Slot};
use bytes::{Buf, BufMut, BytesMut};

use crate::encoding::{deserialize, open, seal, serialize};

// Lengths that no payload can have mark an envelope that travels alone.
const KEEP_ALIVE: u32 = u32::MAX;
const PROBE: u32 = u32::MAX - 1;
const GOODBYE: u32 = u32::MAX - 2;
const FAREWELL: u32 = u32::MAX - 3;
const ABORT: u32 = u32::MAX - 4;
const ACK: u32 = u32::MAX - 5;
const RESTARTED: u32 = u32::MAX - 6;
const LAST_WORD: u32 = u32::MAX - 7;

/// What a link carries after its handshake.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Frame {
    /// A scheme's payload for a slot.
    Data(Slot, Bits),
    /// The sender is alive, and this is the last slot that it sent on the link.
    KeepAlive(Option<Slot>),
    /// A keep-alive that asks for one in return.
    Probe(Option<Slot>),
    /// One number of the sender's last words, all of which stand before each goodbye and farewell.
    LastWord(u64),
    /// The sender has finished.
    Goodbye,
    /// The sender has finished, and has heard that the receiver has too.
    Farewell,
    /// The sender gives up, because this party is gone.
    Abort(PartyId),
    /// The sender gives up, because this party has been started again without a journal.
    Restarted(PartyId),
    /// The sender will never again ask for a frame before this slot.
    Ack(Slot),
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
}

impl Frame {
    /// Appends the frame's bytes to `out`.
    pub fn encode(&self, out: &mut BytesMut) {
        let after = |last: &Option<Slot>| last.map_or(0, |slot| slot.0.saturating_add(1));
        let (slot, length): (u64, u32) = match self {
            Self::Data(slot, payload) => (slot.0, payload.len() as u32),
            Self::KeepAlive(last) => (after(last), KEEP_ALIVE),
            Self::Probe(last) => (after(last), PROBE),
            Self::LastWord(number) => (*number, LAST_WORD),
            Self::Goodbye => (Slot::END.0, GOODBYE),
            Self::Farewell => (Slot::END.0, FAREWELL),
            Self::Abort(gone) => (gone.get() as u64, ABORT),
            Self::Restarted(id) => (id.get() as u64, RESTARTED),
            Self::Ack(slot) => (slot.0, ACK),
        };
        seal(&serialize(&(slot, length)), out);
        if let Self::Data(_, payload) = self {
            for start in (0..payload.len()).step_by(64) {
                let bytes = (payload.len() - start).div_ceil(8).min(8);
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
    let envelope = open(&bytes[..ENVELOPE_BYTES]).and_then(deserialize);
    let (slot, length): (u64, u32) = envelope.ok_or(Damage::Checksum)?;
    let last = slot.checked_sub(1).map(Slot);
    let mut size = ENVELOPE_BYTES;
    let frame = match length {
        KEEP_ALIVE => Frame::KeepAlive(last),
        PROBE => Frame::Probe(last),
        LAST_WORD => Frame::LastWord(slot),
        GOODBYE => Frame::Goodbye,
        FAREWELL => Frame::Farewell,
        ABORT => Frame::Abort(PartyId::new(slot as usize)),
        RESTARTED => Frame::Restarted(PartyId::new(slot as usize)),
        ACK => Frame::Ack(Slot(slot)),
        _ if length as usize > max_bits => return Err(Damage::TooLong(length)),
        _ => {
            size += (length as usize).div_ceil(8);
            let Some(payload) = bytes.get(ENVELOPE_BYTES..size) else {
                return Ok(None);
            };
            Frame::Data(Slot(slot), Bits::from_bytes(payload, length as usize))
        }
    };
    bytes.advance(size);
    Ok(Some(frame))
}

/// How many bytes of `frames`, which are whole data frames in order, come before `slot`.
pub(crate) fn bytes_before(frames: &[u8], slot: Slot) -> usize {
    let mut at = 0;
    while let Some((found, length)) = deserialize::<(u64, u32)>(&frames[at..])
        && found < slot.0
    {
        at += ENVELOPE_BYTES + (length as usize).div_ceil(8);
    }
    at
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn bytes_of(frame: &Frame) -> BytesMut {
        let mut bytes = BytesMut::new();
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
            any::<u64>().prop_map(|slot| Frame::Ack(Slot(slot))),
            (1..1025usize).prop_map(|id| Frame::Restarted(PartyId::new(id))),
            any::<u64>().prop_map(Frame::LastWord),
            Just(Frame::Goodbye),
            Just(Frame::Farewell),
            (1..1025usize).prop_map(|id| Frame::Abort(PartyId::new(id))),
        ]
    }

    #[test]
    fn the_layout_is_the_documented_one() {
        // Python: h = struct.pack("<QI", 258, 3); h + struct.pack("<I", zlib.crc32(h)) + b"\x05"
        let expected = b"\x02\x01\0\0\0\0\0\0\x03\0\0\0\xde\x28\xd5\x44\x05";
        let frame = Frame::Data(Slot(258), "101".parse().unwrap());
        assert_eq!(bytes_of(&frame), expected[..]);
    }

    #[test]
    fn a_long_frame_is_refused_from_its_envelope_alone() {
        let mut bytes = bytes_of(&Frame::Data(Slot(0), Bits::zeros(65)));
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
            let stream: Vec<_> = frames.iter().flat_map(bytes_of).collect();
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
    }
}
