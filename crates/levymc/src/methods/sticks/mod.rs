//! Any functional of one extreme and the end, by stick-breaking.
//!
//! The horizon is broken at a uniform point, then what is left, and so on. With an independent increment over
//! each stick, the end is their sum and the supremum the sum of the positive ones (Pitman and Uribe Bravo 2012).
//! Leaving the last stick unbroken loses a part of the supremum that falls geometrically with their number.

mod breaking;
mod surface;
mod truncation;

use super::{
    Method, Request, Scheme,
    exact::{self, Cutter, Ground, Pieces},
    survey::steps::Steps,
};
use crate::{
    error::Error,
    paths::{Needs, Stat},
    problem::{Output, Problem},
    setting::Setting,
};
use levy_sim::Precision;
use serde_json::Value;
use std::sync::Arc;

pub(crate) struct Sticks;

impl Method for Sticks {
    fn name(&self) -> &'static str {
        "sticks"
    }

    fn objection(&self, output: &Output) -> Option<&'static str> {
        let needs = &output.needs;
        let reads = |extreme: Stat, barrier: f64| {
            needs.asks_for(extreme) || (needs.asks_for(Stat::Survival) && barrier.is_finite())
        };
        if needs.monitoring.is_some() || needs.dates.is_some() {
            Some("it reads the path at dates")
        } else if needs.grid
            || needs.stats().any(|stat| !matches!(stat, Stat::Supremum | Stat::Infimum | Stat::Survival))
        {
            Some("it reads more of the path than an extreme and the end")
        } else {
            (reads(Stat::Supremum, needs.barriers.upper) && reads(Stat::Infimum, needs.barriers.lower))
                .then_some("it reads both extremes")
        }
    }

    fn plan(&self, problem: &Problem, request: &Request) -> Result<Box<dyn Scheme>, Error> {
        exact::plan(self, problem, request)
    }

    fn restore(
        &self,
        problem: &Problem,
        saved: Value,
        request: Option<&Request>,
    ) -> Result<Box<dyn Scheme>, Error> {
        exact::restore(self, problem, saved, request)
    }
}

impl Cutter for Sticks {
    fn first_tolerance(&self) -> f64 {
        5e-3
    }

    fn finest_move(&self, setting: &Setting, needs: &Needs, steps: &Steps, least_height: f64) -> f64 {
        let process = &setting.process;
        let beside_drift =
            steps.finest_beside_drift(least_height).max(process.diffusion() * setting.horizon.sqrt());
        // Against a strong drift, an extreme stays this near to the start or the end.
        let against_drift = process.variance() / process.mean().abs() / 2.0;
        steps.finest_at_start(needs, least_height).min(beside_drift).min(against_drift)
    }

    fn pieces(
        &self,
        ground: &Ground,
        precision: Precision,
        request: Option<&Request>,
    ) -> Result<Arc<dyn Pieces>, String> {
        Ok(Arc::new(
            breaking::TabulatedSticks::new(ground, precision, request).map_err(|error| error.to_string())?,
        ))
    }
}
