//! The checked links, and the hashes of their texts.

use std::collections::BTreeSet;

use super::rules::{Rule, Rules};
use crate::bits::Bits;
use crate::codes::hash::{extend, multiply, power};
use crate::model::PartyId;

/// What both ends of a link must have in common about a level.
#[derive(Clone, Copy)]
pub(super) struct OldText<'a> {
    pub(super) stamp: u64,
    pub(super) key: &'a Bits,
    pub(super) chain: &'a Bits,
}

/// All links' texts make one long polynomial in the key, in which each link has its own powers.
/// A key, a chain value and a sum have 64 bits for each lane.
pub(super) struct Checks {
    /// Each has the lower id first.
    pub(super) links: Vec<(PartyId, PartyId)>,
    /// The powers that each link has to itself: an even number.
    stride: u64,
    /// Of the schedule and the plan.
    digest: u64,
    pub(super) rules: Rules,
}

impl Checks {
    /// The pairs that the protocol uses and those of the ring, each once.
    pub(super) fn links(
        parties: usize,
        used: impl Iterator<Item = (PartyId, PartyId)>,
    ) -> Vec<(PartyId, PartyId)> {
        let ring =
            PartyId::all(parties).map(|party| (party, PartyId::from_index(party.get() % parties)));
        let pairs: BTreeSet<_> = used
            .chain(ring)
            .map(|(a, b)| (a.min(b), a.max(b)))
            .collect();
        pairs.into_iter().collect()
    }

    /// No text has more words, if no quota has more bytes.
    pub(super) fn stride(lanes: usize, quota: usize) -> u64 {
        2 * (lanes + quota.div_ceil(8) + 3) as u64
    }

    pub(super) fn new(links: Vec<(PartyId, PartyId)>, stride: u64, digest: u64) -> Self {
        Self {
            links,
            stride,
            digest,
            rules: Rules::default(),
        }
    }

    pub(super) fn old(&self, link: usize, key: &Bits, old: OldText<'_>) -> Bits {
        self.hash(link, key, &[], old, [&[], &[]])
    }

    /// The link's new chain value. `chunk` has the bits from the lower id first.
    pub(super) fn chain(
        &self,
        link: usize,
        key: &Bits,
        old: OldText<'_>,
        chunk: [&Bits; 2],
    ) -> Bits {
        self.hash(link, key, &[], old, chunk.map(Bits::words))
    }

    /// What a gate adds up. It has odd degree and fixed leading coefficients, so that blind noise
    /// cannot make up for a wrong text by adding a constant to the key.
    pub(super) fn for_gate(&self, link: usize, key: &Bits, old: OldText<'_>) -> Bits {
        self.hash(link, key, &[1, 0, 0, self.digest], old, [&[], &[]])
    }

    fn hash(
        &self,
        link: usize,
        key: &Bits,
        head: &[u64],
        old: OldText<'_>,
        tail: [&[u64]; 2],
    ) -> Bits {
        let old_key = if self.rules.has(Rule::KeyInLevel) {
            old.key.words()
        } else {
            &[]
        };
        let text = [
            head,
            &[old.stamp],
            old_key,
            old.chain.words(),
            tail[0],
            tail[1],
        ];
        let place = if self.rules.has(Rule::OwnPowers) {
            link as u64
        } else {
            0
        };
        let mut hash = Bits::new();
        for &key in key.words() {
            let value = text.iter().fold(0, |sum, part| extend(sum, key, part));
            hash.push_u64(multiply(value, power(key, place * self.stride)), 64);
        }
        hash
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With the key x, the powers are single bits.
    #[test]
    fn each_link_has_its_own_powers_from_the_first_up() {
        let checks = Checks::new(Vec::new(), 10, 0);
        let [zero, one, x] = [0, 1, 2].map(|value| Bits::from_u64(value, 64));
        let old = OldText {
            stamp: 1,
            key: &zero,
            chain: &one,
        };
        assert_eq!(checks.old(0, &x, old).words(), [0b1010]);
        assert_eq!(checks.old(3, &x, old).words(), [0b1010 << 30]);
        assert_eq!(
            checks.chain(1, &x, old, [&one, &zero]).words(),
            [0b101100 << 10]
        );
        assert_eq!(checks.for_gate(0, &x, old).words(), [0b10001010]);
    }

    #[test]
    fn a_pair_is_listed_once() {
        let [one, two] = [1, 2].map(PartyId::new);
        assert_eq!(
            Checks::links(2, [(two, one), (one, two)].into_iter()),
            [(one, two)]
        );
    }
}
