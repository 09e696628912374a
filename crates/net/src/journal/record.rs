//! What a journal says of a run. The bytes are those of docs/internals/journal-format.md, and never
//! change.

use baton_core::{Arrival, Bits, Outcome, PartyId, Slot, Traffic};

use super::fields::{Fields, put_number, put_optional, put_string};
use crate::handshake::Session;

const BEGIN: u8 = 1;
const FRAME: u8 = 2;
const PASSED: u8 = 3;
const SILENCE: u8 = 4;
const BYTES: u8 = 5;
const STALL: u8 = 6;
const ACKNOWLEDGED: u8 = 7;
const SEED: u8 = 8;
const SAID: u8 = 9;
const END: u8 = 10;
const WARNING: u8 = 11;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Record<'a> {
    /// The mesh has formed with these sessions, in id order, and keys come from this seed.
    Begin(Vec<Session>, [u8; 32]),
    /// How a wait for a frame ended.
    Arrival(Arrival),
    /// What a read from a bare stream gave.
    Bytes(&'a [u8]),
    /// A read ended in a stall.
    Stall,
    /// A peer will never again ask for a frame before this position.
    Acknowledged(PartyId, u64),
    /// The party has come back, and keys come from this seed from here on.
    Seed([u8; 32]),
    /// The CRC-32 of all that the party has sent so far.
    Said(u32),
    /// A reason to doubt the output, which the party has learnt from others.
    Warning(&'a str),
    /// The party has left the run with this.
    End(Box<(Outcome, Traffic)>),
}

impl<'a> Record<'a> {
    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Self::Begin(sessions, seed) => {
                put_numbers(out, BEGIN, [sessions.len() as u64]);
                sessions.iter().for_each(|&it| put_number(out, it.into()));
                out.extend(seed);
            }
            Self::Arrival(Arrival::Frame(payload)) => {
                put_numbers(out, FRAME, [payload.len() as u64]);
                out.extend(payload.to_bytes());
            }
            Self::Arrival(Arrival::Passed(slot)) => put_numbers(out, PASSED, [slot.0]),
            Self::Arrival(Arrival::Silence) => out.push(SILENCE),
            Self::Bytes(bytes) => {
                out.push(BYTES);
                put_string(out, bytes);
            }
            Self::Stall => out.push(STALL),
            Self::Acknowledged(peer, position) => {
                put_numbers(out, ACKNOWLEDGED, [peer.get() as u64, *position]);
            }
            Self::Seed(seed) => out.extend([SEED].iter().chain(seed)),
            Self::Said(checksum) => out.extend([SAID].into_iter().chain(checksum.to_le_bytes())),
            Self::Warning(text) => {
                out.push(WARNING);
                put_string(out, text.as_bytes());
            }
            Self::End(end) => encode_end(&end.0, end.1, out),
        }
    }

    pub(super) fn decode(fields: &mut Fields<'a>) -> Option<Self> {
        Some(match fields.array()? {
            [BEGIN] => Self::Begin(fields.list(Fields::number)?, fields.array()?),
            [FRAME] => {
                let bits: usize = fields.number()?;
                let payload = Bits::from_bytes(fields.bytes(bits.div_ceil(8))?, bits);
                Self::Arrival(Arrival::Frame(payload))
            }
            [PASSED] => Self::Arrival(Arrival::Passed(Slot(fields.number()?))),
            [SILENCE] => Self::Arrival(Arrival::Silence),
            [BYTES] => Self::Bytes(fields.string()?),
            [STALL] => Self::Stall,
            [ACKNOWLEDGED] => Self::Acknowledged(party(fields.number()?)?, fields.number()?),
            [SEED] => Self::Seed(fields.array()?),
            [SAID] => Self::Said(u32::from_le_bytes(fields.array()?)),
            [WARNING] => Self::Warning(str::from_utf8(fields.string()?).ok()?),
            [END] => Self::End(Box::new(decode_end(fields)?)),
            _ => return None,
        })
    }
}

fn put_numbers<const N: usize>(out: &mut Vec<u8>, tag: u8, numbers: [u64; N]) {
    out.push(tag);
    for number in numbers {
        put_number(out, number);
    }
}

fn party(id: u16) -> Option<PartyId> {
    (id > 0).then(|| PartyId::new(id.into()))
}

fn encode_end(outcome: &Outcome, traffic: Traffic, out: &mut Vec<u8>) {
    let counts = [
        outcome.rewinds,
        outcome.refusals,
        outcome.noisiest.map_or(0, |id| id.get() as u64),
        traffic.sent_bits,
        traffic.received_bits,
        traffic.wire_bytes,
        traffic.timeouts,
    ];
    put_numbers(out, END, counts);
    put_optional(out, outcome.output.as_deref());
    let error = outcome.error.as_ref().map(ToString::to_string);
    put_optional(out, error.as_deref());
}

fn decode_end(fields: &mut Fields<'_>) -> Option<(Outcome, Traffic)> {
    let (rewinds, refusals, noisiest) = (fields.number()?, fields.number()?, fields.number()?);
    let traffic = Traffic {
        sent_bits: fields.number()?,
        received_bits: fields.number()?,
        wire_bytes: fields.number()?,
        timeouts: fields.number()?,
    };
    let outcome = Outcome {
        output: fields.optional()?,
        error: fields.optional()?.map(Into::into),
        rewinds,
        refusals,
        noisiest: party(noisiest),
        ..Outcome::default()
    };
    Some((outcome, traffic))
}
