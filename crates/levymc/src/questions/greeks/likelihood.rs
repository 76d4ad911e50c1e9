//! Delta and gamma as likelihood ratios, for functionals that read only prices at later dates.
//!
//! Each Greek is then the mean of a [weighted payoff](super::stages), which is a functional like any other. It has no
//! step, and so suits payoffs that jump.

use super::{
    density::Weights,
    group::Greeks,
    plan::{Plan, SAMPLE_WORK, Way, damaged},
    stages::{Stages, Weighted},
};
use crate::{
    error::Error,
    functional::Outline,
    problem::{Output, Problem},
    sampling::{BUDGET, Demands, Engine, Planned, Request, Scheme},
};
use serde_json::Value;
use std::{
    collections::{HashMap, hash_map::Entry},
    sync::Arc,
};

/// The ever finer tables that are tried, until the error of the weights is within the budget.
const OVERSAMPLINGS: [usize; 5] = [8, 16, 32, 64, 128];

/// The quickest plan that is sound. Stages usually are, but a functional may fail or run wild on straightened paths, as
/// one that divides by their variance does.
pub(super) fn plan(engine: &dyn Engine, greeks: &Greeks, plan: &Plan, request: &Request) -> Option<Scheme> {
    let planned = |way: Way, sample_work: f64| {
        let mut plan = Plan { way, ..plan.clone() };
        let (problem, errors) = as_means(greeks, &plan)?;
        plan.allow_for_weights(errors);
        let for_means =
            Request { sample_work, ..request.with_targets(plan.targets_of_weighted(plan.relative)) };
        let scheme = scheme(greeks, &plan, engine.plan(&problem, &for_means).ok()?, Some(request));
        // Its failures may be on straightened paths alone, which the run would meet at once.
        let may_fail = way == Way::Stages && !scheme.facts.warnings.is_empty();
        if may_fail || scheme.facts.is_in_doubt() {
            return None;
        }
        Some(Candidate { way, work: scheme.facts.forecast?, scheme })
    };
    // The two are compared with small groups, whose pilots are short. Those also suit a short run.
    let roughly = |way: Way| planned(way, request.sample_work.min(SAMPLE_WORK));
    let staged = roughly(Way::Stages);
    let is_long = staged.as_ref().is_none_or(|staged| staged.work > request.tuning.worth_likelihood_ratios);
    let single = if is_long { roughly(Way::OneStage) } else { None };
    let rough = staged.into_iter().chain(single).min_by(|a, b| a.work.total_cmp(&b.work))?;
    let with_large_groups = if rough.work > request.tuning.worth_likelihood_ratios {
        planned(rough.way, request.sample_work)
    } else {
        None
    };
    Some(with_large_groups.unwrap_or(rough).scheme)
}

struct Candidate {
    way: Way,
    work: f64,
    scheme: Scheme,
}

pub(super) fn restore(
    engine: &dyn Engine,
    greeks: &Greeks,
    mut plan: Plan,
    of_means: Value,
    request: Option<&Request>,
) -> Result<Scheme, Error> {
    let (problem, errors) = as_means(greeks, &plan).ok_or_else(damaged)?;
    plan.allow_for_weights(errors);
    let for_means = request.map(|request| {
        request.with_targets(plan.targets_of_weighted(request.targets[0].relative.unwrap_or(plan.relative)))
    });
    let means = engine.restore(&problem, of_means, for_means.as_ref())?;
    Ok(scheme(greeks, &plan, means, request))
}

/// The Greeks as means, each with the error that its weights leave. `None` if they cannot be had in this way.
fn as_means(greeks: &Greeks, plan: &Plan) -> Option<(Problem, Vec<f64>)> {
    OVERSAMPLINGS.iter().map_while(|&oversampling| with_tables(greeks, plan, oversampling)).find(
        |(_, errors)| {
            errors
                .iter()
                .zip(&plan.errors)
                .all(|(error, allowed)| *error < BUDGET.likelihood_ratios * allowed)
        },
    )
}

fn with_tables(greeks: &Greeks, plan: &Plan, oversampling: usize) -> Option<(Problem, Vec<f64>)> {
    let (problem, spot, mut tables) = (&greeks.problem, greeks.problem.market()?.spot(), HashMap::new());
    let highest =
        if plan.way == Way::Stages { greeks.all.iter().map(|greek| greek.order).max()? } else { 0 };
    let mut known_stages = HashMap::<usize, Arc<Stages>>::new();
    let as_mean = |(index, output): (usize, &Output)| {
        let (order, place) = (greeks.all[index].order, greeks.places[index]);
        let weights_at = |time: f64| {
            let new = || Weights::new(problem.process(), time, order, oversampling).map(Arc::new);
            tables.entry((time.to_bits(), order)).or_insert_with(new).clone()
        };
        // The first Greek of a functional bears the cost of its stages.
        let (stages, cost) = match known_stages.entry(place) {
            Entry::Occupied(known) => (Arc::clone(known.get()), 0.0),
            Entry::Vacant(free) => {
                let stages =
                    free.insert(Stages::new(output, &problem.model, plan.centres[place], highest)?.into());
                (Arc::clone(stages), stages.cost)
            }
        };
        let weighted = Weighted::new(stages, &problem.model, spot.powi(-order), weights_at)?;
        let error = weighted.error(plan.spreads[place], plan.heights[place]);
        let output = Output {
            further_cost: cost + weighted.cost(),
            functional: Arc::new(weighted),
            as_written: None,
            greek: None,
            outline: Outline::Point,
            simple: None,
            is_arbitrary: true,
            is_continuous: false,
            bounds: f64::NEG_INFINITY..=f64::INFINITY,
            ..output.clone()
        };
        Some((output, error))
    };
    let (outputs, errors) =
        problem.outputs.iter().enumerate().map(as_mean).collect::<Option<(Vec<_>, _)>>()?;
    Some((problem.with_outputs(outputs), errors))
}

/// `means` is the engine's plan for the [weighted payoffs](as_means).
fn scheme(
    greeks: &Greeks,
    plan: &Plan,
    Planned { mut facts, simulation }: Planned,
    request: Option<&Request>,
) -> Scheme {
    facts.problem = greeks.problem.clone();
    facts.saved = plan.saved(&facts.saved);
    facts.demands = Demands::default();
    for (output, error) in facts.outputs.iter_mut().zip(&plan.weight_errors) {
        output.numerical_error += error;
    }
    Scheme { facts, levels: simulation, targets: plan.targets(request), quantile: None }
}
