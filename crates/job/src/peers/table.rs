//! Typed access to a TOML table, with errors that name the line.

use std::{
    fmt::Display,
    ops::Range,
    path::{Path, PathBuf},
    str::FromStr,
    time::Duration,
};

use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use crate::{
    spec::parse_timeout,
    text::{InputError, excerpt, line_at, suggest},
};

/// The file that is being read.
#[derive(Clone, Copy)]
pub(super) struct Document<'a> {
    pub(super) path: &'a Path,
    pub(super) text: &'a str,
}

impl<'a> Document<'a> {
    pub(super) fn parse(self) -> Result<DeTable<'a>, InputError> {
        DeTable::parse(self.text)
            .map(Spanned::into_inner)
            .map_err(|error| {
                let line: usize = self.line(error.span().map_or(0, |span| span.start));
                let text: &str = self.text.lines().nth(line - 1).unwrap_or_default().trim();
                let fix: &str = if text.contains(['“', '”', '‘', '’']) {
                    "use straight quotes"
                } else if text.contains(|letter: char| !letter.is_ascii() && letter.is_whitespace())
                {
                    "replace its non-breaking space with a plain one"
                } else if text.contains('\\') {
                    "put a text with backslashes in 'single quotes'"
                } else if text.starts_with("[party]") {
                    "start each party with [[party]]"
                } else if error.message().contains("duplicate") {
                    "keep one of the two"
                } else {
                    "write [table] or key = value, with text in \"quotes\" and comments after #"
                };
                InputError::at(
                    self.path,
                    line,
                    format!("{} in `{}`; {fix}", error.message(), excerpt(text)),
                )
            })
    }

    fn line(self, offset: usize) -> usize {
        line_at(self.text.as_bytes(), offset)
    }

    /// The folder that the file's paths start from.
    pub(super) fn folder(self) -> &'a Path {
        self.path.parent().unwrap_or(Path::new(""))
    }
}

/// A table whose keys are all known.
pub(super) struct Table<'a> {
    pub(super) document: Document<'a>,
    pub(super) line: usize,
    entries: &'a DeTable<'a>,
}

impl<'a> Table<'a> {
    /// Checks the keys of the table called `name`, which starts at `offset`.
    pub(super) fn new(
        document: Document<'a>,
        entries: &'a DeTable<'a>,
        offset: usize,
        name: &str,
    ) -> Result<Self, InputError> {
        let known: &[&str] = super::read::keys(name);
        let unknown = entries
            .keys()
            .filter(|key| !known.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else {
            return Ok(Self {
                document,
                line: document.line(offset),
                entries,
            });
        };
        let word: &str = key.get_ref();
        let home: Option<&&str> = super::read::keys("")
            .iter()
            .find(|table| super::read::keys(table).contains(&word));
        let fix: String = match home {
            _ if name.is_empty() && word == "parties" => "start each party with [[party]]".into(),
            Some(&"party") => "move it under a [[party]]".into(),
            Some(home) => format!("move it under [{home}]"),
            None => suggest(word, known),
        };
        let place: String = if name.is_empty() {
            String::new()
        } else {
            format!(" in the {name} table")
        };
        let reason: String = format!("unknown key `{}`{place}; {fix}", excerpt(word));
        Err(InputError::at(
            document.path,
            document.line(key.span().start),
            reason,
        ))
    }

    /// The line of `key`, or else of the table.
    pub(super) fn line_of(&self, key: &str) -> usize {
        self.entries
            .get(key)
            .map_or(self.line, |value| self.document.line(value.span().start))
    }

    /// Each key with its line.
    pub(super) fn lines(&self) -> impl Iterator<Item = (String, usize)> {
        self.entries
            .keys()
            .map(|key| (key.get_ref().to_string(), self.line_of(key.get_ref())))
    }

    pub(super) fn blame(&self, key: &str, reason: impl Display) -> InputError {
        InputError::at(self.document.path, self.line_of(key), reason)
    }

    pub(super) fn value(&self, key: &str) -> Option<&'a DeValue<'a>> {
        self.entries.get(key).map(Spanned::get_ref)
    }

    /// The value of `key` as the file spells it.
    pub(super) fn spelling(&self, key: &str) -> &'a str {
        let span: Range<usize> = self.entries.get(key).map_or(0..0, Spanned::span);
        self.document.text.get(span).unwrap_or_default()
    }

    pub(super) fn table(&self, name: &str) -> Result<Option<Self>, InputError> {
        let open = |value: &'a Spanned<DeValue<'a>>| match value.get_ref() {
            DeValue::Table(entries) => Self::new(self.document, entries, value.span().start, name),
            _ => Err(self.blame(
                name,
                format!("`{name}` is a table; write [{name}] on a line, and its keys below"),
            )),
        };
        self.entries.get(name).map(open).transpose()
    }

    /// The tables of an array that holds at most `most`.
    pub(super) fn tables(&self, name: &str, most: usize) -> Result<Vec<Self>, InputError> {
        let wrong = || -> InputError {
            self.blame(
                name,
                format!("start each {name} with [[{name}]], in double brackets"),
            )
        };
        let items: &[Spanned<DeValue>] = match self.value(name) {
            Some(value) => value.as_array().ok_or_else(wrong)?,
            None => &[],
        };
        if items.len() > most {
            return Err(self.blame(
                name,
                format!(
                    "there are {} [[{name}]] tables; list at most {most}",
                    items.len()
                ),
            ));
        }
        let open = |item: &'a Spanned<DeValue<'a>>| -> Result<Self, InputError> {
            Self::new(
                self.document,
                item.get_ref().as_table().ok_or_else(wrong)?,
                item.span().start,
                name,
            )
        };
        items.iter().map(open).collect()
    }

    /// A text, which `read` converts.
    pub(super) fn text<T, E: Display>(
        &self,
        key: &str,
        read: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<Option<T>, InputError> {
        let Some(value) = self.value(key) else {
            return Ok(None);
        };
        // `read` knows best what is missing from `frame = 2` or `address = 7001`.
        let outcome: Result<T, E> = read(value.as_str().unwrap_or(self.spelling(key)));
        let parsed: T = outcome.map_err(|reason| self.blame(key, format!("`{key}`: {reason}")))?;
        if !value.is_str() {
            return Err(self.blame(key, format!("`{key}` is a text; put it in quotes")));
        }
        Ok(Some(parsed))
    }

    /// One of a list of names, in any case.
    pub(super) fn name<T: FromStr<Err: Display>>(
        &self,
        key: &str,
    ) -> Result<Option<T>, InputError> {
        self.text(key, |name| name.trim().to_ascii_lowercase().parse())
    }

    pub(super) fn time(&self, key: &str) -> Result<Option<Duration>, InputError> {
        self.text(key, parse_timeout)
    }

    pub(super) fn path(&self, key: &str) -> Result<Option<PathBuf>, InputError> {
        self.text(key, |path| match path {
            "" => Err("the path is empty; name one, or remove the key"),
            path => Ok(self.document.folder().join(path)),
        })
    }

    /// A whole number, with or without quotes.
    pub(super) fn number<T: TryFrom<u64>>(&self, key: &str) -> Result<Option<T>, InputError> {
        let number: Option<u64> = match self.value(key) {
            None => return Ok(None),
            Some(DeValue::Integer(digits)) => {
                u64::from_str_radix(digits.as_str(), digits.radix()).ok()
            }
            Some(other) => other.as_str().and_then(|text| text.trim().parse().ok()),
        };
        number.and_then(|number| T::try_from(number).ok()).map(Some).ok_or_else(|| {
            let (spelling, bits): (String, usize) = (excerpt(self.spelling(key)), 8 * size_of::<T>());
            self.blame(key, format!("`{key}` cannot be {spelling}; give a whole number from 0 and below 2^{bits}"))
        })
    }
}
