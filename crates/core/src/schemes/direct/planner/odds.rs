//! What independent flips at a known rate cost.
//!
//! Every host must make the same plan, so this uses only operations that all round alike.

/// `base` to a whole power.
pub(super) fn raised(base: f64, exponent: u64) -> f64 {
    let bits = (0..u64::BITS - exponent.leading_zeros()).rev();
    bits.fold(1.0, |power, bit| {
        power * power * if exponent >> bit & 1 == 1 { base } else { 1.0 }
    })
}

/// The chance that a word of `bytes` bytes has no more flips than `strength`.
pub(super) fn survives(bytes: usize, strength: usize, rate: f64) -> f64 {
    let bits = 8 * bytes;
    let mut exactly = raised(1.0 - rate, bits as u64);
    let mut at_most = exactly;
    for flips in 1..=strength.min(bits) {
        exactly *= (bits + 1 - flips) as f64 / flips as f64 * rate / (1.0 - rate);
        at_most += exactly;
    }
    at_most.min(1.0)
}

/// A count of rare events with this mean exceeds this about once in a billion times.
pub(super) fn at_most(mean: f64) -> f64 {
    mean + 6.0 * mean.sqrt() + 8.0
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of the 256 patterns of a byte, 1 + 8 + 28 have at most two ones.
    #[test]
    fn a_byte_survives_as_counting_says() {
        assert!((survives(1, 2, 0.5) - 37.0 / 256.0).abs() < 1e-12);
        assert_eq!(survives(100, 0, 0.0), 1.0);
    }
}
