//! Studying how the levels' means and variances fall.

use crate::{
    engines::coupled::{Cutoffs, Ladder, LadderPlan, Setup, assess, default_spacing},
    error::Error,
    model::{MAX_EVENTS, Model},
    problem::Problem,
    result::Estimate,
    run::{
        Options,
        answers::Answers,
        clock::Clock,
        forecast::Outlook,
        job::{Job, Sampled},
    },
    watch::Unhurried,
};
use couplers::Comonotonic;
use mlmc_core::{Estimator, Target};
use std::{sync::Arc, time::Instant};

/// By default this many levels are shown, if their paths have no more jumps than this.
const DEFAULT_LEVELS: usize = 8;
const DEFAULT_MOST_JUMPS: f64 = 5000.0;

impl Problem {
    /// Draws `samples` plain samples on each level of a ladder, to show how means and variances fall.
    /// Given no `cutoffs`, it halves them from a size that suits the model.
    pub fn levels(&self, samples: u64, cutoffs: &[f64], options: &Options) -> Result<Estimate, Error> {
        let start = Instant::now();
        options.check_no_greeks("levels")?;
        let problem = self.on_one_ladder("levels")?;
        let setup = Setup::new(
            &problem,
            if cutoffs.is_empty() { Cutoffs::Planned } else { Cutoffs::Given },
            &Unhurried,
        )?;
        let coupling = options.fixed_coupling()?.unwrap_or(Arc::new(Comonotonic::new()));
        check_cutoffs(&problem.model, cutoffs)?;
        if !cutoffs.is_empty() {
            options.check_coupled("cutoffs")?;
        }
        let cutoffs = if cutoffs.is_empty() { default_cutoffs(&setup)? } else { cutoffs.to_vec() };
        let (clock, threads) = (Clock::new(options, start)?, options.executor()?);
        let request = clock.request(vec![Target::default(); self.outputs.len()], &threads)?;
        let plan = LadderPlan { seed: request.seed, ..LadderPlan::new(&setup, &cutoffs, &*coupling, 1.0) };
        if let Some(bad) = cutoffs.get(plan.levels.len()) {
            return Err(Error::invalid(
                "cutoffs",
                bad,
                format!("its grid would have more than {MAX_EVENTS} steps"),
            ));
        }

        let counts = plan.levels.iter().map(|level| samples.div_ceil(level.group as u64).max(samples.min(2)));
        let (estimator, assessment) = (Estimator::fixed(counts.collect()), assess(&setup, &request)?);
        let (seed, scheme) = (plan.seed, Ladder::new(&setup, plan, coupling, &assessment).scheme());
        let grace = clock.stop().map(|_| options.for_grace(start, 1));
        let mut threads = grace.as_ref().map_or(Ok(threads), Options::executor)?;
        let Sampled { mut run, seconds_per_cost } = Job::new(
            &scheme,
            grace.as_ref().unwrap_or(options),
            start,
        )
        .drive(estimator, f64::INFINITY, &mut threads)?;
        run.stop = clock.stop().unwrap_or(run.stop);

        let whole_seconds = start.elapsed().as_secs_f64() + Outlook::of(&run).work_left() * seconds_per_cost;
        let answers = Answers::sampled(&Vec::from_iter(0..self.outputs.len()), &scheme, &run, whole_seconds);
        Ok(Estimate::new(self, seed, Target::default(), vec![answers], start))
    }
}

fn default_cutoffs(setup: &Setup) -> Result<Vec<f64>, Error> {
    let mut spacing = default_spacing(setup)?;
    (spacing.first_cutoff, spacing.ratio) = (spacing.first_cutoff.log2().ceil().exp2(), 2.0);
    let mut cutoffs = spacing.cutoffs(setup);
    let short =
        cutoffs.iter().filter(|&&cutoff| setup.problem.model.jumps_above(cutoff) <= DEFAULT_MOST_JUMPS);
    cutoffs.truncate(short.count().clamp(4, DEFAULT_LEVELS));
    Ok(cutoffs)
}

fn check_cutoffs(model: &Model, cutoffs: &[f64]) -> Result<(), Error> {
    let out_of_range =
        |cutoff: &&f64| !(1e-30..1e30).contains(*cutoff) || model.jumps_above(**cutoff) > MAX_EVENTS;
    if cutoffs.len() > 200 {
        Err(Error::invalid("cutoffs", format!("{} values", cutoffs.len()), "there may be at most 200"))
    } else if let Some(bad) = cutoffs.iter().find(out_of_range) {
        let allowed = format!("each must be positive, and leave at most {MAX_EVENTS} jumps per path");
        Err(Error::invalid("cutoffs", bad, allowed))
    } else if let Some(pair) = cutoffs.windows(2).find(|pair| pair[1] >= pair[0]) {
        let allowed = format!("each must be smaller than the one before, here {}", pair[0]);
        Err(Error::invalid("cutoffs", pair[1], allowed))
    } else {
        Ok(())
    }
}
