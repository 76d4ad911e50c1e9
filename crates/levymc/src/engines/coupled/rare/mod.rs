//! The ladder's proposals for rare events: Esscher tilts of a driver over parts of the horizon, and added jumps.
//!
//! A tilt by θ gives a path the density e^(θX − Tκ(θ)) against the true one, where κ is the cumulant function. It
//! may stop at a level (Siegmund 1976). Heavy tails reach a level by one large jump, which no tilt imitates.

mod dictionary;
mod explorer;
mod neighbours;
mod walks;

pub(super) use explorer::{FINE_JUMPS, LadderExplorer, fine_cutoff, weighted_cutoff};
