//! Reads text files as people save them, and says where one is wrong.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use baton_core::PartyId;

use crate::failure::Failure;

/// The largest file that is read (256 MiB).
const MAX_FILE_BYTES: u64 = 1 << 28;

/// A flag, a file or an input is wrong. The message names the place, the cause and the fix.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InputError(String);

impl InputError {
    /// An error that lies in no file.
    pub(crate) fn new(reason: impl Display) -> Self {
        Self(reason.to_string())
    }

    /// An error in a file as a whole.
    pub fn in_file(path: &Path, reason: impl Display) -> Self {
        Self(format!("{}: {reason}", path.display()))
    }

    /// An error on a line of a file, counted from 1.
    pub(crate) fn at(path: &Path, line: usize, reason: impl Display) -> Self {
        Self(format!("{}, line {line}: {reason}", path.display()))
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::input(error)
    }
}

/// The text of a file in UTF-8 or UTF-16, without a byte-order mark and with `\n` for line ends.
pub fn read(path: &Path) -> Result<String, InputError> {
    read_advising(path, "")
}

/// The same. If the file is no text at all, the error ends with `advice`.
pub(crate) fn read_advising(path: &Path, advice: &str) -> Result<String, InputError> {
    let mut bytes = Vec::new();
    let size =
        File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    match size {
        Ok(size) if size as u64 <= MAX_FILE_BYTES => {
            if let Some((kind, how)) = binary_format(&bytes) {
                let reason = format!("this is {kind}, and Baton reads text; {how}{advice}");
                return Err(InputError::in_file(path, reason));
            }
            decode(bytes).map_err(|(line, reason)| InputError::at(path, line, reason))
        }
        Ok(_) => Err(InputError::in_file(
            path,
            format!(
                "it is over the limit of {} MiB; use a smaller file",
                MAX_FILE_BYTES >> 20
            ),
        )),
        Err(error) => Err(InputError::in_file(
            path,
            format!("cannot read it: {error}; check the path and its permissions"),
        )),
    }
}

/// What a file is that no change of encoding would mend, and how to get text from it.
fn binary_format(bytes: &[u8]) -> Option<(&'static str, &'static str)> {
    const EXPORT: &str = "export its data as text, such as CSV";
    let head = &bytes[..bytes.len().min(512)];
    Some(match head {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => {
            ("a NumPy array", "write it with numpy.savetxt")
        }
        [b'P', b'K', 3, 4, ..] => ("a zip archive, as .xlsx and .npz files are", EXPORT),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an .xls or other Office file", EXPORT),
        [0x1f, 0x8b, ..] => ("compressed with gzip", "unpack it"),
        [0x80, 2..=5, ..] => ("a Python pickle", EXPORT),
        // UTF-16 and UTF-32 have zeros too.
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, 0, 0xfe, 0xff, ..] => return None,
        [1..=0xff, 0, ..] | [0, 1..=0xff, ..] if !head.windows(3).any(|it| it == [0; 3]) => {
            return None;
        }
        _ if head.contains(&0) => ("binary data", EXPORT),
        _ => return None,
    })
}

fn decode(bytes: Vec<u8>) -> Result<String, (usize, &'static str)> {
    let mut text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).map_err(|error| {
            let line = line_at(error.as_bytes(), error.utf8_error().valid_up_to());
            (
                line,
                "this is not UTF-8 or UTF-16 text; save the file as UTF-8",
            )
        })?,
    };
    if text.contains('\r') {
        text = text
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n");
    }
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    // DOS tools end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    match text.find('\0') {
        Some(at) => Err((
            line_at(text.as_bytes(), at),
            "this is binary data or UTF-32; save the file as UTF-8 text",
        )),
        None => Ok(text),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, (usize, &'static str)> {
    let (pairs, rest) = bytes.as_chunks();
    let mut text = String::new();
    let mut letters = char::decode_utf16(pairs.iter().copied().map(unit));
    match letters.try_for_each(|letter| letter.map(|letter| text.push(letter))) {
        Ok(()) if rest.is_empty() => Ok(text),
        _ => Err((
            line_at(text.as_bytes(), text.len()),
            "the file starts as UTF-16 but is not valid here; save it as UTF-8",
        )),
    }
}

/// The line, from 1, that holds the byte at `offset`.
pub(crate) fn line_at(text: &[u8], offset: usize) -> usize {
    1 + text
        .iter()
        .take(offset)
        .filter(|&&byte| byte == b'\n')
        .count()
}

/// The fix for a `word` that is none of the `known` ones.
pub(crate) fn suggest(word: &str, known: &[&str]) -> String {
    let word = word.chars().take(64).collect::<String>().to_lowercase();
    let scores = known
        .iter()
        .map(|name| (strsim::jaro_winkler(&word, name), name));
    match scores.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((score, name)) if score > 0.8 => format!("did you mean `{name}`?"),
        _ => format!("use one of {}", known.join(", ")),
    }
}

/// A user's text, shortened in the middle and with control characters made visible.
pub(crate) fn excerpt(text: &str) -> String {
    const END: usize = 150;
    let short = if text.len() > 2 * END + 5 {
        let head = &text[..text.floor_char_boundary(END)];
        format!(
            "{head} ... {}",
            &text[text.ceil_char_boundary(text.len() - END)..]
        )
    } else {
        text.into()
    };
    visible(&short)
}

/// `party 2`, `parties 2 and 5`, `parties 1, 2, 3, 4, 5, 6 and 9 more`.
pub fn parties(ids: &[PartyId]) -> String {
    const NAMED: usize = 6;
    let mut names: Vec<_> = ids.iter().take(NAMED).map(PartyId::to_string).collect();
    if ids.len() > NAMED {
        names.push(format!("{} more", ids.len() - NAMED));
    }
    match names.split_last() {
        None => "no party".into(),
        Some((only, [])) => format!("party {only}"),
        Some((last, others)) => format!("parties {} and {last}", others.join(", ")),
    }
}

/// `text` with control characters escaped, so that it cannot steer a terminal.
pub(crate) fn visible(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        if letter.is_control() && letter != '\t' {
            shown.extend(letter.escape_default());
        } else {
            shown.push(letter);
        }
    }
    shown
}

/// Property tests run from one fixed seed, and a failure prints the case.
#[cfg(test)]
pub(crate) fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Default::default()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn every_ordinary_encoding_gives_the_same_text() {
        let clean = "a = \"é𝄞\"\n\nb\n";
        for mark in ["", "\u{feff}"] {
            for end in ["\n", "\r\n", "\r"] {
                let text = format!("{mark}{}", clean.replace('\n', end));
                let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
                for bytes in [little, big, text.into_bytes()] {
                    assert_eq!(decode(bytes).unwrap(), clean);
                }
            }
        }
    }

    #[test]
    fn another_encoding_is_refused_with_its_line() {
        assert_eq!(decode(b"a\nb\ncaf\xe9\n".to_vec()).unwrap_err().0, 3);
        assert_eq!(decode(b"\xff\xfea\0\n\0b".to_vec()).unwrap_err().0, 2);
        assert!(
            decode(b"\xff\xfe\0\0a\0\0\0".to_vec())
                .unwrap_err()
                .1
                .contains("UTF-32")
        );
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn arbitrary_bytes_give_clean_text_or_an_error(start in prop::sample::select(vec![&b""[..], b"\xff\xfe", b"\xfe\xff"]), bytes: Vec<u8>) {
            if let Ok(text) = decode([start, &bytes].concat()) {
                prop_assert!(!text.contains(['\r', '\0']));
                prop_assert!(!excerpt(&text.repeat(9)).contains(['\n', '\x1b']));
            }
        }
    }
}
