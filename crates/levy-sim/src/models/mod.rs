//! The built-in Lévy measures, one family to a file.

mod compound_poisson;
mod meixner;
mod nig;
mod size_law;
mod tally;
mod tempered_stable;
mod truncated_stable;

pub use compound_poisson::CompoundPoisson;
pub use meixner::Meixner;
pub use nig::Nig;
pub use tempered_stable::TemperedStable;
pub use truncated_stable::TruncatedStable;
