//! Random problems with known values, to judge the promise "the RMSE that you asked for, or we tell you".
//!
//! [`generate`] draws a [`Case`] from one of the [`FAMILIES`]. Its values come from the [`oracle`], which
//! shares no code with levymc. [`Case::run`] gives a [`Trial`], and a [`Summary`] of many gives the verdict.
//! [`Twins`] are problems with no known value, which are stated in two ways that must agree.

mod case;
mod dice;
mod expression;
mod families;
mod generator;
mod identities;
pub mod oracle;
mod payoff;
mod reference;
mod scenes;
mod summary;
mod trial;

pub use case::{Case, Target};
pub use families::{FAMILIES, Family};
pub use generator::{family_of, generate};
pub use identities::{IDENTITIES, Twins};
pub use reference::Reference;
pub use summary::{Spread, Summary};
pub use trial::{Ending, Trial};
