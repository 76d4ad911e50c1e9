//! Estimating to a target.

use super::{
    Options,
    answers::Answers,
    checkpoint::{Checkpoint, Ready},
    clock::Clock,
    part::{Part, Work},
    saver::Saver,
    select,
    turns::{Runner, Turns},
};
use crate::{error::Error, problem::Problem, result::Estimate, sampling::BUDGET};
use mlmc_core::{Executor, Stop, Target, Threads};
use std::time::Instant;

impl Problem {
    /// Estimates every functional to a root-mean-square error of `rmse`.
    ///
    /// Falling short of the target is no error: check [`Estimate::converged`].
    pub fn estimate(&self, rmse: f64, options: &Options) -> Result<Estimate, Error> {
        self.estimate_to(Target::rmse(rmse), options)
    }

    /// The same with a [`Target`] that may be relative. A functional's [own](Self::with_target) replaces it,
    /// and if all have their own it may be `Target::default()`.
    ///
    /// ```
    /// use levymc::{Builtin, Options, Problem, Process, Target};
    ///
    /// let ruin = Problem::new(Process::brownian(1.0)?.with_mean(-1.0)?, 50.0)?.with(Builtin::crossing(8.0))?;
    /// let run = ruin.estimate_to(Target::relative(0.01), &Options::new().seed(1))?;
    /// assert!(run.converged && (run.results[0].estimate / (-16f64).exp() - 1.0).abs() < 0.035);
    /// # Ok::<(), levymc::Error>(())
    /// ```
    pub fn estimate_to(&self, target: Target, options: &Options) -> Result<Estimate, Error> {
        self.estimate_on(target, options, options.executor()?, |_| None)
    }

    /// Plans on `threads`, and samples there too, but for the parts that `cluster` gives an executor.
    pub(super) fn estimate_on<'e>(
        &self,
        target: Target,
        options: &Options,
        threads: Threads,
        mut cluster: impl FnMut(&Part) -> Option<Box<dyn Executor + 'e>>,
    ) -> Result<Estimate, Error> {
        let start = Instant::now();
        let clock = Clock::new(options, start)?.giving_up();
        let problem =
            &self.with_greeks(&options.greeks, options.greek_relative, &self.targets(target)?, &clock)?;
        let targets = problem.targets(target)?;
        options.check_max_cost()?;
        let request = clock.request(targets, &threads)?;
        let method = options.fixed_method()?;
        let checkpoint =
            options.checkpoint.as_ref().map(|path| Checkpoint::claim(path, problem)).transpose()?;
        let saved = match &checkpoint {
            Some(file) => file.load(problem, options.given_seed(), method, &request)?,
            None => None,
        };
        let Ready { seed, parts, states } = match saved {
            Some(saved) => saved,
            None => {
                let parts = select::plan(method, problem, &request)?;
                Ready { seed: request.seed, states: vec![None; parts.len()], parts }
            }
        };
        request.trace.about(problem.outputs.iter());
        BUDGET.note(request.trace);
        let explanation = request.trace.take();

        // A plan that was cut short is not saved.
        let checkpoint = checkpoint.filter(|_| clock.stop().is_none());
        let mut saver = checkpoint.map(|file| Saver::new(file, seed, &parts, &states)).transpose()?;
        let (mut answers, mut runners) = (Vec::new(), Vec::new());
        for (slot, (part, state)) in parts.iter().zip(states).enumerate() {
            match &part.work {
                Work::Done(priced) => answers.push(Answers::priced(&part.outputs, priced, clock.stop())),
                Work::GivenUp => {
                    let (outputs, stop) =
                        (part.outputs.iter().map(|&place| &problem.outputs[place]), clock.stop());
                    answers.push(Answers::none(
                        &part.outputs,
                        outputs,
                        part.method.name(),
                        stop.unwrap_or(Stop::TimeLimit),
                    ));
                }
                Work::ToSample(scheme) => {
                    let executor = cluster(part).map(|cluster| cluster as _);
                    runners.push(Runner::new(slot, &part.outputs, scheme, state, executor));
                }
            }
        }
        let first_price = answers.iter().find_map(Answers::of_first_functional);
        let turns = Turns::new(runners, first_price, options, start, threads, saver.as_mut());
        answers.extend(turns.run(clock.stop())?);
        let mut estimate = Estimate { explanation, ..Estimate::new(problem, seed, target, answers, start) };
        match saver.map_or(Ok(Vec::new()), Saver::finish) {
            Ok(warnings) => estimate.warnings.extend(warnings),
            Err(cause) => {
                return Err(Error::NotSaved { estimate: Box::new(estimate), cause: Box::new(cause) });
            }
        }
        Ok(estimate)
    }
}
