//! Europeans, digitals, geometric Asians and the ruin of large portfolios by inversion, with no sampling.

mod claims;
mod underlyings;

pub(super) use underlyings::{Known, Quote, means};

use super::{LevelShape, Method, Request, Scenario, Scheme, Twin};
use crate::{
    error::Error,
    problem::{Output, Problem},
};
use claims::Claim;
use mlmc_core::{BoxError, Hierarchy, Level, Recorder, Stream, Target};
use serde_json::{Value, json};

const NAME: &str = "fourier";
/// No sampling could do better than this relative error, so a price that has it is kept whatever its target.
const BEYOND_SAMPLING: f64 = 1e-8;
/// The share of a target that the estimator leaves to a bias.
const BIAS_SHARE: f64 = 0.7;

pub(crate) struct Fourier;

impl Method for Fourier {
    fn name(&self) -> &'static str {
        NAME
    }

    fn prices_outlines(&self) -> bool {
        true
    }

    fn objection(&self, output: &Output) -> Option<&'static str> {
        if output.setting.driven.is_some() {
            return Some("it is on a system, whose path is no Lévy process");
        }
        let objection = "it does only European and digital options, geometric Asians, quantiles and shortfalls of the \
                         end, and the supremum and ruin of over 200 claims";
        Claim::of(output).is_none().then_some(objection)
    }

    fn plan(&self, problem: &Problem, request: &Request) -> Result<Box<dyn Scheme>, Error> {
        let scheme = Prices::new(problem, request.seed, &request.targets)?;
        for ((output, price), target) in
            problem.outputs.iter().zip(&scheme.prices).zip(request.targets.iter())
        {
            let allowed = (BIAS_SHARE * target.at(price.value)).max(BEYOND_SAMPLING * price.value);
            if price.error > allowed && *target != Target::default() {
                let reason =
                    format!("under this model, inversion leaves an error of up to {:.1e}", price.error);
                return Err(Error::refused(NAME, &output.name, reason));
            }
        }
        Ok(Box::new(scheme))
    }

    fn restore(
        &self,
        problem: &Problem,
        _: Value,
        request: Option<&Request>,
    ) -> Result<Box<dyn Scheme>, Error> {
        let (seed, targets) = request.map_or((0, &[][..]), |request| (request.seed, &request.targets));
        Ok(Box::new(Prices::new(problem, seed, targets)?))
    }
}

/// One level, all of whose samples are the prices.
struct Prices {
    problem: Problem,
    prices: Vec<Known>,
    targets: Vec<Target>,
    seed: u64,
}

impl Prices {
    fn new(problem: &Problem, seed: u64, targets: &[Target]) -> Result<Self, Error> {
        Fourier.check(problem)?;
        let prices = claims::values(problem, targets)?;
        Ok(Self { problem: problem.clone(), prices, targets: targets.into(), seed })
    }
}

impl Scheme for Prices {
    fn problem(&self) -> &Problem {
        &self.problem
    }

    fn build(&self, _: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        Ok(Box::new(Constants(self.prices.iter().map(|price| price.value).collect())))
    }

    fn saved(&self) -> Value {
        json!({})
    }

    fn seed(&self) -> u64 {
        self.seed
    }

    fn fanned(&self, outputs: Vec<Output>) -> Result<Box<dyn Scheme>, Error> {
        let targets = self.targets.repeat(outputs.len());
        Ok(Box::new(Self::new(&self.problem.with_outputs(outputs), self.seed, &targets)?))
    }

    fn twin(&self, scenario: Scenario, _: Option<&Request>) -> Result<Box<dyn Twin>, Error> {
        let targets = self.targets.repeat(scenario.problem.outputs.len() / self.prices.len());
        Ok(Box::new(Self::new(&scenario.problem, self.seed, &targets)?))
    }

    fn method(&self) -> &'static str {
        NAME
    }

    fn is_sampled(&self) -> bool {
        false
    }

    fn is_weighted(&self) -> bool {
        false
    }

    fn shape(&self, _: usize) -> LevelShape {
        LevelShape { cutoff: 0.0, cells: 1, grid: 0, group: 1 }
    }

    fn doubt(&self, _: usize, _: usize) -> Option<String> {
        None
    }

    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

impl Twin for Prices {
    fn level(&self, index: usize, _: usize) -> Result<Box<dyn Level + Send>, BoxError> {
        self.build(index)
    }

    fn numerical_error(&self, output: usize) -> f64 {
        self.prices[output].error
    }
}

impl Hierarchy for Prices {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(self.build(index)?)
    }

    fn outputs(&self) -> usize {
        self.prices.len()
    }

    fn max_levels(&self) -> usize {
        1
    }

    fn exact_level(&self, _: usize) -> Option<usize> {
        Some(0)
    }

    /// Having none tells the estimator that a value of 0 cannot meet a relative target.
    fn scale(&self, output: usize) -> Option<f64> {
        let is_relative = self.targets.get(output).is_some_and(|target| target.rmse.is_none());
        (self.prices[output].value != 0.0 || !is_relative || self.problem.outputs[output].constant)
            .then_some(0.0)
    }

    fn numerical_error(&self, output: usize) -> f64 {
        self.prices[output].error
    }
}

struct Constants(Vec<f64>);

impl Level for Constants {
    /// So high that the estimator asks for its fewest samples.
    fn cost(&self) -> f64 {
        1e4
    }

    fn sample(&self, count: usize, _: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        self.0.iter().enumerate().try_for_each(|(output, &value)| {
            let values = vec![value; count];
            out.record(output, &values, &values)
        })
    }
}
