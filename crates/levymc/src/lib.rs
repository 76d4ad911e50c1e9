//! Multilevel Monte Carlo for path functionals of Lévy processes.
//!
//! A [`Problem`] is a process, a horizon and some functionals. [`Problem::estimate`] returns their means
//! to a target root-mean-square error, or says that it could not.
//!
//! ```
//! use levymc::{Builtin, Options, Problem, Process, TemperedStable};
//!
//! let process = Process::new(TemperedStable::cgmy(0.05, 1.0, 1.0, 1.5)?)?;
//! let problem = Problem::new(process, 1.0)?.with(Builtin::supremum())?;
//! let run = problem.estimate(1e-3, &Options::new().seed(1))?;
//! assert!(run.converged && (run.results[0].estimate - 0.2718).abs() < 3.5e-3);
//! # Ok::<(), levymc::Error>(())
//! ```
//!
//! Problems are also read from files ([`Problem::from_file`]). [`Problem::levels`], [`Problem::compare`]
//! and [`Problem::couple`] study the couplings, and [`Claims::model_risk`] applies them to insurance. The
//! [`guide`] adds a functional, a model and a coupler.

mod checkpoint;
mod claims;
mod compare;
mod couple;
mod engine;
mod error;
mod estimate;
mod formula;
mod functional;
mod model_risk;
mod options;
mod problem;
mod result;
mod sample;
mod text;

#[doc = include_str!("../GUIDE.md")]
pub mod guide {}
#[doc(hidden)]
pub mod remote;

pub use claims::{Claims, ClaimsFormat, DateOrder, DecimalMark};
pub use compare::{ComparedRun, Comparison, Exponent};
pub use couple::{CoupledPath, CouplingPlan, CouplingRow, CouplingStudy};
pub use couplers::{self, Endpoint};
pub use error::Error;
pub use functional::{Average, BatchFunctional, Builtin, Functional, Knock, Needs, OptionType, Path, Paths};
pub use levy_sim::{
    CompoundPoisson, Error as ModelError, LevyMeasure, Meixner, Nig, Process, TemperedStable, TruncatedStable,
};
pub use mlmc_core::{BoxError, Rates, Stop};
pub use model_risk::{Insurer, ModelRisk, Ruin};
pub use options::{Options, Progress};
#[doc(hidden)]
pub use problem::catalogue;
pub use problem::{Market, Problem};
#[doc(hidden)]
pub use result::rough_duration;
pub use result::{Estimate, LevelRow, Outcome};
