//! From the paths of a system's drivers to the one that its functionals are on.
//!
//! Assets are exact functions of the drivers. A [`solver`] steps the states. Where a functional reads the path between
//! dates, a [`trace`] joins those steps with Brownian bridges, so that it is summarised like any other.

mod at_dates;
mod faults;
mod scales;
mod seasons;
mod solver;
mod straight;
mod table;
mod trace;

pub(crate) use at_dates::{Held, Variables};
pub(crate) use faults::Faults;
pub(crate) use scales::scales;
pub(super) use scales::steps_between;
pub(crate) use solver::Motion;
pub(crate) use straight::Straight;

use super::{Drawn, Layout, Schedule, Shift, Summaries, Summariser};
use crate::model::Driven;
use at_dates::AtDates;
use levy_kernels::{BridgeNoise, Lanes, PathRows, resized};
use solver::{Solver, Work};
use std::sync::Arc;
use table::Table;
use trace::Trace;

/// A path stops this share of the horizon before and after a coefficient steps, so no step starts with the wrong value.
const BESIDE_BREAK: f64 = 1e-8;

/// For one chunk of paths.
#[derive(Default)]
pub(crate) struct Buffers {
    /// Each driver at the dates.
    drivers: Vec<Lanes>,
    at_knots: Vec<Lanes>,
    /// The time and each variable at the dates.
    variables: Table,
    work: Work,
    trace: Trace,
    faults: Faults,
    summaries: Summaries,
    no_shifts: Vec<Lanes>,
}

/// Makes and summarises the paths of one approximation.
pub(crate) struct Observer {
    /// On the dates alone, unless the path is read between them.
    pub summariser: Summariser,
    at_dates: AtDates,
    /// The schedule of the drivers' paths, and its knot at each date.
    schedule: Arc<Schedule>,
    date_knots: Vec<usize>,
    solver: Option<Solver>,
}

impl Observer {
    /// The states are stepped on a `grid` that is part of the schedule.
    pub(crate) fn new(driven: &Driven, layout: &Arc<Layout>, schedule: &Arc<Schedule>, grid: usize) -> Self {
        let (at_dates, is_traced) = (AtDates::new(driven, layout), layout.is_traced());
        let date_knots =
            Vec::from_iter(at_dates.schedule.knots.times().iter().map(|&date| schedule.knots.at(date)));
        let solver = layout.is_stepped().then(|| {
            let reaches = scales(driven, schedule.horizon).reaches.clone();
            Solver::new(driven, schedule, &schedule.flags(layout, grid), &date_knots, reaches)
        });
        let summariser = Summariser::new(layout, if is_traced { schedule } else { &at_dates.schedule }, grid);
        Self { summariser, at_dates, schedule: schedule.clone(), date_knots, solver }
    }

    /// For a nearby system, whose paths are cut in the same way. See [`Summariser::like`].
    pub(crate) fn like(&self, layout: &Arc<Layout>, retime: impl Fn(f64) -> f64) -> Option<Self> {
        let (driven, own) = (layout.model.driven()?, &self.summariser.layout);
        let at_dates = AtDates::new(driven, layout);
        let is_alike = (layout.detail, layout.variables(), at_dates.schedule.knots.count())
            == (own.detail, own.variables(), self.date_knots.len());
        Some(Self {
            summariser: self.summariser.like(layout, &retime).filter(|_| is_alike)?,
            solver: self.solver.as_ref().map(|solver| solver.like(driven, &retime)),
            at_dates,
            schedule: self.schedule.clone(),
            date_knots: self.date_knots.clone(),
        })
    }

    fn is_traced(&self) -> bool {
        self.summariser.layout.is_traced()
    }

    /// From the drivers' paths, which have the same rows if it is [stepped](Layout::is_stepped).
    pub(crate) fn observe<'a>(
        &'a self,
        drivers: &[Motion<'a>],
        count: usize,
        noise: &BridgeNoise,
        buffers: &'a mut Buffers,
    ) -> Drawn<'a> {
        let (blocks, dates) = (drivers[0].rows.blocks(), self.date_knots.len() + 1);
        self.at_dates.begin(blocks, count, buffers);
        let (knots, has_assets) = (&self.schedule.knots, self.at_dates.reads_assets());
        for (driver, out) in
            drivers.iter().zip(buffers.drivers.chunks_mut(blocks * dates)).filter(|_| has_assets)
        {
            let at_knots = resized(&mut buffers.at_knots, blocks * (knots.count() + 1));
            driver.rows.values_at_knots(knots, at_knots);
            for (out, values) in out.chunks_mut(dates).zip(at_knots.chunks(knots.count() + 1)) {
                out.iter_mut().zip(&self.date_knots).for_each(|(out, &knot)| *out = values[knot]);
            }
        }
        if let Some(solver) = &self.solver {
            let Buffers { variables, work, trace, faults, .. } = buffers;
            solver.solve(drivers, variables, self.is_traced().then_some(trace), work, faults);
        }
        if !self.is_traced() {
            return self.at_dates.finish(&self.summariser, blocks, count, buffers);
        }

        self.at_dates.price_assets(buffers);
        let Buffers { variables, trace, faults, summaries, no_shifts, .. } = buffers;
        let (rows, shift) =
            (trace.rows(drivers[0].rows), Shift { values: resized(no_shifts, blocks), deviation: 0.0 });
        self.summariser.begin(&rows, count, summaries);
        let drawn = self.summariser.finish(rows, noise, shift, summaries);
        Drawn { variables: Some(self.at_dates.variables(variables, faults)), ..drawn }
    }

    /// From the drivers' values at the dates, which `write` lays out one driver after another, each as
    /// [`PathRows::values_at_knots`] does. It must not be [stepped](Layout::is_stepped).
    pub(crate) fn observe_dates<'a>(
        &'a self,
        summariser: &'a Summariser,
        blocks: usize,
        count: usize,
        buffers: &'a mut Buffers,
        write: impl FnOnce(&mut [Lanes]),
    ) -> Drawn<'a> {
        self.at_dates.begin(blocks, count, buffers);
        write(&mut buffers.drivers);
        self.at_dates.finish(summariser, blocks, count, buffers)
    }

    /// The work of [`Self::observe_dates`] for one path, without its summaries.
    pub(crate) fn cost_at_dates(&self) -> f64 {
        self.at_dates.cost()
    }

    /// The work for one path, whose drivers have this many rows each. `brownian` marks those with a Brownian part.
    pub(crate) fn cost(&self, rows: &[f64], brownian: &[bool]) -> f64 {
        let picking = if self.at_dates.reads_assets() {
            PathRows::KNOT_VALUES_COST * rows.iter().sum::<f64>()
        } else {
            0.0
        };
        let (most_rows, is_traced) = (rows.iter().copied().fold(0.0, f64::max), self.is_traced());
        let solving = self.solver.as_ref().map_or(0.0, |solver| solver.cost(brownian, is_traced));
        picking
            + self.at_dates.cost()
            + solving * most_rows
            + self.summariser.cost(if is_traced { most_rows } else { 0.0 })
    }
}
