//! Paths of a system for users to look at.

use super::SystemTerm;
use crate::{
    engines::coupled::{
        Cutoffs, LevelPlan, Setup,
        terms::{Law, Random, Term},
    },
    error::Error,
    paths::{Needs, Paths, driven::scales},
    problem::Problem,
};
use levy_kernels::LANES;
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
    let (setup, origin) =
        (Setup::new(&problem, Cutoffs::Planned)?.keeping_directions(), problem.model.origin().unwrap_or(0.0));
    let Some(driven) = problem.model.driven() else { return Ok(Vec::new()) };
    let grid = (FINER * scales(driven, problem.horizon()).first_grid).next_multiple_of(steps);
    let term = SystemTerm::new(
        &setup,
        driven,
        Law::plain(setup.small_jumps_at(0.0)),
        &LevelPlan { cutoff, grid, cells: 1, group: 1 },
        None,
    )?;

    let (mut stream, mut buffers, mut drawn) =
        (Stream::seed_from_u64(seed), Default::default(), Vec::with_capacity(paths));
    let (mut random, chunk) = (Random::new(&mut stream), LANES * setup.blocks_in_a_chunk(term.rows()));
    while drawn.len() < paths {
        let (chunk, _) = term.draw(chunk.min(paths - drawn.len()), &mut random, &mut buffers);
        let paths = Paths::new(&chunk.fine, 0);
        paths.fault().map_or(Ok(()), |source| Err(Error::Sampling { level: 0, source }))?;
        drawn.extend(
            paths.iter().map(|path| [0.0].into_iter().chain(path.at_dates()).map(|x| origin + x).collect()),
        );
    }
    Ok(drawn)
}
