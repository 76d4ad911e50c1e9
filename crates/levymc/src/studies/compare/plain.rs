//! Monte Carlo on a single level. It cannot judge its own bias, so it is told its cutoff, free of charge.

use super::{
    bias::Guide,
    contest::{Contest, Entrant, Halt, Trial},
    line::interpolate,
};
use crate::{
    engines::coupled::{Ladder, LadderPlan, LevelPlan},
    run::Options,
};
use couplers::Independent;
use std::{rc::Rc, sync::Arc};

/// Runs are cheapest with about this share of the RMSE as bias.
const BIAS_SHARE: f64 = 0.6;
/// Paths with more events are too long to pilot. Shorter ones are sampled, and their cost is scaled up.
const LONGEST_PATH: f64 = 10_000.0;
/// The depths that are tried.
const DEPTH_STEP: f64 = 1.0 / 16.0;
const DEEPEST: f64 = 200.0;
const MOST_CONTROL_PATHS: usize = 1024;

impl Contest<'_> {
    pub(super) fn run_plain(&mut self, Entrant { options, .. }: &Entrant, rmse: f64) -> Result<Trial, Halt> {
        let guide = self.guide(options)?;
        let Ladder { setup, plan, assessment, .. } = &guide.ladder;
        let bias = |depth: f64| guide.biases.iter().map(|bias| bias.at(depth)).fold(0.0, f64::max);
        let depths = |first: f64| {
            (0..).map(move |step| first + DEPTH_STEP * f64::from(step)).take_while(|&depth| depth < DEEPEST)
        };
        let needed = depths(resolved_depth(&guide.ladder))
            .find(|&depth| bias(depth) <= BIAS_SHARE * rmse)
            .unwrap_or(DEEPEST);

        let counts = Vec::from_iter(plan.levels.iter().map(|level| self.events(level)));
        let events = |depth: f64| interpolate(plan, depth, |level| counts[level]);
        let sampled = depths(0.0).take_while(|&depth| events(depth) <= LONGEST_PATH).last().unwrap_or(0.0);
        let sampled = sampled.min(needed).min(plan.depth(plan.levels.len() - 1));
        let level = LevelPlan {
            cutoff: interpolate(plan, sampled, |level| plan.levels[level].cutoff),
            grid: interpolate(plan, sampled, |level| plan.levels[level].grid as f64).round() as usize,
            cells: 1,
            group: 1,
        };
        let single = LadderPlan {
            levels: vec![level],
            exact: true,
            pilot: plan.pilot.min(MOST_CONTROL_PATHS),
            ..plan.clone()
        };
        let single = Ladder::new(setup, single, Arc::new(Independent::new()), assessment);

        let share = (bias(needed) / rmse).min(BIAS_SHARE);
        let std_error = rmse * (1.0 - share * share).sqrt();
        if sampled == needed {
            return self.run_or_predict(&single, std_error, options);
        }
        self.heed(&guide.ladder, usize::MAX);
        let (shorter, growth) =
            (self.predict(&single, std_error, options)?, events(needed) / events(sampled));
        Ok(Trial { cost: growth * shorter.cost, seconds: growth * shorter.seconds, ..shorter })
    }

    /// The ladder of `auto` at the tightest target.
    fn guide(&mut self, auto: &Options) -> Result<Rc<Guide>, Halt> {
        if let Some(guide) = &self.guide {
            return Ok(guide.clone());
        }
        let ladder = self.ladder(self.tightest, auto)?;
        let biases = self.measure_bias(&ladder, auto)?;
        Ok(self.guide.insert(Rc::new(Guide { ladder, biases })).clone())
    }
}

/// The depth from which on the cutoff is fine enough for the steps of every functional, such as a near barrier.
fn resolved_depth(ladder: &Ladder) -> f64 {
    let is_resolved = |level: &usize| {
        (0..ladder.problem().outputs.len())
            .map(|output| ladder.facts_of(output))
            .all(|output| output.doubt_with(level + 1) == output.doubt)
    };
    ladder.plan.depth((0..ladder.plan.levels.len()).find(is_resolved).unwrap_or(0))
}
