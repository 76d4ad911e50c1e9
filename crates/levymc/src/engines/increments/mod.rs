//! Any functional of dates, on exact increments between them.

mod drivers;
mod steps;
mod table;

use super::tabulated::{self, Cutter, Ground, Pieces};
use crate::{
    error::Error,
    model::{Driven, Driver, Model},
    paths::Needs,
    problem::{Output, Problem},
    sampling::{Engine, EngineInfo, Planned, Request, survey::steps::Steps},
};
use levy_sim::Precision;
use serde_json::Value;
use std::sync::Arc;

/// With more dates, surveys and tables take longer than exact increments save.
const MOST_DATES: usize = 5000;

pub(crate) struct Increments;

impl Engine for Increments {
    fn info(&self) -> EngineInfo {
        EngineInfo { name: "increments", is_general: false, draws_exact_increments: true }
    }

    fn objection(&self, output: &Output) -> Option<&'static str> {
        let needs = &output.needs;
        let reads_states = |driven: &Driven| driven.has_states_among(driven.on.variables() | needs.variables);
        if output.model.driven().is_some_and(reads_states) {
            return Some("it reads a state, which has no exact increments");
        }
        (needs.grid || needs.is_continuous())
            .then_some("it reads the path between dates; give it `monitoring`, or use another method")
    }

    fn is_worth_trying(&self, output: &Output) -> bool {
        output.needs.most_dates() <= MOST_DATES
    }

    fn plan(&self, problem: &Problem, request: &Request) -> Result<Planned, Error> {
        tabulated::plan(&Self, problem, request)
    }

    fn restore(&self, problem: &Problem, saved: Value, request: Option<&Request>) -> Result<Planned, Error> {
        tabulated::restore(&Self, problem, saved, request)
    }
}

impl Cutter for Increments {
    /// Its tables are quick enough for most runs to keep the first.
    fn first_tolerance(&self) -> f64 {
        4e-5
    }

    fn finest_move(&self, model: &Model, needs: &Needs, steps: &Steps, least_height: f64) -> f64 {
        // A Brownian part blurs finer moves, but only those of its own driver.
        let diffusion =
            |driver: &Driver| driver.process.diffusion() * (model.deviation() / driver.deviation());
        let least_diffusion = model.drivers().iter().map(diffusion).fold(f64::INFINITY, f64::min);
        steps
            .finest_beside_drift(least_height)
            .max(least_diffusion * needs.shortest_step(model.horizon).sqrt())
    }

    fn pieces(
        &self,
        ground: &Ground,
        precision: Precision,
        request: Option<&Request>,
    ) -> Result<Arc<dyn Pieces>, String> {
        Ok(match ground.model.driven() {
            Some(driven) => Arc::new(drivers::DriverSteps::new(driven, ground, precision, request)?),
            None => Arc::new(steps::TabulatedSteps::new(ground, precision, 0, request)?),
        })
    }
}
