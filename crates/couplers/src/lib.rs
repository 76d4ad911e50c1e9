//! Ways of building a Brownian motion W that tracks a Lévy martingale Z.
//!
//! Everything here runs on [0, 1], with Z and W scaled to variance 1 at time 1. A [`Coupling`] prepares
//! its tables for one [`Martingale`] and grid, and then turns [`Increments`] of Z into increments of W.
//! For increments of your own, [`reorder`] and [`comonotonic`] are single calls:
//!
//! ```
//! use rand::SeedableRng;
//!
//! let x = [0.3, -0.8, 0.1, 0.6];
//! let w = couplers::reorder(&x, &[4], 0.2, &mut mlmc_core::Stream::seed_from_u64(1))?;
//! assert!(w[1] < w[2] && w[2] < w[0] && w[0] < w[3]);
//! assert!((w.iter().sum::<f64>() - 0.2).abs() < 1e-12);
//! # Ok::<(), couplers::Error>(())
//! ```
//!
//! A [`Pair`] uses a coupling to draw a fine and a coarse path of a Lévy process together.
//!
//! The reordering and comonotonic couplings are those of Fomichov, González Cázares and Ivanovs,
//! *Implementable coupling of Lévy process and Brownian motion*.

mod comonotonic;
mod coupling;
mod dyadic;
mod endpoint;
mod error;
mod increments;
mod independent;
mod pair;
mod reordering;
mod sort;
mod tracking;

pub use comonotonic::{Comonotonic, comonotonic};
pub use coupling::Coupling;
pub use dyadic::Dyadic;
pub use endpoint::Endpoint;
pub use error::Error;
pub use increments::Increments;
pub use independent::Independent;
pub use levy_sim::{Law, Martingale};
pub use mlmc_core::{Coupler, Stream};
pub use pair::{Pair, PairPaths, PairSettings};
pub use reordering::{Reordering, reorder};
