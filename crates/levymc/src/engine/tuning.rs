//! Choosing the coupler and the ladder.

use super::{Plan, Setup, Shape};
use crate::{Error, Options};
use couplers::{Coupling, Dyadic};
use std::sync::Arc;

const CONTROL_PILOT: usize = 4096;

pub(crate) fn default_shape(setup: &Setup, _: Option<&dyn Coupling>) -> Result<Shape, Error> {
    let problem = &setup.problem;
    let first_cutoff = problem.process().jumps().cutoff_for(0.5 / problem.horizon(), |_| 1.0);
    Ok(Shape { first_cutoff, ratio: 2.0, cell_factor: 1.0 })
}

pub(crate) fn tuned_plan(
    setup: &Arc<Setup>,
    _: f64,
    options: &Options,
    seed: u64,
) -> Result<(Plan, Arc<dyn Coupling>), Error> {
    let (coupling, shape) =
        (options.fixed_coupling()?.unwrap_or(Arc::new(Dyadic)), default_shape(setup, None)?);
    let plan = Plan::new(setup, &shape.cutoffs(setup), &*coupling, shape.cell_factor);
    Ok((Plan { pilot: CONTROL_PILOT, seed, ..plan }, coupling))
}
