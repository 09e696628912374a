//! One word of a given length in bytes, as the cells of a line use it.

use crate::block::{Block, MAX_PARITY_WORDS};
use crate::field::DEGREES;
use crate::generator::parity_bits;

/// The `u64`s of the longest word.
const MAX_WORDS: usize = (1 << *DEGREES.end()) / 64;

/// What was wrong in a word.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Corrections {
    /// The flipped bits.
    pub flips: usize,
    /// About how many bytes held them.
    pub bytes: usize,
}

/// A word is its data and then its parity, each in whole bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CellCode {
    word_bytes: u16,
    data_bytes: u16,
    strength: u16,
}

impl CellCode {
    /// The code that corrects `strength` flips in `word_bytes` bytes, if one has room for data.
    /// Without the feature `large`, one of over 127 bytes has its sizes, but codes nothing.
    pub const fn new(word_bytes: u16, strength: u16) -> Option<Self> {
        if word_bytes == 0 {
            return None;
        }
        let parity_bytes = parity_bits(degree(word_bytes), strength as usize).div_ceil(8);
        if parity_bytes >= word_bytes as usize {
            return None;
        }
        Some(Self {
            word_bytes,
            data_bytes: word_bytes - parity_bytes as u16,
            strength,
        })
    }

    /// The length of a word.
    pub const fn word_bytes(self) -> usize {
        self.word_bytes as usize
    }

    /// How many bytes of a word are data.
    pub const fn data_bytes(self) -> usize {
        self.data_bytes as usize
    }

    /// The flips that it corrects.
    pub const fn strength(self) -> usize {
        self.strength as usize
    }

    /// Writes the parity behind the data at the start of `word`, if that has a word's length.
    pub fn encode(self, word: &mut [u8]) -> Option<()> {
        let (data, parity) = self.split(word)?;
        if self.strength == 0 {
            return Some(());
        }
        let block = self.block()?;
        let into = &mut [0; MAX_PARITY_WORDS];
        unpack(
            block.parity(&pack::<MAX_WORDS>(data), 8 * data.len(), into),
            parity,
        );
        Some(())
    }

    /// Corrects the data in `word`, if a codeword is near.
    pub fn correct(self, word: &mut [u8]) -> Option<Corrections> {
        let (data, parity) = self.split(word)?;
        if self.strength == 0 {
            return Some(Corrections::default());
        }
        let (mut words, parity) = (pack::<MAX_WORDS>(data), pack::<MAX_PARITY_WORDS>(parity));
        let flips = self.block()?.correct(&mut words, 8 * data.len(), &parity)?;
        // What the data's bytes hold of both is taken to be true of the parity too.
        let (mut data_flips, mut data_bytes) = (0, 0);
        let right = words.iter().flat_map(|it| it.to_le_bytes());
        for (byte, right) in data.iter_mut().zip(right).take_while(|_| flips > 0) {
            data_flips += (*byte ^ right).count_ones() as usize;
            data_bytes += usize::from(core::mem::replace(byte, right) != right);
        }
        let bytes = (flips * data_bytes + data_flips / 2)
            .checked_div(data_flips)
            .unwrap_or(flips);
        Some(Corrections { flips, bytes })
    }

    fn split(self, word: &mut [u8]) -> Option<(&mut [u8], &mut [u8])> {
        (word.len() == self.word_bytes()).then(|| word.split_at_mut(self.data_bytes()))
    }

    #[cfg(feature = "large")]
    fn block(self) -> Option<&'static Block> {
        Block::shared(degree(self.word_bytes), self.strength())
    }

    #[cfg(not(feature = "large"))]
    fn block(self) -> Option<Block> {
        Block::new(degree(self.word_bytes), self.strength())
    }
}

/// That of the smallest field whose order is at least the word's bits.
const fn degree(word_bytes: u16) -> usize {
    word_bytes.ilog2() as usize + 4
}

fn pack<const WORDS: usize>(bytes: &[u8]) -> [u64; WORDS] {
    let (mut words, (whole, rest)) = ([0; WORDS], bytes.as_chunks());
    let last = core::array::from_fn(|at| rest.get(at).copied().unwrap_or(0));
    for (word, &group) in words.iter_mut().zip(whole.iter().chain([&last])) {
        *word = u64::from_le_bytes(group);
    }
    words
}

fn unpack(words: &[u64], bytes: &mut [u8]) {
    for (group, word) in bytes.chunks_mut(8).zip(words) {
        group.copy_from_slice(&word.to_le_bytes()[..group.len()]);
    }
}
