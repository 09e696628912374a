//! An axis: its range, its scale and its ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::words::grouped;

/// One axis of a chart.
#[derive(Clone)]
pub struct Axis {
    pub(super) label: String,
    /// Whether lines cross the panel at the ticks.
    pub(super) grid: bool,
    range: Range<f64>,
    logarithmic: bool,
    ticks: Vec<f64>,
}

impl Axis {
    /// A linear axis from 0 to a little past `highest`.
    pub fn from_zero(label: &str, highest: f64) -> Self {
        let end = if highest > 0.0 { highest * 1.08 } else { 1.0 };
        Self::linear(label, 0.0..end, 5)
    }

    /// A linear axis with at most `most` round steps between its ticks. The range is not empty.
    pub fn linear(label: &str, range: Range<f64>, most: u32) -> Self {
        let (low, high) = (range.start.min(range.end), range.start.max(range.end));
        let least = (high - low) / f64::from(most);
        let decade = 10_f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|factor| factor * decade)
            .find(|&step| step >= least)
            .unwrap_or(10.0 * decade);
        let ticks: Vec<_> = ((low / step).ceil() as i64..=(high / step).floor() as i64)
            .map(|count| count as f64 * step)
            .collect();
        Self {
            label: label.into(),
            grid: true,
            range,
            logarithmic: false,
            ticks,
        }
    }

    /// A logarithmic axis around `values`, which are positive. A few values become its ticks.
    pub fn logarithmic(label: &str, values: &[f64]) -> Self {
        let low = values.iter().copied().reduce(f64::min).unwrap_or(1.0);
        let high = values.iter().copied().reduce(f64::max).unwrap_or(1.0);
        let margin = (high / low).powf(0.03).max(1.05);
        let range = low / margin..high * margin;
        let factors: &[f64] = if high / low > 500.0 {
            &[1.0]
        } else {
            &[1.0, 2.0, 5.0]
        };
        let mut ticks: Vec<_> = (low.log10().floor() as i32..=high.log10().ceil() as i32)
            .flat_map(|power| {
                factors
                    .iter()
                    .map(move |factor| factor * 10_f64.powi(power))
            })
            .filter(|tick| range.contains(tick))
            .collect();
        if values.len() <= 5 || ticks.len() < 2 {
            ticks = values.to_vec();
        }
        Self {
            label: label.into(),
            grid: true,
            range,
            logarithmic: true,
            ticks,
        }
    }

    /// A slot for each party, with its id in the middle.
    pub fn parties(label: &str, parties: usize) -> Self {
        let axis = Self::linear(label, 0.5..parties as f64 + 0.5, 16).whole();
        Self {
            grid: false,
            ..axis
        }
    }

    /// The same axis with ticks at whole numbers only.
    pub(crate) fn whole(mut self) -> Self {
        self.ticks.retain(|tick| (tick - tick.round()).abs() < 1e-9);
        self
    }

    /// The same axis, running the other way.
    pub(crate) fn reversed(self) -> Self {
        Self {
            range: self.range.end..self.range.start,
            ..self
        }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let scale = |value: f64| {
            if self.logarithmic { value.ln() } else { value }
        };
        let start = scale(self.range.start);
        let share = (scale(*value) - start) / (scale(self.range.end) - start);
        first + (share.clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            Vec::new()
        } else {
            self.ticks.clone()
        }
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format(value: &f64) -> String {
        if *value >= 1000.0 {
            return grouped(value.round() as u64);
        }
        // Six digits hide the error of a multiplied step.
        let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(*value);
        if rounded > 0.0 && rounded < 1e-5 {
            format!("{rounded:e}")
        } else {
            rounded.to_string()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> Vec<String> {
        axis.ticks.iter().map(Axis::format).collect()
    }

    #[test]
    fn ticks_are_round_numbers_inside_the_range() {
        assert_eq!(
            labels(&Axis::from_zero("", 0.35)),
            ["0", "0.1", "0.2", "0.3"]
        );
        assert_eq!(
            labels(&Axis::linear("", 950.0..3100.0, 3)),
            ["1,000", "2,000", "3,000"]
        );
        assert_eq!(labels(&Axis::parties("", 3)), ["1", "2", "3"]);
        let rates = [1e-4, 3e-4, 1e-3, 1e-2, 0.1, 0.3];
        assert_eq!(
            labels(&Axis::logarithmic("", &rates)),
            ["0.0001", "0.001", "0.01", "0.1"]
        );
    }

    #[test]
    fn a_logarithmic_axis_puts_the_geometric_mean_in_the_middle() {
        assert_eq!(
            Axis::logarithmic("", &[1.0, 100.0]).map(&10.0, (0, 200)),
            100
        );
        assert_eq!(Axis::logarithmic("", &[7.0]).map(&7.0, (0, 200)), 100);
    }
}
