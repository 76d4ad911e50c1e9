//! The times at which paths are stopped.

use super::{
    Dates, Layout,
    driven::{scales, steps_between},
    layout::Source,
    share,
};
use crate::model::Scales;
use levy_kernels::{Fraction, Knots};

/// What turning a time into a fraction and back may leave, as a share of the horizon.
const ROUNDING: f64 = 1e-11;

/// The times at which one level stops its paths.
pub(crate) struct Schedule {
    pub horizon: f64,
    pub knots: Knots,
}

impl Schedule {
    /// The `refining` grids are those of the level's paths, or 0. `cells` are the coupler's, or 1.
    pub(crate) fn new(layout: &Layout, refining: &[usize], cells: usize, other_times: &[Fraction]) -> Self {
        let horizon = layout.model.horizon;
        let (mut grids, mut times) = ([refining, &[cells]].concat(), [&layout.stops, other_times].concat());
        for dates in &layout.schedules {
            match dates {
                Dates::Even(count) => grids.push(*count),
                Dates::Listed(_) => times.extend(dates.shares(horizon)),
            }
        }
        times.extend(refining.iter().flat_map(|&steps| grid_in_windows(layout, steps)));
        grids.retain(|&steps| steps > 0);
        let finest = grids.iter().copied().max().unwrap_or(1);
        grids.push(layout.min_knots.next_multiple_of(finest));
        Self { horizon, knots: Knots::with_times(horizon, &grids, &times) }
    }

    /// The functionals' dates and the horizon, and nothing else.
    pub(super) fn of_dates(layout: &Layout) -> Self {
        let horizon = layout.model.horizon;
        Self { horizon, knots: Knots::with_times(horizon, &[1], &Vec::from_iter(dates(layout))) }
    }

    /// The same knots at other times, among which are the layout's. `None` if two would meet.
    pub(super) fn retimed(&self, layout: &Layout, retime: impl Fn(f64) -> f64) -> Option<Self> {
        let horizon = layout.model.horizon;
        let dates = layout.schedules.iter().flat_map(|dates| dates.shares(horizon));
        let mut wanted = Vec::from_iter(dates.chain(layout.stops.iter().copied()).chain([Fraction::ONE]));
        wanted.sort_unstable();
        let moved = |knot: &Fraction| {
            let share = retime(knot.value() * self.horizon) / horizon;
            let next = wanted.get(wanted.partition_point(|time| time.value() < share - ROUNDING));
            next.copied().filter(|time| time.value() < share + ROUNDING).unwrap_or(Fraction::simplest(share))
        };
        let knots = Knots::with_times(horizon, &[], &Vec::from_iter(self.knots.times().iter().map(moved)));
        (knots.count() == self.knots.count()).then_some(Self { horizon, knots })
    }

    /// 1 at the knots of a path's own grid and 0 at the others, as
    /// [`PathRows::merge`](levy_kernels::PathRows::merge) wants.
    pub(super) fn flags(&self, layout: &Layout, steps: usize) -> Vec<f64> {
        let mut flags = vec![0.0; self.knots.count() + 1];
        let own = Fraction::grid(steps.max(1))
            .chain(grid_in_windows(layout, steps))
            .chain(layout.stops.iter().copied())
            .chain(dates(layout).filter(|_| layout.is_stepped()));
        own.for_each(|time| flags[self.knots.at(time)] = 1.0);
        flags
    }
}

/// Those after the start.
fn dates(layout: &Layout) -> impl Iterator<Item = Fraction> {
    layout
        .schedules
        .iter()
        .flat_map(|dates| dates.shares(layout.model.horizon))
        .filter(|&date| date > Fraction::ZERO)
}

/// A window gets the whole grid to itself, or else the first levels would not refine a short one at all. The
/// spans between a system's breaks, and between its dates, are refined for the same reason, and so is its opening.
fn grid_in_windows(layout: &Layout, steps: usize) -> impl Iterator<Item = Fraction> {
    let windows = layout.continuous().filter_map(|(_, watch)| {
        watch.window.filter(|_| watch.source == Source::Grid || layout.is_stepped())
    });
    let times =
        windows.flat_map(move |window| window.steps(steps)).map(|time| share(time, layout.model.horizon));
    let stepped = layout.model.driven().into_iter().filter(move |_| layout.is_stepped() && steps > 0);
    let in_spans = stepped.flat_map(move |driven| {
        let (horizon, first) = (layout.model.horizon, layout.first_steps(driven));
        let Scales { breaks, opening, .. } = scales(driven, horizon);
        let in_opening = opening.iter().flat_map(move |share| {
            let count = steps.div_ceil(2);
            (1..=count).map(move |step| Fraction::near(share * step as f64 / count as f64))
        });
        steps_between(breaks, horizon, steps / first)
            .chain(steps_between_dates(layout, first, steps / first))
            .chain(in_opening)
    });
    times.chain(in_spans).filter(|&time| time > Fraction::ZERO)
}

/// Cuts each span between two dates or stops into these `steps`, unless it is whole cells of the `first` grid.
fn steps_between_dates(layout: &Layout, first: usize, steps: usize) -> Vec<Fraction> {
    let mut ends = Vec::from_iter(dates(layout).chain(layout.stops.iter().copied()));
    ends.extend([Fraction::ZERO, Fraction::ONE]);
    ends.sort_unstable();
    ends.dedup();
    let is_on_grid = |end: &Fraction| (u64::from(end.part) * first as u64).is_multiple_of(end.whole.into());
    let spans = ends.windows(2).filter(|span| !span.iter().all(is_on_grid));
    let cut = |span: &[Fraction]| {
        let (from, to) = (span[0].value(), span[1].value());
        (1..steps).map(move |step| from + (to - from) * step as f64 / steps as f64)
    };
    spans.flat_map(cut).map(Fraction::near).collect()
}
