//! Turns a chart into SVG.

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{Area, Drawn, Pixel};
use super::{Chart, Drawing, Panel, Point, Series, measured};

const WIDTH: u32 = 860;
const MARGIN: u32 = 16;
const TITLE_HEIGHT: u32 = 40;
const LEGEND_ROW_HEIGHT: u32 = 20;
const PANEL_GAP: u32 = 14;
const X_LABELS_HEIGHT: u32 = 44;
const Y_LABELS_WIDTH: u32 = 76;
const INK: RGBColor = RGBColor(0x24, 0x29, 0x2f);
const RULE: RGBColor = RGBColor(0x8c, 0x95, 0x9f);
const GRID: RGBColor = RGBColor(0xe6, 0xe9, 0xed);

impl Chart {
    /// The chart as an `svg` element, fit for a file or a page.
    pub fn svg(&self) -> String {
        let mut svg = String::new();
        self.draw(&mut svg)
            .expect("writing to a string cannot fail");
        svg
    }

    fn draw(&self, svg: &mut String) -> Drawn {
        let legend = self.legend();
        let head = legend
            .last()
            .map_or(TITLE_HEIGHT, |(_, (_, y))| *y as u32 + 8);
        let body: u32 = self
            .panels
            .iter()
            .map(|panel| panel.height + PANEL_GAP)
            .sum();
        let size = (WIDTH, head + body + X_LABELS_HEIGHT + MARGIN / 2);
        let root = SVGBackend::with_string(svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        let title = ("sans-serif", 19, FontStyle::Bold).into_font().color(&INK);
        root.draw_text(&self.title, &title, (MARGIN as i32, 14))?;
        for (series, (x, y)) in legend {
            let swatch = match series.shape {
                Drawing::Boxes(_) => Drawing::Boxes(vec![[(6.0, -6.0), (18.0, 6.0)]]),
                Drawing::Dashed(_) => Drawing::Dashed(vec![(0.0, 0.0), (18.0, 0.0)]),
                _ => Drawing::Line(vec![(0.0, 0.0), (18.0, 0.0)]),
            };
            let place = |(right, down): Point| (x + right as i32, y + down as i32);
            draw_shape(&root, &swatch, series.colour, place)?;
            if matches!(series.shape, Drawing::Measured(_)) {
                measured::marker(&root, (x + 9, y), series.colour)?;
            }
            let style = text().pos(Pos::new(HPos::Left, VPos::Center));
            root.draw_text(&series.name, &style, (x + 23, y))?;
        }
        let mut top = head;
        for (place, panel) in self.panels.iter().enumerate() {
            let labels = if place + 1 == self.panels.len() {
                X_LABELS_HEIGHT
            } else {
                0
            };
            let height = PANEL_GAP + panel.height + labels;
            self.draw_panel(
                &root,
                &root.clone().shrink((0, top), (WIDTH, height)),
                panel,
                labels,
            )?;
            top += height;
        }
        root.present()
    }

    /// Lays the legend's entries out in rows.
    fn legend(&self) -> Vec<(&Series, Pixel)> {
        let (mut x, mut y) = (MARGIN, TITLE_HEIGHT + 8);
        let mut entries: Vec<(&Series, Pixel)> = Vec::new();
        for series in self.panels.iter().flat_map(|panel| &panel.series) {
            let empty = match &series.shape {
                Drawing::Line(points) | Drawing::Measured(points) | Drawing::Dashed(points) => {
                    points.is_empty()
                }
                Drawing::Boxes(boxes) => boxes.is_empty(),
            };
            if empty
                || series.name.is_empty()
                || entries.iter().any(|(seen, _)| seen.name == series.name)
            {
                continue;
            }
            // The viewer picks the font, so a name's width is an estimate.
            let width = 38 + 7 * series.name.chars().count() as u32;
            if x + width > WIDTH {
                (x, y) = (MARGIN, y + LEGEND_ROW_HEIGHT);
            }
            entries.push((series, (x as i32, y as i32)));
            x += width;
        }
        entries
    }

    fn draw_panel(&self, root: &Area<'_>, area: &Area<'_>, panel: &Panel, labels: u32) -> Drawn {
        let mut chart = ChartBuilder::on(area)
            .margin_top(PANEL_GAP)
            .margin_left(MARGIN / 2)
            .margin_right(2 * MARGIN)
            .x_label_area_size(labels)
            .y_label_area_size(Y_LABELS_WIDTH)
            .build_cartesian_2d(self.x.clone(), panel.y.clone())?;
        let mut mesh = chart.configure_mesh();
        if !self.x.grid {
            mesh.disable_x_mesh();
        }
        if !panel.y.grid {
            mesh.disable_y_mesh();
        }
        mesh.bold_line_style(GRID)
            .axis_style(RULE)
            .label_style(text())
            .x_desc(&self.x.label)
            .y_desc(&panel.y.label)
            .draw()?;
        for series in &panel.series {
            draw_shape(root, &series.shape, series.colour, |point| {
                chart.backend_coord(&point)
            })?;
        }
        measured::draw(root, &panel.series, |point| chart.backend_coord(&point))
    }
}

fn text() -> TextStyle<'static> {
    ("sans-serif", 15).into_font().color(&INK)
}

fn draw_shape(
    root: &Area<'_>,
    shape: &Drawing,
    colour: RGBColor,
    place: impl Fn(Point) -> Pixel,
) -> Drawn {
    let path = |points: &[Point]| {
        let mut pixels: Vec<_> = points.iter().copied().map(&place).collect();
        pixels.dedup();
        pixels
    };
    match shape {
        Drawing::Line(points) => root.draw(&PathElement::new(path(points), colour.stroke_width(2))),
        // A panel's measurements are drawn together.
        Drawing::Measured(_) => Ok(()),
        Drawing::Dashed(points) => root.draw(&DashedPathElement::new(path(points), 7, 4, colour)),
        Drawing::Boxes(boxes) => boxes.iter().try_for_each(|corners| {
            let [(x0, y0), (x1, y1)] = corners.map(&place);
            // However long the axis, a box stays visible.
            let (left, top) = (x0.min(x1), y0.min(y1).min(y0.max(y1) - 1));
            let far = (x0.max(x1).max(left + 1), y0.max(y1));
            root.draw(&Rectangle::new([(left, top), far], colour.filled()))
        }),
    }
}
