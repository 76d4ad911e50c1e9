//! What is estimated: the traits for users' functionals, and the built-in ones.

mod builtin;
mod compile;
mod compiled;
mod control;
mod custom;
mod outline;
mod payoffs;
mod smoothing;
mod statistics;

pub use builtin::{Average, Builtin, Knock, OptionType};
pub(crate) use compiled::{Compiled, PAYOFF_COST};
pub(crate) use control::{Control, Controlled, Feature};
pub(crate) use custom::Closure;
pub use custom::{BatchFunctional, Functional};
pub(crate) use outline::{Outline, Plain, Underlying};
pub(crate) use smoothing::SMOOTHED_PAYOFF_COST;
