//! What all the engines share: what they are asked, what they answer, and their ways of reducing variance.

mod budget;
pub(crate) mod controls;
mod engine;
mod facts;
mod request;
mod sampler;
mod scheme;
mod side_by_side;
mod source;
pub(crate) mod survey;
mod trace;

pub(crate) use budget::BUDGET;
pub(crate) use engine::{Bumped, Engine, EngineInfo, Planned, Scenario, Simulation};
pub(crate) use facts::{Demands, Facts, OutputFacts, Refinement, Unresolved};
pub(crate) use request::{FixedCoupling, Request, Watch, map_on};
pub(crate) use sampler::{Allowances, Fit, Sampler};
pub(crate) use scheme::{LevelShape, Levels, Scheme};
pub(crate) use side_by_side::side_by_side;
pub(crate) use source::{Chunk, Features, PathControls, PathSource, Reader};
pub(crate) use trace::{Trace, note_qmc};
