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
//! and [`Problem::couple`] study the couplings, and [`Claims::model_risk`] applies them to insurance.
//! A [`System`] has several assets, or stochastic differential equations. [`Options::greeks`] adds derivatives.
//! [`Quotes::calibrate`] fits models to option quotes. The [`guide`] adds a functional, a model and a coupler.

// Each module imports only those above it, which a test checks.
mod checksum;

mod provenance;

mod result;

mod error;

mod watch;

mod claims;

mod family;

mod model;

mod paths;

mod functional;

mod problem;

mod quotes;

mod pricers;

mod sampling;

mod engines;

mod questions;

mod run;

mod studies;

#[doc = include_str!("../GUIDE.md")]
pub mod guide {}

pub use claims::{Claims, ClaimsFormat, DateOrder, DecimalMark};
pub use couplers::{self, Endpoint};
pub use error::Error;
pub use functional::{Average, BatchFunctional, Builtin, Functional, Knock, OptionType, Paid, Statistic};
pub use levy_sim::{
    Complex64, CompoundPoisson, Error as ModelError, LevyMeasure, Meixner, Nig, Process, TemperedStable,
    TruncatedStable,
};
pub use mlmc_core::{BoxError, Rates, Stop, Target};
pub use model::{Coefficient, Curve, Market, System};
pub use paths::{Needs, Path, Paths};
pub use problem::{Problem, catalogue, years_between};
pub use provenance::{Drift, Provenance};
pub use quotes::Quotes;
pub use result::{Decision, Estimate, Greek, LevelRow, Outcome};
#[doc(hidden)]
pub use run::remote;
pub use run::{Options, Progress};
pub use studies::{
    Calibration, CalibrationPlan, ComparedRun, Comparison, CoupledPath, CouplingPlan, CouplingRow,
    CouplingStudy, Exponent, Fit, FittedQuote, Insurer, ModelRisk, Ruin, RuinAtCapital,
};
