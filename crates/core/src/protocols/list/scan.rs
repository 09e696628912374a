//! One pass over a list, with one choice of the marks that belong to numbers.

use std::collections::BTreeMap;

use super::super::number::quote;
use super::cell::{self, Fault};
use super::header::Header;
use super::layout::{Cell, Joins, Layout, is_blank};

const UNNUMBERED: &str =
    "save the table without row numbers, as by row.names=FALSE in R or index=False in pandas";

/// A cell's line and its text.
pub(super) type Spot<'a> = (usize, &'a str);

/// What the cells that hold a joining mark look like.
#[derive(Default)]
pub(super) struct Marks<'a> {
    /// The first such cell, and its value.
    pub(super) first: Option<(Spot<'a>, u64)>,
    /// The first that is not a whole number.
    pub(super) fraction: Option<Spot<'a>>,
    pub(super) count: usize,
    /// One is not how separate numbers are written: `1,050`, `1,200.00`, or with a no-break space.
    pub(super) is_sure: bool,
    /// One has fewer than three digits before its first mark.
    pub(super) has_short_head: bool,
    /// One ends in 0, which a decimal does only if all have as many places.
    pub(super) has_last_zero: bool,
    /// The fewest and the most digits after the last mark.
    pub(super) tails: Option<(usize, usize)>,
}

impl<'a> Marks<'a> {
    fn add(&mut self, place: Spot<'a>, value: u64, joins: Joins) {
        let body = place.1.trim_start_matches(['-', '−', '+']);
        let mut groups = body.split(|mark| joins.has(mark));
        self.has_short_head |= groups.next().is_some_and(|head| head.len() < 3);
        let mut tail = "";
        for group in groups {
            self.is_sure |= group.len() > 1 && group.starts_with('0');
            tail = group;
        }
        self.is_sure |= body.contains(['.', 'e', 'E']) || !body.is_ascii();
        self.has_last_zero |= tail.ends_with('0');
        self.tails = widen(self.tails, tail.len());
        self.first.get_or_insert((place, value));
        self.count += 1;
    }
}

fn widen(range: Option<(usize, usize)>, by: usize) -> Option<(usize, usize)> {
    Some(range.map_or((by, by), |(least, most)| (least.min(by), most.max(by))))
}

/// Where a list has empty cells.
#[derive(Default)]
struct Holes {
    /// The first line with one between its numbers.
    inner: Option<usize>,
    /// The first line that starts with one, and the fewest and the most that rows start with.
    leading: Option<usize>,
    indents: Option<(usize, usize)>,
    /// The first line that ends in one, for each width of such rows.
    trailing: BTreeMap<usize, usize>,
    /// The widest row, up to its last number.
    width: usize,
    /// The first blank line between two rows.
    blank: Option<usize>,
}

#[derive(Default)]
pub(super) struct Scan<'a> {
    pub(super) numbers: Vec<u64>,
    pub(super) rows: usize,
    pub(super) marks: Marks<'a>,
    /// The first quoted cell with a comma, and its value.
    pub(super) quoted: Option<(Spot<'a>, u64)>,
    /// The first cell whose exponent hides digits, and its value.
    pub(super) padded: Option<(Spot<'a>, u64)>,
    /// The first row.
    pub(super) top: Option<Spot<'a>>,
    /// The fewest and the most numbers in a row, and the first line with the fewest.
    pub(super) widths: Option<(usize, usize)>,
    shortest: usize,
    holes: Holes,
}

impl<'a> Scan<'a> {
    pub(super) fn new(layout: &Layout<'a>, joins: Joins) -> Result<Self, String> {
        let (mut scan, mut blank) = (Self::default(), None);
        for (line, row) in layout.rows() {
            if is_blank(row) && row.trim() != "\"\"" {
                blank = blank.or(Some(line)).filter(|_| scan.rows > 0);
                continue;
            }
            scan.holes.blank = scan.holes.blank.or(blank);
            scan.add_row(layout, line, row, joins)
                .map_err(|reason| format!("line {line} of the input: {reason}"))?;
        }
        match layout.header() {
            Some(header) if scan.has_row_numbers(header) => Err(format!(
                "line {} of the input: the first column has no name, and seems to number the rows; {UNNUMBERED}",
                header.line
            )),
            _ => Ok(scan),
        }
    }

    /// How many numbers each row has, if all have as many.
    pub(super) fn width(&self) -> Option<usize> {
        let (least, most) = self.widths?;
        (least == most).then_some(most)
    }

    /// A line with fewer numbers than the other rows have, and than the header has words.
    pub(super) fn short_row(&self, layout: &Layout<'_>) -> Option<usize> {
        let (least, most) = self.widths?;
        (least < most && layout.header()?.words().count() == most).then_some(self.shortest)
    }

    /// Whether it is a table as R writes it or pandas prints it, with no cell above the row numbers.
    fn has_row_numbers(&self, header: &Header<'_>) -> bool {
        let (Some(width @ 2..), Some((_, top))) = (self.width(), self.top) else {
            return false;
        };
        let start = self.numbers[0];
        let firsts = self.numbers.iter().step_by(width);
        let counts =
            self.rows > 1 && start < 2 && firsts.copied().eq(start..start + self.rows as u64);
        let label = top.strip_prefix('"').and_then(|it| it.split_once('"'));
        let is_label = label.is_some_and(|(it, rest)| !it.contains(',') && !rest.contains('"'));
        let sticks_out = header.is_indented && !top.starts_with(' ');
        let lacks_a_name = header.words().count() + 1 == width;
        header.names.is_none()
            && !header.is_comment
            && (lacks_a_name && (counts || is_label || sticks_out) || counts && sticks_out)
    }

    fn add_row(
        &mut self,
        layout: &Layout<'a>,
        line: usize,
        row: &'a str,
        joins: Joins,
    ) -> Result<(), String> {
        let (before, mut width, mut empties) = (self.numbers.len(), 0, 0);
        let (header, mut is_unnamed) = (layout.header(), false);
        for cell in layout.cells(row, joins) {
            empties += cell.empties;
            if cell.text.is_empty() {
                empties += usize::from(cell.is_quoted);
                continue;
            }
            if width == 0 {
                self.holes.indents = widen(self.holes.indents, empties);
            }
            if empties > 0 {
                let holes = &mut self.holes;
                match width {
                    0 => holes.leading.get_or_insert(line),
                    _ => holes.inner.get_or_insert(line),
                };
            }
            width += std::mem::take(&mut empties) + 1;
            is_unnamed |= header.is_some_and(|it| it.unnamed.get(width - 1) == Some(&true));
            self.add_cell(line, &cell, joins)?;
        }
        self.rows += 1;
        self.holes.width = self.holes.width.max(width);
        if empties > 0 {
            self.holes.trailing.entry(width + empties).or_insert(line);
        }
        let count = self.numbers.len() - before;
        self.top.get_or_insert((line, row));
        if self.widths.is_none_or(|(least, _)| count < least) {
            self.shortest = line;
        }
        self.widths = widen(self.widths, count);
        match header.and_then(|header| header.names) {
            Some(names) if count < names => Err(format!(
                "the header names {names} columns, and here one is empty; write 0 there"
            )),
            Some(names) if count > names => Err(format!(
                "it has {count} numbers and the header names {names}; remove any column that has no name, and any commas within numbers; {UNNUMBERED}"
            )),
            Some(_) if is_unnamed && width + empties > count => Err(
                "a number stands in a column that has no name, and a named one is empty; remove the first, and write 0 in the second".into(),
            ),
            _ => Ok(()),
        }
    }

    fn add_cell(&mut self, line: usize, cell: &Cell<'a>, joins: Joins) -> Result<(), String> {
        let place = (line, cell.text);
        let is_joined = !cell.is_quoted && cell.text.contains(|mark| joins.has(mark));
        let is_zero_padded = cell.text.starts_with('0') && !cell.text.starts_with("0,");
        let value = match cell::parse(cell.text) {
            _ if is_joined && is_zero_padded => {
                return Err(format!("{} is several numbers", quote(cell.text)));
            }
            Ok(integer) if integer.is_padded => {
                self.padded.get_or_insert((place, integer.value));
                integer.value
            }
            Ok(integer) => integer.value,
            Err(Fault::Fraction(_)) if is_joined => {
                self.marks.fraction.get_or_insert(place);
                0
            }
            Err(Fault::Fraction(reason) | Fault::Other(reason)) => return Err(reason),
        };
        if is_joined {
            self.marks.add(place, value, joins);
        } else if cell.text.contains(',') {
            self.quoted.get_or_insert((place, value));
        }
        self.numbers.push(value);
        Ok(())
    }

    /// A line with an empty cell that moves later numbers to other places. A margin that all the
    /// rows of a table share moves none.
    pub(super) fn shifting_hole(&self) -> Option<usize> {
        let holes = &self.holes;
        let is_margin = self.rows > 1 && holes.indents.is_some_and(|(least, most)| least == most);
        let short = holes.trailing.get(&holes.width).copied();
        holes
            .inner
            .or(holes.leading.filter(|_| !is_margin))
            .or(short)
    }

    /// What may be an empty cell, and may be only the way in which the list was typed.
    pub(super) fn possible_hole(&self) -> Option<String> {
        match self.holes.blank {
            Some(line) if self.rows == self.numbers.len() => Some(format!("line {line} is empty")),
            _ if self.rows == 1 && !self.holes.trailing.is_empty() => {
                Some("the list ends with an empty cell".into())
            }
            _ => None,
        }
    }
}
