//! The loop that plans, samples and stops.

use crate::{
    Error, Executor, Hierarchy, Level, Round, Run, State, Stop, Target, catch_panic,
    errors::{Errors, PILOT_SAMPLES},
    plan::{self, Step},
    round::Levels,
    state::{LevelState, granule},
    summary::spent,
};
use std::{ops::ControlFlow, time::Instant};

/// The work that any run can afford on each new level, within this many samples.
const PILOT_WORK: f64 = 2e5;
const MOST_PILOT_SAMPLES: u64 = 2048;

type Observer<'a> = Box<dyn FnMut(&Progress) -> ControlFlow<()> + 'a>;

enum Goal {
    Rmse(f64),
    Targets(Vec<Target>),
    Samples(Vec<u64>),
}

/// The settings of a run. See the [crate's example](crate).
#[must_use]
pub struct Estimator<'a> {
    goal: Goal,
    seed: u64,
    max_levels: usize,
    max_cost: f64,
    deadline: Option<Instant>,
    resumed: Option<State>,
    observer: Option<Observer<'a>>,
}

impl<'a> Estimator<'a> {
    /// A run that takes every output to this root-mean-square error.
    pub fn new(rmse: f64) -> Self {
        Self::with_goal(Goal::Rmse(rmse))
    }

    /// A run that takes each output to its own target.
    pub fn with_targets(targets: Vec<Target>) -> Self {
        Self::with_goal(Goal::Targets(targets))
    }

    /// A run that draws these numbers of samples on the first levels, to study them.
    pub fn fixed(samples: Vec<u64>) -> Self {
        Self::with_goal(Goal::Samples(samples))
    }

    fn with_goal(goal: Goal) -> Self {
        let (max_levels, max_cost) = (usize::MAX, f64::INFINITY);
        Self { goal, seed: 0, max_levels, max_cost, deadline: None, resumed: None, observer: None }
    }

    /// Sets the seed; 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Uses at most this many levels.
    pub fn max_levels(self, max_levels: usize) -> Self {
        Self { max_levels, ..self }
    }

    /// Does at most this much work, in the unit of [`Level::cost`].
    pub fn max_cost(self, max_cost: f64) -> Self {
        Self { max_cost, ..self }
    }

    /// Stops soon after this time.
    pub fn deadline(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// Goes on from a saved state, with its seed and all its samples. The target may differ.
    pub fn resume(self, state: State) -> Self {
        Self { resumed: Some(state), ..self }
    }

    /// Calls `observer` several times a second, on the caller's thread. It may stop the run.
    pub fn observe(self, observer: impl FnMut(&Progress) -> ControlFlow<()> + 'a) -> Self {
        Self { observer: Some(Box::new(observer)), ..self }
    }

    /// Runs to the goal or to a limit.
    pub fn run(mut self, hierarchy: &dyn Hierarchy, executor: &mut dyn Executor) -> Result<Run, Error> {
        let max_levels = self.max_levels.min(hierarchy.max_levels());
        let mut state = self.first_state(hierarchy, max_levels)?;
        let mut levels = (0..state.levels()).map(|l| build(hierarchy, l)).collect::<Result<Vec<_>, _>>()?;
        if let Goal::Samples(counts) = &self.goal {
            for &samples in counts.iter().skip(levels.len()) {
                add_level(hierarchy, &mut levels, &mut state, |_| samples)?;
            }
        }
        let stop = loop {
            if state.levels.iter().any(|level| level.pending > 0) {
                match self.sample(hierarchy, &levels, &mut state, executor)? {
                    Some(stop) => break stop,
                    None => continue,
                }
            }
            if matches!(self.goal, Goal::Samples(_)) {
                break Stop::Converged;
            }
            let errors = Errors::of_results(hierarchy, &levels, &state);
            match plan::next_step(&errors, levels.len(), max_levels) {
                Step::AddLevel => add_level(hierarchy, &mut levels, &mut state, pilot_samples)?,
                Step::Sample(wanted) => order(&wanted, &levels, &mut state),
                Step::Stop(stop) => break stop,
            }
        };
        Ok(Run::new(hierarchy, &levels, &state, max_levels, stop))
    }

    fn first_state(&mut self, hierarchy: &dyn Hierarchy, max_levels: usize) -> Result<State, Error> {
        let (outputs, quantile) = (hierarchy.outputs(), hierarchy.quantile());
        if quantile.is_some_and(|quantile| quantile.points().len() != outputs) {
            return Err(Error::invalid(
                "outputs",
                outputs,
                "there must be one for each of the quantile's points",
            ));
        }
        let results = if quantile.is_some() { 1 } else { outputs };
        let mut targets = match self.goal {
            Goal::Rmse(rmse) => vec![Target::rmse(rmse); results],
            Goal::Targets(ref targets) if targets.len() == results => targets.clone(),
            Goal::Targets(ref targets) => {
                return Err(Error::invalid("targets", targets.len(), "there must be one for each output"));
            }
            Goal::Samples(ref counts) if !(1..=max_levels).contains(&counts.len()) => {
                return Err(Error::invalid(
                    "levels",
                    counts.len(),
                    "must be from 1 to the number that can be built",
                ));
            }
            Goal::Samples(ref counts) => match counts.iter().find(|count| !(1..1 << 60).contains(*count)) {
                Some(count) => return Err(Error::invalid("samples", count, "must be from 1 to 1e18")),
                None => Vec::new(),
            },
        };
        targets.iter().try_for_each(Target::check)?;
        for (key, count) in [("outputs", outputs), ("max_levels", max_levels)] {
            if count == 0 {
                return Err(Error::invalid(key, count, "must be at least 1"));
            }
        }
        if self.max_cost.is_nan() || self.max_cost <= 0.0 {
            return Err(Error::invalid("max_cost", self.max_cost, "must be positive"));
        }
        let shared = targets.first().and_then(|first| first.rmse);
        let shared = shared.filter(|&rmse| targets.iter().all(|target| *target == Target::rmse(rmse)));
        targets.retain(|_| shared.is_none());
        let target = shared.unwrap_or(0.0);

        let new = State { seed: self.seed, target, targets: targets.clone(), levels: Vec::new() };
        let mut state = self.resumed.take().unwrap_or(new);
        state.check(outputs, max_levels)?;
        if state.target != target || state.targets != targets {
            (state.target, state.targets) = (target, targets);
            for level in &mut state.levels {
                level.pending = PILOT_SAMPLES.saturating_sub(level.tally.samples());
            }
        }
        Ok(state)
    }

    fn sample(
        &mut self,
        hierarchy: &dyn Hierarchy,
        levels: &Levels,
        state: &mut State,
        executor: &mut dyn Executor,
    ) -> Result<Option<Stop>, Error> {
        let (before, max_levels) = (spent(levels, state), self.max_levels.min(hierarchy.max_levels()));
        let mut poll = |state: &State| {
            let progress = Progress { hierarchy, levels, state, max_levels };
            if self.observer.as_mut().is_some_and(|observer| observer(&progress).is_break()) {
                return Some(Stop::Interrupted);
            }
            self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Stop::TimeLimit)
        };
        let mut round = Round::new(state, levels, hierarchy.outputs(), self.max_cost - before, &mut poll);
        executor.execute(&mut round)?;
        let stop = round.stop;
        if stop.is_none() && state.levels.iter().any(|level| level.pending > 0) {
            return Err(Error::Executor("returned with batches left to draw".into()));
        }
        Ok(stop)
    }
}

fn build(hierarchy: &dyn Hierarchy, index: usize) -> Result<Box<dyn Level + '_>, Error> {
    let level =
        catch_panic(|| hierarchy.level(index)).map_err(|source| Error::Level { level: index, source })?;
    if !(level.cost() > 0.0 && level.cost().is_finite()) {
        return Err(Error::invalid("cost", level.cost(), "a level's cost must be positive and finite"));
    }
    Ok(level)
}

/// Cheap levels get enough samples for the trend of their means to show.
fn pilot_samples(cost: f64) -> u64 {
    ((PILOT_WORK / cost) as u64).clamp(PILOT_SAMPLES, MOST_PILOT_SAMPLES)
}

/// `samples` takes the cost of one.
fn add_level<'h>(
    hierarchy: &'h dyn Hierarchy,
    levels: &mut Vec<Box<dyn Level + 'h>>,
    state: &mut State,
    samples: impl FnOnce(f64) -> u64,
) -> Result<(), Error> {
    let level = build(hierarchy, levels.len())?;
    let mut sampled = LevelState::new(hierarchy.outputs());
    sampled.order(samples(level.cost()), &*level);
    state.levels.push(sampled);
    levels.push(level);
    Ok(())
}

fn order(wanted: &[f64], levels: &Levels, state: &mut State) {
    for ((sampled, level), &wanted) in state.levels.iter_mut().zip(levels).zip(wanted) {
        let missing = (wanted as u64).saturating_sub(sampled.tally.samples());
        sampled.order(missing.next_multiple_of(granule(&**level)), &**level);
    }
}

/// A run under way, as its observer sees it.
pub struct Progress<'r, 'h> {
    hierarchy: &'r dyn Hierarchy,
    levels: &'r Levels<'h>,
    state: &'r State,
    max_levels: usize,
}

impl Progress<'_, '_> {
    /// What to save in order to resume from here.
    pub fn state(&self) -> &State {
        self.state
    }

    /// The work done so far, which is quicker to ask for than a snapshot.
    pub fn cost(&self) -> f64 {
        spent(self.levels, self.state)
    }

    /// The result if the run stopped now.
    pub fn snapshot(&self) -> Run {
        Run::new(self.hierarchy, self.levels, self.state, self.max_levels, Stop::Interrupted)
    }
}
