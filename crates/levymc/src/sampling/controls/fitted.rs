//! The controls of a plan, as it records them.

use crate::{
    functional::{BatchFunctional, Control, Controlled, Feature, Outline},
    problem::{Output, Problem},
};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const MOST_CONTROLS: usize = 32;

/// The controls of one output.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Fit {
    pub controls: Vec<Control>,
    /// A bound on what the errors of their means add.
    pub error: f64,
}

/// One fit for each output, or none at all.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Controls(pub(super) Vec<Fit>);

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

pub(super) fn replaced(output: &Output, functional: Controlled) -> Output {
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
