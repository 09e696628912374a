//! Whole numbers of any width, as users write them.

use num_bigint::BigUint;

use crate::bits::Bits;

/// Converting decimal takes quadratic time, so wider numbers must be in hex.
const MAX_DECIMAL_DIGITS: usize = 100_000;

/// Reads decimal or `0x` hex into exactly `width` bits. A number that does not fit is refused.
pub(super) fn parse(text: &str, width: usize) -> Result<Bits, String> {
    let hex = text.strip_prefix("0x").or(text.strip_prefix("0X"));
    let radix = if hex.is_some() { 16 } else { 10 };
    let digits = hex.unwrap_or(text);
    if digits.is_empty() || !digits.chars().all(|letter| letter.is_digit(radix)) {
        return Err(format!(
            "{} is not a whole number; write it in decimal (42) or in hex after 0x (0x2a)",
            quote(text)
        ));
    }
    if hex.is_none() && digits.len() > MAX_DECIMAL_DIGITS {
        return Err(format!(
            "a decimal number has at most {MAX_DECIMAL_DIGITS} digits; write it in hex after 0x"
        ));
    }
    let number = BigUint::parse_bytes(digits.as_bytes(), radix).unwrap_or_default();
    if number.bits() > width as u64 {
        return Err(format!(
            "{} is too wide: it needs {} bits, and there is room for {width}; give a number below 2^{width}",
            quote(text),
            number.bits()
        ));
    }
    Ok(Bits::from_bytes(&number.to_bytes_le(), width))
}

/// `0x` and one lower-case digit for every four bits.
pub(super) fn hex(bits: &Bits) -> String {
    let digits = (0..bits.len().div_ceil(4)).rev();
    let digits =
        digits.filter_map(|place| char::from_digit(bits.read_u64(4 * place, 4) as u32, 16));
    "0x".chars().chain(digits).collect()
}

/// The start of a user's text, fit for an error message.
pub(super) fn quote(text: &str) -> String {
    match text.char_indices().nth(48) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(512))]

        #[test]
        fn agrees_with_u128(value: u128, shift in 0..128u32, width in 1..=128usize) {
            let value = value >> shift;
            let fits = width == 128 || value >> width == 0;
            let expected = fits.then(|| format!("0x{value:0digits$x}", digits = width.div_ceil(4)));
            for text in [format!("{value}"), format!("00{value}"), format!("{value:#x}"), format!("0X00{value:X}")] {
                prop_assert_eq!(&parse(&text, width).ok().map(|bits| hex(&bits)), &expected);
            }
        }

        #[test]
        fn any_text_gives_the_width_or_a_reason(text in "(0x)?[0-9a-f]{0,40}.{0,2}", width in 0..200usize) {
            match parse(&text, width) {
                Ok(bits) => prop_assert_eq!(bits.len(), width),
                Err(reason) => prop_assert!(reason.contains("; ")),
            }
        }
    }
}
