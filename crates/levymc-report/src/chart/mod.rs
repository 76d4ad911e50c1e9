//! A plot as data, from which both its SVG and its CSV are made, so that the two cannot disagree.

mod axis;
mod svg;

pub(crate) use axis::Scale;

use crate::csv::{number, row, text};
use colour::Colour;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub(crate) mod colour {
    pub use plotters::style::RGBColor as Colour;

    pub const BLACK: Colour = Colour(34, 34, 34);
    pub const GREY: Colour = Colour(130, 130, 130);
    pub const BLUE: Colour = Colour(0, 114, 178);
    pub const RED: Colour = Colour(213, 94, 0);
    pub const GREEN: Colour = Colour(0, 158, 115);
    pub const PINK: Colour = Colour(204, 121, 167);
    pub const ORANGE: Colour = Colour(230, 159, 0);
    pub const SKY: Colour = Colour(86, 180, 233);

    /// For lines that have no colour of their own.
    pub const PALETTE: [Colour; 7] = [BLACK, BLUE, RED, GREEN, PINK, ORANGE, SKY];
}

/// A plot. Points that are not finite, and zeros on a logarithmic axis, are left out of the picture.
/// Negative values on a logarithmic axis are drawn by their size, with hollow marks.
#[derive(Clone, Debug)]
pub struct Chart {
    title: String,
    x: (&'static str, Scale),
    y: (&'static str, Scale),
    series: Vec<Series>,
    /// The width, and the height without the legend, in pixels.
    size: (i32, i32),
}

impl Chart {
    pub(crate) fn new(title: impl Into<String>, x: (&'static str, Scale), y: (&'static str, Scale)) -> Self {
        Self { title: title.into(), x, y, series: Vec::new(), size: (480, 310) }
    }

    pub(crate) fn large(self) -> Self {
        Self { size: (720, 400), ..self }
    }

    /// The same for a telephone's screen, on which a wider one would shrink until its labels were lost.
    pub(crate) fn narrow(self) -> Self {
        Self { size: (350, 290), ..self }
    }

    pub(crate) fn with(mut self, series: Series) -> Self {
        self.add(series);
        self
    }

    pub(crate) fn add(&mut self, series: Series) {
        self.series.push(series);
    }

    /// Every point, drawn or not, in one row each.
    pub fn csv(&self) -> String {
        let rows = self.series.iter().flat_map(|series| {
            series.points.iter().map(|point| {
                let [x, y, std_error] = [point.x, point.y, point.std_error].map(number);
                row([text(&series.name), x, y, std_error, text(point.note.unwrap_or_default())])
            })
        });
        [row(["series", self.x.0, self.y.0, "std_error", "note"].map(text))].into_iter().chain(rows).collect()
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub x: f64,
    pub y: f64,
    /// Drawn as a bar of two standard errors each way; NaN if there is none.
    pub std_error: f64,
    /// A point with a note is drawn hollow, and the legend gives the note.
    pub note: Option<&'static str>,
}

impl Point {
    pub fn with_error(x: f64, y: f64, std_error: f64) -> Self {
        Self { x, y, std_error, note: None }
    }

    pub fn noted_if(self, condition: bool, note: &'static str) -> Self {
        Self { note: condition.then_some(note), ..self }
    }
}

impl From<(f64, f64)> for Point {
    fn from((x, y): (f64, f64)) -> Self {
        Self::with_error(x, y, f64::NAN)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Style {
    Line,
    Dashed,
    Marks,
    MarkedLine,
    MarkedDashed,
    /// Bars of this width on the x axis.
    Bars(f64),
}

#[derive(Clone, Debug)]
pub(crate) struct Series {
    name: String,
    style: Style,
    colour: Colour,
    points: Vec<Point>,
}

impl Series {
    pub fn new(
        name: impl Into<String>,
        style: Style,
        colour: Colour,
        points: impl IntoIterator<Item: Into<Point>>,
    ) -> Self {
        Self { name: name.into(), style, colour, points: points.into_iter().map(Into::into).collect() }
    }

    /// A path's values at equal steps over [0, 1].
    pub fn path(name: &str, colour: Colour, values: &[f64]) -> Self {
        let steps = values.len() as f64 - 1.0;
        Self::new(name, Style::Line, colour, values.iter().enumerate().map(|(i, &x)| (i as f64 / steps, x)))
    }
}
