//! Any functional of one extreme and the end, by stick-breaking.
//!
//! The horizon is broken at a uniform point, then what is left, and so on. With an independent increment over
//! each stick, the end is their sum and the supremum the sum of the positive ones (Pitman and Uribe Bravo 2012).
//! Leaving the last stick unbroken loses a part of the supremum that falls geometrically with their number.
//!
//! Dates, the edges of windows and the kinks of curves part the horizon into segments, each broken on its own.

mod breaking;
mod surface;
mod truncation;

use super::tabulated::{self, Cutter, Ground, Pieces};
use crate::{
    error::Error,
    model::Model,
    paths::{Needs, Stat},
    problem::{Output, Problem},
    sampling::{Engine, EngineInfo, Planned, Request, survey::steps::Steps},
};
use levy_kernels::Extreme;
use levy_sim::Precision;
use serde_json::Value;
use std::sync::Arc;

/// With more, a path has more sticks than a ladder's has jumps.
const MOST_SEGMENTS: usize = 24;
/// Planning weights takes about this much.
const WEIGHTED_WORK: f64 = 1.5e9;

pub(crate) struct Sticks;

impl Engine for Sticks {
    fn info(&self) -> EngineInfo {
        EngineInfo { name: "sticks", is_general: false, draws_exact_increments: false }
    }

    fn objection(&self, output: &Output) -> Option<&'static str> {
        let needs = &output.needs;
        if output.model.driven().is_some() {
            Some("it is on a system, whose path is no Lévy process")
        } else if needs.monitoring.is_some() || (needs.dates.is_some() && !needs.is_continuous()) {
            Some("it reads the path at dates alone")
        } else if needs.grid
            || needs.stats().any(|stat| !matches!(stat, Stat::Supremum | Stat::Infimum | Stat::Survival))
        {
            Some("it reads more of the path than an extreme and the end")
        } else {
            (needs.reads_extreme(Extreme::Highest) && needs.reads_extreme(Extreme::Lowest))
                .then_some("it reads both extremes")
        }
    }

    /// What the increments have refused of the end alone, sticks would too.
    fn is_worth_trying(&self, output: &Output) -> bool {
        output.needs.stats().next().is_some()
    }

    /// As the benchmark `method` shows it. A diffusion smooths the laws in the tables, and without one each has an atom.
    fn work_beside_exact_ladder(&self, model: &Model) -> Option<[f64; 2]> {
        model.exact_cutoff()?;
        let of_tables = match (model.leading().process.diffusion() > 0.0, model.jumps_above(0.0) > 0.0) {
            (true, false) => 1.5e7,
            (true, true) => 8e7,
            (false, _) => 2.5e8,
        };
        Some([of_tables, WEIGHTED_WORK])
    }

    fn plan(&self, problem: &Problem, request: &Request) -> Result<Planned, Error> {
        tabulated::plan(&Self, problem, request)
    }

    fn restore(&self, problem: &Problem, saved: Value, request: Option<&Request>) -> Result<Planned, Error> {
        tabulated::restore(&Self, problem, saved, request)
    }
}

impl Cutter for Sticks {
    fn first_tolerance(&self) -> f64 {
        5e-3
    }

    fn finest_move(&self, model: &Model, needs: &Needs, steps: &Steps, least_height: f64) -> f64 {
        let process = &model.leading().process;
        let beside_drift = steps
            .finest_beside_drift(least_height)
            .max(process.diffusion() * needs.shortest_step(model.horizon).sqrt());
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
        if ground.schedule.knots.count() > MOST_SEGMENTS {
            return Err(format!(
                "its dates, windows and curves part the horizon into over {MOST_SEGMENTS} segments"
            ));
        }
        let sticks = breaking::TabulatedSticks::new(ground, precision, request);
        Ok(Arc::new(sticks.map_err(|error| error.to_string())?))
    }
}
