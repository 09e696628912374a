//! Reads named columns of numbers from a CSV file.

use csv::{Position, ReaderBuilder, StringRecord, Trim};

pub(crate) type Point = Vec<f64>;

pub(crate) struct Table {
    pub(crate) points: Vec<Point>,
    /// How its numbers were read, unless all are plain.
    pub(crate) note: Option<&'static str>,
}

/// How a file writes its numbers.
struct Style {
    point: char,
    /// The marks that may stand between thousands.
    thousands: &'static str,
    note: Option<&'static str>,
}

const PLAIN: Style = Style {
    point: '.',
    thousands: "",
    note: None,
};
const GROUPED: Style = Style {
    point: '.',
    thousands: ",'’ \u{a0}\u{202f}",
    note: Some("read commas and spaces within numbers as marks between thousands"),
};
const DECIMAL_COMMA: Style = Style {
    point: ',',
    thousands: ".'’ \u{a0}\u{202f}",
    note: Some("read commas within numbers as decimal points"),
};

/// One point for each row below the header, which is the first row that names all `columns`.
pub(crate) fn read(text: &str, columns: &[String]) -> Result<Table, String> {
    for delimiter in *b",;\t|" {
        let mut builder = ReaderBuilder::new();
        builder
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .trim(Trim::All);
        let mut rows = builder.from_reader(text.as_bytes()).into_records();
        let header = |row: StringRecord| Some((places(&row, columns)?, row));
        let Some((places, header)) = rows.find_map(|row| header(row.ok()?)) else {
            continue;
        };
        let named = |name: &str| {
            header
                .iter()
                .filter(|it| it.eq_ignore_ascii_case(name))
                .count()
        };
        if let Some(name) = columns.iter().find(|name| named(name) > 1) {
            return Err(format!("the header names {name:?} twice; rename one"));
        }
        let rows: Result<Vec<_>, _> = rows.collect();
        let mut rows = rows.map_err(|error| error.to_string())?;
        rows.retain(|row| width(row) > 0);
        if rows.is_empty() {
            return Err("there is no row below the header; give one point a line".into());
        }
        rows.iter()
            .try_for_each(|row| check_width(row, &header, &places))?;
        return in_one_style(&rows, &places, delimiter);
    }
    Err(format!(
        "no row names the columns {columns:?}; add a header, or correct the names"
    ))
}

/// Where each of `columns` is, if `row` names them all.
fn places(row: &StringRecord, columns: &[String]) -> Option<Vec<usize>> {
    let place = |name: &String| row.iter().position(|cell| cell.eq_ignore_ascii_case(name));
    columns.iter().map(place).collect()
}

fn line(row: &StringRecord) -> u64 {
    row.position().map_or(0, Position::line)
}

/// The cells up to the last that is not empty.
fn width(row: &StringRecord) -> usize {
    let filled = (1..).zip(row).filter(|(_, cell)| !cell.is_empty());
    filled.last().map_or(0, |(place, _)| place)
}

/// A comma within a number pushes the later numbers out from under their names.
fn check_width(row: &StringRecord, header: &StringRecord, places: &[usize]) -> Result<(), String> {
    let beyond = places.iter().max().and_then(|last| row.get(last + 1));
    if width(row) > width(header) && beyond.is_some_and(|cell| cell.parse::<f64>().is_ok()) {
        return Err(format!(
            "line {} has {} cells, but the header names {}; name every column, and write numbers like -1234.5",
            line(row),
            width(row),
            width(header)
        ));
    }
    Ok(())
}

fn in_one_style(rows: &[StringRecord], places: &[usize], delimiter: u8) -> Result<Table, String> {
    let table = |style: &Style| -> Result<Table, String> {
        let point = |row| places.iter().map(|&at| style.cell(row, at)).collect();
        Ok(Table {
            points: rows.iter().map(point).collect::<Result<_, _>>()?,
            note: style.note,
        })
    };
    table(&PLAIN).or_else(|plain| match (table(&GROUPED), table(&DECIMAL_COMMA)) {
        // Where commas are decimal points, spreadsheets divide cells by semicolons.
        (Ok(one), Ok(other)) if one.points != other.points && delimiter != b',' => Err(plain),
        (Ok(table), _) | (_, Ok(table)) => Ok(table),
        _ => Err(plain),
    })
}

impl Style {
    fn cell(&self, row: &StringRecord, place: usize) -> Result<f64, String> {
        let (line, cell) = (line(row), row.get(place).unwrap_or(""));
        let number = self.number(cell).filter(|number| number.abs() < 1e100);
        number.ok_or_else(|| match cell {
            "" => format!("line {line}: cell {} is empty; fill it, or remove the row", place + 1),
            _ => format!("line {line}: {cell:?} is not a plain number below 1e100; write it like -1234.5, or remove the row"),
        })
    }

    fn number(&self, cell: &str) -> Option<f64> {
        let cell = cell.replace('−', "-");
        let (whole, fraction) = cell.split_at(cell.find(self.point).unwrap_or(cell.len()));
        let groups: Vec<_> = whole.split(|mark| self.thousands.contains(mark)).collect();
        let first = groups[0].trim_start_matches(['-', '+']);
        let is_grouped = (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
        let plain = groups.concat() + &fraction.replacen(self.point, ".", 1);
        plain
            .parse()
            .ok()
            .filter(|_| groups.len() == 1 || is_grouped)
    }
}
