//! One shortened binary BCH code.
//!
//! A word is its data and then its parity. Its first bit is the polynomial's highest coefficient.
//! Bits lie in `u64`s, the least significant first.

#[cfg(feature = "large")]
mod division;
#[cfg(feature = "large")]
mod tables;

#[cfg(feature = "large")]
use self::tables::Tables;
use crate::field::{DEGREES, Field};
use crate::generator::{multiply_by_generator, parity_bits};

/// The most flips that a block corrects.
pub const MAX_STRENGTH: usize = if cfg!(feature = "large") { 256 } else { 127 };

/// No block's parity takes more `u64`s, even with one bit more.
pub const MAX_PARITY_WORDS: usize = parity_bits(*DEGREES.end(), MAX_STRENGTH) / 64 + 1;

/// The search for errors tries so many places at a time.
const SEARCHED: usize = if cfg!(feature = "large") { 256 } else { 32 };

/// A polynomial over the field, of at most the greatest strength's degree.
type Locator = [u16; MAX_STRENGTH + 1];

/// A code of one strength in one field. Data and parity together must fit the field's order.
pub struct Block {
    field: Field,
    strength: usize,
    parity_bits: usize,
    /// The generator without its leading term.
    taps: [u64; MAX_PARITY_WORDS],
    #[cfg(feature = "large")]
    tables: Tables,
}

impl Block {
    /// The code, if the degree and the strength are on offer and leave room for data.
    pub fn new(degree: usize, strength: usize) -> Option<Self> {
        let field = Field::of(degree).filter(|_| (1..=MAX_STRENGTH).contains(&strength))?;
        let parity_bits = Some(parity_bits(degree, strength)).filter(|&it| it < field.order())?;
        let mut generator = [0; MAX_PARITY_WORDS + 1];
        generator[0] = 1;
        multiply_by_generator(&mut generator[..=parity_bits / 64], field, strength);
        let taps: [_; _] = core::array::from_fn(|at| generator[at] >> 1 | generator[at + 1] << 63);
        Some(Self {
            field,
            strength,
            parity_bits,
            #[cfg(feature = "large")]
            tables: Tables::new(
                &generator[..=parity_bits / 64],
                &taps[..parity_bits.div_ceil(64)],
            ),
            taps,
        })
    }

    /// Writes the parity of the first `bits` of `data` to the start of `into`, and gives that part.
    pub fn parity<'a>(&self, data: &[u64], bits: usize, into: &'a mut [u64]) -> &'a mut [u64] {
        let register = &mut into[..self.parity_bits.div_ceil(64)];
        register.fill(0);
        #[cfg(feature = "large")]
        let done = self.tables.feed(register, data, bits);
        #[cfg(not(feature = "large"))]
        let done = 0;
        (done..bits).for_each(|at| step_bit(register, &self.taps, data[at / 64] >> (at % 64)));
        register
    }

    /// Makes the first `bits` of `data` those of the one codeword within the strength, and returns
    /// how many flips away that is. If there is none, `data` is spoilt.
    pub fn correct(&self, data: &mut [u64], bits: usize, parity: &[u64]) -> Option<usize> {
        let mut register = [0; MAX_PARITY_WORDS];
        let remainder = self.parity(data, bits, &mut register);
        remainder.iter_mut().zip(parity).for_each(|(a, b)| *a ^= b);
        let padding = 64 * remainder.len() - self.parity_bits;
        *remainder.last_mut()? &= u64::MAX >> padding;
        if remainder.iter().all(|&it| it == 0) {
            return Some(0);
        }
        self.mend(data, bits, remainder)
    }

    #[inline(never)]
    fn mend(&self, data: &mut [u64], bits: usize, remainder: &[u64]) -> Option<usize> {
        let (mut locator, errors) = self.locator(&self.syndromes(remainder))?;
        let (len, mut left) = (bits + self.parity_bits, errors);
        // The locator's coefficients, read highest first, have the errors' places as roots.
        for start in (0..len).step_by(SEARCHED) {
            let values = &mut [0; SEARCHED][..SEARCHED.min(len - start)];
            for (degree, term) in locator[..=left].iter_mut().rev().enumerate() {
                *term = self.field.add_powers(values, *term, degree);
            }
            let end = start + values.len();
            for (exponent, _) in (start..).zip(values).filter(|(_, value)| **value == 0) {
                let at = len - 1 - exponent;
                if at < bits {
                    data[at / 64] ^= 1 << (at % 64);
                }
                // Dividing a root out shortens the rest of the search, which counts from `end`.
                let root = self.field.power(self.field.order() + exponent - end);
                for at in 1..left {
                    locator[at] ^= self.field.multiply(locator[at - 1], root);
                }
                left -= 1;
            }
            if left == 0 {
                return Some(errors);
            }
        }
        None
    }

    /// The word's values at α¹ to α^(2 · strength), from its remainder.
    fn syndromes(&self, remainder: &[u64]) -> [u16; 2 * MAX_STRENGTH] {
        let mut syndromes = [0; 2 * MAX_STRENGTH];
        let odd = &mut [0; MAX_STRENGTH][..self.strength];
        for (index, mut word) in remainder.iter().copied().enumerate() {
            while word != 0 {
                let exponent = self.parity_bits - 1 - 64 * index - word.trailing_zeros() as usize;
                let step = 2 * exponent % self.field.order();
                (self.field).add_powers(odd, self.field.power(exponent), step);
                word &= word - 1;
            }
        }
        // A binary word's value at a square is the square of its value.
        for (at, &value) in odd.iter().enumerate() {
            syndromes[2 * at] = value;
            syndromes[2 * at + 1] = self.field.multiply(syndromes[at], syndromes[at]);
        }
        syndromes
    }

    /// Berlekamp and Massey's shortest recurrence and its length, unless that exceeds the strength.
    fn locator(&self, syndromes: &[u16]) -> Option<(Locator, usize)> {
        let mut current: Locator = [0; _];
        current[0] = 1;
        let mut earlier = current;
        let (mut errors, mut shift, mut earlier_miss) = (0, 1, 1);
        // In a binary code every second step has no miss.
        for step in (0..2 * self.strength).step_by(2) {
            let miss = (0..=errors).fold(0, |sum, i| {
                sum ^ self.field.multiply(current[i], syndromes[step - i])
            });
            if miss != 0 {
                let (before, length) = (current, errors.max(step + 1 - errors));
                let scale = self.field.divide(miss, earlier_miss);
                let terms = current[..=self.strength].get_mut(..=length)?;
                for (term, &old) in terms.iter_mut().skip(shift).zip(&earlier) {
                    *term ^= self.field.multiply(scale, old);
                }
                if length > errors {
                    (errors, earlier, earlier_miss, shift) = (length, before, miss, 0);
                }
            }
            shift += 2;
        }
        Some((current, errors))
    }
}

/// Feeds the register the lowest bit of `bits`.
fn step_bit(register: &mut [u64], taps: &[u64], bits: u64) {
    let feedback = (register[0] ^ bits) & 1;
    advance(
        register,
        1,
        &taps[..register.len()],
        feedback.wrapping_neg(),
    );
}

/// Shifts `bits` bits out of the register and adds `addend`, under `mask`.
#[inline]
fn advance(register: &mut [u64], bits: u32, addend: &[u64], mask: u64) {
    let mut carry = 0;
    for (cell, add) in register.iter_mut().zip(addend).rev() {
        (*cell, carry) = ((*cell >> bits | carry) ^ (add & mask), *cell << (64 - bits));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The QR standard protects its format bits with BCH(15, 5), generator 10100110111.
    #[test]
    fn matches_the_published_format_code_of_qr_symbols() {
        let block = Block::new(4, 3).unwrap();
        let first_bit_lowest = |bits: u64, len: u32| bits.reverse_bits() >> (64 - len);
        for (data, parity) in [(0b00001, 0b0100110111), (0b00101, 0b0011011100)] {
            let data = [first_bit_lowest(data, 5)];
            assert_eq!(
                block.parity(&data, 5, &mut [0]),
                [first_bit_lowest(parity, 10)]
            );
        }
    }

    #[test]
    #[cfg(feature = "large")]
    fn long_data_has_the_parity_that_single_bits_give() {
        let sizes = [
            (1, 1024),
            (4, 1100),
            (5, 4099),
            (32, 512),
            (64, 9000),
            (256, 777),
        ];
        for (strength, len) in sizes {
            let block = Block::new(14, strength).unwrap();
            let data: Vec<_> = (1..200_u64).map(|at| at.wrapping_pow(41)).collect();
            let mut register = vec![0; block.parity_bits.div_ceil(64)];
            (0..len)
                .for_each(|at| step_bit(&mut register, &block.taps, data[at / 64] >> (at % 64)));
            let into = &mut [0; MAX_PARITY_WORDS];
            assert_eq!(
                block.parity(&data, len, into),
                register,
                "strength {strength}"
            );
        }
    }
}
