//! Giles's adaptive multilevel Monte Carlo estimator, for any hierarchy of approximations.
//!
//! Describe the approximations with [`Hierarchy`] and [`Level`], and an [`Estimator`] chooses how many
//! levels and samples reach a target root-mean-square error. It only plans: an [`Executor`] draws the
//! batches, each from a random stream of its own, so the result does not depend on who draws them.
//!
//! ```
//! use mlmc_core::{BoxError, Estimator, Hierarchy, Level, Recorder, Stream, Threads};
//! use rand::RngExt;
//!
//! /// A uniform number rounded down to `self.0` bits.
//! struct Rounded(i32);
//!
//! impl Level for Rounded {
//!     fn cost(&self) -> f64 {
//!         10.0 * 2f64.powi(self.0)
//!     }
//!
//!     fn sample(&self, count: usize, rng: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
//!         let round = |u: f64, bits: i32| (u * 2f64.powi(bits)).floor() / 2f64.powi(bits);
//!         for _ in 0..count {
//!             let u: f64 = rng.random();
//!             let fine = round(u, self.0);
//!             let coarse = if self.0 == 1 { 0.0 } else { round(u, self.0 - 1) };
//!             out.record(0, &[fine - coarse], &[fine])?;
//!         }
//!         Ok(())
//!     }
//! }
//!
//! struct Bits;
//!
//! impl Hierarchy for Bits {
//!     fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
//!         Ok(Box::new(Rounded(index as i32 + 1)))
//!     }
//! }
//!
//! let run = Estimator::new(1e-3).seed(1).run(&Bits, &mut Threads::new(2)?)?;
//! assert!(run.converged());
//! assert!((run.outputs[0].estimate - 0.5).abs() < 4e-3);
//! # Ok::<(), mlmc_core::Error>(())
//! ```

mod batch;
mod bias;
mod error;
mod errors;
mod estimator;
mod executor;
#[doc(hidden)]
pub mod internal;
mod level;
mod moments;
mod plan;
mod quantile;
mod round;
mod state;
mod stop;
mod summary;
mod tally;
mod target;

pub use batch::Batch;
pub use error::{BoxError, Error, catch_panic};
pub use estimator::{Estimator, Progress};
pub use executor::{Executor, Threads};
pub use level::{Coupler, Hierarchy, Level, Stream};
pub use moments::Moments;
pub use quantile::{Quantile, Tail};
pub use round::Round;
pub use state::State;
pub use stop::Stop;
pub use summary::{LevelSummary, Output, Rates, Run};
pub use tally::{Recorder, Tally};
pub use target::Target;
