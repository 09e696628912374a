//! Divides long data by a code's generator a word at a time, where the processor multiplies polynomials.

/// A generator with its leading term first, so that it starts with a 1.
pub(super) struct Divisor {
    generator: Vec<u64>,
    /// The word whose product with the generator starts with a 1 and 63 zeros.
    inverse: u64,
}

impl Divisor {
    pub(super) fn new(generator: Vec<u64>) -> Self {
        let (first, mut product, mut inverse) = (generator[0], 1_u64, 0);
        for place in 0..64 {
            if product >> place & 1 == 1 {
                product ^= first << place;
                inverse |= 1 << place;
            }
        }
        Self { generator, inverse }
    }

    /// The encoder's register after `words`, perhaps with zeros behind it, unless the processor
    /// lacks the means.
    pub(super) fn remainder(&self, words: &[u64]) -> Option<Vec<u64>> {
        #[cfg(target_arch = "x86_64")]
        if std::arch::is_x86_feature_detected!("pclmulqdq") {
            // SAFETY: the processor has just reported the one feature that the function needs.
            #[allow(unsafe_code)]
            return Some(unsafe { self.remainder_pclmul(words) });
        }
        let _ = (words, &self.generator, self.inverse);
        None
    }

    /// Each step adds the multiple of the generator that clears the register's first word, and drops that word.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "pclmulqdq")]
    fn remainder_pclmul(&self, words: &[u64]) -> Vec<u64> {
        use std::arch::x86_64::{
            _mm_clmulepi64_si128 as multiply, _mm_cvtsi128_si64 as low, _mm_set_epi64x,
            _mm_slli_si128 as up, _mm_srli_si128 as down, _mm_xor_si128 as add,
        };
        let pair = |low: u64, high: u64| _mm_set_epi64x(high as i64, low as i64);
        let word = |at: usize| self.generator.get(at).copied().unwrap_or(0);
        // The last pair stays zero, and ends the shift.
        let pairs = 0..=self.generator.len().div_ceil(2);
        let generator: Vec<_> = pairs
            .map(|at| pair(word(2 * at), word(2 * at + 1)))
            .collect();
        let (mut register, inverse) = (vec![pair(0, 0); generator.len()], pair(self.inverse, 0));
        for &word in words {
            let quotient = multiply::<0>(add(register[0], pair(word, 0)), inverse);
            let mut sum = add(register[0], multiply::<0>(quotient, generator[0]));
            for at in 1..generator.len() {
                let next = add(register[at], multiply::<0>(quotient, generator[at]));
                let shifted = add(down::<8>(sum), up::<8>(next));
                register[at - 1] = add(shifted, multiply::<0x10>(quotient, generator[at - 1]));
                sum = next;
            }
        }
        let halves = |&cell: &_| [low(cell) as u64, low(down::<8>(cell)) as u64];
        register.iter().flat_map(halves).collect()
    }
}
