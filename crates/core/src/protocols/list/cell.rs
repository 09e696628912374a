//! One 64-bit integer, as people and spreadsheets write it.

use super::super::number::{self, quote};

/// The spaces that may stand between thousands.
pub(super) const SPACES: [char; 5] = [' ', '\u{a0}', '\u{2007}', '\u{2009}', '\u{202f}'];
/// More digits than any 64-bit number has.
const TOO_MANY_DIGITS: i64 = 21;

/// Why a cell is not an integer, with the fix.
pub(super) enum Fault {
    /// It is a number, but not a whole one.
    Fraction(String),
    Other(String),
}

pub(super) struct Integer {
    pub(super) value: u64,
    /// Its exponent stands for digits that the text does not show.
    pub(super) is_padded: bool,
}

pub(super) fn parse(cell: &str) -> Result<Integer, Fault> {
    let (negative, body) = match cell.strip_prefix(['-', '−']) {
        Some(body) => (true, body),
        None => (false, cell.strip_prefix('+').unwrap_or(cell)),
    };
    let is_hex = body.starts_with("0x") || body.starts_with("0X");
    let (digits, is_padded) = match is_hex || is_digits(body) && !body.is_empty() {
        true => (body.into(), false),
        false => plain_digits(cell, body)?,
    };
    let bits = number::parse(&digits, 64).map_err(Fault::Other)?;
    let value = match bits.read_u64(0, 64) {
        size if !negative => size,
        size if size <= 1 << 63 => size.wrapping_neg(),
        _ => return Err(too_wide(cell)),
    };
    Ok(Integer { value, is_padded })
}

fn too_wide(cell: &str) -> Fault {
    Fault::Other(format!(
        "{} is too wide for 64 bits; give a number from -2^63 and below 2^64",
        quote(cell)
    ))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The digits of a `body` that has marks or an exponent, and whether zeros were added to them.
fn plain_digits(cell: &str, body: &str) -> Result<(String, bool), Fault> {
    let junk = || {
        Fault::Other(format!(
            "{} is not a whole number; write it in decimal (42) or in hex after 0x (0x2a), with no unit or label",
            quote(cell)
        ))
    };
    let (mantissa, exponent) = match body.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, Some(exponent.parse::<i64>().or(Err(junk()))?)),
        None => (body, None),
    };
    // One point is a decimal point, and so is one comma before an exponent.
    let has_point = mantissa.matches('.').count() == 1;
    if let Some(digits) = ungrouped(mantissa).filter(|_| !has_point && exponent.is_none()) {
        return Ok((digits, false));
    }
    let (whole, fraction) = mantissa.rsplit_once(['.', ',']).unwrap_or((mantissa, ""));
    let point = mantissa[whole.len()..].chars().next();
    let mut digits = match is_digits(whole) {
        true => whole.into(),
        false if point.is_none_or(|point| whole.contains(point)) => return Err(junk()),
        false => ungrouped(whole).ok_or_else(junk)?,
    };
    digits += fraction;
    if digits.is_empty() || !is_digits(fraction) {
        return Err(junk());
    }
    if exponent.is_none() && ungrouped(mantissa).is_some() {
        return Err(Fault::Other(format!(
            "the point in {} may mark thousands or decimals, and sum adds whole numbers; write them in digits alone",
            quote(cell)
        )));
    }
    let shift = exponent.unwrap_or(0).saturating_sub(fraction.len() as i64);
    let significant = digits.trim_end_matches('0');
    let zeros = shift.saturating_add((digits.len() - significant.len()) as i64);
    match zeros {
        _ if significant.is_empty() => Ok(("0".into(), false)),
        ..0 => Err(Fault::Fraction(format!(
            "{} is a decimal, and sum adds whole numbers; scale every list, such as to cents",
            quote(cell)
        ))),
        TOO_MANY_DIGITS.. => Err(too_wide(cell)),
        _ => Ok((
            significant.to_owned() + &"0".repeat(zeros as usize),
            shift > 0,
        )),
    }
}

/// The digits of `1,234,567` or of India's `12,34,567`, with any one kind of mark.
fn ungrouped(text: &str) -> Option<String> {
    let mark = text.chars().find(|letter| !letter.is_ascii_digit())?;
    let (first, rest) = text.split_once(mark)?;
    let has_groups_of = |size: usize| {
        let mut groups = rest.rsplit(mark);
        (1..=size).contains(&first.len())
            && groups.next().is_some_and(|last| last.len() == 3)
            && groups.all(|group| group.len() == size)
    };
    let is_grouped = (SPACES.contains(&mark) || ",.'’_".contains(mark))
        && !first.starts_with('0')
        && (has_groups_of(3) || mark == ',' && has_groups_of(2));
    is_grouped
        .then(|| text.replace(mark, ""))
        .filter(|digits| is_digits(digits))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn value(cell: &str) -> Option<i64> {
        parse(cell).ok().map(|it| it.value.cast_signed())
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(512))]

        #[test]
        fn every_spelling_of_an_integer_gives_it_back(number: i64, shift in 0..64u32) {
            let number = number >> shift;
            for cell in [format!("{number:+}"), format!("{number}.00"), format!("{number},0"), format!("{number:e}"), format!("{number:.20E}")] {
                prop_assert_eq!(value(&cell), Some(number), "{}", cell);
            }
            prop_assert_eq!(value(&format!("{number}.5")), None);
        }
    }

    #[test]
    fn marks_must_stand_between_thousands() {
        for cell in ["1,234,567", "1.234.567,00", "1 234 567.0", "1_234_567"] {
            assert_eq!(value(cell), Some(1_234_567), "{cell}");
        }
        for cell in [
            "1,234 567",
            "1234,567",
            "1,23",
            "0,123",
            "1.000",
            ".",
            "-",
            "e1",
        ] {
            assert_eq!(value(cell), None, "{cell}");
        }
    }
}
