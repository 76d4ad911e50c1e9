//! The cost of a run that is too long to make.
//!
//! A formula would miss much of it: a run pays for the noise in its own estimate of the bias, in levels that
//! it did not need. So the estimator itself is rehearsed, on made-up moments like the measured ones.

use super::{
    bias::Bias,
    contest::{Contest, Halt, Study, Trial},
    line::{Line, Point, fitted_levels, interpolate},
};
use crate::{
    engines::coupled::Ladder,
    error::Error,
    run::Options,
    sampling::{OutputFacts, Refinement},
};
use mlmc_core::{
    BoxError, Estimator, Executor, Hierarchy, Level, LevelSummary, Output, Recorder, Round, Stream,
    internal::rehearse,
};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// The work of measuring the variances.
const WORK: f64 = 1e8;
/// Their logarithms scatter by up to 0.7, so this many give the mean cost to 5%.
const REHEARSALS: u32 = 200;
/// Beyond this work, counts of samples could overflow, and a formula has to do.
const MOST_WORK: f64 = 1e17;
const MOST_LEVELS: usize = 256;
/// The share of the RMSE that the formula leaves to the bias.
const BIAS_SHARE: f64 = 0.6;

impl Contest<'_> {
    /// The geometric mean, over seeds, of the cost of taking the dearest output to this target.
    pub(super) fn predict(&mut self, ladder: &Ladder, rmse: f64, options: &Options) -> Result<Trial, Halt> {
        let biases = self.measure_bias(ladder, options)?;
        let Study { run: study, seconds_per_cost } =
            self.study(ladder, ladder.refinement().min_levels, WORK, options)?;
        let weight = |output: &Output| {
            output.levels.iter().map(|row| (row.correction.variance() * row.cost).sqrt()).sum::<f64>()
        };
        let dearer = |a: &usize, b: &usize| weight(&study.outputs[*a]).total_cmp(&weight(&study.outputs[*b]));
        let output = (0..study.outputs.len()).max_by(dearer).unwrap_or(0);
        let levels = self.extend(ladder, &study.outputs[output].levels, &biases[output]);
        let model = Rehearsed { refinement: ladder.refinement(), output: ladder.facts_of(output), levels };

        let mut rehearsal =
            Rehearsal { levels: &model.levels, noise: Stream::seed_from_u64(ladder.plan.seed) };
        let (mut log_cost, mut too_deep) = (0.0, 0);
        for _ in 0..REHEARSALS {
            let estimator = Estimator::new(rmse).max_cost(MOST_WORK);
            let run = estimator.run(&model, &mut rehearsal).map_err(Error::from)?;
            let effort = Effort { cost: run.cost, levels: run.state.levels() };
            let effort = if run.converged() { effort } else { model.ideal_effort(&biases[output], rmse) };
            log_cost += effort.cost.ln();
            too_deep += u32::from(effort.levels > ladder.plan.levels.len().min(options.max_levels));
        }
        if too_deep > REHEARSALS / 2 {
            self.warn_of_reach(ladder, rmse);
        }
        let cost = (log_cost / f64::from(REHEARSALS)).exp();
        Ok(Trial { estimate: f64::NAN, cost, seconds: cost * seconds_per_cost })
    }

    /// The levels that were measured, and deeper ones that go on at their rates.
    fn extend(&self, ladder: &Ladder, rows: &[LevelSummary], bias: &Bias) -> Vec<Assumed> {
        let (plan, last) = (&ladder.plan, rows.len() - 1);
        let line =
            Line::through(fitted_levels(rows.len()).map(|level| Point::variance(plan, level, &rows[level])));
        let counts = Vec::from_iter(plan.levels.iter().map(|level| self.events(level)));
        let group = |level: usize| plan.levels[level.min(plan.levels.len() - 1)].group as f64;
        let cost_per_event = rows[last].cost / group(last) / counts[last];
        // A half step has a part of the variance of a whole one.
        let part =
            |level: usize| 1.0 - (line.slope.min(-0.1) * (plan.depth(level) - plan.depth(level - 1))).exp2();

        let level = |level: usize| {
            let depth = plan.depth(level);
            let mean = if level == 0 { 0.0 } else { bias.at(plan.depth(level - 1)) - bias.at(depth) };
            let kurtosis = rows[level.min(last)].correction.kurtosis().max(1.0);
            let (variance, cost) = match rows.get(level) {
                Some(row) => (row.correction.variance(), row.cost),
                None => (
                    (line.at(depth) * part(level) / part(last.max(1)) / group(level)).max(0.0),
                    cost_per_event * interpolate(plan, depth, |level| counts[level]) * group(level),
                ),
            };
            Assumed { mean, variance, kurtosis, cost, group: group(level) as usize }
        };
        (0..MOST_LEVELS).map(level).collect()
    }
}

/// What the samples of one level are taken to be like.
#[derive(Clone, Copy)]
struct Assumed {
    mean: f64,
    variance: f64,
    kurtosis: f64,
    cost: f64,
    group: usize,
}

impl Level for Assumed {
    fn cost(&self) -> f64 {
        self.cost
    }

    fn group(&self) -> usize {
        self.group
    }

    fn sample(&self, _: usize, _: &mut Stream, _: &mut Recorder) -> Result<(), BoxError> {
        Err("a rehearsal draws no samples".into())
    }
}

/// One output of a ladder, with assumed levels.
struct Rehearsed {
    refinement: Refinement,
    output: OutputFacts,
    levels: Vec<Assumed>,
}

struct Effort {
    cost: f64,
    levels: usize,
}

impl Rehearsed {
    /// That of a run which knows its bias and its variances.
    fn ideal_effort(&self, bias: &Bias, rmse: f64) -> Effort {
        let last = (0..MOST_LEVELS).find(|&level| bias.at(self.depth(level)) <= BIAS_SHARE * rmse);
        let levels = last.map_or(MOST_LEVELS, |last| last + 1);
        let weight: f64 =
            self.levels[..levels].iter().map(|level| (level.variance * level.cost).sqrt()).sum();
        let left = if bias.at(0.0) == 0.0 { 1.0 } else { 1.0 - BIAS_SHARE * BIAS_SHARE };
        Effort { cost: (weight / rmse).powi(2) / left, levels }
    }
}

impl Hierarchy for Rehearsed {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(Box::new(self.levels[index]))
    }

    fn max_levels(&self) -> usize {
        self.levels.len()
    }

    fn cheap_levels(&self) -> usize {
        self.refinement.cheap_levels
    }

    fn depth(&self, level: usize) -> f64 {
        self.refinement.depth(level)
    }

    fn min_levels(&self) -> usize {
        self.refinement.min_levels
    }

    fn exact_level(&self, _: usize) -> Option<usize> {
        self.output.is_exact.then_some(0)
    }

    fn expected_alpha(&self) -> f64 {
        self.refinement.expected_alpha
    }

    fn may_extrapolate(&self, _: usize) -> bool {
        self.output.may_extrapolate
    }

    fn scale(&self, _: usize) -> Option<f64> {
        self.output.scale
    }
}

/// Makes up each round's moments, with the noise that its means would have.
struct Rehearsal<'a> {
    levels: &'a [Assumed],
    noise: Stream,
}

impl Executor for Rehearsal<'_> {
    fn execute(&mut self, round: &mut Round) -> Result<(), mlmc_core::Error> {
        rehearse(round, |level, count| {
            let Assumed { mean, variance, kurtosis, .. } = self.levels[level];
            let error = self.noise.sample::<f64, _>(StandardNormal) * (variance / count as f64).sqrt();
            (mean + error, variance, kurtosis)
        })
    }
}
