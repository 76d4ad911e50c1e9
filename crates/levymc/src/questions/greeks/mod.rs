//! Greeks, as finite differences between [bumped](crate::sampling::Bumped) scenarios on common random numbers.
//!
//! The levels refine the step of the difference, together with the engine's own approximation if it has levels.
//! So the estimator sees the bias of the step as it sees any other. Noise grows as the step falls, but few
//! samples are needed of the fine steps, since they only correct the coarse ones. Where even that is slow,
//! [`likelihood`] ratios may take their place.

mod density;
mod differences;
mod group;
mod level;
mod likelihood;
mod pilot;
mod plan;
mod priced;
mod stages;

pub(super) use priced::price;

use crate::{
    error::Error,
    problem::Problem,
    sampling::{Engine, Request, Scheme, Tuning},
};
use differences::Differences;
use group::Greeks;
use mlmc_core::Target;
use plan::{Plan, SAMPLE_WORK, Way};
use serde_json::Value;

/// The pilot's forecast leaves out the work of judging the differences' bias, which makes it about this many times more.
const JUDGING: f64 = 3.0;

/// The outputs of `problem` are Greeks that are [akin](crate::problem::Problem::grouped).
pub(super) fn plan(engine: &dyn Engine, problem: &Problem, request: &Request) -> Result<Scheme, Error> {
    let greeks = Greeks::for_engine(problem);
    // The "means" are the functionals with nothing bumped. The engine plans them with no target, for a pilot that sizes
    // the Greeks, and then for the tolerances that the pilot sets.
    let no_targets = vec![Target::default(); greeks.means.outputs.len()];
    let untargeted = engine.plan(&greeks.means, &for_means(request, no_targets, request.tuning))?;
    let mut plan = pilot::plan(&greeks, untargeted, request).map_err(unwrapped)?;
    plan.note(request.trace);
    if let Some(quicker) = by_likelihood(engine, &greeks, &plan, request) {
        return Ok(quicker);
    }
    let tuning = tuning_for_means(request.tuning, &plan);
    let plan_means = |targets: Vec<Target>| engine.plan(&greeks.means, &for_means(request, targets, &tuning));
    let mut means = plan_means(plan.targets_of_means())?;
    if plan.tighten(&greeks, &means.facts) {
        request.trace.note("Greeks", "finer tables, since differences magnify their errors", &[]);
        means = plan_means(plan.targets_of_means())?;
    }
    let differences = Differences::new(greeks, plan, means);
    differences.prepare(request)?;
    Ok(differences.into_scheme(Some(request)))
}

fn by_likelihood(engine: &dyn Engine, greeks: &Greeks, plan: &Plan, request: &Request) -> Option<Scheme> {
    if !engine.info().draws_exact_increments || plan.work <= request.tuning.worth_likelihood_ratios {
        return None;
    }
    let scheme = likelihood::plan(engine, greeks, plan, request)?;
    let (own_work, of_differences) = (scheme.facts.forecast?, JUDGING * plan.work);
    let is_quicker = own_work < of_differences;
    request.trace.note(
        "Greeks",
        if is_quicker { "likelihood ratios" } else { "finite differences" },
        &[("work_by_likelihood_ratios", own_work), ("work_by_differences", of_differences)],
    );
    is_quicker.then_some(scheme)
}

pub(super) fn restore(
    engine: &dyn Engine,
    problem: &Problem,
    saved: Value,
    request: Option<&Request>,
) -> Result<Scheme, Error> {
    let greeks = Greeks::for_engine(problem);
    let (plan, of_means) = Plan::read(saved, &greeks)?;
    if plan.way != Way::Differences {
        return likelihood::restore(engine, &greeks, plan, of_means, request);
    }
    let tuning = request.map(|request| tuning_for_means(request.tuning, &plan)).unwrap_or_default();
    let request_of_means = request.map(|request| for_means(request, plan.targets_of_means(), &tuning));
    let means = engine.restore(&greeks.means, of_means, request_of_means.as_ref())?;
    Ok(Differences::new(greeks, plan, means).into_scheme(request))
}

fn for_means<'a>(request: &Request<'a>, targets: Vec<Target>, tuning: &'a Tuning) -> Request<'a> {
    Request { sample_work: request.sample_work.min(SAMPLE_WORK), tuning, ..request.with_targets(targets) }
}

/// The means' tolerances are for their tables, and no run will meet them. So surveys grow only with the Greeks' own run.
fn tuning_for_means(tuning: &Tuning, plan: &Plan) -> Tuning {
    Tuning { longest_run: JUDGING * plan.work, ..tuning.clone() }
}

/// A scenario's refusal, as it was before a level that could not be built wrapped it.
fn unwrapped(error: Error) -> Error {
    match error {
        Error::Sampling { level, source } => {
            source.downcast::<Error>().map_or_else(|source| Error::Sampling { level, source }, |error| *error)
        }
        other => other,
    }
}
