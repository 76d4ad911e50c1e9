//! Lévy processes, and the approximations that keep the jumps above a cutoff and replace the rest with
//! a Brownian motion of the same variance.
//!
//! A model is its Lévy density: moments, jump sampling and the laws of increments are all computed from
//! it numerically, so a closure is enough to define one.
//!
//! ```
//! use levy_sim::{Process, TemperedStable};
//!
//! let cgmy = Process::new(TemperedStable::cgmy(0.05, 1.0, 1.0, 1.5)?)?;
//! let same = Process::new(|x: f64| 0.05 * (-x.abs()).exp() / x.abs().powf(2.5))?;
//! assert!((cgmy.variance() - same.variance()).abs() < 1e-12);
//! # Ok::<(), levy_sim::Error>(())
//! ```
//!
//! [`Process::approximate`] gives the paper's Xₙ, and [`Approximation::paths`] draws it. A [`Transform`]
//! gives the characteristic function, and from it distribution functions, prices and quantiles.

mod approximation;
mod complex;
mod error;
#[doc(hidden)]
pub mod internal;
mod jumps;
mod law;
mod martingale;
mod measure;
mod models;
mod paths;
mod pooled;
mod process;
mod quadrature;
mod recipe;
mod sizes;
mod supremum;
mod transform;
mod warp;

pub use approximation::{Approximation, SmallJumps};
pub use error::Error;
pub use jumps::{Band, Jumps};
pub use law::Law;
pub use martingale::Martingale;
pub use measure::LevyMeasure;
pub use models::{CompoundPoisson, Meixner, Nig, TemperedStable, TruncatedStable};
pub use num_complex::Complex64;
pub use paths::{Jump, Paths};
pub use process::Process;
pub use supremum::Supremum;
pub use transform::{Bounded, Distribution, Increment, Payoff, Precision, Quantiles, Transform};
