//! Delta and gamma as likelihood ratios, for functionals that read only prices at later dates.
//!
//! Another spot is then a shift of the first increment, so each Greek is the mean of the payoff times a weight.
//! That is a functional like any other. It has no step, and so suits payoffs that jump.

use super::{Greeks, density::Ratios, plan::Plan};
use crate::{
    error::Error,
    functional::{BatchFunctional, Outline},
    methods::{LevelShape, Scheme},
    paths::{Layout, Needs, Paths, Schedule, Summaries, Summariser, share},
    problem::{Output, Problem},
};
use levy_kernels::{Fraction, LANES, Lanes};
use mlmc_core::{BoxError, Hierarchy, Level, Target};
use serde_json::Value;
use std::{array::from_fn, cell::RefCell, sync::Arc};

/// The cost of one weight.
const WEIGHT_COST: f64 = 1.5;
/// The share of a target that the error of the weights may take, and the ever finer tables that are tried for it.
const WEIGHTS_SHARE: f64 = 0.2;
const OVERSAMPLINGS: [usize; 4] = [32, 64, 128, 256];

struct Weighted {
    functional: Arc<dyn BatchFunctional>,
    ratios: Arc<Ratios>,
    time: Fraction,
    /// What X has then beyond the Lévy process.
    bend: f64,
    factors: [f64; 2],
    baseline: Baseline,
}

/// Weights have mean 0, so whatever does not depend on the first increment may be taken off the payoff.
enum Baseline {
    Constant(f64),
    /// The payoff on the same path with this first increment. It leaves far less variance, for twice the work.
    Restarted(f64, Summariser),
}

thread_local! {
    static RESTARTED: RefCell<(Summaries, Vec<f64>)> = RefCell::default();
}

impl Weighted {
    fn subtract_baselines(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        let (first, summariser) = match &self.baseline {
            Baseline::Constant(centre) => {
                out.iter_mut().for_each(|value| *value -= centre);
                return Ok(());
            }
            Baseline::Restarted(first, summariser) => (first, summariser),
        };
        let (knots, count) = (&summariser.schedule.knots, out.len());
        let restart = |at_knots: &mut [Lanes]| {
            at_knots.fill(Lanes::default());
            for (knot, &time) in knots.times().iter().enumerate() {
                let values = paths.at_time(time).zip(paths.at_time(self.time));
                for (out, (later, earlier)) in
                    at_knots[knot..].iter_mut().step_by(knots.count() + 1).zip(values)
                {
                    *out = Lanes(from_fn(|lane| later.0[lane] - earlier.0[lane] + first));
                }
            }
        };
        let (mut summaries, mut baselines) = RESTARTED.take();
        baselines.resize(count, 0.0);
        let restarted = summariser.of_values(count.div_ceil(LANES), count, &mut summaries, restart);
        self.functional.values(&Paths::new(&restarted, 0), &mut baselines)?;
        out.iter_mut().zip(&baselines).for_each(|(value, baseline)| *value -= baseline);
        RESTARTED.set((summaries, baselines));
        Ok(())
    }
}

impl BatchFunctional for Weighted {
    fn needs(&self) -> Needs {
        self.functional.needs()
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        self.functional.values(paths, out)?;
        self.subtract_baselines(paths, out)?;
        for (values, increments) in out.chunks_mut(LANES).zip(paths.at_time(self.time)) {
            let weigh =
                |(value, x): (&mut f64, f64)| *value *= self.ratios.mixed(x - self.bend, self.factors);
            values.iter_mut().zip(increments.0).for_each(weigh);
        }
        Ok(())
    }
}

/// The Greeks as means, each with the error that its weights leave. `None` if they cannot be had in this way.
pub(super) fn as_means(greeks: &Greeks, plan: &Plan) -> Option<(Problem, Vec<f64>)> {
    let time = greeks.all[0].shifted_until?;
    let tables =
        OVERSAMPLINGS.iter().map_while(|&points| Ratios::new(greeks.problem.process(), time, points));
    tables.map_while(|ratios| weighted_by(ratios.into(), time, greeks, plan)).find(|(_, errors)| {
        errors.iter().zip(&plan.errors).all(|(error, allowed)| *error < WEIGHTS_SHARE * allowed)
    })
}

fn weighted_by(ratios: Arc<Ratios>, time: f64, greeks: &Greeks, plan: &Plan) -> Option<(Problem, Vec<f64>)> {
    let (problem, spot) = (&greeks.problem, greeks.problem.market()?.spot());
    let weighted = |(index, output): (usize, &Output)| {
        let (functional, bend) = (output.functional.clone(), problem.setting.bend(time));
        let (factors, baseline, baseline_cost) = match greeks.all[index].order {
            1 => ([1.0 / spot, 0.0], Baseline::Constant(plan.centres[greeks.places[index]]), 0.0),
            _ => {
                let layout = Arc::new(Layout::new([&output.needs], &problem.setting, false).ok()?);
                let summariser = Summariser::new(&layout, &Schedule::new(&layout, &[], 1, &[]).into(), 0);
                let cost = output.further_cost + 2.0 * summariser.cost(0.0);
                let restarted = Baseline::Restarted(problem.process().mean() * time + bend, summariser);
                ([-1.0 / (spot * spot), 1.0 / (spot * spot)], restarted, cost)
            }
        };
        let output = Output {
            functional: Arc::new(Weighted {
                functional,
                ratios: ratios.clone(),
                time: share(time, problem.horizon()),
                bend,
                factors,
                baseline,
            }),
            as_written: None,
            greek: None,
            further_cost: output.further_cost + baseline_cost + WEIGHT_COST,
            outline: Outline::Point,
            simple: None,
            is_arbitrary: true,
            bounds: f64::NEG_INFINITY..=f64::INFINITY,
            ..output.clone()
        };
        let error = factors[0].abs() * ratios.errors[0] + factors[1] * ratios.errors[1];
        Some((output, error * plan.spreads[greeks.places[index]]))
    };
    let (outputs, errors) =
        problem.outputs.iter().enumerate().map(weighted).collect::<Option<(Vec<_>, _)>>()?;
    Some((problem.with_outputs(outputs), errors))
}

pub(super) struct Likelihoods {
    pub greeks: Greeks,
    pub plan: Plan,
    /// The method's scheme for the [weighted payoffs](as_means), with the errors of their weights.
    pub means: Box<dyn Scheme>,
    pub errors: Vec<f64>,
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
        self.means.numerical_error(output) + self.errors[output]
    }
}
