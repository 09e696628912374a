//! Whole numbers of any width, as users write them.

use crate::Bits;

/// Converting decimal takes quadratic time, so wider numbers must be in hex.
const MAX_DECIMAL_DIGITS: usize = 100_000;

/// Reads decimal or `0x` hex into exactly `width` bits. A number that does not fit is refused.
pub(super) fn parse(text: &str, width: usize) -> Result<Bits, String> {
    let hex: Option<&str> = text.strip_prefix("0x").or(text.strip_prefix("0X"));
    let radix: u32 = if hex.is_some() { 16 } else { 10 };
    let digits: Vec<u8> = hex
        .unwrap_or(text)
        .chars()
        .map(|letter| letter.to_digit(radix).map(|digit| digit as u8))
        .collect::<Option<Vec<u8>>>()
        .filter(|digits| !digits.is_empty())
        .ok_or_else(|| {
            format!(
                "{} is not a whole number; write it in decimal (42) or in hex after 0x (0x2a)",
                quote(text)
            )
        })?;
    let mut bits: Bits = Bits::new();
    if hex.is_some() {
        digits
            .iter()
            .rev()
            .for_each(|&digit| bits.push_u64(digit.into(), 4));
    } else if digits.len() > MAX_DECIMAL_DIGITS {
        return Err(format!(
            "a decimal number has at most {MAX_DECIMAL_DIGITS} digits; write it in hex after 0x"
        ));
    } else {
        decimal_words(&digits)
            .into_iter()
            .for_each(|word| bits.push_u64(word, 64));
    }
    match (width..bits.len()).rfind(|&index| bits.get(index)) {
        Some(top) => Err(format!(
            "{} is too wide: it needs {} bits, and there is room for {width}; give a number below 2^{width}",
            quote(text),
            top + 1
        )),
        None => Ok(bits.slice(0..width)),
    }
}

fn decimal_words(digits: &[u8]) -> Vec<u64> {
    let mut words: Vec<u64> = Vec::new();
    for group in digits.chunks(19) {
        let scale: u128 = 10u128.pow(group.len() as u32);
        let mut carry: u128 = group
            .iter()
            .fold(0, |sum, &digit| sum * 10 + u128::from(digit));
        for word in &mut words {
            carry += u128::from(*word) * scale;
            *word = carry as u64;
            carry >>= 64;
        }
        if carry != 0 {
            words.push(carry as u64);
        }
    }
    words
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
