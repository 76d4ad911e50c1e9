//! How the coefficients and the path depend on time: where they step, and how fine a grid follows the rest.
//!
//! Coarse grids would all miss a short window, or all meet a season at its peak, and so agree on a wrong value. What
//! stands beside a window may hide it from a scan too. So a formula's parts in time alone are scanned apart, and code,
//! which has no parts, is scanned at several states.

use crate::model::{Driven, Field, Seasons};
use std::cell::LazyCell;

/// The times that are scanned, each but the first at an irregular place in its own stretch.
const SCANNED: usize = 1 << 17;
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
pub(super) const COARSEST_GRID: usize = 4;
const FINEST_GRID: usize = SCANNED / 8;
/// A change between two of those times may be a step if it is this many times those beside it, and this share of the
/// whole range.
const SUDDEN: f64 = 8.0;
const SLIGHT: f64 = 1e-4;
const HALVINGS: usize = 24;
const MOST_BREAKS: usize = 4096;
/// A path stops this share of the horizon before and after a coefficient steps, so no step starts with the wrong value.
pub(crate) const BESIDE_BREAK: f64 = 1e-8;
/// A grid follows a function if no cell holds more than this share of its range.
const SHARE_IN_A_CELL: f64 = 0.55;

/// Something that depends on time, with the variables held.
struct Series<'a> {
    start_time: f64,
    held: &'a [f64],
    field: &'a Field,
}

impl Series<'_> {
    fn at(&self, times: &[f64]) -> Vec<f64> {
        let mut table = Vec::from_iter(times.iter().map(|time| self.start_time + time));
        self.held.iter().for_each(|&value| table.resize(table.len() + times.len(), value));
        let mut values = vec![0.0; times.len()];
        if times.is_empty() || self.field.evaluate(&table, &mut values).is_err() {
            values.fill(f64::NAN);
        }
        values
    }

    /// The steps that remain when these spans are narrowed down, each with the place of its span.
    fn steps_within(&self, places: Vec<usize>, times: &[f64], values: &[f64]) -> Vec<(usize, f64)> {
        let mut spans = Vec::from_iter(
            places.iter().map(|&place| [place, place + 1].map(|end| (times[end], values[end]))),
        );
        for _ in 0..HALVINGS {
            let middles = Vec::from_iter(spans.iter().map(|[from, to]| (from.0 + to.0) / 2.0));
            for ([from, to], middle) in spans.iter_mut().zip(middles.iter().copied().zip(self.at(&middles))) {
                *(if (middle.1 - from.1).abs() < (to.1 - middle.1).abs() { from } else { to }) = middle;
            }
        }
        let is_step = |(place, [from, to]): &(usize, [(f64, f64); 2])| {
            (to.1 - from.1).abs() > (values[place + 1] - values[*place]).abs() / 2.0
        };
        places.into_iter().zip(spans).filter(is_step).map(|(place, [from, _])| (place, from.0)).collect()
    }

    fn add_to(&self, seasons: &mut Seasons, times: &[f64], horizon: f64) {
        let values = self.at(times);
        // The value at 0 itself only shows a step there. A guard against 0 / 0 may put it anywhere.
        let whole = range(&values[1..]);
        if range(&values) == 0.0 {
            return;
        }
        let change = |place: usize| {
            values.get(place..).and_then(<[_]>::first_chunk).map_or(0.0, |[a, b]: &[f64; 2]| (b - a).abs())
        };
        let is_sudden = |&place: &usize| {
            change(place)
                > (SLIGHT * whole).max(SUDDEN * change(place + 1).min(change(place.wrapping_sub(1))))
        };
        let steps =
            self.steps_within((0..SCANNED).filter(is_sudden).take(MOST_BREAKS).collect(), times, &values);

        // What is infinite at an end has nearly all its range there, however fine the grid.
        let is_singular = Vec::from_iter(self.at(&[0.0, horizon]).iter().map(|value| !value.is_finite()));
        let follows = |&grid: &usize| {
            let cells = usize::from(is_singular[0])..grid - usize::from(is_singular[1]);
            let (first, last) = (cells.start * (SCANNED / grid), cells.end * (SCANNED / grid));
            let mut edges = Vec::from_iter((first..=last).step_by(SCANNED / grid).map(|edge| edge.max(1)));
            edges.extend(
                steps.iter().map(|(place, _)| place + 1).filter(|place| (first..last).contains(place)),
            );
            edges.sort_unstable();
            edges.windows(2).all(|cell| range(&values[cell[0]..cell[1]]) <= SHARE_IN_A_CELL * whole)
        };
        let grids = std::iter::successors(Some(seasons.least_grid), |grid| Some(2 * grid));
        seasons.least_grid =
            grids.take_while(|&grid| grid < FINEST_GRID).find(follows).unwrap_or(FINEST_GRID);
        let spans = std::iter::successors(Some(SCANNED), |span| Some(span / 2));
        let calm = spans
            .take_while(|&span| span > SCANNED / FINEST_GRID)
            .find(|&span| range(&values[1..span]) <= SHARE_IN_A_CELL * whole);
        seasons.calm =
            seasons.calm.min(horizon * calm.unwrap_or(SCANNED / FINEST_GRID) as f64 / SCANNED as f64);
        seasons.breaks.extend(steps.into_iter().map(|(_, time)| time));
    }
}

/// Of some `fields`. `visited` gives some values of the states that are far from their starts.
pub(super) fn seasons<'a>(
    driven: &Driven,
    horizon: f64,
    fields: impl Iterator<Item = &'a Field>,
    visited: impl Fn() -> Vec<Vec<f64>>,
) -> Seasons {
    let system = &driven.equations.system;
    // A variable at 0 might hide what it multiplies.
    let near_starts = Vec::from_iter(system.starts().enumerate().map(|(index, start)| {
        let aside = 0.1 * (GOLDEN_RATIO * (index + 1) as f64).fract();
        if start == 0.0 { aside } else { start * (1.0 + aside) }
    }));
    let time = |place: usize| {
        (place as f64 + 0.25 + (GOLDEN_RATIO * place as f64).fract() / 2.0) * horizon / SCANNED as f64
    };
    let times = LazyCell::new(|| Vec::from_iter([0.0].into_iter().chain((1..SCANNED).map(time))));
    let (mut seasons, visited) =
        (Seasons { breaks: Vec::new(), least_grid: COARSEST_GRID, calm: horizon }, LazyCell::new(visited));
    let mut scan = |field: &Field, held: &[f64]| {
        Series { start_time: system.start_time, held, field }.add_to(&mut seasons, &times, horizon);
    };
    for field in fields.filter(|field| field.may_read_time()) {
        scan(field, &near_starts);
        match field {
            Field::Formula(formula) => {
                formula.parts_in(0).into_iter().for_each(|part| scan(&Field::Formula(part), &[]))
            }
            _ => visited.iter().for_each(|held| scan(field, held)),
        }
    }
    seasons.breaks = in_order(seasons.breaks, horizon);
    seasons
}

/// With one for any that are too near to stop between.
pub(super) fn in_order(mut breaks: Vec<f64>, horizon: f64) -> Vec<f64> {
    breaks.sort_by(f64::total_cmp);
    breaks.dedup_by(|later, earlier| *later - *earlier < 4.0 * BESIDE_BREAK * horizon);
    breaks
}

/// Of those that are finite.
fn range(values: &[f64]) -> f64 {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    (finite().fold(f64::NEG_INFINITY, f64::max) - finite().fold(f64::INFINITY, f64::min)).max(0.0)
}
