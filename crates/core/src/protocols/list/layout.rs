//! Finds the header, the rows and the cells of a list.

use super::cell::SPACES;

const DELIMITERS: [char; 3] = [',', ';', '\t'];
/// What programs write for a value that they lack. Such a line is no header.
const PLACEHOLDERS: [&str; 11] = [
    "na", "n/a", "nan", "null", "none", "nil", "inf", "infinity", "true", "false", "#n/a",
];

/// The marks that belong to a number where they stand between two digits.
#[derive(Clone, Copy)]
pub(super) struct Joins {
    pub(super) commas: bool,
    pub(super) spaces: bool,
}

impl Joins {
    pub(super) const NONE: Self = Self {
        commas: false,
        spaces: false,
    };

    pub(super) fn has(self, mark: char) -> bool {
        self.commas && mark == ',' || self.spaces && SPACES.contains(&mark)
    }

    /// Whether `mark`, at this place in `text`, joins two digits.
    fn at(self, text: &str, place: usize, mark: char) -> bool {
        let digit = |letter: char| letter.is_ascii_digit();
        self.has(mark)
            && text[..place].ends_with(digit)
            && text[place + mark.len_utf8()..].starts_with(digit)
    }

    pub(super) fn occurs_in(self, text: &str) -> bool {
        text.char_indices()
            .any(|(place, mark)| self.at(text, place, mark))
    }
}

/// The last line of words above the numbers.
pub(super) struct Header<'a> {
    pub(super) line: usize,
    pub(super) text: &'a str,
    /// How many columns it names, if it is divided into cells.
    pub(super) names: Option<usize>,
    pub(super) has_commas: bool,
}

impl<'a> Header<'a> {
    /// The header, if every cell of `text` is a word or empty.
    fn read(line: usize, text: &'a str) -> Option<Self> {
        let (mut quoted, mut is_divided, mut has_commas) = (false, false, false);
        let cells = text.trim().split(|letter| {
            quoted ^= letter == '"';
            let divides = !quoted && DELIMITERS.contains(&letter);
            is_divided |= divides;
            has_commas |= divides && letter == ',';
            divides
        });
        let mut names = 0;
        for cell in cells.map(|cell| cell.trim().trim_matches('"').trim()) {
            let is_word = cell.starts_with(|first: char| first.is_alphabetic() || first == '#')
                && !(cell.starts_with('#') && cell.ends_with(['!', '?']))
                && !PLACEHOLDERS.iter().any(|it| it.eq_ignore_ascii_case(cell));
            if !is_word && !cell.is_empty() {
                return None;
            }
            names += usize::from(is_word);
        }
        // A spreadsheet pads a title with empty cells, and may start with `sep=,`.
        let is_title = names == 1 && !text.trim_start().starts_with([',', ';']);
        let is_comment = text.trim_start().starts_with("# ");
        (names > 0).then_some(Self {
            line,
            text: text.trim(),
            names: (is_divided && !is_title && !is_comment).then_some(names),
            has_commas: has_commas && !is_comment,
        })
    }
}

/// A cell, or the end of its row.
pub(super) struct Cell<'a> {
    /// The empty cells just before it.
    pub(super) empties: usize,
    /// Empty at the end of the row, and within empty quotes.
    pub(super) text: &'a str,
    pub(super) is_quoted: bool,
}

pub(super) struct Layout<'a> {
    pub(super) header: Option<Header<'a>>,
    /// It is a list in square brackets, as programs print them.
    pub(super) is_bracketed: bool,
    /// What follows the header.
    pub(super) body: &'a str,
    /// Tabs divide its cells, and do not only indent.
    is_tabbed: bool,
}

impl<'a> Layout<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let (mut header, mut body, mut rest) = (None, text, text);
        for line in 1.. {
            // The last line is never a header.
            let Some((first, others)) = rest.trim_end().split_once('\n') else {
                break;
            };
            match Header::read(line, first) {
                // Below a header, `about 1200` is a bad cell, unless another header follows.
                Some(_) if header.is_some() && has_number(first) => {}
                Some(found) => (header, body) = (Some(found), others),
                None if is_blank(first) => {}
                None => break,
            }
            rest = others;
        }
        let is_bracketed = body.trim_start().starts_with('[') && body.trim_end().ends_with(']');
        Self {
            header,
            is_bracketed,
            body,
            is_tabbed: !is_bracketed && body.lines().any(|row| row.trim().contains('\t')),
        }
    }

    /// The rows below the header, each with the number of its line.
    pub(super) fn rows(&self) -> impl Iterator<Item = (usize, &'a str)> {
        let first = self.header.as_ref().map_or(1, |header| header.line + 1);
        (first..).zip(self.body.lines())
    }

    pub(super) fn cells(&self, row: &'a str, joins: Joins) -> impl Iterator<Item = Cell<'a>> {
        let (mut row, mut is_first) = (Some(row), true);
        std::iter::from_fn(move || {
            let whole = row.take()?;
            let rest = whole.trim_start_matches(|letter| self.separates(letter));
            let gap = &whole[..whole.len() - rest.len()];
            let delimiters = match gap.matches([',', ';']).count() {
                0 if self.is_tabbed => gap.matches('\t').count(),
                count => count,
            };
            let is_inner = !std::mem::take(&mut is_first) && !rest.is_empty();
            let quoted = rest
                .strip_prefix(['"', '\''])
                .and_then(|inside| inside.split_once(&rest[..1]))
                .filter(|(_, after)| after.chars().next().is_none_or(|it| self.separates(it)));
            let (text, after) = quoted.unwrap_or_else(|| {
                let end = rest.char_indices().find(|&(place, letter)| {
                    self.separates(letter) && !joins.at(rest, place, letter)
                });
                rest.split_at(end.map_or(rest.len(), |(place, _)| place))
            });
            row = (!rest.is_empty()).then_some(after);
            Some(Cell {
                empties: delimiters.saturating_sub(is_inner.into()),
                text: text.trim(),
                is_quoted: quoted.is_some(),
            })
        })
    }

    fn separates(&self, letter: char) -> bool {
        letter.is_whitespace()
            || DELIMITERS.contains(&letter)
            || self.is_bracketed && matches!(letter, '[' | ']')
    }
}

fn has_number(text: &str) -> bool {
    let mut words = text.split_whitespace();
    !text.starts_with('#') && words.any(|word| word.starts_with(|it: char| it.is_ascii_digit()))
}

/// Whether a row has nothing but empty cells.
pub(super) fn is_blank(row: &str) -> bool {
    row.chars()
        .all(|letter| letter.is_whitespace() || matches!(letter, ',' | ';' | '"'))
}
