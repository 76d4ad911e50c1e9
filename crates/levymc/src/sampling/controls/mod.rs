//! Controls whose means come from transforms, for any method.
//!
//! A functional is replaced with itself less its controls, whose means are those of the true process. So they
//! take variance and bias from every level alike. Their coefficients come from a survey of their own, which
//! leaves the estimate unbiased.

mod candidates;
mod means;
pub(super) mod path_fit;
mod regression;
#[cfg(test)]
mod tests;

use super::{
    BUDGET, Draft, Mixture, Purpose, Request, Scope, Traits, Weighting,
    survey::{Findings, Order, Survey},
};
use crate::{
    error::Error,
    functional::{BatchFunctional, Control, Controlled, Feature, Outline},
    paths::Needs,
    pricers::Bounded,
    problem::{Output, Problem},
};
use regression::Regression;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const MOST_CONTROLS: usize = 32;
/// An output from which weights could take this factor is left to them, on a ladder.
const SURE_GAIN: f64 = 1e3;

/// The controls of one output.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Fit {
    controls: Vec<Control>,
    /// A bound on what the errors of their means add.
    error: f64,
}

/// One fit for each output, or none at all.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Controls(Vec<Fit>);

/// A feature, as the functionals with these needs have it.
#[derive(Clone, PartialEq)]
struct Candidate {
    needs: Needs,
    feature: Feature,
}

/// Those that help the draft's functionals, on a survey of its paths.
pub(super) fn fit<D: Draft>(draft: &D, request: &Request) -> Result<Controls, Error> {
    let traits = draft.traits();
    let (problem, Some(scope)) = (traits.problem, traits.controls) else { return Ok(Controls::default()) };
    let (all, places) = candidates_of(problem, scope);
    let is_wanted = !all.is_empty() && request.keep_going();
    let Some(transform) = is_wanted.then(|| problem.model.transform().ok()).flatten() else {
        return Ok(Controls::default());
    };

    let as_output = |Candidate { needs, feature }: &Candidate| Output {
        further_cost: 0.0,
        ..replaced(&problem.outputs[0], Controlled::feature(needs, *feature))
    };
    let mut probe = problem.clone();
    probe.outputs.extend(all.iter().map(as_output));
    let probe = draft.with_problem(&probe)?;
    let explorer = probe.explorers(None, false)?.faithful;
    let order = Order { purpose: Purpose::Controls, number: 0, work: request.tuning.survey_work, kept: 0 };
    let survey = order.draw(&*explorer, &Mixture::of(explorer.dictionary()), request)?;
    if !request.keep_going() || (scope == Scope::Options && !is_long_and_ordinary(&traits, &survey, request)?)
    {
        return Ok(Controls::default());
    }

    let (weights, (of_outputs, of_features)) =
        (&survey.weights, survey.values.split_at(problem.outputs.len()));
    let coefficients = request.map(&Vec::from_iter(of_outputs.iter().zip(&places)), |(values, places)| {
        let found = sparse_fit(values, places.iter().map(|&place| &of_features[place]), weights);
        Vec::from_iter(places.iter().copied().zip(found).filter(|(_, coefficient)| *coefficient != 0.0))
    })?;
    let mut used = vec![false; all.len()];
    coefficients.iter().flatten().for_each(|&(place, _)| used[place] = true);
    let means = means::of(&all, &used, &problem.model, &transform, request)?;

    let mut fits = Vec::new();
    for ((coefficients, values), target) in coefficients.iter().zip(of_outputs).zip(&*request.targets) {
        let mut fit = Fit::default();
        for &(place, coefficient) in coefficients {
            let Bounded { value: mean, error } = means[place];
            fit.controls.push(Control { feature: all[place].feature, mean, coefficient });
            fit.error += coefficient.abs() * error;
        }
        let mean = regression::dot(values, weights) / weights.len() as f64;
        fits.push(if fit.error <= BUDGET.controls * target.at(mean) { fit } else { Fit::default() });
    }
    let kept: usize = fits.iter().map(|fit| fit.controls.len()).sum();
    let choice = if kept == 0 { "none from transforms" } else { "payoffs whose means a transform gives" };
    request.trace.note("controls", choice, &[("tried", all.len() as f64), ("kept", kept as f64)]);
    Ok(Controls(if kept == 0 { Vec::new() } else { fits }))
}

/// Each different candidate once, and the places there of each output's own.
fn candidates_of(problem: &Problem, scope: Scope) -> (Vec<Candidate>, Vec<Vec<usize>>) {
    let (mut all, mut places) = (Vec::<Candidate>::new(), Vec::new());
    for output in &problem.outputs {
        let place = |candidate: Candidate| {
            all.iter().position(|known| *known == candidate).unwrap_or_else(|| {
                all.push(candidate);
                all.len() - 1
            })
        };
        places.push(Vec::from_iter(candidates::of(output, &problem.model, scope).map(place)));
    }
    (all, places)
}

/// Whether the run would repay controls, and has no output in doubt and none that is sure to get weights.
fn is_long_and_ordinary(traits: &Traits, survey: &Survey, request: &Request) -> Result<bool, Error> {
    let (findings, tuning) =
        (Findings::of(survey, None::<&Weighting<()>>, &request.targets, request)?, request.tuning);
    let mut is_long = false;
    for ((finding, output), moments) in
        findings.outputs.iter().zip(&traits.problem.outputs).zip(traits.moments)
    {
        let work = finding.rough_work(traits);
        let gets_weights = work > tuning.worth_weights && finding.possible_gain(output, traits) >= SURE_GAIN;
        if gets_weights || finding.profile.reaches_edge || moments.doubt_if_plain(&output.name).is_some() {
            return Ok(false);
        }
        is_long |= work >= tuning.worth_controls;
    }
    Ok(is_long)
}

/// The paths are a survey's, so features that agree on all common paths are still told apart on the rare ones.
fn sparse_fit<'a>(values: &[f64], features: impl Iterator<Item = &'a Vec<f64>>, weights: &[f64]) -> Vec<f64> {
    let features = features.map(|values| regression::Feature { values, penalty: 0.0, floor: 0.0 });
    Regression::new(&Vec::from_iter(features), weights).sparse_coefficients(values)
}

impl Controls {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn is_sound(&self, problem: &Problem) -> bool {
        let sound = |(fit, output): (&Fit, &Output)| {
            let suits = |control: &Control| control.feature.suits(&output.needs, &problem.model);
            fit.error >= 0.0 && fit.controls.len() <= MOST_CONTROLS && fit.controls.iter().all(suits)
        };
        self.is_empty()
            || (self.0.len() == problem.outputs.len() && self.0.iter().zip(&problem.outputs).all(sound))
    }

    /// The problem with its controls taken off.
    pub(crate) fn applied_to(&self, problem: &Problem) -> Problem {
        let mut problem = problem.clone();
        for (output, fit) in
            problem.outputs.iter_mut().zip(&self.0).filter(|(_, fit)| !fit.controls.is_empty())
        {
            *output = replaced(
                output,
                Controlled::new(Some(output.functional.clone()), &output.needs, fit.controls.clone()),
            );
            output.further_cost += Feature::COST * (fit.controls.len() + 4) as f64;
        }
        problem
    }

    /// What the errors of the means add to an output's bias.
    pub(crate) fn error(&self, output: usize) -> f64 {
        self.0.get(output).map_or(0.0, |fit| fit.error)
    }

    /// The tallest step in the sum of an output's controls. A functional that steps on nearly the same paths leaves spikes
    /// of that height, which may be too rare for any survey.
    pub(crate) fn step_height(&self, output: usize) -> f64 {
        let controls = self.0.get(output).into_iter().flat_map(|fit| &fit.controls);
        let steps = controls.filter_map(|control| {
            control.feature.step().map(|(level, rise)| (level, control.coefficient * rise))
        });
        let height =
            |at: f64| steps.clone().filter(|step| step.0 == at).map(|step| step.1).sum::<f64>().abs();
        steps.clone().map(|(level, _)| height(level)).fold(0.0, f64::max)
    }
}

fn replaced(output: &Output, functional: Controlled) -> Output {
    let needs = functional.needs();
    Output {
        functional: Arc::new(functional),
        needs,
        without_parity: None,
        outline: Outline::Unknown,
        simple: None,
        is_controlled: true,
        ..output.clone()
    }
}
