//! Charts as SVG, for the report, the sweep and the benchmarks.
//!
//! A chart is described as data and drawn on white, so that it reads on a page of any colour.

mod axis;
mod canvas;
mod draw;
mod measured;

use std::ops::RangeInclusive;

pub use axis::Axis;
use plotters::style::RGBColor;

use crate::words::{counted, grouped};

/// A place in a panel, in the units of its axes.
pub type Point = (f64, f64);

/// Colours that stay apart under the common kinds of colour blindness (Okabe and Ito).
pub const PALETTE: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x33, 0x33, 0x33),
];

/// Panels above one another that share a horizontal axis and a legend.
pub struct Chart {
    /// The heading.
    pub title: String,
    /// The shared axis.
    pub x: Axis,
    /// From top to bottom.
    pub panels: Vec<Panel>,
}

/// One plotting area.
pub struct Panel {
    /// The vertical axis.
    pub y: Axis,
    /// In pixels, without labels.
    pub height: u32,
    /// Later ones cover earlier ones.
    pub series: Vec<Series>,
}

/// Shapes of one colour and meaning.
pub struct Series {
    /// The legend's entry. There is none for an empty name or for a series without shapes.
    pub(crate) name: String,
    /// The colour of every shape.
    pub(crate) colour: RGBColor,
    /// What is drawn.
    pub(crate) shape: Drawing,
}

/// What a series draws.
pub enum Drawing {
    /// A solid line.
    Line(Vec<Point>),
    /// A line with a marker for each measurement. Equal ones are drawn side by side.
    Measured(Vec<Point>),
    /// A dashed line, for a limit.
    Dashed(Vec<Point>),
    /// Filled rectangles, each given by two opposite corners.
    Boxes(Vec<[Point; 2]>),
}

impl Series {
    /// A series with this entry in the legend.
    pub fn new(name: impl Into<String>, colour: RGBColor, shape: Drawing) -> Self {
        Self {
            name: name.into(),
            colour,
            shape,
        }
    }
}

impl Chart {
    /// A chart of one panel.
    pub fn single(title: impl Into<String>, x: Axis, y: Axis, series: Vec<Series>) -> Self {
        Self {
            title: title.into(),
            x,
            panels: vec![Panel {
                y,
                height: 280,
                series,
            }],
        }
    }
}

/// Cuts the counts from 1 to `most` into an equal band for each shade, named for the legend.
pub(crate) fn bands(
    most: u64,
    shades: &[RGBColor],
    noun: &str,
) -> impl Iterator<Item = (String, RGBColor, RangeInclusive<u64>)> {
    // The darkest shade always goes to the highest count.
    let edge = move |place: usize| most * place as u64 / shades.len() as u64;
    shades.iter().enumerate().map(move |(place, &shade)| {
        let (low, high) = (edge(place) + 1, edge(place + 1));
        let from = if low < high {
            format!("{} to ", grouped(low))
        } else {
            String::new()
        };
        (from + &counted(high, noun), shade, low..=high)
    })
}
