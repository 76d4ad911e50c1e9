//! Greeks, as finite differences between [bumped](crate::sampling::Bumped) scenarios on common random numbers.
//!
//! The levels refine the step of the difference, together with the engine's own approximation if it has levels.
//! So the estimator sees the bias of the step as it sees any other. Noise grows as the step falls, but few
//! samples are needed of the fine steps, since they only correct the coarse ones. Where even that is slow,
//! [`likelihood`] ratios may take their place.

mod density;
mod differences;
mod level;
mod likelihood;
mod pilot;
mod plan;
mod priced;
mod stages;

pub(super) use priced::price;

use crate::{
    error::Error,
    functional::Outline,
    model::By,
    problem::{Greek, Output, Problem},
    sampling::{Engine, Request, Scheme},
};
use differences::Differences;
use mlmc_core::Target;
use plan::{Plan, Way};
use serde_json::Value;
use std::{collections::HashMap, sync::Arc};

/// The engine's own plan needs no large groups, so it is spared their pilots.
const SAMPLE_WORK: f64 = 1e6;
/// The pilot's forecast leaves out the work of judging the differences' bias, which makes it about this many times more.
const JUDGING: f64 = 3.0;
/// The share of a value that rounding may take.
const ROUNDING: f64 = 1e-14;

/// The outputs of `problem` are Greeks that are [akin](crate::problem::Problem::grouped).
pub(super) fn plan(engine: &dyn Engine, problem: &Problem, request: &Request) -> Result<Scheme, Error> {
    let greeks = Greeks::for_engine(problem);
    let plan_means = |targets: Vec<Target>| engine.plan(&greeks.means, &for_means(request, targets));

    let rough = plan_means(vec![Target::default(); greeks.means.outputs.len()])?;
    let mut plan = pilot::plan(&greeks, rough, request).map_err(unwrapped)?;
    plan.note(request.trace);
    if let Some(quicker) = by_likelihood(engine, &greeks, &plan, request) {
        return Ok(quicker);
    }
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
    let request_of_means = request.map(|request| for_means(request, plan.targets_of_means()));
    let means = engine.restore(&greeks.means, of_means, request_of_means.as_ref())?;
    Ok(Differences::new(greeks, plan, means).into_scheme(request))
}

fn for_means<'a>(request: &Request<'a>, targets: Vec<Target>) -> Request<'a> {
    Request { sample_work: request.sample_work.min(SAMPLE_WORK), ..request.with_targets(targets) }
}

/// A Greek's target, which is absolute below a size.
fn floored(asked: Target, least_size: f64) -> Target {
    let relative = asked.relative.unwrap_or(0.0);
    Target::relative(relative).or_rmse((relative * least_size).clamp(1e-99, 1e99))
}

/// Some Greeks, and the functionals that they are of.
#[derive(Clone)]
struct Greeks {
    problem: Problem,
    /// Has each functional once.
    means: Problem,
    /// For each Greek, the place of its functional there.
    places: Vec<usize>,
    all: Vec<Arc<Greek>>,
}

impl Greeks {
    fn for_pricer(problem: &Problem) -> Self {
        let all: Vec<_> = problem.outputs.iter().filter_map(|output| output.greek.clone()).collect();
        let (mut means, mut places, mut known) = (Vec::new(), Vec::new(), HashMap::new());
        for (output, greek) in problem.outputs.iter().zip(&all) {
            let place = *known.entry(greek.of).or_insert(means.len());
            if place == means.len() {
                means.push(Output { greek: None, ..output.clone() });
            } else {
                // A refusal of one mean is of all the Greeks that share it.
                means[place].name = format!("{} and {}", greek.name, means[place].name);
            }
            places.push(place);
        }
        Self { problem: problem.clone(), means: problem.with_outputs(means), places, all }
    }

    /// The same with no outlines, from which controls would be chosen. Those would need their means in every scenario.
    fn for_engine(problem: &Problem) -> Self {
        let mut greeks = Self::for_pricer(problem);
        for output in &mut greeks.means.outputs {
            output.outline = Outline::Point;
        }
        greeks
    }

    /// The different points of all their stencils, in order, at these shares of the widest step.
    fn offsets(&self, shares: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut offsets = Vec::new();
        for share in shares {
            offsets.extend(self.all.iter().flat_map(|greek| greek.points(share)).map(|(offset, _)| offset));
        }
        offsets.sort_by(f64::total_cmp);
        offsets.dedup();
        offsets
    }

    /// Has the functionals at each offset in turn. Only offsets of the spot, which share a law, may be several.
    fn bumped(&self, offsets: &[f64]) -> Result<Problem, Error> {
        let by = &self.all[0].by;
        let moved =
            offsets.iter().map(|&offset| self.means.moved(by, offset)).collect::<Result<Vec<_>, _>>()?;
        let on = if *by == By::Spot { &self.means } else { &moved[0] };
        Ok(on.with_outputs(moved.iter().flat_map(|problem| problem.outputs.iter().cloned())))
    }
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
