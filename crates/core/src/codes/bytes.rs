//! Words of whole bytes, of any strength, for links that carry nothing else.

use std::collections::BTreeSet;

use super::WordCode;
use crate::bits::Bits;

/// Encodes a string in whole bytes, so that `strength` flips anywhere in the word are corrected.
///
/// A word is one or more copies of a BCH word, and starts with its data. The code is linear.
#[derive(Clone, Copy)]
pub struct ByteCode {
    inner: &'static WordCode,
    copies: usize,
    strength: usize,
}

impl ByteCode {
    /// One copy, for data of any length and a strength of at most [`WordCode::MAX_STRENGTH`].
    pub(crate) fn single(strength: usize) -> Self {
        Self {
            inner: WordCode::of(strength),
            copies: 1,
            strength,
        }
    }

    /// The code of this strength that has the shortest word for `data_bits` bits.
    pub fn shortest(strength: usize, data_bits: usize) -> Self {
        /// Copies of a weaker block are never shorter.
        const LEAST_INNER: usize = 64;
        let with = |inner: usize| Self {
            inner: WordCode::of(inner),
            copies: (2 * strength + 1).div_ceil(2 * inner + 1),
            strength,
        };
        let most = strength.min(WordCode::MAX_STRENGTH);
        let codes = (LEAST_INNER..most).map(with);
        codes.fold(with(most), |best, code| {
            if code.bytes(data_bits) < best.bytes(data_bits) {
                code
            } else {
                best
            }
        })
    }

    pub(crate) fn strength(self) -> usize {
        self.strength
    }

    /// The length of the word for `data_bits` bits.
    pub fn bytes(self, data_bits: usize) -> usize {
        (self.copies * self.inner.word_bits(data_bits)).div_ceil(8)
    }

    /// The most data bits that a word of at most `bytes` bytes holds.
    pub(crate) fn capacity(self, bytes: usize) -> usize {
        let (mut fits, mut too_many) = (0, 8 * bytes + 1);
        while fits + 1 < too_many {
            let middle = usize::midpoint(fits, too_many);
            if self.bytes(middle) <= bytes {
                fits = middle
            } else {
                too_many = middle
            }
        }
        fits
    }

    /// The word for `data`.
    pub fn encode(self, data: &Bits) -> Vec<u8> {
        self.codeword(data).to_bytes()
    }

    /// The word without the zeros that fill its last byte.
    pub(crate) fn codeword(self, data: &Bits) -> Bits {
        let (copy, mut word) = (self.inner.encode(data), Bits::new());
        (0..self.copies).for_each(|_| word.append(&copy));
        word
    }

    /// The `data_bits` bits in `word`, unless no codeword is near.
    ///
    /// Within the strength, some copy has no more flips than it corrects, and the whole word that
    /// it gives is the only one that is so near.
    pub fn decode(self, word: &[u8], data_bits: usize) -> Option<Bits> {
        let each = self.inner.word_bits(data_bits);
        let word = Bits::from_bytes(word, self.copies * each);
        if self.copies == 1 {
            return self.inner.decode(&word, data_bits);
        }
        let copy = |copy| word.slice(copy * each..(copy + 1) * each);
        let copies: Vec<_> = (0..self.copies).map(copy).collect();
        let is_near = |data: &Bits| {
            let sent = self.inner.encode(data);
            let words = copies
                .iter()
                .flat_map(|copy| copy.words().iter().zip(sent.words()));
            words
                .map(|(a, b)| (a ^ b).count_ones() as usize)
                .sum::<usize>()
                <= self.strength
        };
        let mut tried = BTreeSet::new();
        let mut candidates = copies
            .iter()
            .filter_map(|copy| self.inner.decode(copy, data_bits));
        candidates.find(|data| tried.insert(data.to_bytes()) && is_near(data))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::RngExt;
    use rand::seq::index::sample;

    use super::*;
    use crate::seeded::generator;

    proptest! {
        #![proptest_config(crate::testing::seeded(120))]

        /// Half of the cases turn the first copies into those of another word.
        #[test]
        fn corrects_any_flips_up_to_its_strength(
            strength in prop_oneof![0..40usize, 200..1500usize],
            len in 1..150usize,
            aimed: bool,
            seed: u64,
        ) {
            let (code, mut rng) = (ByteCode::shortest(strength, len), generator(seed, 0));
            let data: Bits = (0..len).map(|_| rng.random::<bool>()).collect();
            let mut word = code.codeword(&data);
            prop_assert_eq!(code.encode(&data).len(), code.bytes(len));
            let mut other = data.clone();
            other.flip(0);
            let flips = match aimed {
                true => word.differences(&code.codeword(&other)),
                false => sample(&mut rng, word.len(), strength).into_vec(),
            };
            flips.into_iter().take(strength).for_each(|at| word.flip(at));
            prop_assert_eq!(code.decode(&word.to_bytes(), len), Some(data));
        }
    }

    #[test]
    fn a_byte_holds_one_bit_against_three_flips() {
        assert_eq!(
            [0, 1, 3, 4].map(|w| ByteCode::single(w).capacity(1)),
            [8, 4, 1, 0]
        );
    }

    #[test]
    fn a_strong_word_takes_under_six_bits_for_each_flip() {
        for strength in [322, 1444, 8000] {
            assert!(8 * ByteCode::shortest(strength, 64).bytes(64) < 6 * strength);
        }
    }
}
