//! Lines of measurements, drawn so that none hides another.

use plotters::prelude::{Circle, Color, PathElement, Polygon, RGBColor};

use super::canvas::{Area, Drawn, Pixel};
use super::{Drawing, PALETTE, Point, Series};

/// How far apart equal measurements are drawn. The slant parts steep lines as well as flat ones.
const APART: Pixel = (7, 4);

/// A marker's corners for each colour of the palette but the first, which has a dot.
const MARKERS: [&[Pixel]; 6] = [
    &[(-3, -3), (3, -3), (3, 3), (-3, 3)],
    &[(0, -5), (5, 4), (-5, 4)],
    &[(0, -5), (5, 0), (0, 5), (-5, 0)],
    &[(0, 5), (5, -4), (-5, -4)],
    &[(5, 0), (-4, 5), (-4, -5)],
    &[(-5, 0), (4, 5), (4, -5)],
];

/// Draws those of `series` that are measured: all the lines, and then all the markers.
pub(super) fn draw(root: &Area<'_>, series: &[Series], place: impl Fn(Point) -> Pixel) -> Drawn {
    let (colours, lines): (Vec<_>, Vec<Vec<_>>) = series
        .iter()
        .filter_map(|series| match &series.shape {
            Drawing::Measured(points) => {
                Some((series.colour, points.iter().copied().map(&place).collect()))
            }
            _ => None,
        })
        .unzip();
    let lines = side_by_side(&lines);
    for (line, colour) in lines.iter().zip(&colours) {
        root.draw(&PathElement::new(line.clone(), colour.stroke_width(2)))?;
    }
    for (line, &colour) in lines.iter().zip(&colours) {
        line.iter().try_for_each(|&at| marker(root, at, colour))?;
    }
    Ok(())
}

/// The marker that goes with `colour`, so that lines differ without their colours too.
pub(super) fn marker(root: &Area<'_>, (x, y): Pixel, colour: RGBColor) -> Drawn {
    match PALETTE[1..].iter().position(|&other| other == colour) {
        Some(place) => {
            let corners = MARKERS[place].iter().map(|(dx, dy)| (x + dx, y + dy));
            root.draw(&Polygon::new(corners.collect::<Vec<_>>(), colour.filled()))
        }
        None => root.draw(&Circle::new((x, y), 4, colour.filled())),
    }
}

/// Spreads the points that share a place evenly around it. All others stay where they are.
fn side_by_side(lines: &[Vec<Pixel>]) -> Vec<Vec<Pixel>> {
    let moved = |index: usize, (x, y): Pixel| {
        let near = |other: &Pixel| other.0 == x && other.1.abs_diff(y) <= 1;
        let count = |lines: &[Vec<Pixel>]| lines.iter().filter(|it| it.iter().any(near)).count();
        let halves = count(&lines[..index]) as i32 - count(&lines[index + 1..]) as i32;
        (x + halves * APART.0 / 2, y + halves * APART.1 / 2)
    };
    (lines.iter().enumerate())
        .map(|(index, line)| line.iter().map(|&point| moved(index, point)).collect())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_equal_measurements_are_moved_and_their_middle_stays() {
        let lines = [20, 50, 80].map(|y| vec![(100, 10), (200, y)]);
        assert_eq!(
            side_by_side(&lines),
            [
                [(93, 6), (200, 20)],
                [(100, 10), (200, 50)],
                [(107, 14), (200, 80)]
            ]
        );
    }
}
