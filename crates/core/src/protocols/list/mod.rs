//! Lists of integers, as people type them and as programs export them.
//!
//! `1,200` may be one number, two, or a decimal. So a list has up to two readings, which differ in
//! length, and the length of the sum picks one. Every party thus reads a text in the same way.

mod cell;
mod header;
mod layout;
mod scan;
mod table;

use std::collections::BTreeMap;

use self::layout::{Joins, Layout};
use self::scan::{Scan, Spot};
use super::number::quote;

/// How a list was read.
#[derive(Debug, Default)]
pub struct Description {
    /// Where the user may have meant something else.
    pub remarks: Vec<String>,
    /// What its header calls its columns. Tables that differ in this must not be added.
    pub columns: Option<String>,
    /// Says that the first row was added, where that may be a header of numbers.
    pub first_row: Option<String>,
}

/// One way to read a list.
pub(super) struct Reading {
    pub(super) numbers: Vec<u64>,
    /// Some of its commas or spaces are within numbers.
    is_joined: bool,
    /// What the user is always told.
    notes: Vec<String>,
    /// What the user is told unless something else shows the length.
    doubt: Option<String>,
    /// Why it is taken only for a length that the user gave.
    objection: Option<String>,
    /// Its header has a name for each of several columns.
    is_named: bool,
    columns: Option<String>,
    first_row: Option<String>,
}

impl Reading {
    fn new(layout: &Layout<'_>, scan: Scan<'_>) -> Self {
        let mut notes = Vec::new();
        if let Some(header) = layout.header() {
            let columns = match header.names {
                Some(names @ 2..) => format!(", and read all its {names} columns row by row"),
                _ => String::new(),
            };
            let (line, text) = (header.line, quote(header.text));
            notes.push(format!(
                "line {line}: skipped {text} as a header{columns}; remove it to leave no doubt"
            ));
        }
        if let Some((place, value)) = scan.marks.first.or(scan.quoted) {
            notes.push(format!(
                "{} as {}, and others like it as one number each; to leave no doubt, write each number in digits alone, one a line",
                read(place),
                value.cast_signed()
            ));
        }
        if let Some((place, value)) = scan.padded {
            notes.push(format!(
                "{} as {}; if a spreadsheet has rounded it, export it with all its digits",
                read(place),
                value.cast_signed()
            ));
        }
        if let Some(hole) = scan.possible_hole().filter(|_| !layout.is_bracketed) {
            notes.push(format!(
                "{hole}, which counts as no number; write 0 there, or remove it"
            ));
        }
        let hole = scan.shifting_hole().filter(|_| !layout.is_bracketed);
        let hole = hole.or(scan.short_row(layout));
        Self {
            is_named: scan.width().is_some_and(|it| header::columns(&layout.headers, it).is_some()),
            columns: table::columns(layout, &scan),
            first_row: table::first_row(layout, &scan),
            objection: hole.map(|line| {
                format!(
                    "line {line} has an empty cell, which moves the numbers after it to other places; write 0 there, or remove it"
                )
            }),
            is_joined: scan.marks.first.is_some(),
            numbers: scan.numbers,
            notes,
            doubt: None,
        }
    }

    /// What to tell the user. `is_sure` says that the length is no guess.
    pub(super) fn describe(self, is_sure: bool) -> Description {
        let length = self.numbers.len();
        // A lone joined number has its note already.
        let objection = self
            .objection
            .filter(|_| !self.is_joined || self.numbers.len() > 1)
            .map(|why| format!("read as {length} numbers, since that is the length, but {why}"));
        let doubt = self.doubt.filter(|_| !is_sure);
        let remarks = self.notes.into_iter().chain(doubt).chain(objection);
        Description {
            remarks: remarks.collect(),
            columns: self.columns,
            first_row: self.first_row,
        }
    }
}

fn read((line, text): Spot<'_>) -> String {
    format!("line {line}: read {}", quote(text))
}

/// The first way of joining digits under which every cell is a number.
fn joined<'a>(layout: &Layout<'a>) -> Option<Scan<'a>> {
    // Commas that divide some cells, as in `1,-2`, divide all.
    let divides =
        |after: &str| after.starts_with(|it: char| !it.is_ascii_digit() && !it.is_whitespace());
    let divided = layout.header().is_some_and(|it| it.has_commas)
        || layout
            .body
            .match_indices(',')
            .any(|(at, _)| divides(&layout.body[at + 1..]));
    let occurs = |commas, spaces| Joins { commas, spaces }.occurs_in(layout.body);
    let commas = !layout.is_bracketed && !divided && occurs(true, false);
    let spaces = !layout.is_bracketed && occurs(false, true);
    [(true, true), (true, false), (false, true)]
        .into_iter()
        .filter(|&(comma, space)| (commas || !comma) && (spaces || !space))
        .filter_map(|(commas, spaces)| Scan::new(layout, Joins { commas, spaces }).ok())
        .find(|scan| scan.marks.count > 0)
}

/// The readings of `text`, of which there is at least one. The likelier comes first.
fn readings(text: &str) -> Result<Vec<Reading>, String> {
    const APART: &str = "to leave no doubt that numbers are separate, put `, ` or `;` between them";
    let layout = Layout::new(text);
    let apart = Scan::new(&layout, Joins::NONE).map(|scan| Reading::new(&layout, scan));
    let Some((scan, (first, value))) = joined(&layout).and_then(|scan| {
        let first = scan.marks.first?;
        Some((scan, first))
    }) else {
        return Ok(vec![apart?]);
    };
    let (marks, cells) = (&scan.marks, scan.numbers.len());
    let (least, most) = marks.tails.unwrap_or_default();
    let is_titled = layout.header().is_some() && first.1.contains(',');
    let is_sure = marks.is_sure || is_titled;
    let is_ragged = marks.count < cells;

    if let Some(place @ (line, text)) = marks.fraction {
        let decimal = format!(
            "{} on line {line} looks like a decimal, and sum adds whole numbers; scale every list, such as to cents; {APART}",
            quote(text)
        );
        let Ok(mut apart) = apart else {
            return Err(decimal);
        };
        // Decimals have as many places as each other, or as few as they need.
        let varies = least < most || is_ragged && scan.rows > 1;
        if is_sure || varies && !marks.has_last_zero {
            apart.objection.get_or_insert(decimal);
        } else if cells > 1 {
            apart.doubt = Some(format!(
                "{} as two numbers, since sum takes no decimals; {APART}",
                read(place)
            ));
        }
        return Ok(vec![apart]);
    }

    let is_likely = is_sure || cells > 1 && least == 3 && (marks.has_short_head || is_ragged);
    let mut joined = Reading::new(&layout, scan);
    let Ok(mut apart) = apart else {
        return Ok(vec![joined]);
    };
    let split = format!(
        "{} as separate numbers; if it is one, write {} or give the --length; {APART}",
        read(first),
        value.cast_signed()
    );
    if is_likely {
        let divides_names = |mark: char| {
            let mut headers = layout.headers.iter();
            first.1.contains(mark) && headers.any(|it| it.text.contains(mark) && !it.has_number())
        };
        if apart.is_named && (divides_names(',') || divides_names(' ')) {
            joined.objection = Some(format!(
                "{} on line {} may be one number, or one for each name in the header; give the --length, or put `;` between the columns and write each number in digits alone",
                quote(first.1),
                first.0
            ));
        }
        apart.notes.push(split);
        return Ok(vec![joined, apart]);
    }
    // `100,200` beside another party's `5` is more often a slip than one number.
    if cells == 1 {
        joined.objection = Some(split.clone());
    }
    apart.doubt = Some(split);
    Ok(vec![apart, joined])
}

/// The reading of `text` that has `length` numbers.
pub(super) fn of_length(text: &str, length: usize) -> Result<Reading, String> {
    let mut readings = readings(text)?;
    let fitting = readings.iter().position(|it| it.numbers.len() == length);
    let reading = readings.swap_remove(fitting.unwrap_or(0));
    match reading.objection {
        _ if fitting.is_some() => Ok(reading),
        Some(objection) => Err(objection),
        None => Err(format!(
            "the sum has length {length}, but this input's length is {}; give that many numbers, one a line, or change --length",
            reading.numbers.len()
        )),
    }
}

/// The length that all the named `lists` can have, and whether one of them can have no other.
pub(super) fn common_length(lists: &[(String, &str)]) -> Result<(usize, bool), String> {
    let mut common: Option<Vec<usize>> = None;
    let (mut is_sure, mut leans_joined, mut hint) = (false, false, None);
    let mut by_length: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
    for (name, text) in lists {
        let readings = readings(text).map_err(|reason| format!("{name}: {reason}"))?;
        let likeliest = &readings[0];
        if let Some(objection) = &likeliest.objection {
            return Err(format!("{name}: {objection}"));
        }
        is_sure |= readings.len() == 1 && likeliest.doubt.is_none();
        leans_joined |= likeliest.is_joined;
        if let Some(remark) = likeliest.doubt.as_ref().or(likeliest.notes.last()) {
            hint.get_or_insert(format!("\n{name}: {remark}"));
        }
        let names = by_length.entry(likeliest.numbers.len()).or_default();
        names.push(name);
        let usable = readings.iter().filter(|it| it.objection.is_none());
        let lengths = usable.map(|it| it.numbers.len());
        let shared = lengths.filter(|it| common.as_ref().is_none_or(|all| all.contains(it)));
        common = Some(shared.collect());
    }
    let common = common.into_iter().flatten();
    let length = match leans_joined {
        true => common.min(),
        false => common.max(),
    };
    length.map(|length| (length, is_sure)).ok_or_else(|| {
        format!(
            "the lists differ in length: {}; give every party as many numbers{}",
            census(by_length),
            hint.unwrap_or_default()
        )
    })
}

/// Who has how many numbers, with the odd ones out first.
fn census(by_length: BTreeMap<usize, Vec<&str>>) -> String {
    let mut groups: Vec<_> = by_length.into_iter().collect();
    groups.sort_by_key(|(_, names)| names.len());
    let clauses = groups.iter().map(|(length, names)| match names.len() - 1 {
        0 => format!("{} has {length}", names[0]),
        more => format!("{} and {more} more have {length}", names[0]),
    });
    clauses.collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]

        /// Whatever else it looks like, a table of the given length is read cell by cell.
        #[test]
        fn a_table_of_the_right_length_keeps_its_numbers(
            numbers in prop::collection::vec(0..1200u64, 1..9),
            columns in 1..4usize,
            mark in "[,; \t\u{a0}]|, ",
        ) {
            let row = |row: &[u64]| row.iter().map(u64::to_string).collect::<Vec<_>>().join(&mark);
            let text = numbers.chunks(columns).map(row).collect::<Vec<_>>().join("\n");
            prop_assert_eq!(of_length(&text, numbers.len()).unwrap().numbers, numbers);
        }

        #[test]
        fn any_text_is_read_or_explained(text in "[-0-9,;. \t\n\"'\\[\\]eé\u{a0}]{0,14}") {
            match common_length(&[("a".into(), &text)]) {
                Ok((length, _)) => prop_assert_eq!(of_length(&text, length).unwrap().numbers.len(), length),
                Err(reason) => prop_assert!(reason.contains("; "), "{}", reason),
            }
        }
    }
}
