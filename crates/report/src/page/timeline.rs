//! The charts whose horizontal axis is the iteration.

use std::collections::BTreeMap;

use plotters::prelude::Ranged;
use plotters::style::RGBColor;

use super::trace::{Span, View};
use crate::plot::{Axis, Chart, Drawing, PALETTE, Panel, Point, Series, bands};

/// Up to this many parties each have a colour.
const OWN_COLOURS: usize = 6;
const TOGETHER: RGBColor = PALETTE[OWN_COLOURS];
const LEADER: RGBColor = RGBColor(0xc3, 0xcd, 0xd9);
/// From the fewest to the most.
const REWINDS: [RGBColor; 3] = [
    RGBColor(0xfb, 0xd5, 0xd3),
    RGBColor(0xf0, 0x8c, 0x8a),
    RGBColor(0xcf, 0x22, 0x2e),
];
const STAY: RGBColor = RGBColor(0xf2, 0xd3, 0x6b);
const REFUSAL: RGBColor = RGBColor(0x1b, 0x1f, 0x24);
const FLIPS: RGBColor = RGBColor(0x82, 0x50, 0xdf);
const PADDING: RGBColor = RGBColor(0xdd, 0xef, 0xe2);
const LIMIT: RGBColor = RGBColor(0x57, 0x60, 0x6a);

/// The chunks accepted, then who led, stayed, rewound and refused, then the flips.
pub(super) fn heights(
    title: &str,
    view: &View,
    chunks: u64,
    flips: Option<&BTreeMap<u64, u64>>,
) -> Chart {
    let mut series = lines(view, |_, height| height.min(chunks));
    // The empty chunks of the padding are not counted.
    let spans = || view.rows.iter().flatten();
    let known = || spans().filter_map(|span| Some(span.height?.min(chunks)));
    let (mut low, mut high) = (known().min().unwrap_or(0), known().max().unwrap_or(0));
    if view.start == 0 {
        low = 0;
    }
    if view.end >= chunks {
        high = high.max(if view.start == 0 { chunks } else { 0 });
        if (low..=high).contains(&chunks) {
            series.push(limit("chunks of the job", view, chunks));
        }
    }
    let room = (high - low).max(1) as f64 * 0.04;
    let y = Axis::linear(
        "chunks accepted",
        (low as f64 - room.max(1.0)).max(0.0)..high.max(1) as f64 + room,
        6,
    );
    let mut panels = vec![
        Panel {
            y: y.whole(),
            height: 230,
            series,
        },
        lanes(view),
    ];
    panels.extend(flips.map(|flips| flip_bars(view, flips)));
    Chart {
        title: title.into(),
        x: iterations(view),
        panels,
    }
}

/// How far each party is behind a quiet run. A long run's heights are too large to show that.
pub(super) fn losses(view: &View, spare: u64) -> Chart {
    let mut series = lines(view, u64::saturating_sub);
    let lost = |row: &Vec<Span>| {
        view.end
            .saturating_sub(row.last().and_then(|span| span.height).unwrap_or(0))
    };
    let worst = view.rows.iter().map(lost).fold(spare, u64::max);
    series.push(limit("the most that the plan can lose", view, spare));
    let y = Axis::from_zero("iterations lost", worst as f64).whole();
    Chart {
        title: "Iterations lost".into(),
        x: iterations(view),
        panels: vec![Panel {
            y,
            height: 170,
            series,
        }],
    }
}

/// Shades the iterations of `view` that come after the job was `done`.
pub(super) fn mark_padding(mut chart: Chart, view: &View, done: Option<u64>) -> Chart {
    if let Some(done) = done.filter(|&done| done < view.end) {
        for panel in &mut chart.panels {
            let ends = panel.y.range();
            let all = [(done as f64, ends.start), (view.end as f64, ends.end)];
            let shade = Series::new(
                "padding (the job is done)",
                PADDING,
                Drawing::Boxes(vec![all]),
            );
            panel.series.insert(0, shade);
        }
    }
    chart
}

fn iterations(view: &View) -> Axis {
    let mut label: String = "iteration".into();
    if view.width > 1 {
        label += &format!(" (a column is {} iterations)", view.width);
    }
    Axis::linear(&label, view.start as f64..view.end as f64, 10).whole()
}

fn limit(name: &str, view: &View, value: u64) -> Series {
    let ends: Vec<Point> = [view.start, view.end]
        .map(|x| (x as f64, value as f64))
        .into();
    Series::new(name, LIMIT, Drawing::Dashed(ends))
}

impl View {
    /// The iteration at which a span starts, and the one after its last.
    fn edges(&self, place: usize) -> (u64, u64) {
        let left = self.start + place as u64 * self.width;
        (left, self.end.min(left + self.width))
    }
}

/// A line for each party, of `value(iterations done, height)`, and a dark one where all agree.
fn lines(view: &View, value: impl Fn(u64, u64) -> u64) -> Vec<Series> {
    let line = |row: &Vec<Span>| -> Vec<Point> {
        let ends = row.iter().enumerate().filter_map(|(place, span)| {
            let done = view.edges(place).1;
            Some((done as f64, value(done, span.height?) as f64))
        });
        (view.start == 0)
            .then_some((0.0, 0.0))
            .into_iter()
            .chain(ends)
            .collect()
    };
    let lines: Vec<_> = view.rows.iter().map(line).collect();
    let first: &[Point] = lines.first().map_or(&[], Vec::as_slice);
    let shared = |place: usize| lines.iter().all(|line| line.get(place) == first.get(place));

    let mut series = Vec::new();
    if lines.iter().any(|line| line != first) {
        for (index, line) in lines.iter().enumerate() {
            let shape = Drawing::Line(line.clone());
            if lines.len() <= OWN_COLOURS {
                series.push(Series::new(
                    format!("party {}", index + 1),
                    PALETTE[index],
                    shape,
                ));
            } else if !lines[..index].contains(line) {
                series.push(Series::new("parties that differ", PALETTE[1], shape));
            }
        }
    }
    let mut start = 0;
    for end in (0..=first.len()).filter(|&place| place == first.len() || !shared(place)) {
        if end > start + 1 {
            series.push(Series::new(
                "all parties",
                TOGETHER,
                Drawing::Line(first[start..end].into()),
            ));
        }
        start = end + 1;
    }
    series
}

/// A row for each party. A leader's mark is the tallest, so that it shows behind the others.
fn lanes(view: &View) -> Panel {
    let marks = |half: f64, marked: &dyn Fn(&Span) -> bool| {
        let mut boxes: Vec<[Point; 2]> = Vec::new();
        for (index, row) in view.rows.iter().enumerate() {
            let middle = index as f64 + 1.0;
            for (place, _) in row.iter().enumerate().filter(|(_, span)| marked(span)) {
                let (left, right) = view.edges(place);
                match boxes.last_mut() {
                    Some([_, far]) if *far == (left as f64, middle + half) => far.0 = right as f64,
                    _ => boxes.push([(left as f64, middle - half), (right as f64, middle + half)]),
                }
            }
        }
        Drawing::Boxes(boxes)
    };
    let stays = Series::new("stays", STAY, marks(0.3, &|span: &Span| span.stays > 0));
    let mut series = Vec::new();
    if view.width == 1 {
        series.push(Series::new(
            "leads",
            LEADER,
            marks(0.5, &|span: &Span| span.led),
        ));
        series.push(stays);
        series.push(Series::new(
            "rewinds",
            REWINDS[2],
            marks(0.3, &|span: &Span| span.rewinds > 0),
        ));
    } else {
        series.push(stays);
        let most = view
            .rows
            .iter()
            .flatten()
            .map(|span| span.rewinds)
            .max()
            .unwrap_or(0);
        series.extend(bands(most, &REWINDS, "rewind").map(|(name, colour, band)| {
            Series::new(
                name,
                colour,
                marks(0.5, &|span: &Span| band.contains(&span.rewinds)),
            )
        }));
    }
    series.push(Series::new(
        "refuses",
        REFUSAL,
        marks(0.17, &|span: &Span| span.refusals > 0),
    ));
    let parties = view.rows.len();
    Panel {
        y: Axis::parties("party", parties).reversed(),
        height: (18 * parties as u32).min(384),
        series,
    }
}

fn flip_bars(view: &View, flips: &BTreeMap<u64, u64>) -> Panel {
    let mut sums = BTreeMap::new();
    for (number, count) in flips.range(view.start..view.end) {
        *sums
            .entry(((number - view.start) / view.width) as usize)
            .or_default() += count;
    }
    let most = sums.values().copied().max().unwrap_or(0).max(1);
    let bar = |(place, sum): (usize, u64)| {
        let (left, right) = view.edges(place);
        [(left as f64, 0.0), (right as f64, sum as f64)]
    };
    let bars: Vec<_> = sums
        .into_iter()
        .filter(|&(_, sum)| sum > 0)
        .map(bar)
        .collect();
    Panel {
        y: Axis::linear("flips", 0.0..most as f64, 3).whole(),
        height: 60,
        series: vec![Series::new("bits flipped", FLIPS, Drawing::Boxes(bars))],
    }
}
