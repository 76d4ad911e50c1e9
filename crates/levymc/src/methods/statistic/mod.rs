//! Quantiles and shortfalls under any method: a search, and then means.
//!
//! A quantile is read off the chances of exceeding a close [`grid`] of points, and a shortfall is the mean of one
//! function of the value. A [`search`] finds where those must lie, by the same kind of run to looser targets.

mod grid;
mod scheme;
mod search;

use super::{Method, Request, Scheme};
use crate::{
    error::Error,
    functional::Statistic,
    problem::{Output, Problem},
};
use scheme::{Found, Plan};
use serde_json::Value;

/// The cost of one point of a quantile on one path. About half of it is that of any output.
const POINT_COST: f64 = 0.6;

/// `problem` has the one output.
pub(super) fn plan(
    statistic: Statistic,
    method: &dyn Method,
    problem: &Problem,
    request: &Request,
) -> Result<Box<dyn Scheme>, Error> {
    method.check(problem)?;
    let sought = Sought { statistic, problem };
    let plan = search::search(sought, method, request)?;
    Ok(Box::new(sought.planned(plan, method, request)?))
}

pub(super) fn restore(
    statistic: Statistic,
    method: &dyn Method,
    problem: &Problem,
    saved: Value,
    request: Option<&Request>,
) -> Result<Box<dyn Scheme>, Error> {
    let (sought, (plan, of_mean)) = (Sought { statistic, problem }, Plan::read(saved, statistic)?);
    let for_mean = request.map(|request| plan.request(request));
    let mean = method.restore(&sought.as_mean(&plan), of_mean, for_mean.as_ref())?;
    Ok(Box::new(Found::new(sought, plan, mean, request.map(|request| request.targets[0]))?))
}

#[derive(Clone, Copy)]
struct Sought<'a> {
    statistic: Statistic,
    problem: &'a Problem,
}

impl Sought<'_> {
    /// What a method plans for: the chance of exceeding one point, or the shortfall itself.
    fn as_mean(self, plan: &Plan) -> Problem {
        let output = &self.problem.outputs[0];
        self.problem.with_outputs([match plan {
            Plan::Grid { centre, points, .. } => {
                let further_cost = output.further_cost + POINT_COST * points.len() as f64;
                Output { further_cost, ..output.above(*centre) }
            }
            Plan::Excess { level, .. } => output.shortfall_from(*level, self.statistic.probability()),
        }])
    }

    fn planned(self, plan: Plan, method: &dyn Method, request: &Request) -> Result<Found, Error> {
        let mean = method.plan(&self.as_mean(&plan), &plan.request(request))?;
        Found::new(self, plan, mean, None)
    }

    fn bounds(self) -> [f64; 2] {
        self.problem.outputs[0].bounds.clone().into_inner().into()
    }
}
