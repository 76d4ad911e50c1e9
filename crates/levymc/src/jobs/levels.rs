//! Studying how the levels' means and variances fall.

use super::{Options, estimate::unplanned, job::Job, vigil::Vigil};
use crate::{
    error::Error,
    methods::coupled::{Assessment, Cutoffs, Ladder, Plan, Setup, default_spacing},
    problem::Problem,
    result::Estimate,
    setting::{MAX_EVENTS, Setting},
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
        let setup = Setup::new(self, if cutoffs.is_empty() { Cutoffs::Planned } else { Cutoffs::Given })?;
        let coupling = options.fixed_coupling()?.unwrap_or(Arc::new(Comonotonic::new()));
        check_cutoffs(&self.setting, cutoffs)?;
        let cutoffs = if cutoffs.is_empty() { default_cutoffs(&setup)? } else { cutoffs.to_vec() };
        let (vigil, mut threads) = (Vigil::new(options, start)?, options.executor()?);
        let request = vigil.request(vec![Target::default(); self.outputs.len()], &threads)?;
        let plan = Plan { seed: request.seed, ..Plan::new(&setup, &cutoffs, &*coupling, 1.0) };
        if let Some(bad) = cutoffs.get(plan.levels.len()) {
            return Err(Error::invalid(
                "cutoffs",
                bad,
                format!("its grid would have more than {MAX_EVENTS} steps"),
            ));
        }

        let counts = plan.levels.iter().map(|level| samples.div_ceil(level.group as u64).max(samples.min(2)));
        let (estimator, assessment) =
            (Estimator::fixed(counts.collect()), Assessment::plain(&setup, &request)?);
        let ladder = Ladder::new(&setup, plan, coupling, &Arc::new(assessment));
        if let Some(stop) = vigil.stop() {
            return unplanned(&ladder, estimator, stop, Target::default(), start);
        }
        let sampled = Job::new(&ladder, options, start).drive(estimator, f64::INFINITY, &mut threads)?;
        Ok(Estimate::new(
            &ladder,
            &sampled.run,
            Target::default(),
            start.elapsed().as_secs_f64(),
            sampled.seconds_left(),
        ))
    }
}

fn default_cutoffs(setup: &Setup) -> Result<Vec<f64>, Error> {
    let mut spacing = default_spacing(setup)?;
    (spacing.first_cutoff, spacing.ratio) = (spacing.first_cutoff.log2().ceil().exp2(), 2.0);
    let mut cutoffs = spacing.cutoffs(setup);
    let short =
        cutoffs.iter().filter(|&&cutoff| setup.problem.setting.jumps_above(cutoff) <= DEFAULT_MOST_JUMPS);
    cutoffs.truncate(short.count().clamp(4, DEFAULT_LEVELS));
    Ok(cutoffs)
}

fn check_cutoffs(setting: &Setting, cutoffs: &[f64]) -> Result<(), Error> {
    let out_of_range =
        |cutoff: &&f64| !(1e-30..1e30).contains(*cutoff) || setting.jumps_above(**cutoff) > MAX_EVENTS;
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
