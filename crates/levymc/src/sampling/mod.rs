//! All that the engines share: the [`planner`], with its ways of reducing variance, and the one [`Sampler`].

mod budget;
pub(crate) mod controls;
mod engine;
mod facts;
mod importance;
mod levels;
mod mixture;
pub(crate) mod pilot;
mod plan;
pub(crate) mod planner;
pub(crate) mod qmc;
mod request;
mod sampler;
mod scheme;
mod side_by_side;
mod source;
pub(crate) mod survey;
mod trace;
mod traits;
mod tuning;

pub(crate) use budget::BUDGET;
pub(crate) use engine::{Bumped, Engine, EngineInfo, Planned, Scenario, Simulation};
pub(crate) use facts::{Demands, Facts, OutputFacts, PLAN_WORK, Refinement, Unresolved};
pub(crate) use levels::{LevelShape, Levels};
pub(crate) use mixture::{Group, Mixture, Weighting};
pub(crate) use pilot::Pilot;
pub(crate) use plan::{Draft, Plan};
pub(crate) use request::{FixedCoupling, Purpose, Request, map_on};
pub(crate) use sampler::{Allowances, Fit, Sampler};
pub(crate) use scheme::Scheme;
pub(crate) use side_by_side::side_by_side;
pub(crate) use source::{Chunk, Features, PathControls, PathSource, Reader};
pub(crate) use trace::Trace;
pub(crate) use traits::{Corrections, Explorer, Explorers, QmcLimits, Scope, SurveyPaths, Surveyed, Traits};
pub(crate) use tuning::Tuning;
