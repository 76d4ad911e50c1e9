//! From a request to a ladder: plain or weighted, and then tuned.

use super::{
    Assessment, Cutoffs, Ladder, Plan, Setup, Spacing,
    rare::{Found, Surveyor, search},
    resolution,
    spacing::default_spacing,
    tuning::{Draft, Tuner},
};
use crate::{error::Error, methods::Request, problem::Problem};
use couplers::Coupling;
use std::{ops::RangeInclusive, sync::Arc};

/// Each stage of the search for weights gets this share of the work of a plain run, within these limits.
const SEARCH_SHARE: f64 = 0.02;
const SEARCH_WORK: RangeInclusive<f64> = 4e6..=2.5e7;
/// Weights are used if the square root of the work falls to this share.
const CLEAR_GAIN: f64 = 0.8;

/// The ladder that meets a request with the least work.
pub(crate) fn tuned_ladder(problem: &Problem, request: &Request) -> Result<Ladder, Error> {
    let setup = &Setup::new(problem, Cutoffs::Planned)?;
    let (assessment, usual) = (Arc::new(Assessment::plain(setup, request)?), default_spacing(setup)?);
    let first_cutoff = if assessment.has_false_tails { assessment.fine_cutoff } else { usual.first_cutoff };
    let spacing = spaced_for(setup, &assessment, Spacing { first_cutoff, ..usual });
    let mut plain =
        Tuner::new(setup, request, Draft { assessment: assessment.clone(), weighting: None, spacing });
    if !(assessment.wants_weights(setup) && request.keep_going()) {
        return plain.ladder();
    }

    let work = (SEARCH_SHARE * assessment.plain_work(setup)).clamp(*SEARCH_WORK.start(), *SEARCH_WORK.end());
    let Some(Found { weighting, cutoff }) =
        search(&Surveyor::new(setup, request), assessment.fine_cutoff, work)?
    else {
        return plain.ladder();
    };
    let assessment = Arc::new(Assessment::weighted(setup, request, &weighting, cutoff)?);
    let spacing = spaced_for(setup, &assessment, Spacing { first_cutoff: cutoff, ..usual });
    let mut weighted = Tuner::new(setup, request, Draft { assessment, weighting: Some(weighting), spacing });
    if weighted.weight()? >= CLEAR_GAIN * plain.weight()? {
        return plain.ladder();
    }
    let ladder = weighted.ladder()?;
    // Tuning may have moved level 0, and a resumed run will assess the one in the plan.
    if ladder.plan.levels[0].cutoff == cutoff {
        Ok(ladder)
    } else {
        assessed(setup, ladder.plan, ladder.coupling, request)
    }
}

/// The ladder of a plan that is already made.
pub(super) fn assessed(
    setup: &Arc<Setup>,
    plan: Plan,
    coupling: Arc<dyn Coupling>,
    request: &Request,
) -> Result<Ladder, Error> {
    let assessment = match &plan.weighting {
        Some(weighting) => Assessment::weighted(setup, request, weighting, plan.levels[0].cutoff)?,
        None => Assessment::plain(setup, request)?,
    };
    Ok(Ladder::new(setup, plan, coupling, &Arc::new(assessment)))
}

fn spaced_for(setup: &Setup, assessment: &Assessment, spacing: Spacing) -> Spacing {
    let Some((output, resolution)) = assessment.finest() else { return spacing };
    let setting = &setup.problem.setting;
    spacing.widened(
        setting,
        resolution,
        resolution::shortest_time(setting, &setup.problem.outputs[output].needs),
    )
}
