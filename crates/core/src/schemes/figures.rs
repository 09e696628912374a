//! What a plan costs and what it promises.

use serde::{Deserialize, Serialize, Serializer};

use super::Scheme;
use super::options::{Options, Relay};
use crate::model::Schedule;

/// What a plan costs and what it promises.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// The compiler.
    pub scheme: Scheme,
    /// The relay, if the scheme had the choice; never `Auto`.
    pub relay: Option<Relay>,
    /// The bits of the noiseless protocol.
    pub protocol_bits: u64,
    /// The payload bits of a run on quiet links.
    pub quiet_payload_bits: u64,
    /// The bytes of the noiseless protocol, with each message rounded up to a whole one.
    pub plain_bytes: u64,
    /// The bytes of a run on quiet links, with envelopes.
    pub quiet_wire_bytes: u64,
    /// The one-way delays that the noiseless protocol takes, one after another.
    pub plain_hops: u64,
    /// The same for a run on quiet links.
    pub quiet_hops: u64,
    /// The most payload bits that a run can send: with gears within the guarantee, and else whatever
    /// is flipped.
    pub max_payload_bits: u64,
    /// Any adversary with this budget loses.
    pub guaranteed_flips: u64,
    /// Parties × guaranteed flips / most payload bits.
    pub epsilon: f64,
    /// The flips that each word, and each chunk, corrects at least.
    pub strength: u32,
    /// Whether the links are bare streams, so that the guarantee covers every bit on them.
    #[serde(skip)]
    pub bare: bool,
    /// Whether a run may start again in another gear.
    #[serde(skip)]
    pub has_gears: bool,
    /// The most iterations of the opening, or 0 without gears.
    #[doc(hidden)]
    #[serde(skip)]
    pub opening_iterations: u64,
    /// How the run is cut up, if the scheme can go back and run a part again.
    #[serde(flatten, serialize_with = "nulls_for_none")]
    pub chunking: Option<Chunking>,
}

/// The shape of a run that accepts the protocol chunk by chunk.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Chunking {
    /// The most iterations in a run; with gears, within the guarantee.
    pub iterations: u64,
    /// The chunks that the protocol is cut into; with gears, in the opening.
    pub chunks: u64,
    /// The most bits of the protocol in a chunk.
    pub chunk_bits: u64,
    /// How many iterations the adversary may overwhelm.
    pub faults: u64,
    /// The chance of a hash collision in the run is below 2 to the minus this.
    pub security_bits: u32,
}

/// The gears of a plan that has several.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Gearing {
    /// From the opening up.
    pub gears: Vec<GearFigures>,
    /// The most payload bits that a run can send, whatever is flipped.
    pub max_payload_bits_any_noise: u64,
}

/// What one gear costs by itself.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct GearFigures {
    /// Its number, which is 0 for the opening.
    pub gear: usize,
    /// The random noise that it is for, unless it is the opening.
    pub rate: Option<f64>,
    /// Whether it may run within the guarantee.
    pub guaranteed: bool,
    /// The flips that each word corrects.
    pub strength: u32,
    /// The chunks that the protocol is cut into.
    pub chunks: u64,
    /// Its payload bits up to its first gate.
    pub quiet_payload_bits: u64,
    /// Its payload bits up to its last gate.
    pub max_payload_bits: u64,
}

/// The part of a run that was spent in one gear.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stint {
    /// The gear's number.
    pub gear: usize,
    /// The flips that each of its words corrects.
    pub strength: u32,
    /// The chunks that it cuts the protocol into.
    pub chunks: u64,
    /// The iterations that were run in it.
    pub iterations: u64,
    /// The iterations up to its last gate.
    pub max_iterations: u64,
}

/// The noise that a party has measured in the words of checks and gates.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Seen {
    /// No more than were flipped.
    pub flips: u64,
    /// The bits of those words.
    pub bits: u64,
}

/// What a run on quiet links takes.
#[derive(Clone, Copy)]
pub(super) struct Quiet {
    pub(super) bits: u64,
    pub(super) wire_bytes: u64,
    pub(super) hops: u64,
}

/// Every scheme's JSON has the same keys.
fn nulls_for_none<S: Serializer>(chunking: &Option<Chunking>, out: S) -> Result<S::Ok, S::Error> {
    const KEYS: [&str; 5] = [
        "iterations",
        "chunks",
        "chunk_bits",
        "faults",
        "security_bits",
    ];
    match chunking {
        Some(chunking) => chunking.serialize(out),
        None => out.collect_map(KEYS.map(|key| (key, ()))),
    }
}

impl Figures {
    /// For a plan that sends `max_bits` at most.
    pub(super) fn new(
        schedule: &Schedule,
        options: &Options,
        quiet: Quiet,
        max_bits: u64,
        guaranteed_flips: u64,
    ) -> Self {
        Self {
            scheme: options.scheme,
            protocol_bits: schedule.bits(),
            quiet_payload_bits: quiet.bits,
            plain_bytes: schedule.bytes(),
            quiet_wire_bytes: quiet.wire_bytes,
            plain_hops: schedule.hops(),
            quiet_hops: quiet.hops,
            max_payload_bits: max_bits,
            guaranteed_flips,
            epsilon: schedule.parties() as f64 * guaranteed_flips as f64 / max_bits as f64,
            strength: options.strength,
            ..Self::default()
        }
    }

    /// The chunks, if the scheme has any.
    pub fn chunks(&self) -> Option<u64> {
        self.chunking.map(|chunking| chunking.chunks)
    }
}
