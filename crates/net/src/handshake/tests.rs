//! The coded handshake: its layout, and what noise does to it.

use std::sync::Arc;

use baton_core::{ENVELOPE_BYTES, PartyId};
use baton_job::sources;
use bytes::BytesMut;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde::Serialize;
use tokio_util::codec::{Decoder, Encoder};

use super::codec::{BLOCK_BYTES, Codec, STRENGTH, Unreadable};
use super::identity::Identity;
use super::message::{Call, Reply};
use super::{Hello, Member, Remarks, fuzzing};
use crate::encoding::{seal, serialize};
use crate::lane::Lane;
use crate::role::Role;

fn codec() -> Codec {
    Codec::new(Role::Party(PartyId::new(2)))
}

fn bytes_of(message: &impl Serialize) -> BytesMut {
    let mut bytes = BytesMut::new();
    codec()
        .encode(serialize(message).into(), &mut bytes)
        .unwrap();
    bytes
}

fn decode(bytes: &[u8]) -> Result<Option<BytesMut>, Unreadable> {
    let decoded = codec().decode(&mut bytes.into());
    decoded.map_err(|error| Unreadable::of(&error).unwrap())
}

fn call(asked: bool) -> Call {
    let hello = Hello {
        from: PartyId::new(2),
        to: PartyId::new(1),
        lane: Lane::Pulses,
        member: Member::default(),
        expected: Some(7),
        attempt: 9,
        resumes: true,
        identity: Arc::new(Identity::new(vec![("exec".into(), "x".repeat(200))])),
        disagreement: None,
    };
    Call::new(&hello, asked)
}

#[test]
fn a_call_and_a_welcome_take_one_block_behind_the_preamble_of_version_1() {
    let mut preamble = BytesMut::new();
    seal(b"BATN\x05\0\x02\0\x80\0\0\0", &mut preamble);
    let remarks = Remarks {
        source: sources::Digest::of(&[(sources::SETTING.into(), "a.py".into())]),
        ..Remarks::default()
    };
    let welcome = Reply::Answer(Ok(Member::default()), remarks);
    let repeat = bytes_of(&Reply::Repeat([7; 6]));
    for bytes in [bytes_of(&call(false)), bytes_of(&welcome), repeat] {
        assert_eq!(bytes.len(), ENVELOPE_BYTES + BLOCK_BYTES);
        assert_eq!(bytes[..ENVELOPE_BYTES], preamble);
    }
}

#[test]
fn a_message_of_version_1_is_known_once_it_is_whole() {
    let bytes =
        b"BATN\x01\0\x02\0\x10\0\0\0\x82\x21\x9f\xc7\0\0\0\0\x07\0\0\0\0\0\0\0\x76\xcf\x10\x71";
    assert_eq!(decode(&bytes[..31]), Ok(None));
    let sender = Role::Party(PartyId::new(2));
    assert_eq!(decode(bytes), Err(Unreadable::Version(sender, 1)));
}

#[test]
fn a_block_fails_less_than_once_in_a_million_at_5_percent() {
    let (bits, rate): (usize, f64) = (8 * BLOCK_BYTES, 0.05);
    let (mut chance, mut tail) = ((1.0 - rate).powi(bits as i32), 0.0);
    for flips in 1..=bits {
        chance *= (bits + 1 - flips) as f64 / flips as f64 * rate / (1.0 - rate);
        tail += if flips > STRENGTH { chance } else { 0.0 };
    }
    assert!(tail > 0.0 && tail < 1e-6, "{tail}");
}

#[test]
fn noise_gives_the_message_or_a_reason_to_try_again() {
    let (sent, mut rng) = (serialize(&call(false)), ChaCha8Rng::seed_from_u64(1));
    for (rate, expected) in [(0.03, 200..=200), (0.1, 70..=140), (0.5, 0..=0)] {
        let mut passed = 0;
        for _ in 0..200 {
            let mut bytes = bytes_of(&call(false));
            for bit in (0..8 * bytes.len()).filter(|_| rng.random_bool(rate)) {
                bytes[bit / 8] ^= 1 << (bit % 8);
            }
            match decode(&bytes) {
                Ok(Some(body)) if body == sent => passed += 1,
                Err(Unreadable::Damaged | Unreadable::Foreign) => {}
                other => panic!("{other:?} at {rate}"),
            }
        }
        assert!(expected.contains(&passed), "{passed} at {rate}");
    }
}

#[test]
fn a_block_that_is_stuck_or_shifted_gives_no_message() {
    let sound = bytes_of(&call(false));
    let (preamble, block) = sound.split_at(ENVELOPE_BYTES);
    let blocks = [
        vec![0; BLOCK_BYTES],
        vec![0xff; BLOCK_BYTES],
        [&[0], block].concat(),
        [&block[1..], &[0]].concat(),
    ];
    for block in blocks {
        let decoded = decode(&[preamble, &block].concat());
        assert!(
            matches!(decoded, Ok(None) | Err(Unreadable::Damaged)),
            "{decoded:?}"
        );
    }
}

#[test]
fn a_long_account_survives_any_cutting_and_leaves_what_follows() {
    let stream = [&bytes_of(&call(true))[..], b"rest"].concat();
    for cut in [1, 100, stream.len()] {
        let (mut codec, mut bytes, mut body) = (codec(), BytesMut::new(), None);
        for piece in stream.chunks(cut) {
            bytes.extend_from_slice(piece);
            body = body.or_else(|| codec.decode(&mut bytes).unwrap());
        }
        assert_eq!(body.unwrap(), serialize(&call(true)));
        assert_eq!(bytes, b"rest"[..]);
    }
}

#[test]
fn the_fuzz_target_holds_for_random_bytes() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for length in 0..300 {
        // Small numbers get past bincode's tags and lengths.
        let most = [1, 3, u8::MAX][length % 3];
        let bytes: Vec<_> = (0..length).map(|_| rng.random_range(0..=most)).collect();
        fuzzing::check(&bytes);
    }
}
