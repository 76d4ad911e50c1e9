//! What users ask of a problem besides an estimate.

mod calibrate;
mod compare;
mod couple;
mod levels;
mod model_risk;
mod sample;

pub use calibrate::{Calibration, CalibrationPlan, Fit, FittedQuote};
pub use compare::{ComparedRun, Comparison, Exponent};
pub use couple::{CoupledPath, CouplingPlan, CouplingRow, CouplingStudy};
pub use model_risk::{Insurer, ModelRisk, Ruin, RuinAtCapital};
