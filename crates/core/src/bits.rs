//! Strings of bits.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use smallvec::SmallVec;

/// A string of bits. Numbers and bytes go in and come out least significant bit first.
///
/// A read past the end gives zeros, so no index causes a panic.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Bits {
    /// Exactly `len.div_ceil(64)` words, with zeros past `len`.
    words: SmallVec<[u64; 2]>,
    len: usize,
}

impl Bits {
    /// The empty string.
    pub fn new() -> Self {
        Self::default()
    }

    /// `len` zeros.
    pub fn zeros(len: usize) -> Self {
        Self {
            words: SmallVec::from_elem(0, len.div_ceil(64)),
            len,
        }
    }

    /// The lowest `width` bits of `value`.
    pub fn from_u64(value: u64, width: usize) -> Self {
        let mut bits = Self::new();
        bits.push_u64(value, width);
        bits
    }

    /// The first `len` bits of `bytes`.
    pub fn from_bytes(bytes: &[u8], len: usize) -> Self {
        let mut bits = Self::zeros(len);
        let (whole, rest) = bytes.as_chunks();
        let mut last = [0; 8];
        last[..rest.len()].copy_from_slice(rest);
        for (word, &group) in bits.words.iter_mut().zip(whole) {
            *word = u64::from_le_bytes(group);
        }
        if let Some(word) = bits.words.get_mut(whole.len()) {
            *word = u64::from_le_bytes(last);
        }
        bits.clear_padding();
        bits
    }

    /// The bits as bytes, the last one padded with zeros.
    pub fn to_bytes(&self) -> Vec<u8> {
        let groups: Vec<_> = self.words.iter().map(|word| word.to_le_bytes()).collect();
        let mut bytes = groups.into_flattened();
        bytes.truncate(self.len.div_ceil(8));
        bytes
    }

    /// How many bits there are.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no bits.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The bit at `index`.
    pub fn get(&self, index: usize) -> bool {
        self.word(index / 64) >> (index % 64) & 1 == 1
    }

    /// The number in the `width` bits from `start`; at most 64 are read.
    pub fn read_u64(&self, start: usize, width: usize) -> u64 {
        let (at, shift) = (start / 64, start % 64);
        let pair = u128::from(self.word(at + 1)) << 64 | u128::from(self.word(at));
        (pair >> shift) as u64 & low_mask(width)
    }

    /// Inverts the bit at `index`, if there is one.
    pub fn flip(&mut self, index: usize) {
        if index < self.len {
            self.words[index / 64] ^= 1 << (index % 64);
        }
    }

    /// Appends one bit.
    pub fn push(&mut self, bit: bool) {
        self.push_u64(u64::from(bit), 1);
    }

    /// Appends `value` in `width` bits, cut or padded with zeros to fit.
    pub fn push_u64(&mut self, value: u64, width: usize) {
        let (at, shift) = (self.len / 64, self.len % 64);
        let value = value & low_mask(width);
        self.len += width;
        if shift != 0 {
            self.words[at] |= value << shift;
        }
        let mut rest = if shift == 0 {
            value
        } else {
            value >> (64 - shift)
        };
        for _ in at + usize::from(shift != 0)..self.len.div_ceil(64) {
            self.words.push(std::mem::take(&mut rest));
        }
    }

    /// Appends all of `other`.
    pub fn append(&mut self, other: &Self) {
        self.append_range(other, 0..other.len);
    }

    /// A copy of the bits in `range`.
    pub fn slice(&self, range: Range<usize>) -> Self {
        let mut bits = Self::new();
        bits.append_range(self, range);
        bits
    }

    /// The bits in order.
    pub fn iter(&self) -> impl Iterator<Item = bool> + '_ {
        (0..self.len).map(|index| self.get(index))
    }

    pub(crate) fn append_range(&mut self, other: &Self, range: Range<usize>) {
        if range.len() <= 64 {
            return self.push_u64(other.read_u64(range.start, range.len()), range.len());
        }
        let head = self.len.wrapping_neg() % 64;
        self.push_u64(other.read_u64(range.start, head), head);
        // Any more bits start at a whole word.
        let starts = (range.start + head..range.end).step_by(64);
        self.len += range.len() - head;
        (self.words).extend(starts.map(|start| other.read_u64(start, 64)));
        self.clear_padding();
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        if len < self.len {
            self.len = len;
            self.words.truncate(len.div_ceil(64));
            self.clear_padding();
        }
    }

    pub(crate) fn words(&self) -> &[u64] {
        &self.words
    }

    /// The bits past the end must stay zero.
    pub(crate) fn words_mut(&mut self) -> &mut [u64] {
        &mut self.words
    }

    /// The `len` bits of `words`, which are just enough and have zeros behind them.
    pub(crate) fn from_words(words: &[u64], len: usize) -> Self {
        let words = words.into();
        Self { words, len }
    }

    /// Adds `other`, bit by bit, as far as this string goes.
    pub(crate) fn add(&mut self, other: &Self) {
        self.words
            .iter_mut()
            .zip(&other.words)
            .for_each(|(word, other)| *word ^= other);
        self.clear_padding();
    }

    pub(crate) fn count_ones(&self) -> usize {
        self.words
            .iter()
            .map(|word| word.count_ones() as usize)
            .sum()
    }

    /// The places of this string at which `other` differs.
    pub(crate) fn differences(&self, other: &Self) -> Vec<usize> {
        let mut sum = self.clone();
        sum.add(other);
        let mut places = Vec::with_capacity(sum.count_ones());
        for (at, mut word) in sum.words.into_iter().enumerate() {
            while word != 0 {
                places.push(64 * at + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
        places
    }

    fn word(&self, index: usize) -> u64 {
        self.words.get(index).copied().unwrap_or(0)
    }

    fn clear_padding(&mut self) {
        if let Some(last) = self.words.last_mut() {
            *last &= low_mask((self.len - 1) % 64 + 1);
        }
    }
}

fn low_mask(width: usize) -> u64 {
    if width >= 64 {
        u64::MAX
    } else {
        (1 << width) - 1
    }
}

impl FromIterator<bool> for Bits {
    fn from_iter<I: IntoIterator<Item = bool>>(source: I) -> Self {
        let mut bits = Self::new();
        source.into_iter().for_each(|bit| bits.push(bit));
        bits
    }
}

impl fmt::Display for Bits {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter()
            .try_for_each(|bit| out.write_str(if bit { "1" } else { "0" }))
    }
}

impl fmt::Debug for Bits {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Bits({self})")
    }
}

/// A text held something other than `0` and `1`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a bit; write bits as 0 and 1 alone")]
pub struct ParseBitsError(char);

impl FromStr for Bits {
    type Err = ParseBitsError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.chars()
            .map(|letter| match letter {
                '0' => Ok(false),
                '1' => Ok(true),
                other => Err(ParseBitsError(other)),
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn behaves_like_a_vector_of_bools(a: Vec<bool>, b: Vec<bool>, start in 0..90usize, keep in 0..200usize) {
            let mut bits: Bits = a.iter().copied().collect();
            let start = start.min(b.len());
            bits.append(&b.iter().copied().collect::<Bits>().slice(start..b.len()));
            bits.truncate(keep);
            let expected: Vec<_> = a.iter().chain(&b[start..]).copied().take(keep).collect();
            prop_assert_eq!(bits.iter().collect::<Vec<_>>(), expected);
            prop_assert_eq!(&Bits::from_bytes(&bits.to_bytes(), bits.len()), &bits);
            prop_assert_eq!(bits.to_string().parse(), Ok(bits));
        }
    }

    #[test]
    fn padding_in_the_last_byte_is_ignored() {
        assert_eq!(Bits::from_bytes(&[0b1111_0110], 3).to_bytes(), [0b110]);
        assert_eq!(Bits::from_u64(6, 3).to_string(), "011");
    }
}
