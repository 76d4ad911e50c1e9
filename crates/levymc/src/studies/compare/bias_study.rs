//! Measuring the bias. It is the same for every coupler, so the best one does it.

use super::{
    bias::Bias,
    contest::{Contest, Halt},
};
use crate::{
    engines::coupled::{Ladder, LadderPlan},
    run::Options,
};
use couplers::Dyadic;
use std::sync::Arc;

/// The work of measuring the means.
const WORK: f64 = 3e8;

impl Contest<'_> {
    /// Each output's bias on the cutoffs and grids of a ladder.
    pub(super) fn measure_bias(&mut self, ladder: &Ladder, options: &Options) -> Result<Vec<Bias>, Halt> {
        let Ladder { setup, plan, assessment, .. } = ladder;
        if plan.levels.len() == 1 {
            return Ok((0..setup.problem.outputs.len()).map(|_| Bias::NONE).collect());
        }
        let (coupling, cutoffs) =
            (Dyadic::new(), Vec::from_iter(plan.levels.iter().map(|level| level.cutoff)));
        let plan =
            LadderPlan { levels: LadderPlan::new(setup, &cutoffs, &coupling, 1.0).levels, ..plan.clone() };
        let tracked = Ladder::new(setup, plan, Arc::new(coupling), assessment);
        let expected_alpha = ladder.refinement().expected_alpha;
        let run = self.study(&tracked, ladder.refinement().min_levels, WORK, options)?.run;
        Ok(run.outputs.iter().map(|output| Bias::of(&tracked.plan, &output.levels, expected_alpha)).collect())
    }
}
