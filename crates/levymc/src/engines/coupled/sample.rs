//! Paths of a system for users to look at.

use super::{
    Cutoffs, LevelPlan, Setup,
    level_paths::{Law, LevelPaths},
};
use crate::{
    error::Error,
    paths::{Needs, Paths, driven::scales},
    problem::Problem,
    sampling::PathSource,
    watch::Unhurried,
};
use mlmc_core::Stream;
use rand::SeedableRng;

/// The states' grid has this many times the steps that the levels start with, at least.
const FINER: usize = 16;

/// The path that the problem is on, at the start and after each of some even `steps`.
pub(crate) fn sample_system(
    problem: &Problem,
    paths: usize,
    steps: usize,
    cutoff: f64,
    seed: u64,
) -> Result<Vec<Vec<f64>>, Error> {
    let mut needs = Needs::new().dates(steps);
    // The same numbers are then drawn whichever variables the path reads.
    needs.variables = u64::MAX;
    let problem = problem.with_outputs([]).with_fn("path", needs, |_| 0.0)?;
    let (setup, origin) = (
        Setup::new(&problem, Cutoffs::Planned, &Unhurried)?.keeping_directions(),
        problem.model.origin().unwrap_or(0.0),
    );
    let Some(driven) = problem.model.driven() else { return Ok(Vec::new()) };
    let grid = (FINER * scales(driven, problem.horizon()).first_grid).next_multiple_of(steps);
    let law = Law {
        small_jumps: setup.small_jumps_at(0.0),
        mixtures: Vec::new(),
        widest_shift: 0.0,
        reversed: false,
    };
    let level = LevelPaths::new(&setup, &law, &LevelPlan { cutoff, grid, cells: 1, group: 1 }, None)?;

    let mut drawn = Vec::with_capacity(paths);
    let outcome = level.draw(1, paths, &mut Stream::seed_from_u64(seed), &mut |chunk| {
        let paths = Paths::new(&chunk.fine, 0);
        drawn.extend(
            paths.iter().map(|path| [0.0].into_iter().chain(path.at_dates()).map(|x| origin + x).collect()),
        );
        paths.fault().map_or(Ok(()), Err)
    });
    outcome.map_err(|source| Error::Sampling { level: 0, source })?;
    Ok(drawn)
}
