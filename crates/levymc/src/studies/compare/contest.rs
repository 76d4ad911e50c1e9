//! What the runs of a comparison share: one clock, one limit on work, and their warnings.

use super::bias::Guide;
use crate::{
    engines::coupled::{Cutoffs, Ladder, LevelPlan, Setup, tuned_ladder},
    error::Error,
    problem::Problem,
    run::{
        Options, Progress,
        clock::Clock,
        job::{Job, Sampled},
    },
    sampling::Request,
    watch::Unhurried,
};
use mlmc_core::{Estimator, Run, State, Stop, Target, Threads};
use serde::Serialize;
use std::{rc::Rc, sync::Arc, time::Instant};

pub(super) const PLAIN: &str = "plain";
/// Each run gets this much work, and then more only if it is expected to end within the limit.
const PILOT_COST: f64 = 2e8;
const DEFAULT_MAX_COST: f64 = 4e9;
/// A run that was expected to end within the limit may go on to this multiple of it.
const BAD_LUCK: f64 = 2.0;
/// Roughly the work of one event in a pair of paths. It only shares out the work of a study.
const EVENT_COST: f64 = 8.0;
/// The samples on a level of a study.
const FEWEST_SAMPLES: f64 = 32.0;
const MOST_SAMPLES: f64 = 1e6;
/// Studies stop at paths with this many events, and at this many levels.
const STUDIED_EVENTS: f64 = 8192.0;
const STUDIED_LEVELS: usize = 8;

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
    /// Whether the run was too long to make, so that its cost and time are predicted for a typical seed.
    pub predicted: bool,
}

/// Why a task has no result.
pub(super) enum Halt {
    Stopped(Stop),
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// A coupler, or plain Monte Carlo, with the options that choose it.
pub(super) struct Entrant {
    pub name: String,
    pub options: Options,
}

impl Entrant {
    /// The entrant for a task, whose observer hears of the whole comparison. One run's forecast is not that
    /// of the whole, so it gets none.
    pub(super) fn at(&self, done: usize, tasks: usize) -> Self {
        let mut options = self.options.clone();
        if let Some(observer) = options.observer.take() {
            options = options.observe(move |part| {
                let fraction = (done as f64 + part.fraction.max(0.0)) / tasks as f64;
                let unknown = f64::NAN;
                observer(&Progress {
                    fraction,
                    seconds_left: unknown,
                    least_seconds_left: unknown,
                    estimate: unknown,
                    rmse: unknown,
                    ..*part
                })
            });
        }
        Self { name: self.name.clone(), options }
    }
}

/// A run that was made, or begun and predicted.
pub(super) struct Trial {
    /// NaN if it is predicted.
    pub estimate: f64,
    pub cost: f64,
    pub seconds: f64,
}

/// Fixed numbers of samples on the first levels of a ladder.
pub(super) struct Study {
    pub run: Run,
    pub seconds_per_cost: f64,
}

pub(super) struct Contest<'a> {
    pub problem: &'a Problem,
    pub setup: Arc<Setup>,
    /// The tightest target.
    pub tightest: f64,
    /// The work of the longest run that is made.
    pub limit: f64,
    /// What plain Monte Carlo is told of its bias, once that has been measured.
    pub guide: Option<Rc<Guide>>,
    start: Instant,
    threads: Threads,
    warnings: Vec<String>,
}

impl<'a> Contest<'a> {
    pub(super) fn new(problem: &'a Problem, options: &Options, tightest: f64) -> Result<Self, Error> {
        options.check_max_cost()?;
        Ok(Self {
            start: Instant::now(),
            problem,
            setup: Setup::new(problem, Cutoffs::Planned, &Unhurried)?,
            tightest,
            limit: if options.max_cost == f64::INFINITY { DEFAULT_MAX_COST } else { options.max_cost },
            guide: None,
            threads: options.executor()?,
            warnings: problem.warnings.clone(),
        })
    }

    pub(super) fn run(&mut self, entrant: &Entrant, rmse: f64) -> Result<ComparedRun, Halt> {
        let Trial { estimate, cost, seconds } = if entrant.name == PLAIN {
            self.run_plain(entrant, rmse)?
        } else {
            self.run_coupled(entrant, rmse)?
        };
        Ok(ComparedRun {
            coupler: entrant.name.clone(),
            rmse,
            estimate,
            cost,
            seconds,
            predicted: estimate.is_nan(),
        })
    }

    /// The run that `estimate` would make.
    fn run_coupled(&mut self, Entrant { options, .. }: &Entrant, rmse: f64) -> Result<Trial, Halt> {
        let start = Instant::now();
        let ladder = self.ladder(rmse, options)?;
        let planning = start.elapsed().as_secs_f64();
        let trial = self.run_or_predict(&ladder, rmse, options)?;
        Ok(Trial { seconds: planning + trial.seconds, ..trial })
    }

    pub(super) fn run_or_predict(
        &mut self,
        ladder: &Ladder,
        rmse: f64,
        options: &Options,
    ) -> Result<Trial, Halt> {
        let (start, targets) = (self.start, vec![Target::rmse(rmse); self.problem.outputs.len()]);
        let (scheme, mut seconds) = (&ladder.scheme(), 0.0);
        let mut sample = |threads: &mut Threads, resumed: Option<State>, max_cost: f64| {
            let begun = Instant::now();
            let sampled = Job::new(scheme, options, start).sample(&targets, resumed, max_cost, threads)?;
            seconds += begun.elapsed().as_secs_f64();
            unless_stopped(sampled.run)
        };
        let (mut run, mut predicted) = (sample(&mut self.threads, None, self.limit.min(PILOT_COST))?, None);
        if run.stop == Stop::CostLimit {
            let mut expected = run.forecast_range[1];
            if expected > self.limit {
                expected = predicted.insert(self.predict(ladder, rmse, options)?).cost;
            }
            if expected <= self.limit {
                run = sample(&mut self.threads, Some(run.state), BAD_LUCK * self.limit)?;
            }
        }

        self.heed(ladder, if run.stop == Stop::CostLimit { usize::MAX } else { run.state.levels() });
        match run.stop {
            Stop::Converged => {
                return Ok(Trial { estimate: run.outputs[0].estimate, cost: run.cost, seconds });
            }
            Stop::CostLimit => {}
            _ => self.warn_of_reach(ladder, rmse),
        }
        predicted.map_or_else(|| self.predict(ladder, rmse, options), Ok)
    }

    /// Plans under the observer and the limit on time. A plan that they cut short is not to be trusted.
    pub(super) fn plan<T>(
        &self,
        target: Target,
        options: &Options,
        plan: impl FnOnce(&Request) -> Result<T, Error>,
    ) -> Result<T, Halt> {
        let clock = Clock::new(options, self.start)?;
        let planned = plan(&clock.request(vec![target; self.problem.outputs.len()], &self.threads)?)?;
        clock.stop().map_or(Ok(planned), |stop| Err(Halt::Stopped(stop)))
    }

    pub(super) fn ladder(&self, rmse: f64, options: &Options) -> Result<Ladder, Halt> {
        self.plan(Target::rmse(rmse), options, |request| tuned_ladder(self.problem, request))
    }

    /// Spends about `work` on fixed numbers of samples, on at least `fewest` levels and all with short paths.
    pub(super) fn study(
        &mut self,
        ladder: &Ladder,
        fewest: usize,
        work: f64,
        options: &Options,
    ) -> Result<Study, Halt> {
        let levels = &ladder.plan.levels;
        let short = levels.iter().take_while(|level| self.events(level) <= STUDIED_EVENTS).count();
        let levels = &levels[..short.min(STUDIED_LEVELS).max(fewest).min(levels.len())];
        // Equal numbers would waste the cheap levels, and equal work would starve the dear ones.
        let root_cost =
            |level: &LevelPlan| (EVENT_COST * self.events(level) + self.problem.outputs.len() as f64).sqrt();
        let total: f64 = levels.iter().map(root_cost).sum();
        let samples = |level: &LevelPlan| work / (total * root_cost(level) * level.group as f64);
        let counts = levels.iter().map(|level| samples(level).clamp(FEWEST_SAMPLES, MOST_SAMPLES) as u64);
        let (begun, estimator) = (Instant::now(), Estimator::fixed(counts.collect()));
        let Sampled { run, seconds_per_cost: steady } = Job::new(&ladder.scheme(), options, self.start)
            .drive(estimator, f64::INFINITY, &mut self.threads)?;
        let seconds_per_cost =
            if steady.is_nan() { begun.elapsed().as_secs_f64() / run.cost } else { steady };
        Ok(Study { run: unless_stopped(run)?, seconds_per_cost })
    }

    /// The jumps and knots of a level's fine path, to which its work is nearly proportional.
    pub(super) fn events(&self, level: &LevelPlan) -> f64 {
        (self.setup.knots() + level.grid) as f64 + self.problem.model.jumps_above(level.cutoff)
    }

    /// Passes on the doubts and warnings of a run with this many levels.
    pub(super) fn heed(&mut self, ladder: &Ladder, levels: usize) {
        let scheme = ladder.scheme();
        let doubts = scheme.facts.outputs.iter().filter_map(|output| output.doubt_with(levels));
        doubts.chain(scheme.warnings()).for_each(|warning| self.warn(warning));
    }

    pub(super) fn warn_of_reach(&mut self, ladder: &Ladder, rmse: f64) {
        let name = &ladder.plan.coupler;
        self.warn(format!(
            "a run with {name} would stop short of RMSE {rmse:e}, with too much bias; its cost is predicted as if it could go on"
        ));
    }

    pub(super) fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub(super) fn into_warnings(self) -> Vec<String> {
        self.warnings
    }
}

fn unless_stopped(run: Run) -> Result<Run, Halt> {
    match run.stop {
        stop @ (Stop::Interrupted | Stop::TimeLimit) => Err(Halt::Stopped(stop)),
        _ => Ok(run),
    }
}
