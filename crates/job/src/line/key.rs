//! The key file. Two releases must find the same secret in one file, so these rules never change,
//! and share no code with the reader of other text.

use std::fmt;
use std::fs::{self, File};
use std::io::{ErrorKind, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use crate::destination::explain;
use crate::failure::Failure;
use crate::text::InputError;

const LEAST_BYTES: usize = 16;
const MOST_BYTES: usize = 1 << 20;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// The secret that the two ends of a line share.
#[derive(Clone, PartialEq, Eq)]
pub struct Key(Vec<u8>);

impl fmt::Debug for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("Key(..)")
    }
}

impl Key {
    /// Reads a key file.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let mut bytes = Vec::new();
        let read = File::open(path)
            .and_then(|file| file.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| format!("cannot read the key: {error}; check the path, or"));
        let fix = "make a key with `party bridge --new-key FILE` and copy it to both ends";
        let key = (read.and_then(|_| Self::parse(&bytes)))
            .map_err(|why| InputError::in_file(path, format!("{why} {fix}")))?;
        if key.looks_typed() {
            tracing::warn!(
                "the key in {} looks typed, and whoever records the line can try guesses at \
                 leisure; {fix}",
                path.display()
            );
        }
        Ok(key)
    }

    /// Random keys come as raw bytes, as 32 hex digits or more, or as a long jumble such as base64.
    fn looks_typed(&self) -> bool {
        let is_separator = |byte: &u8| b" \n-:=".contains(byte);
        let bytes: Vec<_> = self.0.iter().filter(|it| !is_separator(it)).collect();
        let share = |test: fn(u8, u8) -> bool| {
            let pairs = bytes.windows(2).filter(|it| test(*it[0], *it[1]));
            pairs.count() as f64 / bytes.len().max(1) as f64
        };
        let repeats = bytes.windows(8).skip(1).any(|it| bytes.starts_with(it));
        if repeats || share(|a, b| a.abs_diff(b) <= 1) > 0.6 {
            true
        } else if !self.0.is_ascii() {
            str::from_utf8(&self.0).is_ok()
        } else if bytes.iter().all(|it| it.is_ascii_hexdigit()) {
            bytes.len() < 32
        } else {
            // Digits, capitals and small letters differ in the top three bits.
            bytes.len() < 20 || share(|a, b| a >> 5 != b >> 5) < 0.3
        }
    }

    fn parse(file: &[u8]) -> Result<Self, String> {
        if file.len() > MOST_BYTES {
            return Err("a key file has at most 1 MiB;".into());
        }
        let converted = from_utf16(file);
        let mut bytes = converted.as_ref().map_or(file, String::as_bytes);
        while let Some(rest) = bytes.strip_prefix(BYTE_ORDER_MARK) {
            bytes = rest;
        }
        // Ctrl-Z ends a file of DOS.
        let lines = bytes.split(|byte| b"\r\n\x1a".contains(byte));
        let lines = lines.map(<[u8]>::trim_ascii).filter(|it| !it.is_empty());
        let secret = lines.collect::<Vec<_>>().join(&b'\n');
        // A few random bytes may look like white space by chance, and still count.
        let spared = str::from_utf8(bytes).map_or(LEAST_BYTES / 2, |_| 0);
        match bytes.len().min(secret.len() + spared) {
            LEAST_BYTES.. => Ok(Self(secret)),
            size => Err(format!(
                "a key needs {LEAST_BYTES} bytes or more, and this one has {size};"
            )),
        }
    }

    /// The text of a new key file: 256 random bits, as a line of hex.
    pub fn new_text() -> String {
        let [high, low]: [u128; 2] = rand::random();
        format!("{high:032x}{low:032x}\n")
    }

    /// Writes a new key file that only its owner can read. It replaces nothing.
    pub fn create(path: &Path) -> Result<(), Failure> {
        let mut options = File::options();
        let created = options.write(true).create_new(true).mode(0o600).open(path);
        let written = created.and_then(|mut file| {
            (file.write_all(Self::new_text().as_bytes()))
                .and_then(|()| file.sync_all())
                .inspect_err(|_| drop(fs::remove_file(path)))
        });
        written.map_err(|error| {
            let why = match error.kind() {
                ErrorKind::AlreadyExists => {
                    "it exists, and may be a key in use; remove it, or choose another name".into()
                }
                _ => explain(&error, "choose a folder that you can write to"),
            };
            Failure::input(format!("cannot write {}: {why}", path.display()))
        })
    }

    /// The secret itself.
    pub fn secret(&self) -> &[u8] {
        &self.0
    }
}

/// The text, if it is UTF-16 that has a byte-order mark or is all ASCII with no NUL.
fn from_utf16(file: &[u8]) -> Option<String> {
    let (pairs, []) = file.as_chunks() else {
        return None;
    };
    let orders = [u16::from_le_bytes, u16::from_be_bytes];
    orders.into_iter().find_map(|unit| {
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        let text = String::from_utf16(&units).ok()?;
        (text.starts_with('\u{feff}') || text.is_ascii() && !text.contains('\0')).then_some(text)
    })
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn secret(file: &[u8]) -> Vec<u8> {
        Key::parse(file).unwrap().0
    }

    #[test]
    fn what_an_editor_adds_changes_nothing() {
        for mark in ["", "\u{feff}"] {
            for end in ["\n", "\r\n", "\r", " \t\n\n", "\r\n\x1a"] {
                let text = format!("{mark}0123 4567{end}89abcdef{end}");
                let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
                for file in [little, big, text.into_bytes()] {
                    assert_eq!(secret(&file), b"0123 4567\n89abcdef", "{file:?}");
                }
            }
        }
    }

    #[test]
    fn sixteen_random_bytes_are_a_key_whatever_they_look_like() {
        let file = b"a\0\xff\x80 0123456789\n";
        assert_eq!(secret(file), file[..15]);
        assert_eq!(secret(&[file, &b"\r\n"[..]].concat()), file[..15]);
        assert_eq!(secret(&[0; 16]), [0; 16]);
    }

    #[test]
    fn typed_keys_are_told_from_random_ones() {
        let looks_typed = |file: &[u8]| Key::parse(file).unwrap().looks_typed();
        for typed in [
            "correct horse battery staple",
            "CorrectHorseBatteryStaple",
            "MyS3cretP@ssword!",
            "0123456789abcdef0123456789abcdef",
            "deadbeefdeadbeefdeadbeefdeadbeef",
            "abcdefghijklmnopqrstuvwxyz",
            "Schlüssel für die Wetterstation",
            "4711081547110815",
        ] {
            assert!(looks_typed(typed.as_bytes()), "{typed}");
        }
        assert!(!looks_typed(b"q3Zr8Lw0+Vb7nXe2KdT5uA=="));
        assert!(!looks_typed(b"6f1c9a52-e07b-4d38-a9c4-71be05d2f863"));
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for _ in 0..1000 {
            let [high, low]: [u128; 2] = rng.random();
            assert!(!looks_typed(format!("{high:032x}{low:032x}").as_bytes()));
            assert!(!looks_typed(
                [high, low].map(u128::to_le_bytes).as_flattened()
            ));
        }
    }

    #[test]
    fn a_short_or_a_huge_file_is_refused() {
        let refusal = |file: &[u8]| Key::parse(file).unwrap_err();
        assert!(refusal("\u{feff}0123456789abcde\r\n".as_bytes()).contains("has 15"));
        assert!(refusal(b"p\xe4ss            \n").contains("needs 16"));
        assert!(refusal(&[b' '; 99]).contains("has 0"));
        assert!(refusal(&vec![b'a'; MOST_BYTES + 1]).contains("1 MiB"));
    }
}
