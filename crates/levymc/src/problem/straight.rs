//! The functionals on paths that are straight between two jumps.
//!
//! They show what no sample can: how a functional grows beyond any likely path, where it steps within the
//! finest cutoff, and where it has narrow windows.

use super::Problem;
use crate::{
    model::Driven,
    paths::{
        Detail, Drawn, Layout, Paths, Schedule, Shift, Summaries, Summariser,
        driven::{self, Held, Observer, Straight},
    },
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
        let grid = if layout.detail == Detail::RefiningGrid { 16 } else { 1 };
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
    ) -> Vec<Vec<f64>> {
        let problem = self.problem;
        let mut values = Vec::from_iter(outputs.iter().map(|_| Vec::with_capacity(LANES * factors.len())));
        for factors in factors.chunks(self.blocks_at_a_time()) {
            let drawn = self.multiples(path, factors);
            outputs
                .iter()
                .zip(&mut values)
                .for_each(|(&output, values)| append_values(problem, output, &drawn, values));
        }
        values
    }
}

/// Each functional's values, as one of the problem's [drivers](crate::model::Model::drivers) takes these paths.
pub(crate) fn evaluate(
    problem: &Problem,
    layout: &Arc<Layout>,
    source: usize,
    paths: &[StraightPath],
) -> Vec<Vec<f64>> {
    if let Some(driven) = problem.model.driven() {
        return evaluate_system(problem, driven, layout, source, paths);
    }
    let (mut tracer, mut values) = (Tracer::new(problem, layout), vec![Vec::new(); problem.outputs.len()]);
    for paths in paths.chunks(LANES * tracer.blocks_at_a_time()) {
        tracer.skeleton.trace(&tracer.summariser.schedule.knots, paths);
        let drawn = tracer.summarised(paths.len());
        values
            .iter_mut()
            .enumerate()
            .for_each(|(output, values)| append_values(problem, output, &drawn, values));
    }
    values
}

/// Each functional's values on one block of paths of X itself. A system's variables have these values after the start.
pub(super) fn on_block(
    problem: &Problem,
    layout: &Arc<Layout>,
    paths: &[StraightPath],
    later: &[Lanes],
) -> Vec<Vec<f64>> {
    let held = problem.model.driven().map(|driven| Held::new(driven, layout, paths.len(), later));
    let (mut tracer, mut values) = (Tracer::new(problem, layout), vec![Vec::new(); problem.outputs.len()]);
    tracer.skeleton.trace(&tracer.summariser.schedule.knots, paths);
    let drawn = held.iter().fold(tracer.summarised(paths.len()), |drawn, held| held.added_to(drawn));
    values.iter_mut().enumerate().for_each(|(output, values)| append_values(problem, output, &drawn, values));
    values
}

fn evaluate_system(
    problem: &Problem,
    driven: &Driven,
    layout: &Arc<Layout>,
    driver: usize,
    paths: &[StraightPath],
) -> Vec<Vec<f64>> {
    let grid = if layout.is_stepped() { layout.first_steps(driven) } else { 0 };
    let schedule = Arc::new(Schedule::new(layout, &[grid], 1, &[]));
    let (observer, mut values) =
        (Observer::new(driven, layout, &schedule, grid), vec![Vec::new(); problem.outputs.len()]);
    let (mut straight, mut noise, mut buffers) =
        (Straight::default(), BridgeNoise::default(), driven::Buffers::default());
    for paths in paths.chunks(LANES * SYSTEM_CHUNK_ROWS.div_ceil(schedule.knots.count())) {
        let drivers = straight.trace(driven, driver, &schedule.knots, paths);
        noise.resize(layout.bridges, drivers[0].rows.dt.len(), drivers[0].rows.blocks());
        let drawn = observer.observe(&drivers, paths.len(), &noise, &mut buffers);
        values
            .iter_mut()
            .enumerate()
            .for_each(|(output, values)| append_values(problem, output, &drawn, values));
    }
    values
}

/// They are NaN where the functional fails, as it may on paths that it will never meet.
fn append_values(problem: &Problem, output: usize, drawn: &Drawn, values: &mut Vec<f64>) {
    let known = values.len();
    values.resize(known + drawn.count, 0.0);
    problem.outputs[output].probe(&Paths::new(drawn, output), &mut values[known..]);
}
