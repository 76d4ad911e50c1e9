//! Each increment replaced by the normal of the same rank in its law.

use crate::{Coupler, Coupling, Error, Increments, Law, Martingale, Stream, error::check_cells};
use levy_kernels::Variates;
use rand::Rng;

/// The comonotonic coupling of increments (the paper's §2.2): W moves by √h Φ⁻¹(F(ΔZ)) over each cell,
/// where F is the law of an increment.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Comonotonic;

impl Comonotonic {
    /// The coupling, which has no settings.
    pub fn new() -> Self {
        Self
    }
}

impl Coupling for Comonotonic {
    fn name(&self) -> &str {
        "comonotonic"
    }

    fn prepare(&self, target: &Martingale, cells: usize) -> Result<Box<dyn Coupler<Increments>>, Error> {
        check_cells(cells)?;
        Ok(Box::new(Scores { law: target.law((cells as f64).recip())?, cells }))
    }

    fn cells(&self, jumps: f64) -> f64 {
        0.7 * jumps.powf(0.88)
    }
}

struct Scores {
    law: Law,
    cells: usize,
}

impl Coupler<Increments> for Scores {
    fn couple(&self, noise: &mut Increments, rng: &mut Stream) {
        let deviation = (self.cells as f64).sqrt().recip();
        self.law.as_ref().to_scores(noise.cells.rows_and_scratch().0, deviation, &mut Variates::new(rng));
    }

    fn cost(&self) -> f64 {
        self.cells as f64
    }

    fn error(&self) -> f64 {
        // The errors add up as a random walk, whose maximum Doob's inequality bounds.
        2.0 * self.law.error()
    }
}

/// The increments of a standard Brownian motion on [0, 1], each comonotonic with one of `increments`.
/// These must be independent, with the given law.
pub fn comonotonic(increments: &[f64], law: &Law, rng: &mut impl Rng) -> Result<Vec<f64>, Error> {
    let mut path = Increments::new(increments, increments.len())?;
    let deviation = (increments.len() as f64).sqrt().recip();
    law.as_ref().to_scores(path.cells.rows_and_scratch().0, deviation, &mut Variates::new(rng));
    Ok(path.to_vec())
}
