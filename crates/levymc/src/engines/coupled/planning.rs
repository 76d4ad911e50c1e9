//! From a request to a ladder: plain or weighted, and then tuned.

use super::{
    Assessment, Cutoffs, Ladder, Plan, Setup, Spacing,
    assessment::WORTHWHILE_WORK,
    pooling::Pooling,
    rare::{Found, Surveyor, search},
    spacing::default_spacing,
    tuning::{Draft, Tuner},
};
use crate::{
    error::Error,
    problem::Problem,
    sampling::{
        Request,
        controls::{Controls, Scope},
    },
};
use couplers::Coupling;
use std::sync::Arc;

/// The least work of plain samples that repays fitting controls, and the work of the survey for that.
const WORTH_CONTROLS: f64 = 1e9;
const CONTROLS_WORK: f64 = 4e6;

/// The ladder that meets a request with the least work, on the functionals as they are.
pub(crate) fn tuned_ladder(problem: &Problem, request: &Request) -> Result<Ladder, Error> {
    let setup = &Setup::new(problem, Cutoffs::Planned)?;
    tuned(setup, Assessment::plain(setup, request)?, request)
}

/// The same with a crowd of claims pooled, and with controls.
pub(super) fn best_ladder(problem: &Problem, request: &Request) -> Result<Ladder, Error> {
    let Some(pooling) = Pooling::choose(problem, request)? else {
        return controlled_ladder(problem, request);
    };
    let numbers =
        [("size", pooling.size), ("jumps_left", problem.model.leading().pooled_jumps(pooling.size))];
    request.trace.note("pooling", "the small claims become a Brownian motion and a few jumps", &numbers);
    let mut ladder = controlled_ladder(&problem.pooled(&[pooling.size])?, request)?;
    ladder.plan.pooling = Some(pooling);
    Ok(ladder)
}

/// With controls from transforms, where they help.
fn controlled_ladder(problem: &Problem, request: &Request) -> Result<Ladder, Error> {
    let setup = &Setup::new(problem, Cutoffs::Planned)?;
    let assessment = Assessment::plain(setup, request)?;
    let controls = controls_for(setup, &assessment, request)?;
    if controls.is_empty() {
        return tuned(setup, assessment, request);
    }
    let mut ladder = tuned_ladder(&controls.applied_to(problem), request)?;
    ladder.plan.controls = controls;
    Ok(ladder)
}

fn controls_for(setup: &Setup, assessment: &Assessment, request: &Request) -> Result<Controls, Error> {
    let is_ordinary = setup.problem.model.driven().is_none()
        && assessment.doubts() == 0
        && !assessment.needs_weights(setup);
    if !is_ordinary || assessment.plain_work(setup) < WORTH_CONTROLS || !request.keep_going() {
        return Ok(Controls::default());
    }
    let Ok(transform) = setup.problem.model.transform() else { return Ok(Controls::default()) };
    Controls::fit(&setup.problem, &transform, Scope::Options, request, |probe| {
        Surveyor::new(&*Setup::new(probe, Cutoffs::Planned)?, request)
            .apart(assessment.fine_cutoff, CONTROLS_WORK)
    })
}

fn tuned(setup: &Arc<Setup>, assessment: Assessment, request: &Request) -> Result<Ladder, Error> {
    let (problem, assessment, usual) = (&setup.problem, Arc::new(assessment), default_spacing(setup)?);
    let first_cutoff = if assessment.has_false_tails { assessment.fine_cutoff } else { usual.first_cutoff };
    let spacing = spaced_for(setup, &assessment, Spacing { first_cutoff, ..usual });
    let mut plain =
        Tuner::new(setup, request, Draft { assessment: assessment.clone(), weighting: None, spacing });
    let can_weigh = problem.model.drivers().len() == 1;
    if can_weigh && (plain.has_infinite_variance() || assessment.wants_weights(setup)) && request.keep_going()
    {
        let as_written = problem.without_parity().map(|problem| Setup::new(&problem, Cutoffs::Planned));
        let weighted = weighted_ladder(
            as_written.transpose()?.as_ref().unwrap_or(setup),
            &assessment,
            &mut plain,
            request,
        )?;
        if let Some(ladder) = weighted {
            return Ok(ladder);
        }
    }
    plain.ladder()
}

/// `None` if weights do no better than `plain` samples, of which this is the assessment.
fn weighted_ladder(
    setup: &Arc<Setup>,
    known: &Assessment,
    plain: &mut Tuner,
    request: &Request,
) -> Result<Option<Ladder>, Error> {
    let plain_work = plain.forecast()?;
    let note = |choice: &str, numbers: &[(&str, f64)]| {
        request.trace.note("importance sampling", choice, &[&[("plain_work", plain_work)], numbers].concat());
    };
    if plain_work < WORTHWHILE_WORK && !plain.has_infinite_variance() {
        note("none, since the run is short without it", &[]);
        return Ok(None);
    }
    let found = search(&Surveyor::new(setup, request), known.fine_cutoff, plain_work)?;
    let Some(Found { weighting, cutoff }) = found else {
        note("none, since no proposal beats the true law", &[]);
        return Ok(None);
    };
    let numbers = [
        ("proposals", (weighting.mixture.shares.len() - 1) as f64),
        ("defensive_share", weighting.mixture.shares[0]),
        ("typical_tilt", weighting.typical_tilt()),
    ];
    note("trying a mixture of Esscher tilts and added jumps", &numbers);
    let assessment = Arc::new(Assessment::weighted(setup, request, &weighting, cutoff)?);
    if !request.keep_going() {
        return Ok(None);
    }
    // A call whose mean is too far out for any sample is better off with parity.
    if assessment.doubts() > known.doubts() && plain.uses_parity() {
        note("none, since parity leaves fewer doubts", &[]);
        return Ok(None);
    }
    let spacing = spaced_for(setup, &assessment, Spacing { first_cutoff: cutoff, ..default_spacing(setup)? });
    let mut weighted = Tuner::new(setup, request, Draft { assessment, weighting: Some(weighting), spacing });
    if plain.has_infinite_variance() {
        note("the mixture, since plain samples have an infinite variance", &[]);
    } else {
        let weighted_work = weighted.forecast()?;
        let is_slower = weighted_work >= plain_work;
        note(
            if is_slower { "none, since it is no quicker" } else { "the mixture" },
            &[("weighted_work", weighted_work)],
        );
        if is_slower {
            return Ok(None);
        }
    }
    let ladder = weighted.ladder()?;
    // Tuning may have moved level 0, and a resumed run will assess the one in the plan.
    if ladder.plan.levels[0].cutoff == cutoff {
        return Ok(Some(ladder));
    }
    assessed(setup, ladder.plan, ladder.coupling, request).map(Some)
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
    let model = &setup.problem.model;
    spacing.widened(model, resolution, setup.problem.outputs[output].needs.shortest_step(model.horizon))
}
