//! The one planner, which takes any engine's first [`Draft`] to a plan that meets a request with little work.
//!
//! All its choices rest on surveys and pilots whose paths are apart from the run's, so none of them biases the
//! estimate. It compares counted work and not time, so a seed decides any plan that no limit or signal cuts short.

use super::{Draft, Plan, Request, controls, importance, qmc};
use crate::error::Error;

pub(crate) fn plan<D: Draft>(draft: D, request: &Request) -> Result<Plan<D>, Error> {
    // Control variates from transforms come first, since all that follows is about what they leave of the functionals.
    let controls = controls::fit(&draft, request)?;
    let mut plan = Plan::new(draft).with_controls(controls, request.watch)?.surveyed(request)?;

    // The survey shows how much bias each functional can bear, and an engine with tables refines them to that.
    while let Some(draft) = D::revised(&plan, request)? {
        plan = plan.with_draft(draft).surveyed(request)?;
    }

    // Where rare events carry the variance, paths are drawn from a mixture that favours them.
    if importance::is_worth_a_forecast(&plan, request) {
        let plain = qmc::with_points_and_forecast(plan, request)?;
        plan = importance::better_than(&plain, request)?.unwrap_or(plain);
    }

    // The engine settles its own free choices, such as the coupler.
    if let Some(draft) = D::tuned(&plan, request)? {
        plan = plan.with_draft(draft);
    }

    // Randomised QMC is last, since its pilots draw level 0 just as the run will.
    let plan = qmc::with_points_and_forecast(plan, request)?;
    qmc::note(plan.group, request.trace);
    Ok(plan)
}
