//! The block code for words of any length: the paper's Enc₁ and Enc₂.

use std::sync::OnceLock;

use baton_fec::{Block, DEGREES, MAX_PARITY_WORDS, parity_bits};

use crate::bits::Bits;

/// Encodes any string so that `strength` flips anywhere in the word are corrected.
///
/// A long string is cut evenly into BCH blocks. A few bits are just repeated, which is shorter.
pub(crate) struct WordCode {
    strength: usize,
    /// From the smallest field to the largest.
    sizes: Vec<Size>,
}

struct Size {
    degree: usize,
    parity_bits: usize,
    /// The most data bits in a block.
    capacity: usize,
    block: OnceLock<&'static Block>,
}

enum Form<'a> {
    Repeated,
    Blocks { size: &'a Size, count: usize },
}

impl WordCode {
    /// The largest field still has room for data at this strength.
    pub(crate) const MAX_STRENGTH: usize = baton_fec::MAX_STRENGTH;

    /// The code of a strength up to the greatest. Its tables are built once, when first used.
    pub(crate) fn of(strength: usize) -> &'static Self {
        const COUNT: usize = WordCode::MAX_STRENGTH + 1;
        static CODES: [OnceLock<WordCode>; COUNT] = [const { OnceLock::new() }; COUNT];
        CODES[strength].get_or_init(|| Self::new(strength))
    }

    fn new(strength: usize) -> Self {
        let size = |degree: usize| {
            let parity_bits = parity_bits(degree, strength);
            Size {
                degree,
                parity_bits,
                capacity: (1 << degree) - 1 - parity_bits,
                block: OnceLock::new(),
            }
        };
        Self {
            strength,
            sizes: DEGREES.map(size).filter(|size| size.capacity > 0).collect(),
        }
    }

    pub(crate) fn strength(&self) -> usize {
        self.strength
    }

    /// The most bits that one block adds to its data.
    pub(crate) fn most_parity_bits(&self) -> usize {
        let sizes = self.sizes.iter();
        sizes.map(|size| size.parity_bits).max().unwrap_or(0)
    }

    /// The length of the word for `data_bits` bits.
    pub(crate) fn word_bits(&self, data_bits: usize) -> usize {
        match self.form(data_bits) {
            Form::Repeated => data_bits * self.copies(),
            Form::Blocks { size, count } => data_bits + count * size.parity_bits,
        }
    }

    /// How many data bits a word of `word_bits` bits holds.
    pub(crate) fn data_bits(&self, word_bits: usize) -> usize {
        (0..=word_bits)
            .rev()
            .find(|&data_bits| self.word_bits(data_bits) <= word_bits)
            .unwrap_or(0)
    }

    /// The data and then the parity of each block, or copy after copy of the data.
    pub(crate) fn encode(&self, data: &Bits) -> Bits {
        let mut word = data.clone();
        match self.form(data.len()) {
            Form::Repeated => (1..self.copies()).for_each(|_| word.append(data)),
            Form::Blocks { size, count } => {
                let (block, into) = (self.block(size), &mut [0; MAX_PARITY_WORDS]);
                for part in parts(data.len(), count).map(|it| data.slice(it)) {
                    let parity = block.parity(part.words(), part.len(), into);
                    word.append(&Bits::from_words(parity, size.parity_bits));
                }
            }
        }
        word
    }

    /// The `data_bits` bits in `word`, unless its length is wrong or no codeword is near.
    pub(crate) fn decode(&self, word: &Bits, data_bits: usize) -> Option<Bits> {
        if word.len() != self.word_bits(data_bits) {
            return None;
        }
        let Form::Blocks { size, count } = self.form(data_bits) else {
            if self.strength == 0 {
                return Some(word.clone());
            }
            let ones = |bit| {
                (bit..word.len())
                    .step_by(data_bits)
                    .filter(|&at| word.get(at))
            };
            let majority = |bit| ones(bit).count() > self.strength;
            return Some((0..data_bits).map(majority).collect());
        };
        let mut data = Bits::new();
        for (index, part) in parts(data_bits, count).enumerate() {
            let start = data_bits + index * size.parity_bits;
            let parity = word.slice(start..start + size.parity_bits);
            let (bits, mut part) = (part.len(), word.slice(part));
            (self.block(size)).correct(part.words_mut(), bits, parity.words())?;
            data.append(&part);
        }
        Some(data)
    }

    fn copies(&self) -> usize {
        2 * self.strength + 1
    }

    fn form(&self, data_bits: usize) -> Form<'_> {
        let fitting = self.sizes.iter().find(|size| size.capacity >= data_bits);
        match fitting.or(self.sizes.last()) {
            Some(size) if data_bits * self.copies() > data_bits + size.parity_bits => {
                Form::Blocks {
                    size,
                    count: data_bits.div_ceil(size.capacity),
                }
            }
            _ => Form::Repeated,
        }
    }

    fn block(&self, size: &Size) -> &'static Block {
        let shared = || Block::shared(size.degree, self.strength);
        size.block
            .get_or_init(|| shared().expect("only sizes with room for data are kept"))
    }
}

fn parts(bits: usize, count: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..count).map(move |index| bits * index / count..bits * (index + 1) / count)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::RngExt;
    use rand::seq::index::sample;

    use super::*;
    use crate::seeded::generator;

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn corrects_any_flips_up_to_its_strength(
            strength in prop_oneof![1..20usize, Just(16), Just(64)],
            len in prop_oneof![4 => 1..140usize, 4 => 140..3000usize, 1 => 16_000..40_000usize],
            seed: u64,
        ) {
            let (code, mut rng) = (WordCode::new(strength), generator(seed, 0));
            let data: Bits = (0..len).map(|_| rng.random::<bool>()).collect();
            let mut word = code.encode(&data);
            prop_assert_eq!(word.len(), code.word_bits(len));
            prop_assert_eq!(code.decode(&word, len), Some(data.clone()));
            for at in sample(&mut rng, word.len(), strength) {
                word.flip(at);
            }
            prop_assert_eq!(code.decode(&word, len), Some(data));
        }

        #[test]
        fn arbitrary_words_decode_only_to_a_near_codeword(strength in 1..20usize, len in 3..300usize, bytes: Vec<u8>) {
            let code = WordCode::new(strength);
            let word = Bits::from_bytes(&bytes, code.word_bits(len));
            if let (Some(data), Form::Blocks { .. }) = (code.decode(&word, len), code.form(len)) {
                prop_assert!(code.encode(&data).differences(&word).len() <= strength);
            }
            prop_assert_eq!(code.decode(&Bits::from_bytes(&bytes, word.len() + 1), len), None);
        }
    }

    #[test]
    fn one_flip_more_is_an_erasure() {
        let code = WordCode::new(16);
        let mut word = code.encode(&Bits::from_u64(99, 128));
        assert_eq!(word.len(), 128 + 124);
        (0..17).for_each(|at| word.flip(at * 3));
        assert_eq!(code.decode(&word, 128), None);
    }

    #[test]
    fn the_greatest_strength_has_room_for_data() {
        let (code, data) = (
            WordCode::new(WordCode::MAX_STRENGTH),
            Bits::from_u64(7, 20_000),
        );
        assert_eq!(code.decode(&code.encode(&data), 20_000), Some(data));
    }
}
