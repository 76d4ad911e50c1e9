//! Greeks under any method, as differences between [twins](super::Twin) of the method's scheme.
//!
//! The levels refine the step of the difference, together with the method's own approximation if it has levels.
//! So the estimator sees the bias of the step as it sees any other. Noise grows as the step falls, but few
//! samples are needed of the fine steps, since they only correct the coarse ones. Where even that is slow,
//! [`likelihood`] ratios may take their place.

mod density;
mod level;
mod likelihood;
mod pilot;
mod plan;
mod scheme;
mod stages;

use super::{Method, Request, Scheme};
use crate::{
    error::Error,
    functional::Outline,
    problem::{Greek, Output, Problem},
};
use likelihood::Likelihoods;
use mlmc_core::Target;
use plan::{Plan, Way};
use scheme::Differences;
use serde_json::Value;
use std::{collections::HashMap, sync::Arc};

/// The method's own plan needs no large groups, so it is spared their pilots.
const SAMPLE_WORK: f64 = 1e6;
/// Likelihood ratios are tried if differences would take more work than this. The pilot's forecast leaves out the
/// work of judging their bias, which is about this many times as much.
const LONG_RUN: f64 = 3e7;
const JUDGING: f64 = 3.0;

/// The outputs of `problem` are Greeks that are [akin](crate::problem::Problem::grouped).
pub(super) fn plan(
    method: &dyn Method,
    problem: &Problem,
    request: &Request,
) -> Result<Box<dyn Scheme>, Error> {
    let greeks = Greeks::new(method, problem);
    let planned = || {
        let rough = method
            .plan(&greeks.means, &for_means(request, vec![Target::default(); greeks.means.outputs.len()]))?;
        let mut plan = pilot::plan(&greeks, rough, request)?;
        if let Some(quicker) = by_likelihood(method, &greeks, &plan, request) {
            return Ok(Box::new(quicker) as Box<dyn Scheme>);
        }
        let planned = |plan: &Plan| method.plan(&greeks.means, &for_means(request, plan.targets_of_means()));
        let mut means = planned(&plan)?;
        if plan.tighten(&greeks, &*means) {
            means = planned(&plan)?;
        }
        let scheme = Differences::new(greeks.clone(), plan, means);
        scheme.prepare(request)?;
        Ok(Box::new(scheme) as Box<dyn Scheme>)
    };
    planned().map_err(unwrapped)
}

fn by_likelihood(
    method: &dyn Method,
    greeks: &Greeks,
    plan: &Plan,
    request: &Request,
) -> Option<Likelihoods> {
    let is_worth_trying = method.draws_exact_increments() && plan.work > LONG_RUN;
    let scheme = is_worth_trying.then(|| likelihood::plan(method, greeks, plan, request))??;
    (scheme.forecast()? < JUDGING * plan.work).then_some(scheme)
}

pub(super) fn restore(
    method: &dyn Method,
    problem: &Problem,
    saved: Value,
    request: Option<&Request>,
) -> Result<Box<dyn Scheme>, Error> {
    let greeks = Greeks::new(method, problem);
    let (mut plan, of_means) = Plan::read(saved, &greeks)?;
    if plan.way != Way::Differences {
        let (problem, errors) = likelihood::as_means(&greeks, &plan).ok_or_else(plan::damaged)?;
        plan.allow_for_weights(errors);
        let request = request.map(|request| {
            let targets = plan.targets_of_weighted(request.targets[0].relative.unwrap_or(plan.relative));
            Request { targets: targets.into(), ..request.clone() }
        });
        let means = method.restore(&problem, of_means, request.as_ref())?;
        return Ok(Box::new(Likelihoods { greeks, plan, means }));
    }
    let request_of_means = request.map(|request| for_means(request, plan.targets_of_means()));
    let means = method.restore(&greeks.means, of_means, request_of_means.as_ref())?;
    let is_outgrown = request.is_some_and(|request| plan.is_too_coarse_for(request.targets[0]));
    Ok(Box::new(Differences { is_outgrown, ..Differences::new(greeks, plan, means) }))
}

fn for_means<'a>(request: &Request<'a>, targets: Vec<Target>) -> Request<'a> {
    Request { targets: targets.into(), sample_work: request.sample_work.min(SAMPLE_WORK), ..request.clone() }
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
    fn new(method: &dyn Method, problem: &Problem) -> Self {
        let (mut means, mut known) = (Vec::new(), HashMap::new());
        let place = |output: &Output| {
            *known.entry(output.greek.as_ref().map(|greek| greek.of)).or_insert_with(|| {
                // Controls would need their means in every scenario.
                let outline = if method.prices_outlines() { output.outline.clone() } else { Outline::Point };
                means.push(Output { greek: None, outline, ..output.clone() });
                means.len() - 1
            })
        };
        let places: Vec<usize> = problem.outputs.iter().map(place).collect();
        let all: Vec<_> = problem.outputs.iter().filter_map(|output| output.greek.clone()).collect();
        // A refusal of one mean is of all the Greeks that share it.
        let mut is_named = vec![false; means.len()];
        for (greek, &place) in all.iter().zip(&places) {
            if std::mem::replace(&mut is_named[place], true) {
                means[place].name = format!("{} and {}", greek.name, means[place].name);
            }
        }
        Self { problem: problem.clone(), means: problem.with_outputs(means), places, all }
    }
}

/// A twin's refusal, as it was before a level that could not be built wrapped it.
fn unwrapped(error: Error) -> Error {
    match error {
        Error::Sampling { level, source } => {
            source.downcast::<Error>().map_or_else(|source| Error::Sampling { level, source }, |error| *error)
        }
        other => other,
    }
}
