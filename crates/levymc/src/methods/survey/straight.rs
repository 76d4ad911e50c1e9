//! The functionals on paths that are straight between two jumps.
//!
//! They show two things that no sample can: how a functional grows beyond any likely path, and where it
//! steps within the finest cutoff.

use crate::{
    paths::{Detail, Layout, Paths, Schedule, Shift, Summaries, Summariser},
    problem::Problem,
};
use levy_kernels::{BridgeNoise, LANES, Lanes, Skeleton, StraightPath};
use mlmc_core::catch_panic;
use std::sync::Arc;

/// The rows that are traced at a time.
const CHUNK_ROWS: usize = 4096;

/// Each functional's values; NaN where it fails, as it may on paths that it will never meet.
pub(crate) fn evaluate(problem: &Problem, layout: &Arc<Layout>, paths: &[StraightPath]) -> Vec<Vec<f64>> {
    let grid = if layout.detail == Detail::RefiningGrid { 16 } else { 1 };
    let schedule = Arc::new(Schedule::new(problem.horizon(), layout, &[grid], &[]));
    let (summariser, blocks) =
        (Summariser::new(layout, &schedule, grid), CHUNK_ROWS.div_ceil(schedule.knots.count()));
    let (mut skeleton, mut summaries, mut noise) =
        (Skeleton::default(), Summaries::default(), BridgeNoise::default());
    let (mut values, no_shifts) =
        (vec![Vec::new(); problem.outputs.len()], vec![Lanes::default(); paths.len().div_ceil(LANES)]);
    for paths in paths.chunks(LANES * blocks) {
        skeleton.trace(&schedule.knots, paths);
        let rows = skeleton.paths(0.0);
        noise.resize(layout.bridges, skeleton.rows(), skeleton.blocks());
        summariser.begin(&rows, paths.len(), &mut summaries);
        let drawn =
            summariser.finish(rows, &noise, Shift { values: &no_shifts, deviation: 0.0 }, &mut summaries);
        for (index, (output, values)) in problem.outputs.iter().zip(&mut values).enumerate() {
            let mut out = vec![0.0; paths.len()];
            if catch_panic(|| output.evaluate(&Paths::new(&drawn, index), &mut out)).is_err() {
                out.fill(f64::NAN);
            }
            values.extend(out);
        }
    }
    values
}
