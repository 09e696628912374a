//! The data in the rotation's words, and the text that a digest hashes.

use super::repairs::{Repair, Repairs};
use crate::bits::Bits;
use crate::codes::hash::hash;
use crate::model::{PartyId, Transcript};
use crate::schemes::seat::leader_of;

/// The leader's decision for one party: the paper's F, B1 and B2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Stay,
    Forward,
    Back,
}

/// The paper's ψ: all that a party and the leader must agree on in one iteration.
pub(crate) struct Text<'a> {
    pub(crate) iteration: u64,
    pub(crate) height: u64,
    /// `None` if the party spoiled the chunk. The leader's copy always has a transcript.
    pub(crate) transcript: Option<&'a Transcript>,
    /// The stamp and the hash set that the party handed over.
    pub(crate) handed: Option<(u64, &'a Bits)>,
    /// The stamp and the chain value of the party's top level.
    pub(crate) top: Option<(u64, &'a Bits)>,
}

/// The sizes that a plan gives its words.
///
/// A digest is `lanes` keys and then as many hashes. A hash set is a chain value for each party.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Format {
    pub(crate) parties: usize,
    /// The width of a height, or of a stamp plus one.
    pub(crate) number_bits: usize,
    /// How many independent 64-bit hashes make one.
    pub(crate) lanes: usize,
    pub(super) repairs: Repairs,
}

impl Format {
    /// The words of a text's encoding before its chain value.
    pub(crate) const HEADER_WORDS: usize = 6;

    pub(crate) fn digest_bits(self) -> usize {
        128 * self.lanes
    }

    pub(crate) fn set_bits(self) -> usize {
        self.parties * self.digest_bits()
    }

    pub(crate) fn verdict_bits(self) -> usize {
        2 + 64 * self.lanes
    }

    /// The data bits of a report, a request, a digest and a verdict.
    pub(crate) fn words(self) -> [usize; 4] {
        [
            self.number_bits,
            self.number_bits,
            self.digest_bits(),
            self.verdict_bits(),
        ]
    }

    pub(crate) fn report(self, height: u64) -> Bits {
        Bits::from_u64(height, self.number_bits)
    }

    pub(crate) fn read_report(self, data: &Bits) -> u64 {
        data.read_u64(0, self.number_bits)
    }

    pub(crate) fn request(self, stamp: Option<u64>) -> Bits {
        self.report(stamp.map_or(0, |stamp| stamp + 1))
    }

    pub(crate) fn read_request(self, data: &Bits) -> Option<u64> {
        self.read_report(data).checked_sub(1)
    }

    /// The chain value of `party` in a hash set.
    pub(crate) fn entry(self, set: &Bits, party: PartyId) -> Bits {
        set.slice(party.index() * self.digest_bits()..party.get() * self.digest_bits())
    }

    pub(crate) fn keys(self, digest: &Bits) -> Bits {
        digest.slice(0..64 * self.lanes)
    }

    pub(crate) fn hashes(self, digest: &Bits) -> Bits {
        digest.slice(64 * self.lanes..self.digest_bits())
    }

    /// An injective encoding: the header gives the length of every part after it.
    ///
    /// The number of words is even, so the hash has odd degree in its key. Then blind noise cannot
    /// make up for a changed text by adding a constant to the key.
    pub(crate) fn encode(self, text: &Text<'_>) -> Vec<u64> {
        let handed = text
            .handed
            .filter(|_| self.repairs.has(Repair::BindHandOver));
        let stamp = |part: Option<(u64, &Bits)>| part.map_or(0, |(stamp, _)| stamp + 1);
        let header = [
            text.iteration,
            text.height,
            text.transcript
                .map_or(u64::MAX, |transcript| transcript.said.len() as u64),
            text.transcript
                .map_or(u64::MAX, |transcript| transcript.heard.len() as u64),
            stamp(handed),
            if self.repairs.has(Repair::ChainStamp) {
                stamp(text.top)
            } else {
                0
            },
        ];
        let parts = [
            text.top.map(|(_, chain)| chain),
            handed.map(|(_, set)| set),
            text.transcript.map(|transcript| &transcript.said),
            text.transcript.map(|transcript| &transcript.heard),
        ];
        let mut words: Vec<_> = header
            .iter()
            .chain(parts.into_iter().flatten().flat_map(Bits::words))
            .copied()
            .collect();
        words.resize(words.len().next_multiple_of(2), 0);
        words
    }

    /// The leader's copy of a party's text, encoded. `past` is the stamp that the leader requested
    /// and the hash set as it arrived, which stands for both the old chain value and what was handed.
    pub(crate) fn leaders_copy(
        self,
        party: PartyId,
        iteration: u64,
        height: u64,
        transcript: &Transcript,
        past: Option<(u64, &Bits)>,
    ) -> Vec<u64> {
        let chain = past.map(|(stamp, set)| (stamp, self.entry(set, party)));
        self.encode(&Text {
            iteration,
            height,
            transcript: Some(transcript),
            handed: past.filter(|&(stamp, _)| leader_of(stamp, self.parties) == party),
            top: chain.as_ref().map(|(stamp, chain)| (*stamp, chain)),
        })
    }

    pub(crate) fn digest(self, keys: &Bits, encoded: &[u64]) -> Bits {
        let mut digest = keys.clone();
        keys.words()
            .iter()
            .for_each(|&key| digest.push_u64(hash(key, encoded), 64));
        digest
    }

    /// What a level keeps of its digest: all of it.
    pub(crate) fn chain(self, digest: &Bits) -> Bits {
        if self.repairs.has(Repair::ChainKey) {
            return digest.clone();
        }
        let mut keyless = Bits::zeros(64 * self.lanes);
        keyless.append(&self.hashes(digest));
        keyless
    }

    /// Forward carries the hashes of the party's `digest`; the others carry zeros.
    pub(crate) fn verdict(self, verdict: Verdict, digest: &Bits) -> Bits {
        let confirms = verdict == Verdict::Forward && self.repairs.has(Repair::VerdictHash);
        let mut data = Bits::from_u64(verdict as u64, 2);
        data.append(&if confirms {
            self.hashes(digest)
        } else {
            Bits::zeros(64 * self.lanes)
        });
        data
    }

    /// Anything but an exact Forward for this `digest` or an exact Back means Stay.
    pub(crate) fn read_verdict(self, data: &Bits, digest: &Bits) -> Verdict {
        let moving = [Verdict::Forward, Verdict::Back];
        moving
            .into_iter()
            .find(|&verdict| self.verdict(verdict, digest) == *data)
            .unwrap_or(Verdict::Stay)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_have_even_length_and_differ_when_their_parts_do() {
        let format = Format {
            parties: 2,
            number_bits: 8,
            lanes: 1,
            repairs: Repairs::default(),
        };
        let mut seen = std::collections::BTreeSet::new();
        for (said, heard) in (0..130).flat_map(|said| (0..130).map(move |heard| (said, heard))) {
            let transcript = Transcript {
                said: Bits::zeros(said),
                heard: Bits::zeros(heard),
            };
            let words = format.leaders_copy(PartyId::new(1), 0, 0, &transcript, None);
            assert_eq!(words.len() % 2, 0);
            assert!(seen.insert(words));
        }
    }
}
