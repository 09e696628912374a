//! Numbers as people read them.

use crate::words::grouped;

/// A value that is not negative, to three significant digits or to a whole number.
pub fn significant(value: f64) -> String {
    if value >= 99.95 || value == 0.0 {
        return grouped(value.round() as u64);
    }
    // Rounding comes first, since it may add a digit.
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    let decimals: usize = (2.0 - rounded.log10().floor()) as usize;
    format!("{rounded:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_digits_are_kept() {
        assert_eq!(
            [0.0, 0.000_712_49, 1.0, 9.996, 45.67, 1234.5].map(significant),
            ["0", "0.000712", "1.00", "10.0", "45.7", "1,235"]
        );
    }
}
