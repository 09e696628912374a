//! Numbers, lists and users' text, as a person reads them on a terminal.

use baton_core::{Figures, PartyId};
pub(crate) use baton_job::text::parties;

/// What happens in a refusal.
pub(crate) const REFUSAL: &str = "a party will not give the leader the hashes of an earlier chunk";

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// A value that is not negative, to three significant digits or to a whole number.
pub fn significant(value: f64) -> String {
    if value >= 99.95 || value == 0.0 {
        return grouped(value.round() as u64);
    }
    // Rounding comes first, since it may add a digit.
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    let decimals = (2.0 - rounded.log10().floor()) as usize;
    format!("{rounded:.decimals$}")
}

/// A time in the unit that suits it: `40.0 ms`, `1.26 s`, `33.3 min`, `5.56 h`.
pub(crate) fn lasting(seconds: f64) -> String {
    let (value, unit) = match seconds {
        ..1.0 => (1000.0 * seconds, "ms"),
        ..120.0 => (seconds, "s"),
        ..7200.0 => (seconds / 60.0, "min"),
        _ => (seconds / 3600.0, "h"),
    };
    format!("{} {unit}", significant(value))
}

/// `1 flip`, `2,000 flips`.
pub(crate) fn counted(number: u64, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(number))
}

/// `flips` among `bits` as `one bit in 2,759`, which never overstates them.
pub(crate) fn share(flips: u64, bits: u64) -> String {
    match flips {
        0 => "no bit".into(),
        _ => format!("one bit in {}", grouped(bits.div_ceil(flips).max(1))),
    }
}

/// What the summary's `timeouts` counts under this plan.
pub fn timeout_noun(figures: &Figures) -> &'static str {
    if figures.bare {
        "stall"
    } else {
        "frame timeout"
    }
}

/// Words on whose inputs were made up, if any were.
pub fn samples(ids: &[PartyId]) -> Option<String> {
    let inputs = match ids {
        [] => return None,
        [_] => "a sample input",
        _ => "sample inputs",
    };
    Some(format!(
        "{inputs} for {}, made up from the seed",
        parties(ids)
    ))
}

/// `text` on one line of at most `width` characters, with nothing that a terminal would obey.
pub fn one_line(text: &str, width: usize) -> String {
    let mut line = Vec::new();
    for letter in text.chars().take(width.saturating_add(1)) {
        let reorders = matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if letter.is_control() || reorders {
            line.extend(letter.escape_default());
        } else {
            line.push(letter);
        }
    }
    if line.len() > width {
        line.truncate(width - 1);
        line.push('…');
    }
    line.into_iter().collect()
}

/// A program's error with its line breaks, and with nothing else that a terminal would obey.
pub fn lines(text: &str) -> String {
    let lines: Vec<_> = (text.lines().take(250).map(|line| one_line(line, 1000))).collect();
    lines.join("\n")
}

/// Rows of a label and a value, with the values aligned.
pub(crate) fn labelled(rows: &[(&str, String)]) -> String {
    let width = rows.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    rows.iter()
        .map(|(label, value)| format!("{label:width$}  {value}\n"))
        .collect()
}

/// Says so if most of a schedule's `bits` were `idle`: sent after every party had returned.
pub fn idling(idle: u64, bits: u64) -> Option<String> {
    (idle > bits / 2).then(|| {
        format!(
            "{}% of the schedule was sent after all parties had returned; a lower bound on the loop saves that",
            100 * idle / bits
        )
    })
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

    #[test]
    fn text_cannot_steer_the_terminal() {
        assert_eq!(
            one_line("a\n\u{1b}[2J\u{202e}é", 40),
            r"a\n\u{1b}[2J\u{202e}é"
        );
        assert_eq!(one_line("éééé", 4), "éééé");
        assert_eq!(one_line("ééééé", 4), "ééé…");
    }

    #[test]
    fn long_lists_of_parties_are_cut() {
        let first = |count: usize| parties(&PartyId::all(count).collect::<Vec<_>>());
        assert_eq!(first(1), "party 1");
        assert_eq!(first(3), "parties 1, 2 and 3");
        assert_eq!(first(64), "parties 1, 2, 3, 4, 5, 6 and 58 more");
    }
}
