//! The functionals on paths that are straight between two jumps.
//!
//! They show what no sample can: how a functional grows beyond any likely path, where it steps within the
//! finest cutoff, and where it has narrow windows.

use super::Problem;
use crate::{
    error::Error,
    paths::{
        Detail, Drawn, Layout, Observed, Observer, Schedule, Shift, Summaries, Summariser,
        driven::{Held, Straight},
    },
    watch::Watch,
};
use levy_kernels::{BridgeNoise, LANES, Lanes, Skeleton, StraightPath};
use std::sync::Arc;

/// The rows that are traced at a time.
const CHUNK_ROWS: usize = 512;
const SYSTEM_CHUNK_ROWS: usize = 8192;

pub(crate) struct Tracer<'a> {
    pub problem: &'a Problem,
    summariser: Summariser,
    skeleton: Skeleton,
    summaries: Summaries,
    noise: BridgeNoise,
    no_shifts: Vec<Lanes>,
}

impl<'a> Tracer<'a> {
    pub(crate) fn new(problem: &'a Problem, layout: &Arc<Layout>) -> Self {
        let grid = grid_of(layout);
        let schedule = Arc::new(Schedule::new(layout, &[grid], 1, &[]));
        let (skeleton, summaries, noise, no_shifts) = Default::default();
        Self {
            problem,
            summariser: Summariser::new(layout, &schedule, grid),
            skeleton,
            summaries,
            noise,
            no_shifts,
        }
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.summariser.layout
    }

    /// The most rows in a path.
    pub(crate) fn rows(&self) -> usize {
        self.summariser.schedule.knots.count() + 2
    }

    fn blocks_at_a_time(&self) -> usize {
        CHUNK_ROWS.div_ceil(self.rows())
    }

    /// Summarises this many of the paths that have been traced.
    fn summarised(&mut self, count: usize) -> Drawn<'_> {
        let (rows, blocks) = (self.skeleton.paths(0.0), self.skeleton.blocks());
        self.noise.resize(self.summariser.layout.bridges, self.skeleton.rows(), blocks);
        self.no_shifts.resize(blocks, Lanes::default());
        self.summariser.begin(&rows, count, &mut self.summaries);
        let shift = Shift { values: &self.no_shifts, deviation: 0.0 };
        self.summariser.finish(rows, &self.noise, shift, &mut self.summaries)
    }

    /// One path times each of these factors.
    pub(crate) fn multiples(&mut self, path: StraightPath, factors: &[Lanes]) -> Drawn<'_> {
        self.skeleton.trace_multiples(&self.summariser.schedule.knots, path, factors);
        self.summarised(LANES * factors.len())
    }

    /// The values of these outputs on such paths.
    pub(crate) fn on_multiples(
        &mut self,
        path: StraightPath,
        factors: &[Lanes],
        outputs: &[usize],
        watch: &dyn Watch,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let problem = self.problem;
        let mut values = Vec::from_iter(outputs.iter().map(|_| Vec::with_capacity(LANES * factors.len())));
        for factors in factors.chunks(self.blocks_at_a_time()) {
            watch.check()?;
            let drawn = self.multiples(path, factors);
            outputs
                .iter()
                .zip(&mut values)
                .for_each(|(&output, values)| append_values(problem, output, &drawn, values));
        }
        Ok(values)
    }
}

/// Each functional's values, as one of the model's drivers takes these paths.
pub(crate) fn evaluate(
    problem: &Problem,
    layout: &Arc<Layout>,
    driver: usize,
    paths: &[StraightPath],
    watch: &dyn Watch,
) -> Result<Vec<Vec<f64>>, Error> {
    evaluate_beside(problem, layout, driver, paths, &[], watch)
}

/// The same with these `pushes` added to the other drivers' slopes.
pub(crate) fn evaluate_beside(
    problem: &Problem,
    layout: &Arc<Layout>,
    driver: usize,
    paths: &[StraightPath],
    pushes: &[f64],
    watch: &dyn Watch,
) -> Result<Vec<Vec<f64>>, Error> {
    let (grid, chunk_rows) = match problem.model.driven() {
        Some(driven) => (if layout.is_stepped() { layout.first_steps(driven) } else { 0 }, SYSTEM_CHUNK_ROWS),
        None => (grid_of(layout), CHUNK_ROWS),
    };
    let schedule = Arc::new(Schedule::new(layout, &[grid], 1, &[]));
    let (observer, mut values) =
        (Observer::new(layout, &schedule, grid), vec![Vec::new(); problem.outputs.len()]);
    let (mut straight, mut noise, mut observed) =
        (Straight::with_pushes(pushes), BridgeNoise::default(), Observed::default());
    let no_shifts = vec![Lanes::default(); chunk_rows.div_ceil(schedule.knots.count() + 2)];
    for paths in paths.chunks(LANES * no_shifts.len()) {
        watch.check()?;
        let drivers = straight.trace(problem.model.drivers(), driver, &schedule.knots, paths);
        let blocks = drivers[0].rows.blocks();
        noise.resize(layout.bridges, drivers[0].rows.dt.len(), blocks);
        let shift = Shift { values: &no_shifts[..blocks], deviation: 0.0 };
        let drawn = observer.observe(&drivers, paths.len(), &noise, shift, &mut observed);
        for (output, values) in values.iter_mut().enumerate() {
            append_values(problem, output, &drawn, values);
        }
    }
    Ok(values)
}

fn grid_of(layout: &Layout) -> usize {
    if layout.detail == Detail::RefiningGrid { 16 } else { 1 }
}

/// Each functional's values on one block of paths of X itself. A system's variables have these values after the start.
pub(super) fn on_block(
    problem: &Problem,
    layout: &Arc<Layout>,
    paths: &[StraightPath],
    later: &[Lanes],
) -> Vec<Vec<f64>> {
    let held = problem.model.driven().map(|driven| Held::new(driven, layout, paths.len(), later));
    let mut tracer = Tracer::new(problem, layout);
    tracer.skeleton.trace(&tracer.summariser.schedule.knots, paths);
    let drawn = held.iter().fold(tracer.summarised(paths.len()), |drawn, held| held.added_to(drawn));
    problem.probe(&drawn)
}

impl Problem {
    /// Each functional's values, which are NaN where it fails.
    pub(crate) fn probe(&self, drawn: &Drawn) -> Vec<Vec<f64>> {
        let mut all = vec![Vec::new(); self.outputs.len()];
        all.iter_mut().enumerate().for_each(|(output, values)| append_values(self, output, drawn, values));
        all
    }
}

/// They are NaN where the functional fails, as it may on paths that it will never meet.
fn append_values(problem: &Problem, output: usize, drawn: &Drawn, values: &mut Vec<f64>) {
    problem.outputs[output].probe_onto(drawn, output, values);
}
