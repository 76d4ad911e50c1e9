//! Delta and gamma as likelihood ratios, for functionals that read only prices at later dates.
//!
//! Each Greek is then the mean of a [weighted payoff](super::stages), which is a functional like any other. It has no
//! step, and so suits payoffs that jump.

use super::{
    Greeks, LONG_RUN, SAMPLE_WORK,
    density::Weights,
    plan::{Plan, Way},
    stages::{Stages, Weighted},
};
use crate::{
    error::Error,
    functional::Outline,
    methods::{LevelShape, Method, Request, Scheme},
    problem::{Output, Problem},
};
use mlmc_core::{BoxError, Hierarchy, Level, Target};
use serde_json::Value;
use std::{
    collections::{HashMap, hash_map::Entry},
    sync::Arc,
};

/// The share of a target that the error of the weights may take, and the ever finer tables that are tried for it.
const WEIGHTS_SHARE: f64 = 0.2;
const OVERSAMPLINGS: [usize; 5] = [8, 16, 32, 64, 128];

/// The quickest plan that is sound. Stages usually are, but a functional may fail or run wild on straightened paths, as
/// one that divides by their variance does.
pub(super) fn plan(
    method: &dyn Method,
    greeks: &Greeks,
    plan: &Plan,
    request: &Request,
) -> Option<Likelihoods> {
    let planned = |way: Way, sample_work: f64| {
        let mut plan = Plan { way, ..plan.clone() };
        let (problem, errors) = as_means(greeks, &plan)?;
        plan.allow_for_weights(errors);
        let targets = plan.targets_of_weighted(plan.relative).into();
        let means = method.plan(&problem, &Request { targets, sample_work, ..request.clone() }).ok()?;
        let scheme = Likelihoods { greeks: greeks.clone(), plan, means };
        // Its failures may be on straightened paths alone, which the run would meet at once.
        let may_fail = way == Way::Stages && !scheme.warnings().is_empty();
        (!may_fail && !scheme.is_in_doubt()).then_some((scheme.forecast()?, scheme))
    };
    // The two are compared with small groups, whose pilots are short. Those also suit a short run.
    let roughly = |way: Way| planned(way, request.sample_work.min(SAMPLE_WORK));
    let staged = roughly(Way::Stages);
    let single =
        staged.as_ref().is_none_or(|(work, _)| *work > LONG_RUN).then(|| roughly(Way::OneStage)).flatten();
    let (work, rough) = staged.into_iter().chain(single).min_by(|a, b| a.0.total_cmp(&b.0))?;
    let with_large_groups = (work > LONG_RUN).then(|| planned(rough.plan.way, request.sample_work)).flatten();
    Some(with_large_groups.map_or(rough, |(_, scheme)| scheme))
}

/// The Greeks as means, each with the error that its weights leave. `None` if they cannot be had in this way.
pub(super) fn as_means(greeks: &Greeks, plan: &Plan) -> Option<(Problem, Vec<f64>)> {
    OVERSAMPLINGS.iter().map_while(|&oversampling| with_tables(greeks, plan, oversampling)).find(
        |(_, errors)| {
            errors.iter().zip(&plan.errors).all(|(error, allowed)| *error < WEIGHTS_SHARE * allowed)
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
                    free.insert(Stages::new(output, &problem.setting, plan.centres[place], highest)?.into());
                (Arc::clone(stages), stages.cost)
            }
        };
        let weighted = Weighted::new(stages, &problem.setting, spot.powi(-order), weights_at)?;
        let error = weighted.error(plan.spreads[place], plan.heights[place]);
        let output = Output {
            further_cost: cost + weighted.cost(),
            functional: Arc::new(weighted),
            as_written: None,
            greek: None,
            outline: Outline::Point,
            simple: None,
            is_arbitrary: true,
            bounds: f64::NEG_INFINITY..=f64::INFINITY,
            ..output.clone()
        };
        Some((output, error))
    };
    let (outputs, errors) =
        problem.outputs.iter().enumerate().map(as_mean).collect::<Option<(Vec<_>, _)>>()?;
    Some((problem.with_outputs(outputs), errors))
}

pub(super) struct Likelihoods {
    pub greeks: Greeks,
    pub plan: Plan,
    /// The method's scheme for the [weighted payoffs](as_means).
    pub means: Box<dyn Scheme>,
}

impl Scheme for Likelihoods {
    fn problem(&self) -> &Problem {
        &self.greeks.problem
    }

    fn build(&self, index: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        self.means.build(index)
    }

    fn saved(&self) -> Value {
        self.plan.saved(&*self.means)
    }

    fn seed(&self) -> u64 {
        self.means.seed()
    }

    fn fanned(&self, outputs: Vec<Output>) -> Result<Box<dyn Scheme>, Error> {
        self.means.fanned(outputs)
    }

    fn targets(&self, asked: Vec<Target>) -> Vec<Target> {
        self.plan.floored(asked)
    }

    fn is_outgrown(&self) -> bool {
        self.means.is_outgrown()
    }

    fn method(&self) -> &'static str {
        self.means.method()
    }

    fn is_weighted(&self) -> bool {
        self.means.is_weighted()
    }

    fn forecast(&self) -> Option<f64> {
        self.means.forecast()
    }

    fn shape(&self, level: usize) -> LevelShape {
        self.means.shape(level)
    }

    fn doubt(&self, output: usize, levels: usize) -> Option<String> {
        self.means.doubt(output, levels)
    }

    fn warnings(&self) -> Vec<String> {
        self.means.warnings()
    }
}

impl Hierarchy for Likelihoods {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        self.means.level(index)
    }

    fn outputs(&self) -> usize {
        self.means.outputs()
    }

    fn max_levels(&self) -> usize {
        1
    }

    fn exact_level(&self, _: usize) -> Option<usize> {
        Some(0)
    }

    fn scale(&self, output: usize) -> Option<f64> {
        self.means.scale(output)
    }

    fn numerical_error(&self, output: usize) -> f64 {
        self.means.numerical_error(output) + self.plan.weight_errors[output]
    }
}
