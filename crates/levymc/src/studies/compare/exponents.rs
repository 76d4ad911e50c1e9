//! The power of the RMSE at which a coupler's cost grows, from the rates of its levels.
//!
//! The costs of whole runs jump with each level that they add, and say little of that power. The rates come
//! from plain samples on one ladder, which depends on neither the seed, the targets nor the coupler.

use super::{
    contest::{Contest, Entrant, Halt, PLAIN},
    line::{FITTED_LEVELS, Line, Point, fitted_levels},
};
use crate::{
    engines::coupled::{Ladder, LadderPlan, Setup, assess, built_in, default_spacing},
    error::Error,
    model::MAX_EVENTS,
    run::Options,
};
use couplers::{Coupling, Dyadic};
use mlmc_core::{LevelSummary, Target};
use serde::Serialize;
use std::sync::Arc;

/// The work of measuring the means, and each coupler's variances, which are far less noisy.
const MEAN_WORK: f64 = 5e8;
const VARIANCE_WORK: f64 = 1e8;
/// The jumps grow fourfold with each level, in step with cells and grids that are powers of two. They only
/// double if level 0 has more than this many.
const MANY_JUMPS: f64 = 128.0;
const GREATEST_RATIO: f64 = 4.0;
/// The relative standard error of a variance that is too noisy to use, if coarser levels will do.
const NOISY_VARIANCE: f64 = 0.05;
/// A rate is told from 0 at this many standard errors.
const CLEAR: f64 = 3.0;

/// How a coupler's cost grows: as RMSE to the minus this power.
///
/// The rates are per halving of the cutoff or, if all the jumps are kept, of the grid's step. What could not
/// be measured is NaN.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Exponent {
    /// The coupler.
    pub coupler: String,
    /// 2 + max(0, `gamma` − `beta`) / `alpha`, by Giles's theorem.
    pub fitted: f64,
    /// Its standard error.
    pub std_error: f64,
    /// The paper's asymptotic bound (§5.2 and §5.3); NaN where it has none.
    pub paper: f64,
    /// The bias falls as 2^−`alpha`, whatever the coupler.
    pub alpha: f64,
    /// The variance of a correction falls as 2^−`beta`, which is not the paper's jump index. It is 0 for plain Monte Carlo.
    pub beta: f64,
    /// The cost of a sample grows as 2^`gamma`.
    pub gamma: f64,
}

/// The levels under the dyadic coupler, whose means are the clearest.
pub(super) struct RateStudy {
    ladder: Ladder,
    output: usize,
    /// That output's levels, down to the finest that is used.
    rows: Vec<LevelSummary>,
}

impl RateStudy {
    /// Makes the study unless it has been made.
    pub(super) fn once<'a>(
        study: &'a mut Option<Self>,
        contest: &mut Contest,
        Entrant { options, .. }: &Entrant,
    ) -> Result<&'a Self, Halt> {
        if let Some(study) = study {
            return Ok(study);
        }
        let (setup, coupling) = (contest.setup.clone(), Dyadic::new());
        let assessment = contest.plan(Target::default(), options, |request| assess(&setup, request))?;
        let plan = LadderPlan {
            seed: options.seed_or_random(),
            ..LadderPlan::new(&setup, &cutoffs(&setup)?, &coupling, 1.0)
        };
        let ladder = Ladder::new(&setup, plan, Arc::new(coupling), &assessment);
        let run = contest.study(&ladder, FITTED_LEVELS + 1, MEAN_WORK, options)?.run;
        let variance = |output: &usize| {
            run.outputs[*output]
                .levels
                .get(run.state.levels() - 1)
                .map_or(0.0, |row| row.correction.variance())
        };
        let output =
            (0..run.outputs.len()).rev().max_by(|a, b| variance(a).total_cmp(&variance(b))).unwrap_or(0);
        let mut rows = run.outputs[output].levels.clone();
        // With few jumps, the variance of deep levels lies in events too rare to measure.
        let is_measured =
            |level: &usize| Point::variance(&ladder.plan, *level, &rows[*level]).noise < NOISY_VARIANCE;
        rows.truncate((FITTED_LEVELS + 1) + (FITTED_LEVELS + 1..rows.len()).take_while(is_measured).count());
        Ok(study.insert(Self { ladder, output, rows }))
    }

    pub(super) fn output(&self) -> usize {
        self.output
    }

    /// Those of the fitted levels, and the coarse one before them.
    pub(super) fn cutoffs(&self) -> Vec<f64> {
        let (plan, fitted) = (&self.ladder.plan, fitted_levels(self.rows.len()));
        plan.levels[fitted.start - 1..fitted.end]
            .iter()
            .filter(|_| !plan.exact)
            .map(|level| level.cutoff)
            .collect()
    }

    pub(super) fn exponent(&self, contest: &mut Contest, entrant: &Entrant) -> Result<Exponent, Halt> {
        let (plan, rows, unknown) = (&self.ladder.plan, &self.rows, f64::NAN);
        let mut exponent = Exponent {
            coupler: entrant.name.clone(),
            fitted: 2.0,
            std_error: 0.0,
            paper: paper_exponent(&contest.setup, &entrant.name),
            alpha: unknown,
            beta: unknown,
            gamma: unknown,
        };
        let is_doubted = self.ladder.facts_of(self.output).doubt_with(rows.len()).is_some();
        // One level is exact, and has no rates.
        if rows.len() == 1 && !is_doubted {
            return Ok(exponent);
        }

        let means = Line::of_means(plan, rows);
        let Growth { variance, cost, product } = self.growth(contest, entrant)?;
        let halvings = if plan.exact { 1.0 } else { (plan.levels[0].cutoff / plan.levels[1].cutoff).log2() };
        (exponent.alpha, exponent.beta, exponent.gamma) =
            (-means.slope / halvings, (0.0 - variance) / halvings, cost / halvings);
        (exponent.fitted, exponent.std_error) =
            giles(means, product).filter(|_| !is_doubted).unwrap_or((unknown, unknown));
        if exponent.fitted.is_nan() {
            let (name, functional) = (&entrant.name, &contest.problem.outputs[self.output].name);
            contest.warn(format!(
                "{name} has no exponent: plain samples of `{functional}` do not show how fast its levels converge"
            ));
        }
        Ok(exponent)
    }

    fn growth(&self, contest: &mut Contest, Entrant { name, options }: &Entrant) -> Result<Growth, Halt> {
        let Ladder { setup, plan, assessment, .. } = &self.ladder;
        if name == PLAIN {
            let events = |level: usize| Point {
                depth: plan.depth(level),
                value: contest.events(&plan.levels[level]),
                noise: 0.0,
            };
            let cost = Line::through(fitted_levels(self.rows.len()).map(events));
            return Ok(Growth { variance: 0.0, cost: cost.slope, product: cost });
        }
        let coupling = coupling(contest, options)?;
        if coupling.name() == plan.coupler && options.own_coupling().is_none() {
            self.ladder.scheme().warnings().for_each(|warning| contest.warn(warning));
            return Ok(Growth::of(plan, &self.rows));
        }
        let cutoffs = Vec::from_iter(plan.levels[..self.rows.len()].iter().map(|level| level.cutoff));
        let ladder = Ladder::new(
            setup,
            LadderPlan { seed: plan.seed, ..LadderPlan::new(setup, &cutoffs, &*coupling, 1.0) },
            coupling,
            assessment,
        );
        let run = contest.study(&ladder, FITTED_LEVELS + 1, VARIANCE_WORK, options)?.run;
        ladder.scheme().warnings().for_each(|warning| contest.warn(warning));
        Ok(Growth::of(&ladder.plan, &run.outputs[self.output].levels))
    }
}

/// The slopes of a coupler's variance and cost, and the line of their product.
struct Growth {
    variance: f64,
    cost: f64,
    /// More cells raise the one and lower the other, so this scatters less than either.
    product: Line,
}

impl Growth {
    fn of(plan: &LadderPlan, rows: &[LevelSummary]) -> Self {
        let variances = || fitted_levels(rows.len()).map(|level| Point::variance(plan, level, &rows[level]));
        let costs = fitted_levels(rows.len()).map(|level| rows[level].cost / plan.levels[level].group as f64);
        let product = Line::through(
            variances().zip(costs).map(|(point, cost)| Point { value: point.value * cost, ..point }),
        );
        let variance = Line::through(variances()).slope;
        Self { variance, cost: product.slope - variance, product }
    }
}

/// The exponent and its standard error, from the lines of the means and of variance × cost.
fn giles(means: Line, product: Line) -> Option<(f64, f64)> {
    let alpha = -means.slope;
    if alpha > CLEAR * means.std_error && product.slope.is_finite() {
        let excess = product.slope.max(0.0) / alpha;
        Some((2.0 + excess, product.std_error.hypot(excess * means.std_error) / alpha))
    } else {
        // If the fine levels are cheap, it does not matter how many there are.
        (product.slope < -CLEAR * product.std_error).then_some((2.0, 0.0))
    }
}

/// The coupling that the options name, or the one that `auto` takes for the tightest target.
fn coupling(contest: &Contest, options: &Options) -> Result<Arc<dyn Coupling>, Halt> {
    Ok(match options.fixed_coupling()? {
        Some(coupling) => coupling,
        None => built_in(&contest.ladder(contest.tightest, options)?.plan.coupler, Default::default())?,
    })
}

fn cutoffs(setup: &Setup) -> Result<Vec<f64>, Error> {
    let (model, mut spacing) = (&setup.problem.model, default_spacing(setup)?);
    let growth: f64 = if model.jumps_above(spacing.first_cutoff) > MANY_JUMPS { 2.0 } else { 4.0 };
    spacing.ratio = growth.powf(model.leading().process.jumps().index().max(0.1).recip()).min(GREATEST_RATIO);
    let mut cutoffs = spacing.cutoffs(setup);
    // Long paths get half steps, which would bend the lines.
    if setup.exact_cutoff.is_none() {
        cutoffs
            .iter_mut()
            .zip(0..)
            .for_each(|(cutoff, level)| *cutoff = spacing.first_cutoff / spacing.ratio.powi(level));
        cutoffs.retain(|&cutoff| model.jumps_above(cutoff) <= MAX_EVENTS);
    }
    Ok(cutoffs)
}

fn paper_exponent(setup: &Setup, coupler: &str) -> f64 {
    let problem = &setup.problem;
    if problem.model.driven().is_some() {
        return f64::NAN;
    }
    let beta = if setup.exact_cutoff.is_some() { 0.0 } else { problem.process().jumps().index().max(0.0) };
    let on_grid = problem.outputs.iter().any(|output| output.needs.grid);
    let exponent: f64 = match (coupler, on_grid) {
        (PLAIN, false) => 2.0 + beta,
        (PLAIN, true) => 4.0,
        ("independent", false) => 2.0 * beta,
        ("independent", true) => 6.0 - 4.0 / beta,
        ("reordering" | "comonotonic", false) => 1.5 * beta,
        ("reordering" | "comonotonic", true) => 5.0 - 4.0 / beta,
        _ => return f64::NAN,
    };
    (exponent.max(2.0) * 1e9).round() / 1e9
}
