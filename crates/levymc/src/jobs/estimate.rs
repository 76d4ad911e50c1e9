//! Estimating to a target.

use super::{
    Options,
    checkpoint::{Checkpoint, Planned},
    saver::Saver,
    turns::{Runner, Turns},
    vigil::Vigil,
};
use crate::{
    error::Error,
    methods::{self, Part, Request},
    problem::Problem,
    result::Estimate,
};
use mlmc_core::{Executor, Target, Threads};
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
        let problem = &self.with_greeks(&options.greeks, options.greek_relative, &self.targets(target)?)?;
        let (targets, vigil) = (problem.targets(target)?, Vigil::new(options, start)?);
        options.check_max_cost()?;
        let request = vigil.request(targets.clone(), &threads)?;
        let request = Request { method: options.fixed_method()?, ..request };
        let checkpoint =
            options.checkpoint.as_ref().map(|path| Checkpoint::claim(path, problem)).transpose()?;
        let saved = checkpoint
            .as_ref()
            .map_or(Ok(None), |file| file.load(problem, options.given_seed(), &request))?;
        let Planned { seed, parts, states } = match saved {
            Some(saved) => saved,
            None => {
                let parts = methods::plan(problem, &request)?;
                Planned { seed: request.seed, states: vec![None; parts.len()], parts }
            }
        };

        // A plan that was cut short is not saved.
        let checkpoint = checkpoint.filter(|_| vigil.stop().is_none());
        let mut saver = checkpoint.map(|file| Saver::new(file, seed, &parts, &states));
        let runners = parts.iter().zip(states).map(|(part, state)| {
            let cluster = if part.scheme.is_sampled() { cluster(part) } else { None };
            Runner::new(part, &targets, state, cluster.map(|cluster| cluster as _))
        });
        let turns = Turns::new(runners.collect(), options, start, threads, saver.as_mut());
        let mut estimate = Estimate::new(problem, seed, target, &turns.run(vigil.stop())?);
        match saver.map_or(Ok(Vec::new()), Saver::finish) {
            Ok(warnings) => estimate.warnings.extend(warnings),
            Err(cause) => {
                return Err(Error::NotSaved { estimate: Box::new(estimate), cause: Box::new(cause) });
            }
        }
        Ok(estimate)
    }
}
