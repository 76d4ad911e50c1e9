//! Solving a system once for a chunk of paths, and summarising each path that some functional is on.

use super::{
    Faults, Solver, Trace, Traced, Work,
    at_dates::{AtDates, Values},
    scales,
};
use crate::{
    model::Driven,
    paths::{Drawn, Layout, Motion, Schedule, Shift, Summaries, Summariser},
};
use levy_kernels::{BridgeNoise, Lanes, PathRows, resized};
use std::sync::Arc;

/// For one chunk of paths.
#[derive(Default)]
pub(crate) struct Buffers {
    at_dates: Values,
    at_knots: Vec<Lanes>,
    work: Work,
    paths: Vec<PathBuffers>,
}

#[derive(Default)]
struct PathBuffers {
    trace: Trace,
    faults: Faults,
    summaries: Summaries,
    no_shifts: Vec<Lanes>,
}

/// For one approximation.
pub(crate) struct Observer {
    layout: Arc<Layout>,
    paths: Vec<Path>,
    at_dates: AtDates,
    /// The schedule of the drivers' paths, and its knot at each date.
    schedule: Arc<Schedule>,
    date_knots: Vec<usize>,
    solver: Option<Solver>,
}

struct Path {
    driven: Driven,
    /// On the dates alone, unless the path is read between them.
    summariser: Summariser,
}

impl Path {
    fn is_traced(&self) -> bool {
        self.summariser.layout.is_traced()
    }
}

/// Those of each path, with the system that is on it.
fn layouts_apart(layout: &Arc<Layout>) -> impl Iterator<Item = (&Arc<Layout>, Driven)> {
    let layouts = if layout.apart.is_empty() { std::slice::from_ref(layout) } else { &layout.apart };
    layouts.iter().filter_map(|layout| Some((layout, layout.model.driven()?.clone())))
}

impl Observer {
    /// The states are stepped on a `grid` that is part of the schedule.
    pub(crate) fn new(driven: &Driven, layout: &Arc<Layout>, schedule: &Arc<Schedule>, grid: usize) -> Self {
        let at_dates = AtDates::new(driven, layout);
        let date_knots =
            Vec::from_iter(at_dates.schedule.knots.times().iter().map(|&date| schedule.knots.at(date)));
        let flags = if layout.is_stepped() { schedule.flags(layout, grid) } else { Vec::new() };
        let solver = layout.is_stepped().then(|| {
            Solver::new(
                driven,
                &schedule.knots,
                schedule.horizon,
                &flags,
                &date_knots,
                scales(driven, schedule.horizon).reaches.clone(),
                scales(driven, schedule.horizon).superlinear.clone(),
            )
        });
        let path = |(layout, driven): (&Arc<Layout>, Driven)| {
            let summariser = if layout.is_traced() {
                Summariser::with_flags(layout, schedule, flags.clone())
            } else {
                Summariser::new(layout, &at_dates.schedule, 0)
            };
            Path { driven, summariser }
        };
        let paths = layouts_apart(layout).map(path).collect();
        Self { layout: layout.clone(), paths, at_dates, schedule: schedule.clone(), date_knots, solver }
    }

    /// For a nearby system, whose paths are cut in the same way. See [`Summariser::like`].
    pub(crate) fn like(&self, layout: &Arc<Layout>, retime: impl Fn(f64) -> f64) -> Option<Self> {
        let (driven, own) = (layout.model.driven()?, &self.layout);
        let at_dates = AtDates::new(driven, layout);
        if (layout.detail, layout.variables(), layout.apart.len(), at_dates.schedule.knots.count())
            != (own.detail, own.variables(), own.apart.len(), self.date_knots.len())
        {
            return None;
        }
        let mut paths = Vec::new();
        for (path, (layout, driven)) in self.paths.iter().zip(layouts_apart(layout)) {
            paths.push(Path { driven, summariser: path.summariser.like(layout, &retime)? });
        }
        Some(Self {
            layout: layout.clone(),
            paths,
            solver: self.solver.as_ref().map(|solver| solver.like(driven, &retime)),
            at_dates,
            schedule: self.schedule.clone(),
            date_knots: self.date_knots.clone(),
        })
    }

    /// From the drivers' paths, which have the same rows if it is [stepped](Layout::is_stepped).
    pub(crate) fn observe<'a>(
        &'a self,
        drivers: &[Motion<'a>],
        count: usize,
        noise: &BridgeNoise,
        buffers: &'a mut Buffers,
    ) -> Drawn<'a> {
        let blocks = drivers[0].rows.blocks();
        self.begin(blocks, count, buffers);
        if self.at_dates.reads_assets() {
            self.pick_dates(drivers, buffers);
        }
        let Buffers { at_dates, work, paths, .. } = buffers;
        if let Some(solver) = &self.solver {
            let mut traces = Vec::new();
            for (path, PathBuffers { trace, faults, .. }) in self.paths.iter().zip(&mut *paths) {
                if path.is_traced() {
                    traces.push(Traced { driven: &path.driven, trace, faults });
                }
            }
            solver.solve(drivers, &mut at_dates.variables, &mut traces, work, &mut at_dates.faults);
        }
        self.at_dates.price_assets(at_dates);

        let at_dates = &*at_dates;
        let drawn = self.paths.iter().zip(paths).map(|(path, buffers)| {
            let Path { driven, summariser } = path;
            if !path.is_traced() {
                return self.summarise_at_dates(driven, summariser, at_dates, buffers);
            }
            let PathBuffers { trace, faults, summaries, no_shifts } = buffers;
            faults.inherit(&at_dates.faults);
            let (rows, shift) =
                (trace.rows(drivers[0].rows), Shift { values: resized(no_shifts, blocks), deviation: 0.0 });
            summariser.begin(&rows, count, summaries);
            let variables = Some(self.at_dates.variables(driven, &at_dates.variables, faults));
            Drawn { variables, ..summariser.finish(rows, noise, shift, summaries) }
        });
        let mut others = Vec::from_iter(drawn);
        let first = others.remove(0);
        Drawn { others, places: &self.layout.places, ..first }
    }

    /// From the drivers' values at the dates, which `write` lays out one driver after another, each as
    /// [`PathRows::values_at_knots`] does. It must have one path, and not be [stepped](Layout::is_stepped).
    pub(crate) fn observe_dates<'a>(
        &'a self,
        summariser: &'a Summariser,
        blocks: usize,
        count: usize,
        buffers: &'a mut Buffers,
        write: impl FnOnce(&mut [Lanes]),
    ) -> Drawn<'a> {
        self.begin(blocks, count, buffers);
        write(&mut buffers.at_dates.drivers);
        self.at_dates.price_assets(&mut buffers.at_dates);
        self.summarise_at_dates(&self.paths[0].driven, summariser, &buffers.at_dates, &mut buffers.paths[0])
    }

    fn begin(&self, blocks: usize, count: usize, buffers: &mut Buffers) {
        self.at_dates.begin(blocks, count, &mut buffers.at_dates);
        buffers.paths.resize_with(self.paths.len(), PathBuffers::default);
        buffers.paths.iter_mut().for_each(|path| path.faults.reset(count));
    }

    fn pick_dates(&self, drivers: &[Motion], buffers: &mut Buffers) {
        let (knots, blocks, dates) =
            (&self.schedule.knots, drivers[0].rows.blocks(), self.date_knots.len() + 1);
        for (driver, out) in drivers.iter().zip(buffers.at_dates.drivers.chunks_mut(blocks * dates)) {
            let at_knots = resized(&mut buffers.at_knots, blocks * (knots.count() + 1));
            driver.rows.values_at_knots(knots, at_knots);
            for (out, values) in out.chunks_mut(dates).zip(at_knots.chunks(knots.count() + 1)) {
                out.iter_mut().zip(&self.date_knots).for_each(|(out, &knot)| *out = values[knot]);
            }
        }
    }

    fn summarise_at_dates<'a>(
        &'a self,
        driven: &'a Driven,
        summariser: &'a Summariser,
        values: &'a Values,
        PathBuffers { faults, summaries, .. }: &'a mut PathBuffers,
    ) -> Drawn<'a> {
        faults.inherit(&values.faults);
        let drawn = self.at_dates.summarise(&driven.on, summariser, &values.variables, faults, summaries);
        Drawn { variables: Some(self.at_dates.variables(driven, &values.variables, faults)), ..drawn }
    }

    /// The work of [`Self::observe_dates`] for one path, without its summaries.
    pub(crate) fn cost_at_dates(&self) -> f64 {
        self.at_dates.cost()
    }

    /// See [`Observer::cost`](crate::paths::Observer::cost).
    pub(crate) fn cost(&self, rows: &[f64], brownian: &[bool]) -> f64 {
        let most_rows = rows.iter().copied().fold(0.0, f64::max);
        let mut cost = self.at_dates.cost()
            + self.solver.as_ref().map_or(0.0, |solver| solver.cost(brownian)) * most_rows;
        if self.at_dates.reads_assets() {
            cost += PathRows::KNOT_VALUES_COST * rows.iter().sum::<f64>();
        }
        for path in &self.paths {
            let traced_rows = if path.is_traced() { most_rows } else { 0.0 };
            cost += Trace::cost(&path.driven, brownian) * traced_rows + path.summariser.cost(traced_rows);
        }
        cost
    }
}
