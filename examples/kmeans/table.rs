//! Reads named columns of numbers from a CSV file.

use csv::{Position, ReaderBuilder, StringRecord, Trim};

pub(crate) type Point = Vec<f64>;

/// One point for each row below the header, which is the first row that names all `columns`.
pub(crate) fn points(text: &str, columns: &[String]) -> Result<Vec<Point>, String> {
    for delimiter in *b",;\t|" {
        let mut builder = ReaderBuilder::new();
        builder
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .trim(Trim::All);
        let mut rows = builder.from_reader(text.as_bytes()).into_records();
        let Some(places) = rows.find_map(|row| places(&row.ok()?, columns)) else {
            continue;
        };
        let mut points = Vec::new();
        for row in rows {
            let row = row.map_err(|error| error.to_string())?;
            if row.iter().any(|cell| !cell.is_empty()) {
                points.push(
                    places
                        .iter()
                        .map(|&place| number(&row, place))
                        .collect::<Result<_, _>>()?,
                );
            }
        }
        if points.is_empty() {
            return Err("there is no row below the header; give one point a line".into());
        }
        return Ok(points);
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

fn number(row: &StringRecord, place: usize) -> Result<f64, String> {
    let (line, cell) = (
        row.position().map_or(0, Position::line),
        row.get(place).unwrap_or(""),
    );
    let number = cell
        .parse::<f64>()
        .ok()
        .filter(|number| number.abs() < 1e100);
    number.ok_or_else(|| format!("line {line}: {cell:?} is not a plain number below 1e100; write it like -1234.5, or remove the row"))
}
