//! Drawing a chart with plotters.

use super::{
    Chart, Point, Series, Style,
    axis::Axis,
    colour::{BLACK, Colour, GREY},
};
use crate::{html::escape, text::printable};
use plotters::{
    chart::ChartBuilder,
    coord::Shift,
    drawing::{DrawingArea, DrawingAreaErrorKind, IntoDrawingArea},
    element::{Circle, DashedPathElement, PathElement, Rectangle},
    prelude::SVGBackend,
    style::{
        Color, IntoFont, TextStyle, WHITE,
        text_anchor::{HPos, Pos, VPos},
    },
};

/// Plotters rounds to whole units, which makes curves wobble, so a pixel is several units.
const PX: i32 = 4;
/// In pixels. No font is at hand to measure text, so a character's width is a generous guess.
const CHARACTER: i32 = 7;
const MARGIN: i32 = 14;
const TITLE_HEIGHT: i32 = 34;
const LEGEND_ROW: i32 = 19;
const SWATCH: i32 = 26;
const TITLE_ROW: i32 = 15;
/// A longer line keeps only the extremes of this many stretches.
const STRETCHES: usize = 600;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
type Spot = (i32, i32);

/// An entry of the legend, at a place in pixels from the legend's corner.
struct Key {
    name: String,
    style: Style,
    colour: Colour,
    hollow: bool,
    at: Spot,
}

impl Chart {
    /// The picture, as a file's contents or to be put in a page.
    pub fn svg(&self) -> String {
        let (keys, mut drawing) = (self.legend(), String::new());
        let (width, height) =
            (self.size.0, self.size.1 + keys.last().map_or(0, |key| key.at.1 + LEGEND_ROW + 6));
        let units = ((width * PX) as u32, (height * PX) as u32);
        // Drawing to a string cannot fail, and if it did the tags would still be closed.
        let _ = self.draw(&SVGBackend::with_string(&mut drawing, units).into_drawing_area(), &keys);
        let title = escape(&self.title);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {} {}\" stroke-linejoin=\"round\" role=\"img\" aria-label=\"{title}\">{}",
            units.0,
            units.1,
            drawing.split_once('>').map_or("</svg>", |(_, rest)| rest)
        )
    }

    /// Whether it would show more than a single point. A dashed line is only a guide.
    pub(crate) fn is_worth_drawing(&self) -> bool {
        let data = self.series.iter().filter(|series| series.style != Style::Dashed);
        data.flat_map(|series| self.visible(series)).nth(1).is_some()
    }

    /// The characters that fit across it, beside this many pixels of something else.
    fn room(&self, taken: i32) -> usize {
        ((self.size.0 - taken) / CHARACTER) as usize
    }

    fn place(&self, point: &Point) -> Option<(f64, f64)> {
        Some((self.x.1.place(point.x), self.y.1.place(point.y)))
            .filter(|(x, y)| x.is_finite() && y.is_finite())
    }

    fn note(&self, point: &Point) -> Option<&'static str> {
        point.note.or((self.y.1.is_logarithmic() && point.y < 0.0).then_some("negative"))
    }

    /// The places of the ends of a point's error bar. One that reaches 0 runs off a logarithmic axis.
    fn error_bar(&self, point: &Point) -> Option<[f64; 2]> {
        let (y, floor) = if self.y.1.is_logarithmic() { (point.y.abs(), 0.0) } else { (point.y, -1e300) };
        let ends = [(y - 2.0 * point.std_error).max(floor), y + 2.0 * point.std_error];
        Some(ends.map(|y| self.y.1.place(y))).filter(|[_, top]| top.is_finite())
    }

    fn visible<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = (&'a Point, (f64, f64))> {
        series.points.iter().filter_map(|point| Some((point, self.place(point)?)))
    }

    /// The legend flows in rows under the plot, where it can hide no data.
    fn legend(&self) -> Vec<Key> {
        let shown = self
            .series
            .iter()
            .filter(|series| self.series.len() > 1 && self.visible(series).next().is_some());
        let mut entries: Vec<_> = shown
            .map(|s| (shortened(&s.name, self.room(MARGIN + SWATCH)), s.style, s.colour, false))
            .collect();
        let points = self.series.iter().flat_map(|series| self.visible(series));
        for note in points.filter_map(|(point, _)| self.note(point)) {
            if entries.iter().all(|entry| entry.0 != note) {
                entries.push((note.into(), Style::Marks, GREY, true));
            }
        }
        let mut next = (MARGIN, 0);
        let key = |(name, style, colour, hollow): (String, _, _, _)| {
            let width = SWATCH + CHARACTER * name.chars().count() as i32 + MARGIN;
            let fits = next.0 == MARGIN || next.0 + width <= self.size.0;
            let at = if fits { next } else { (MARGIN, next.1 + LEGEND_ROW) };
            next = (at.0 + width, at.1);
            Key { name, style, colour, hollow, at }
        };
        entries.into_iter().map(key).collect()
    }

    fn axes(&self) -> (Axis, Axis) {
        let (mut xs, mut ys) = (Vec::new(), Vec::new());
        for series in &self.series {
            let reach = if let Style::Bars(width) = series.style { width / 2.0 } else { 0.0 };
            for (point, (x, y)) in self.visible(series) {
                xs.extend([x - reach, x + reach]);
                ys.extend(self.error_bar(point).into_iter().flatten().chain([y]));
            }
        }
        (Axis::spanning(self.x.1, xs.into_iter()), Axis::spanning(self.y.1, ys.into_iter()))
    }

    fn draw(&self, area: &Area, keys: &[Key]) -> Drawn {
        area.fill(&WHITE)?;
        let centred = |size| font(size).pos(Pos::new(HPos::Center, VPos::Center));
        let middle = self.size.0 / 2 * PX;
        let title = wrapped(&self.title, self.room(2 * MARGIN));
        let top = (TITLE_HEIGHT - TITLE_ROW * (title.len() as i32 - 1)) / 2;
        for (line, row) in title.iter().zip(0..) {
            area.draw_text(line, &centred(14), (middle, (top + row * TITLE_ROW) * PX))?;
        }
        if self.series.iter().all(|series| self.visible(series).next().is_none()) {
            let message = "Nothing to plot: the values are 0 or unknown";
            return area.draw_text(message, &centred(12).color(&GREY), (middle, self.size.1 / 2 * PX));
        }
        let (mut x_axis, y_axis) = self.axes();
        let y_labels = 30 + CHARACTER * y_axis.label_length().max(4) as i32;
        x_axis.thin_to(self.room(y_labels + 2 * MARGIN));
        let mut plot = ChartBuilder::on(&area.split_vertically(self.size.1 * PX).0)
            .margin_top(TITLE_HEIGHT * PX)
            .margin_bottom(6 * PX)
            .margin_left(8 * PX)
            .margin_right(24 * PX)
            .x_label_area_size(40 * PX)
            .y_label_area_size(y_labels * PX)
            .build_cartesian_2d(x_axis.clone(), y_axis.clone())?;
        plot.configure_mesh()
            .x_desc(self.x.0)
            .y_desc(self.y.0)
            .x_label_formatter(&|&place| x_axis.label(place))
            .y_label_formatter(&|&place| y_axis.label(place))
            .label_style(font(12))
            .bold_line_style(GREY.mix(0.2).stroke_width(PX as u32))
            .axis_style(GREY.stroke_width(PX as u32))
            .set_all_tick_mark_size(4 * PX)
            .draw()?;
        for series in &self.series {
            self.draw_series(area, series, |place| plot.backend_coord(&place))?;
        }
        keys.iter().try_for_each(|key| key.draw(area, self.size.1))
    }

    fn draw_series(&self, area: &Area, series: &Series, spot: impl Fn((f64, f64)) -> Spot) -> Drawn {
        let Series { style, colour, .. } = *series;
        for unbroken in series.points.split(|point| self.place(point).is_none()) {
            let spots = unbroken.iter().filter_map(|point| self.place(point)).map(&spot);
            draw_line(area, thinned(spots.collect()), style, colour)?;
        }
        for (point, (x, y)) in self.visible(series) {
            if let Style::Bars(width) = style {
                let corners = [spot((x - 0.47 * width, y)), spot((x + 0.47 * width, 0.0))];
                area.draw(&Rectangle::new(corners, colour.filled()))?;
            }
            if let Some(ends) = self.error_bar(point) {
                area.draw(&PathElement::new(ends.map(|y| spot((x, y))), colour.stroke_width(PX as u32)))?;
            }
            draw_mark(area, spot((x, y)), style, colour, self.note(point).is_some())?;
        }
        Ok(())
    }
}

impl Key {
    fn draw(&self, area: &Area, top: i32) -> Drawn {
        let (x, y, length) = (self.at.0 * PX, (top + self.at.1 + LEGEND_ROW / 2) * PX, (SWATCH - 5) * PX);
        if let Style::Bars(_) = self.style {
            area.draw(&Rectangle::new([(x, y - 4 * PX), (x + length, y + 4 * PX)], self.colour.filled()))?;
        }
        draw_line(area, vec![(x, y), (x + length, y)], self.style, self.colour)?;
        draw_mark(area, (x + length / 2, y), self.style, self.colour, self.hollow)?;
        area.draw_text(&self.name, &font(12).pos(Pos::new(HPos::Left, VPos::Center)), (x + SWATCH * PX, y))
    }
}

fn draw_line(area: &Area, spots: Vec<Spot>, style: Style, colour: Colour) -> Drawn {
    let pen = colour.stroke_width(if spots.len() > STRETCHES { PX } else { 3 * PX / 2 } as u32);
    match style {
        _ if spots.len() < 2 => Ok(()),
        Style::Line | Style::MarkedLine => area.draw(&PathElement::new(spots, pen)),
        Style::Dashed | Style::MarkedDashed => area.draw(&DashedPathElement::new(spots, 5 * PX, 3 * PX, pen)),
        Style::Marks | Style::Bars(_) => Ok(()),
    }
}

fn draw_mark(area: &Area, spot: Spot, style: Style, colour: Colour, hollow: bool) -> Drawn {
    let radius = match style {
        Style::Marks => 7 * PX / 2,
        Style::MarkedLine | Style::MarkedDashed if hollow => 7 * PX / 2,
        Style::MarkedLine | Style::MarkedDashed => 11 * PX / 4,
        _ => return Ok(()),
    };
    area.draw(&Circle::new(spot, radius, colour.filled()))?;
    if hollow { area.draw(&Circle::new(spot, radius - 5 * PX / 4, WHITE.filled())) } else { Ok(()) }
}

fn font(pixels: i32) -> TextStyle<'static> {
    // The SVG back end divides sizes by 1.24.
    ("sans-serif", f64::from(pixels * PX) * 1.24).into_font().color(&BLACK)
}

fn shortened(name: &str, room: usize) -> String {
    let name = printable(name);
    if name.chars().count() <= room { name } else { name.chars().take(room - 1).chain(['…']).collect() }
}

/// A title on one line, or on two if it needs them.
fn wrapped(title: &str, room: usize) -> Vec<String> {
    let overflow = title.char_indices().nth(room);
    match overflow.and_then(|(end, _)| title[..end].rfind(' ')) {
        Some(space) => vec![printable(&title[..space]), shortened(&title[space + 1..], room)],
        None => vec![shortened(title, room)],
    }
}

/// A path of a million steps looks the same with only the highest and lowest points of each stretch.
fn thinned(spots: Vec<Spot>) -> Vec<Spot> {
    if spots.len() <= 2 * STRETCHES {
        return spots;
    }
    let extremes = spots.chunks(spots.len().div_ceil(STRETCHES)).flat_map(|stretch| {
        let (indices, height) = (0..stretch.len(), |&index: &usize| stretch[index].1);
        let mut both = [indices.clone().min_by_key(height), indices.max_by_key(height)];
        both.sort_unstable();
        both.into_iter().flatten().map(|index| stretch[index])
    });
    spots.first().copied().into_iter().chain(extremes).chain(spots.last().copied()).collect()
}

#[cfg(test)]
mod tests {
    use super::{super::Scale, *};

    fn chart(name: &str, ys: &[f64]) -> Chart {
        let points = ys.iter().enumerate().map(|(x, &y)| (x as f64, y));
        Chart::new(name, ("x", Scale::Whole), ("y", Scale::Log10))
            .with(Series::new(name, Style::MarkedLine, BLACK, points))
            .with(Series::new("empty", Style::Dashed, GREY, [(0.0, f64::NAN)]))
    }

    #[test]
    fn a_log_plot_shows_negative_values_by_size_and_skips_the_rest() {
        let line = |svg: &str| {
            svg.lines().find(|l| l.contains("polyline") && l.contains("#222222")).map(String::from)
        };
        let [signed, positive] = [-0.1, 0.1].map(|y| chart("a", &[1.0, y, 0.01, 0.0, f64::NAN]).svg());
        assert!(line(&signed).is_some() && line(&signed) == line(&positive));
        assert!(signed.contains("negative") && !positive.contains("negative") && !signed.contains("NaN"));
        assert!(chart("a", &[0.0, f64::INFINITY]).svg().contains("Nothing to plot"));
    }

    #[test]
    fn names_stay_text() {
        let chart = chart("=\"><script>\u{1b}", &[-0.5]);
        assert!(!chart.svg().contains("<script") && !chart.svg().contains('\u{1b}'));
        assert_eq!(
            chart.csv(),
            "series,x,y,std_error,note\n\"'=\"\"><script>\\u001b\",0,-0.5,,\nempty,0,,,\n"
        );
    }

    #[test]
    fn thinning_keeps_a_spike() {
        let thin = thinned((0..100_000).map(|x| (x, i32::from(x == 54_321))).collect());
        assert!(thin.len() <= 2 * STRETCHES + 2 && thin.contains(&(54_321, 1)) && thin.is_sorted());
    }
}
