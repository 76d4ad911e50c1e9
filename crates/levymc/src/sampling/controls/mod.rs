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

use super::{BUDGET, Request, survey::Survey};
use crate::{
    error::Error,
    functional::{BatchFunctional, Control, Controlled, Feature, Outline},
    paths::Needs,
    pricers::Bounded,
    problem::{Output, Problem},
};
use levy_sim::Transform;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const MOST_CONTROLS: usize = 32;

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

/// Which controls are tried.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    /// Options on the end or an average. The built-in summaries get none, so that a ladder's levels show them.
    Options,
    /// The extremes as well, on every functional.
    All,
}

/// A feature, as the functionals with these needs have it.
#[derive(Clone, PartialEq)]
struct Candidate {
    needs: Needs,
    feature: Feature,
}

impl Controls {
    /// `survey` draws weighted paths for a problem that has the same needs as this one.
    pub(crate) fn fit(
        problem: &Problem,
        transform: &Transform,
        scope: Scope,
        request: &Request,
        survey: impl FnOnce(&Problem) -> Result<Survey, Error>,
    ) -> Result<Self, Error> {
        // The transform is not that of a system's path.
        if problem.model.driven().is_some() {
            return Ok(Self::default());
        }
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
        if all.is_empty() {
            return Ok(Self::default());
        }
        let as_output = |Candidate { needs, feature }: &Candidate| Output {
            further_cost: 0.0,
            ..replaced(&problem.outputs[0], Controlled::feature(needs, *feature))
        };
        let mut probe = problem.clone();
        probe.outputs.extend(all.iter().map(as_output));
        let Survey { weights, values, .. } = survey(&probe)?;
        let (of_outputs, of_features) = values.split_at(problem.outputs.len());

        let outputs = Vec::from_iter(of_outputs.iter().zip(&places));
        let terms = request
            .threads
            .map(&outputs, |(values, places)| regression::fit(values, places, of_features, &weights));
        let mut used = vec![false; all.len()];
        terms.iter().flatten().for_each(|term| used[term.place] = true);
        let means = means::of(&all, &used, &problem.model, transform, request);

        let fit = |((terms, values), target): ((&Vec<regression::Term>, &Vec<f64>), &mlmc_core::Target)| {
            let mut fit = Fit::default();
            for &regression::Term { place, coefficient } in terms {
                let Bounded { value: mean, error } = means[place];
                fit.controls.push(Control { feature: all[place].feature, mean, coefficient });
                fit.error += coefficient.abs() * error;
            }
            let mean = values.iter().zip(&weights).map(|(value, weight)| value * weight).sum::<f64>()
                / weights.len() as f64;
            if fit.error <= BUDGET.controls * target.at(mean) { fit } else { Fit::default() }
        };
        let fits = Vec::from_iter(terms.iter().zip(of_outputs).zip(request.targets.iter()).map(fit));
        let kept: usize = fits.iter().map(|fit| fit.controls.len()).sum();
        let choice = if kept == 0 { "none from transforms" } else { "payoffs whose means a transform gives" };
        request.trace.note("controls", choice, &[("tried", all.len() as f64), ("kept", kept as f64)]);
        Ok(Self(if kept == 0 { Vec::new() } else { fits }))
    }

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

    /// Their work on one path.
    pub(crate) fn cost(&self) -> f64 {
        let features = |fit: &Fit| if fit.controls.is_empty() { 0 } else { fit.controls.len() + 4 };
        Feature::COST * self.0.iter().map(features).sum::<usize>() as f64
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
