//! Quantiles and shortfalls: a search, and then means.
//!
//! A quantile is read off the chances of exceeding a close [`grid`] of points, and a shortfall is the mean of one
//! function of the value. A [`search`] finds where those must lie, by the same kind of run to looser targets.

mod grid;
mod plan;
mod priced;
mod search;
mod sought;

pub(super) use priced::price;

use crate::{
    error::Error,
    functional::Statistic,
    problem::Problem,
    sampling::{Engine, Request, Scheme},
};
use plan::Plan;
use serde_json::Value;
use sought::Sought;

/// `problem` has the one output.
pub(super) fn plan(
    statistic: Statistic,
    engine: &dyn Engine,
    problem: &Problem,
    request: &Request,
) -> Result<Scheme, Error> {
    let sought = Sought { statistic, problem };
    let plan = search::search(sought, engine, request)?;
    sought.planned(&plan, engine, request)
}

pub(super) fn restore(
    statistic: Statistic,
    engine: &dyn Engine,
    problem: &Problem,
    saved: Value,
    request: Option<&Request>,
) -> Result<Scheme, Error> {
    let sought = Sought { statistic, problem };
    let (plan, of_mean) = Plan::read(saved, statistic)?;
    let for_mean = request.map(|request| plan.request(request));
    let mean = engine.restore(&sought.as_mean(&plan), of_mean, for_mean.as_ref())?;
    let mut scheme = sought.scheme(&plan, mean, request)?;
    scheme.facts.is_outgrown |= request.is_some_and(|request| plan.is_too_coarse_for(request.targets[0]));
    Ok(scheme)
}
