//! Reads a CSV file of numbers.

use csv::{ReaderBuilder, StringRecord, Trim};

pub(crate) type Point = Vec<f64>;

/// One point for each row. Commas, semicolons or tabs separate cells, and a header is optional.
pub(crate) fn points(text: &str) -> Result<Vec<Point>, String> {
    let last: &str = text.trim_end().lines().last().unwrap_or("");
    let delimiter: u8 = b";\t|,"
        .iter()
        .copied()
        .find(|mark| last.as_bytes().contains(mark))
        .unwrap_or(b',');
    let mut builder: ReaderBuilder = ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All);

    let mut points: Vec<Point> = Vec::new();
    for row in builder.from_reader(text.as_bytes()).records() {
        let row: StringRecord = row.map_err(|error| error.to_string())?;
        let line: u64 = row.position().map_or(0, csv::Position::line);
        let mut cells: Vec<&str> = row.iter().collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let is_header: bool = points.is_empty()
            && !cells
                .iter()
                .any(|cell| cell.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)));
        if cells.is_empty() || is_header {
            continue;
        }
        let point: Point = cells
            .into_iter()
            .map(number)
            .collect::<Result<_, _>>()
            .map_err(|reason| format!("line {line}: {reason}"))?;
        if let Some(first) = points.first().filter(|first| first.len() != point.len()) {
            return Err(format!(
                "line {line} has {} numbers, but the first row has {}; give every row the same columns",
                point.len(),
                first.len()
            ));
        }
        points.push(point);
    }
    if points.is_empty() {
        return Err("there is no row of numbers; give one point a line".into());
    }
    Ok(points)
}

fn number(cell: &str) -> Result<f64, String> {
    let number: Option<f64> = cell
        .parse()
        .ok()
        .filter(|number: &f64| number.abs() < 1e100);
    number.ok_or_else(|| format!("{cell:?} is not a plain number below 1e100; write it like -1234.5, or remove its column"))
}
