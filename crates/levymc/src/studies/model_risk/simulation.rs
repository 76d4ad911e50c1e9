//! The parts of a model-risk study that draw paths, in turn, for as long as they are allowed to.

use crate::{
    error::Error,
    functional::Builtin,
    problem::Problem,
    result::Outcome,
    run::{Options, method::AUTO},
    studies::{CouplingPlan, CouplingStudy},
};
use mlmc_core::{Stop, Target};
use std::time::Instant;

const GRID: usize = 16_384;
/// The pairs of paths that choose k and that measure the radius.
const SEARCH_PATHS: usize = 600;
const RADIUS_PATHS: usize = 4000;
/// The compound Poisson ruin probability is estimated to this share of itself, within these errors and this
/// work.
const RUIN_SHARE: f64 = 0.01;
const LEAST_RUIN_ERROR: f64 = 1e-12;
const GREATEST_RUIN_ERROR: f64 = 5e-4;
const RUIN_COST: f64 = 4e9;
/// Its curve over the capitals needs only to be good enough to plot.
const CURVE_SHARE: f64 = 0.05;
const CURVE_COST: f64 = RUIN_COST / 8.0;

/// What the parts found. One that was cut short leaves nothing, since a few paths would only mislead.
#[derive(Default)]
pub(super) struct Findings {
    /// Ruin from each capital; empty if it was not finished.
    pub curve: Vec<Outcome>,
    pub search: Option<CouplingStudy>,
    pub radius: Option<CouplingStudy>,
    /// Ruin from the insurer's own capital, to its full accuracy.
    pub ruin: Option<Outcome>,
}

pub(super) struct Simulation<'a> {
    /// The claims less the premiums, with no functional.
    pub losses: &'a Problem,
    pub capitals: &'a [f64],
    /// The place of the insurer's own among the capitals.
    pub own: usize,
    pub options: &'a Options,
    pub seed: u64,
    pub start: Instant,
}

impl Simulation<'_> {
    pub(super) fn run(&self) -> Result<Findings, Error> {
        let mut found = Findings::default();
        let relative = |share| Target::relative(share).or_rmse(LEAST_RUIN_ERROR);
        let Some(curve) =
            self.ruin(self.capitals, relative(CURVE_SHARE), self.part(0).max_cost(CURVE_COST))?
        else {
            return Ok(found);
        };
        let is_large = RUIN_SHARE * curve[self.own].estimate > GREATEST_RUIN_ERROR;
        let target = if is_large { Target::rmse(GREATEST_RUIN_ERROR) } else { relative(RUIN_SHARE) };
        // If even weighted paths met no ruin, more of them are unlikely to.
        let cost = if curve[self.own].estimate > 0.0 { RUIN_COST } else { CURVE_COST };
        found.curve = curve;

        // Choosing k on the paths that measure the radius would make it too small.
        found.search = self.couple(CouplingPlan::new().grid(GRID / 4), SEARCH_PATHS, self.part(1))?;
        let Some(search) = &found.search else { return Ok(found) };
        let plan = CouplingPlan::new().k([&search.best]).grid(GRID).keep_paths(3);
        found.radius = self.couple(plan, RADIUS_PATHS, self.part(2))?;
        if found.radius.is_some() {
            let ruin = self.ruin(&[self.capitals[self.own]], target, self.part(3).max_cost(cost))?;
            found.ruin = ruin.and_then(|mut outcomes| outcomes.pop());
        }
        Ok(found)
    }

    /// Each part has a seed of its own, and the time that is left.
    fn part(&self, number: u64) -> Options {
        self.options.for_part(self.start).method(AUTO).seed(self.seed ^ number << 62)
    }

    fn ruin(
        &self,
        capitals: &[f64],
        target: Target,
        options: Options,
    ) -> Result<Option<Vec<Outcome>>, Error> {
        let crossing = |problem: Problem, &capital| problem.with(Builtin::crossing(capital));
        let run = capitals.iter().try_fold(self.losses.clone(), crossing)?.estimate_to(target, &options)?;
        Ok((!matches!(run.stop, Stop::Interrupted | Stop::TimeLimit)).then_some(run.results))
    }

    fn couple(
        &self,
        plan: CouplingPlan,
        paths: usize,
        options: Options,
    ) -> Result<Option<CouplingStudy>, Error> {
        let study = self.losses.couple(&plan.paths(paths), &options)?;
        Ok((!study.interrupted).then_some(study))
    }
}
