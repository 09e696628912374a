//! Roots of polynomials over GF(2⁶⁴), with which `collide` finds a key for a given hash.

use crate::codes::hash::{multiply, power};

/// The search takes time with the square of the text's length, and a proxy must not stall.
const LONGEST_TEXT: usize = 96;

/// Coefficients, the lowest first, with no zero at the top.
type Polynomial = Vec<u64>;

/// A key under which `text` has `hash`. About two texts in three have one.
pub(super) fn key_for(text: &[u64], hash: u64) -> Option<u64> {
    if text.is_empty() || text.len() > LONGEST_TEXT {
        return None;
    }
    let whole = monic(
        [hash]
            .iter()
            .chain(text.iter().rev())
            .chain(&[text.len() as u64])
            .copied()
            .collect(),
    );
    // Every element is a root of x^(2⁶⁴) + x, so this leaves the linear factors alone.
    let frobenius = (0..64).fold(vec![0, 1], |x, _| square(&x, &whole));
    let mut factors = gcd(whole, add(frobenius, &[0, 1]));
    // The trace of x·2ᵏ is 0 at some roots and 1 at others for some k, which splits them.
    for bit in 0..64 {
        if factors.len() <= 2 {
            break;
        }
        let trace = (1..64).fold(vec![0, 1 << bit], |sum, _| {
            add(square(&sum, &factors), &[0, 1 << bit])
        });
        let part = gcd(factors.clone(), trace);
        if part.len() > 1 {
            factors = part;
        }
    }
    (factors.len() == 2).then(|| factors[0])
}

fn trimmed(mut terms: Vec<u64>) -> Polynomial {
    while terms.pop_if(|top| *top == 0).is_some() {}
    terms
}

fn add(mut sum: Polynomial, other: &[u64]) -> Polynomial {
    sum.resize(sum.len().max(other.len()), 0);
    sum.iter_mut()
        .zip(other)
        .for_each(|(term, other)| *term ^= other);
    trimmed(sum)
}

fn monic(terms: Polynomial) -> Polynomial {
    // The inverse of a is a^(2⁶⁴ − 2).
    let top = terms.last().copied().unwrap_or(1);
    let inverse = power(top, u64::MAX - 1);
    terms
        .into_iter()
        .map(|term| multiply(term, inverse))
        .collect()
}

/// The remainder after division by a monic `modulus`.
fn remainder(mut terms: Vec<u64>, modulus: &[u64]) -> Polynomial {
    while terms.len() >= modulus.len()
        && let Some(top) = terms.pop()
    {
        let shift = terms.len() + 1 - modulus.len();
        terms[shift..]
            .iter_mut()
            .zip(modulus)
            .for_each(|(term, &factor)| *term ^= multiply(top, factor));
    }
    trimmed(terms)
}

fn square(terms: &[u64], modulus: &[u64]) -> Polynomial {
    remainder(
        terms
            .iter()
            .flat_map(|&term| [multiply(term, term), 0])
            .collect(),
        modulus,
    )
}

/// The monic greatest common divisor, for monic `a`.
fn gcd(a: Polynomial, b: Polynomial) -> Polynomial {
    if b.is_empty() {
        return a;
    }
    let b = monic(b);
    let rest = remainder(a, &b);
    gcd(b, rest)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::codes::hash::hash;

    proptest! {
        #![proptest_config(crate::testing::seeded(30))]

        #[test]
        fn finds_a_key_where_there_is_one(key: u64, text in vec(any::<u64>(), 1..20)) {
            let wanted = hash(key, &text);
            prop_assert_eq!(key_for(&text, wanted).map(|found| hash(found, &text)), Some(wanted));
        }
    }
}
