//! What users ask of a problem, and the budgets, checkpoints and workers around it.

mod calibrate;
mod checkpoint;
mod compare;
mod couple;
mod estimate;
mod forecast;
mod identity;
mod job;
mod levels;
mod lock;
mod model_risk;
mod options;
mod outcome;
#[allow(missing_docs, reason = "not a public interface")]
pub mod remote;
mod sample;
mod saver;
mod turns;
mod vigil;

pub use calibrate::{Calibration, CalibrationPlan, Fit, FittedQuote};
pub use compare::{ComparedRun, Comparison, Exponent};
pub use couple::{CoupledPath, CouplingPlan, CouplingRow, CouplingStudy};
pub use model_risk::{Insurer, ModelRisk, Ruin, RuinAtCapital};
pub use options::{Options, Progress};
pub use outcome::rough_duration;
