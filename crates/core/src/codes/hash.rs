//! The polynomial hash over GF(2⁶⁴), with modulus x⁶⁴ + x⁴ + x³ + x + 1.

/// `text[0]·keyᵐ + … + text[m − 1]·key`, after the length of `text` as the highest coefficient.
///
/// Two different texts of at most `m` words agree under at most `m + 1` of the 2⁶⁴ keys.
pub(crate) fn hash(key: u64, text: &[u64]) -> u64 {
    extend(extend(0, key, &[text.len() as u64]), key, text)
}

/// `sum·keyᵐ + text[0]·keyᵐ + … + text[m − 1]·key`: the value of a polynomial that goes on with `text`.
pub(crate) fn extend(sum: u64, key: u64, text: &[u64]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("pclmulqdq") {
        // SAFETY: the processor has just reported the one feature that the function needs.
        #[allow(unsafe_code)]
        return unsafe { extend_pclmul(sum, key, text) };
    }
    horner(sum, key, text, portable_product)
}

/// The product of two field elements.
pub(crate) fn multiply(a: u64, b: u64) -> u64 {
    extend(a, b, &[0])
}

pub(crate) fn power(base: u64, exponent: u64) -> u64 {
    (0..u64::BITS - exponent.leading_zeros())
        .rev()
        .fold(1, |power, bit| {
            let square = multiply(power, power);
            if exponent >> bit & 1 == 1 {
                multiply(square, base)
            } else {
                square
            }
        })
}

#[inline(always)]
fn horner(sum: u64, key: u64, text: &[u64], product: impl Fn(u64, u64) -> u128) -> u64 {
    text.iter()
        .fold(sum, |sum, word| reduce(product(sum ^ word, key)))
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "pclmulqdq")]
fn extend_pclmul(sum: u64, key: u64, text: &[u64]) -> u64 {
    use std::arch::x86_64::{
        _mm_clmulepi64_si128, _mm_cvtsi64_si128, _mm_cvtsi128_si64, _mm_srli_si128,
    };
    horner(sum, key, text, |a, b| {
        let both =
            _mm_clmulepi64_si128::<0>(_mm_cvtsi64_si128(a as i64), _mm_cvtsi64_si128(b as i64));
        let high = _mm_cvtsi128_si64(_mm_srli_si128::<8>(both)) as u64;
        u128::from(high) << 64 | u128::from(_mm_cvtsi128_si64(both) as u64)
    })
}

fn portable_product(a: u64, b: u64) -> u128 {
    let mut product = 0;
    let mut rest = b;
    while rest != 0 {
        product ^= u128::from(a) << rest.trailing_zeros();
        rest &= rest - 1;
    }
    product
}

#[inline(always)]
fn reduce(product: u128) -> u64 {
    let high = (product >> 64) as u64;
    let folded = high ^ high >> 60 ^ high >> 61 ^ high >> 63;
    product as u64 ^ folded ^ folded << 1 ^ folded << 3 ^ folded << 4
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Shift and add, one bit at a time.
    fn schoolbook(a: u64, b: u64) -> u64 {
        (0..64).rev().fold(0, |sum: u64, bit| {
            (sum << 1) ^ ((sum >> 63) * 0x1b) ^ ((b >> bit & 1) * a)
        })
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn both_paths_evaluate_the_polynomial(key: u64, text: Vec<u64>) {
            let terms = std::iter::once(text.len() as u64).chain(text.iter().copied());
            let expected = terms.fold(0, |sum, term| schoolbook(sum ^ term, key));
            prop_assert_eq!(hash(key, &text), expected);
            let start = schoolbook(text.len() as u64, key);
            prop_assert_eq!(horner(start, key, &text, portable_product), expected);
            prop_assert_eq!(power(key, text.len() as u64), text.iter().fold(1, |power, _| schoolbook(power, key)));
        }
    }

    #[test]
    fn leading_zeros_change_the_hash() {
        assert_ne!(hash(5, &[0, 1]), hash(5, &[1]));
    }
}
