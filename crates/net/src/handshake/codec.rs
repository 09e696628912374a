//! A handshake message on the wire: a preamble and then a body, each with its checksum.

use std::io;

use baton_core::{ENVELOPE_BYTES, PartyId};
use bytes::{Buf, Bytes, BytesMut};
use serde::{Deserialize, Serialize};
use tokio_util::codec::{Decoder, Encoder};

use crate::frame::{Damage, deserialize, open, seal, serialize};
use crate::role::Role;

/// Changes whenever two builds could not run a job together.
pub(super) const WIRE_VERSION: u16 = 1;
/// The first bytes of a connection, in every version.
pub(super) const MAGIC: [u8; 4] = *b"BATN";
const MAX_BODY_BYTES: u32 = 16 << 10;

/// Its layout is the same in every wire version, so that two builds can name their difference.
#[derive(Serialize, Deserialize)]
struct Preamble {
    magic: [u8; 4],
    version: u16,
    /// A party's id, or 0 for the proxy.
    sender: u16,
    /// The bytes that follow.
    length: u32,
}

impl Preamble {
    fn decode(bytes: &[u8]) -> Result<Self, Damage> {
        if !bytes.starts_with(&MAGIC) {
            return Err(Damage::Foreign);
        }
        let preamble: Self = deserialize(open(bytes)?)?;
        if preamble.length > MAX_BODY_BYTES {
            return Err(Damage::TooLong(preamble.length));
        }
        Ok(preamble)
    }
}

/// Wraps and unwraps bodies, and leaves whatever follows one in the buffer.
pub(super) struct Codec {
    pub(super) me: Role,
    /// The sender and the wire version of a message that has come whole, even an unreadable one.
    pub(super) heard: Option<(Role, u16)>,
}

impl Encoder<Bytes> for Codec {
    type Error = io::Error;

    fn encode(&mut self, body: Bytes, out: &mut BytesMut) -> io::Result<()> {
        let mut sealed = BytesMut::new();
        seal(&body, &mut sealed);
        let preamble = Preamble {
            magic: MAGIC,
            version: WIRE_VERSION,
            sender: match self.me {
                Role::Party(id) => id.get() as u16,
                Role::Proxy => 0,
            },
            length: sealed.len() as u32,
        };
        seal(&serialize(&preamble), out);
        out.extend_from_slice(&sealed);
        Ok(())
    }
}

impl Decoder for Codec {
    type Item = BytesMut;
    type Error = io::Error;

    fn decode(&mut self, bytes: &mut BytesMut) -> io::Result<Option<BytesMut>> {
        let Some(envelope) = bytes.get(..ENVELOPE_BYTES) else {
            return Ok(None);
        };
        let preamble = Preamble::decode(envelope).map_err(io::Error::other)?;
        let end = ENVELOPE_BYTES + preamble.length as usize;
        let Some(sealed) = bytes.get(ENVELOPE_BYTES..end) else {
            return Ok(None);
        };
        let sender = match preamble.sender {
            0 => Role::Proxy,
            id => Role::Party(PartyId::new(id.into())),
        };
        self.heard = Some((sender, preamble.version));
        let body = open(sealed).map_err(io::Error::other)?.into();
        bytes.advance(end);
        Ok(Some(body))
    }

    fn decode_eof(&mut self, bytes: &mut BytesMut) -> io::Result<Option<BytesMut>> {
        self.decode(bytes)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::handshake::message::{Answer, Hello};

    fn codec() -> Codec {
        Codec {
            me: Role::Party(PartyId::new(2)),
            heard: None,
        }
    }

    fn bytes_of(body: Vec<u8>) -> BytesMut {
        let mut bytes = BytesMut::new();
        codec().encode(body.into(), &mut bytes).unwrap();
        bytes
    }

    #[test]
    fn the_layout_is_that_of_wire_version_1() {
        let expected =
            b"BATN\x01\0\x02\0\x10\0\0\0\x82\x21\x9f\xc7\0\0\0\0\x07\0\0\0\0\0\0\0\x76\xcf\x10\x71";
        assert_eq!(bytes_of(serialize(&Answer::Ok(7))), expected[..]);
    }

    #[test]
    fn a_long_body_is_refused_from_its_preamble_alone() {
        let start = |length| bytes_of(vec![0; length]).split_to(ENVELOPE_BYTES);
        assert_eq!(codec().decode(&mut start(16_380)).unwrap(), None);
        assert!(codec().decode(&mut start(16_381)).is_err());
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_bytes_under_a_sound_checksum_decode_or_fail(body in proptest::collection::vec(prop_oneof![Just(0u8), 0..4u8, any::<u8>()], 0..120)) {
            let mut bytes = BytesMut::new();
            seal(&body, &mut bytes);
            prop_assert_ne!(open(&bytes).and_then(deserialize::<Hello>).err(), Some(Damage::Checksum));
            prop_assert_ne!(open(&bytes).and_then(deserialize::<Answer>).err(), Some(Damage::Checksum));
            prop_assert!(Preamble::decode(&bytes).is_err());
        }
    }
}
