//! Draws a grid of panels with logarithmic y axes, under one title and one legend.
//!
//! `plotters` rounds to whole pixels. For smooth curves, all is drawn at twice the size shown.

mod axis;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub use axis::{Axis, superscript};

use crate::experiments::Fallible;

const WIDTH: u32 = 2200;
const HEADER_HEIGHT: u32 = 150;
const ROW_HEIGHT: u32 = 760;
const LINE_WIDTH: u32 = 4;
const INK: RGBColor = RGBColor(40, 44, 52);
const GREY: RGBColor = RGBColor(115, 120, 128);
const GRID: RGBColor = RGBColor(229, 231, 235);

pub type Point = (f64, f64);
type Pixel = (i32, i32);
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub struct Figure {
    pub title: &'static str,
    pub legend: Vec<(String, Look)>,
    pub columns: usize,
    pub panels: Vec<Panel>,
}

pub struct Panel {
    /// Says what the y axis shows.
    pub title: String,
    pub x_name: String,
    pub x: Axis,
    pub curves: Vec<Curve>,
    pub has_markers: bool,
    pub guides: Vec<Guide>,
}

pub struct Curve {
    pub look: Look,
    pub points: Vec<Point>,
}

/// A dashed line to compare slopes with, labelled at its second end.
pub struct Guide {
    pub label: String,
    pub ends: [Point; 2],
}

#[derive(Clone, Copy)]
pub struct Look {
    pub colour: RGBColor,
    /// The corners of a polygon around the origin.
    pub marker: &'static [Pixel],
}

impl Figure {
    pub fn to_svg(&self) -> Fallible<String> {
        let rows = self.panels.len().div_ceil(self.columns);
        let height = HEADER_HEIGHT + rows as u32 * ROW_HEIGHT;
        let mut svg = String::new();
        {
            let page = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
            page.fill(&WHITE)?;
            let (header, body) = page.split_vertically(HEADER_HEIGHT);
            self.draw_header(&header)?;
            let areas = body.split_evenly((rows, self.columns));
            for ((panel, area), letter) in self.panels.iter().zip(&areas).zip('a'..) {
                panel.draw(area, letter)?;
            }
            page.present()?;
        }
        let size = |divisor| {
            format!(
                r#"width="{}" height="{}""#,
                WIDTH / divisor,
                height / divisor
            )
        };
        Ok(svg.replacen(&size(1), &size(2), 1))
    }

    fn draw_header(&self, area: &Area<'_>) -> Fallible<()> {
        const ENTRY_WIDTH: i32 = 270;
        let (middle, y) = (WIDTH as i32 / 2, 118);
        area.draw_text(self.title, &text(52, HPos::Center), (middle, 48))?;
        let left = middle - ENTRY_WIDTH * self.legend.len() as i32 / 2 + 20;
        for (i, (name, look)) in (0..).zip(&self.legend) {
            let x = left + i * ENTRY_WIDTH;
            area.draw(&PathElement::new(
                [(x, y), (x + 64, y)],
                look.colour.stroke_width(LINE_WIDTH + 2),
            ))?;
            if self.panels.iter().any(|panel| panel.has_markers) {
                area.draw(&(EmptyElement::at((x + 32, y)) + look.polygon()))?;
            }
            area.draw_text(name, &text(36, HPos::Left), (x + 78, y))?;
        }
        Ok(())
    }
}

impl Panel {
    fn draw(&self, area: &Area<'_>, letter: char) -> Fallible<()> {
        let title = format!("({letter}) {}", self.title);
        area.draw_text(&title, &text(36, HPos::Left), (110, 40))?;
        let points = self.curves.iter().flat_map(|curve| &curve.points);
        let guide_ends = self.guides.iter().flat_map(|guide| &guide.ends);
        let ys: Vec<_> = points.chain(guide_ends).map(|point| point.1).collect();
        let mut chart = ChartBuilder::on(area)
            .margin_top(80)
            .margin_right(40)
            .margin_bottom(20)
            .x_label_area_size(95)
            .y_label_area_size(110)
            .build_cartesian_2d(self.x.clone(), Axis::decades(&ys))?;
        chart
            .configure_mesh()
            .bold_line_style(GRID.stroke_width(2))
            .axis_style(GREY.stroke_width(2))
            .set_all_tick_mark_size(8)
            .label_style(text(32, HPos::Center))
            .axis_desc_style(text(36, HPos::Center))
            .x_desc(&self.x_name)
            .draw()?;
        for Guide { label, ends } in &self.guides {
            chart.draw_series(DashedLineSeries::new(*ends, 12, 9, GREY.stroke_width(3)))?;
            let label = Text::new(label.clone(), (10, -4), text(32, HPos::Left).color(&GREY));
            chart.draw_series([EmptyElement::at(ends[1]) + label])?;
        }
        for Curve { look, points } in &self.curves {
            chart.draw_series(LineSeries::new(
                points.clone(),
                look.colour.stroke_width(LINE_WIDTH),
            ))?;
            if self.has_markers {
                chart.draw_series(
                    points
                        .iter()
                        .map(|&point| EmptyElement::at(point) + look.polygon()),
                )?;
            }
        }
        if let Some((count, point)) = self.coinciding_curves() {
            let style = text(32, HPos::Center).color(&GREY);
            let note = Text::new(format!("{count} curves coincide"), (0, 40), style);
            chart.draw_series([EmptyElement::at(point) + note])?;
        }
        Ok(())
    }

    /// The number of curves that hide one another, and a point in their middle. Errors of a few
    /// units in the last place can be exactly equal.
    fn coinciding_curves(&self) -> Option<(usize, Point)> {
        self.curves.iter().find_map(|Curve { points, .. }| {
            let count = self
                .curves
                .iter()
                .filter(|other| other.points == *points)
                .count();
            let middle = *points.get(points.len() / 2)?;
            (count > 1).then_some((count, middle))
        })
    }
}

impl Look {
    fn polygon(&self) -> Polygon<Pixel> {
        Polygon::new(self.marker, self.colour.filled())
    }
}

fn text(size: u32, alignment: HPos) -> TextStyle<'static> {
    ("sans-serif", size)
        .into_font()
        .color(&INK)
        .pos(Pos::new(alignment, VPos::Center))
}
