//! The cost of each coupler against the target.

use super::{Options, job::Job, vigil::Vigil};
use crate::{
    error::Error,
    methods::coupled::{Cutoffs, Ladder, LevelPlan, Plan, Setup, tuned_ladder},
    problem::Problem,
    provenance::Provenance,
    result::FORMAT,
};
use couplers::Independent;
use mlmc_core::{Run, Stop, Target, Threads};
use serde::Serialize;
use std::{sync::Arc, time::Instant};

const PLAIN: &str = "plain";
const ALL: [&str; 5] = [PLAIN, "independent", "reordering", "comonotonic", "dyadic"];
/// Each run gets this much work, and then more only if it is forecast to end within the limit.
const PILOT_COST: f64 = 2e8;
const DEFAULT_MAX_COST: f64 = 4e9;
/// Runs are cheapest with about this share of the RMSE as bias.
const BIAS_SHARE: f64 = 0.6;
const PLAIN_EVENTS: f64 = 10_000.0;

/// Runs of several couplers at several targets.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    format: u32,
    /// The seed of every run.
    pub seed: u64,
    /// Whether the observer stopped it before the last run.
    pub interrupted: bool,
    /// By coupler, and then by target.
    pub runs: Vec<ComparedRun>,
    /// One for each coupler.
    pub exponents: Vec<Exponent>,
    /// What the user should know before relying on the result.
    pub warnings: Vec<String>,
    /// The problem that this answers.
    #[serde(flatten)]
    pub provenance: Provenance,
}

/// One coupler at one target.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ComparedRun {
    /// The coupler, or `plain` for Monte Carlo on a single level.
    pub coupler: String,
    /// The target.
    pub rmse: f64,
    /// The first functional's estimate; NaN if the run is only predicted.
    pub estimate: f64,
    /// The work, as in [`Estimate::cost`](crate::Estimate::cost).
    pub cost: f64,
    /// The time, set-up included.
    pub seconds: f64,
    /// Whether the run was too long to make, so that its cost and time come from pilot samples.
    pub predicted: bool,
}

/// How a coupler's cost grows: as RMSE to the minus this power.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Exponent {
    /// The coupler.
    pub coupler: String,
    /// By least squares on the logarithms; NaN with only one target.
    pub fitted: f64,
    /// The paper's asymptotic bound (§5.2 and §5.3); NaN where it has none.
    pub paper: f64,
}

struct Trial {
    run: Run,
    seconds: f64,
    /// The factor by which the real run would be dearer still.
    growth: f64,
}

/// A short run whose level means show the bias.
struct Guide {
    ladder: Ladder,
    run: Run,
}

impl Problem {
    /// Runs each of `couplers` to each of the targets, all with the same tuning and control variates.
    ///
    /// The names are those of [`Options::coupler`] and `plain`. Given none, it takes all but `auto`, and
    /// the coupling of [`Options::coupling`] if there is one. A run that needs more than
    /// [`Options::max_cost`], or a few seconds by default, is predicted and not made.
    pub fn compare(&self, rmses: &[f64], couplers: &[&str], options: &Options) -> Result<Comparison, Error> {
        if rmses.is_empty() {
            return Err(Error::invalid("rmse", "[]", "needs at least one target"));
        }
        rmses.iter().try_for_each(|&rmse| Target::rmse(rmse).check())?;
        let (own, seed) = (options.own_coupling(), options.seed_or_random());
        let all = ALL.into_iter().chain(own.as_ref().map(|own| own.name()));
        let names: Vec<&str> = if couplers.is_empty() { all.collect() } else { couplers.to_vec() };
        let settings = |name: &str| {
            let mut settings = options.clone().seed(seed);
            settings.checkpoint = None;
            if own.as_ref().is_none_or(|own| own.name() != name) {
                settings = settings.coupler(if name == PLAIN { "auto" } else { name });
                settings.endpoint = if name == "reordering" { options.endpoint } else { Default::default() };
            }
            settings.fixed_coupling().map_err(|_| {
                Error::invalid("couplers", name, format!("each must be {} or auto", ALL.join(", ")))
            })?;
            Ok::<_, Error>(settings)
        };
        let entrants =
            names.iter().map(|&name| Ok((name, settings(name)?))).collect::<Result<Vec<_>, Error>>()?;

        let setup = Setup::new(self, Cutoffs::Planned)?;
        let warnings = self.warnings.clone();
        let mut comparison = Comparison {
            format: FORMAT,
            seed,
            interrupted: false,
            runs: Vec::new(),
            exponents: Vec::new(),
            warnings,
            provenance: self.provenance(),
        };
        let mut threads = options.executor()?;
        for (name, settings) in &entrants {
            let first = comparison.runs.len();
            for &rmse in rmses {
                let Trial { run, seconds, growth } = if *name == PLAIN {
                    self.run_plain(rmse, settings, &mut threads)?
                } else {
                    self.run_coupled(rmse, settings, &mut threads)?
                };
                if run.stop == Stop::Interrupted {
                    comparison.interrupted = true;
                    return Ok(comparison);
                }
                let predicted = !run.converged() || growth > 1.0;
                let cost = if predicted { run.forecast * growth } else { run.cost };
                let estimate = if predicted { f64::NAN } else { run.outputs[0].estimate };
                comparison.runs.push(ComparedRun {
                    coupler: name.to_string(),
                    rmse,
                    estimate,
                    cost,
                    seconds: seconds * (cost / run.cost),
                    predicted,
                });
            }
            let (fitted, paper) =
                (fitted_exponent(&comparison.runs[first..]), paper_exponent(self, &setup, name));
            comparison.exponents.push(Exponent { coupler: name.to_string(), fitted, paper });
        }
        Ok(comparison)
    }

    fn ladder_for(&self, rmse: f64, options: &Options, threads: &Threads) -> Result<Ladder, Error> {
        let vigil = Vigil::new(options, Instant::now())?;
        tuned_ladder(self, &vigil.request(vec![Target::rmse(rmse); self.outputs.len()], threads)?)
    }

    fn measure_bias(&self, rmse: f64, options: &Options, threads: &mut Threads) -> Result<Guide, Error> {
        let auto = options.clone().coupler("auto").endpoint(Default::default());
        let (start, ladder) = (Instant::now(), self.ladder_for(rmse, &auto, threads)?);
        let run = Job::new(&ladder, &auto, start)
            .sample(&vec![Target::rmse(rmse); self.outputs.len()], None, PILOT_COST, threads)?
            .run;
        Ok(Guide { ladder, run })
    }

    fn run_coupled(&self, rmse: f64, options: &Options, threads: &mut Threads) -> Result<Trial, Error> {
        let start = Instant::now();
        let ladder = self.ladder_for(rmse, options, threads)?;
        let mut run = run_if_short(&Job::new(&ladder, options, start), rmse, threads)?;
        let seconds = start.elapsed().as_secs_f64();
        // A poor coupling's means are mostly noise, which its own forecast takes for bias. The bias is the
        // same for every coupler, so a good one measures it.
        if run.stop == Stop::CostLimit && !ladder.plan.exact {
            let Guide { ladder: guide, run: levels } = self.measure_bias(rmse, options, threads)?;
            let cutoff = cutoff_for_bias(&guide.plan, &levels, BIAS_SHARE * rmse);
            let weight = weight_down_to(&ladder.plan, &run, cutoff);
            run.forecast =
                run.forecast.min((weight / rmse).powi(2) / (1.0 - BIAS_SHARE * BIAS_SHARE)).max(run.cost);
            run.stop = if levels.stop == Stop::Interrupted { levels.stop } else { run.stop };
        }
        Ok(Trial { run, seconds, growth: 1.0 })
    }

    /// Plain Monte Carlo cannot judge its own bias, so a multilevel run finds its cutoff, free of charge.
    fn run_plain(&self, rmse: f64, options: &Options, threads: &mut Threads) -> Result<Trial, Error> {
        let Guide { ladder: guide, run: levels } = self.measure_bias(rmse, options, threads)?;
        if levels.stop == Stop::Interrupted {
            return Ok(Trial { run: levels, seconds: f64::NAN, growth: 1.0 });
        }
        let Ladder { setup, plan, .. } = &guide;
        let (last, factor) = (levels.state.levels() as i32 - 1, (-plan.expected_alpha).exp2());
        let bias = |level: i32| {
            let of = |output: &mlmc_core::Output| {
                let later = output.levels.iter().skip(level as usize + 1).map(|row| row.correction.mean());
                later.sum::<f64>().abs()
                    + output.bias
                        * factor.powf((plan.depth(level as usize) - plan.depth(last as usize)).max(0.0))
            };
            levels.outputs.iter().map(of).fold(0.0, f64::max)
        };
        let needed = (0..200).find(|&level| bias(level) <= BIAS_SHARE * rmse).unwrap_or(200);
        // Where paths would be too long to pilot, a coarser level is sampled and its cost extrapolated.
        let events = |level: &LevelPlan| 1.0 + level.grid as f64 + self.setting.jumps_above(level.cutoff);
        let short = plan.levels.iter().take_while(|level| events(level) <= PLAIN_EVENTS).count().max(1);
        let reached = (needed as usize).min(short - 1);
        let per_level =
            plan.levels.get(reached + 1).map_or(1.0, |next| events(next) / events(&plan.levels[reached]));
        let growth = per_level.powf(
            (plan.depth(needed as usize) - plan.depth(reached))
                / (plan.depth(reached + 1) - plan.depth(reached)),
        );
        let level = LevelPlan { cells: 1, group: 1, ..plan.levels[reached].clone() };
        let single = Plan { levels: vec![level], exact: true, pilot: plan.pilot.min(1024), ..plan.clone() };

        let (start, share) = (Instant::now(), (bias(needed) / rmse).min(BIAS_SHARE));
        let ladder = Ladder::new(setup, single, Arc::new(Independent::new()), &guide.assessment);
        let run =
            run_if_short(&Job::new(&ladder, options, start), rmse * (1.0 - share * share).sqrt(), threads)?;
        Ok(Trial { run, seconds: start.elapsed().as_secs_f64(), growth })
    }
}

/// The cutoff at which the bias of a run would have fallen to `allowed`; NaN if that cannot be told.
fn cutoff_for_bias(plan: &Plan, run: &Run, allowed: f64) -> f64 {
    let ([first, second, ..], Some(last)) = (&plan.levels[..], run.state.levels().checked_sub(1)) else {
        return f64::NAN;
    };
    let bias = run.outputs.iter().map(|output| output.bias).fold(f64::NAN, f64::max);
    plan.levels[last].cutoff
        * (allowed / bias).powf((first.cutoff / second.cutoff).log2() / plan.expected_alpha)
}

/// The sum of √(variance × cost) over the levels down to a cutoff, for the dearest output. Levels that the
/// run did not sample are extrapolated.
fn weight_down_to(plan: &Plan, run: &Run, cutoff: f64) -> f64 {
    let of = |output: &mlmc_core::Output| {
        let weights: Vec<f64> =
            output.levels.iter().map(|row| (row.correction.variance() * row.cost).sqrt()).collect();
        // Level 0 is no correction, and half steps have smaller weights.
        let whole = (0..weights.len()).take_while(|&level| plan.depth(level) > level as f64 - 0.01).count();
        let [_, first, .., last] = weights[..whole] else { return f64::NAN };
        let depth = plan.depth_at(cutoff);
        let growth = (last / first).powf(((whole - 2) as f64).recip());
        let weight = |level: usize| {
            weights[..whole]
                .get(level)
                .copied()
                .unwrap_or_else(|| last * growth.powi((level + 1 - whole) as i32))
        };
        // The last level counts in part, which keeps the cost smooth in the target.
        let part = |level: usize| weight(level) * (depth + 1.0 - level as f64).min(1.0);
        if depth.is_finite() {
            (0..=depth.clamp(0.0, 200.0).ceil() as usize).map(part).sum()
        } else {
            f64::NAN
        }
    };
    run.outputs.iter().map(of).fold(f64::NAN, f64::max)
}

fn run_if_short(job: &Job, rmse: f64, threads: &mut Threads) -> Result<Run, Error> {
    let targets = vec![Target::rmse(rmse); job.scheme.outputs()];
    let limit = if job.options.max_cost == f64::INFINITY { DEFAULT_MAX_COST } else { job.options.max_cost };
    let pilot = job.sample(&targets, None, if limit > PILOT_COST { PILOT_COST } else { limit }, threads)?.run;
    if pilot.stop == Stop::CostLimit && pilot.forecast <= limit {
        return Ok(job.sample(&targets, Some(pilot.state), 2.0 * limit, threads)?.run);
    }
    Ok(pilot)
}

fn fitted_exponent(runs: &[ComparedRun]) -> f64 {
    let centre = runs.iter().map(|run| run.rmse.ln()).sum::<f64>() / runs.len() as f64;
    let offset = |run: &ComparedRun| run.rmse.ln() - centre;
    -runs.iter().map(|run| offset(run) * run.cost.ln()).sum::<f64>()
        / runs.iter().map(|run| offset(run).powi(2)).sum::<f64>()
}

fn paper_exponent(problem: &Problem, setup: &Setup, coupler: &str) -> f64 {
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
