//! The baseline: a Brownian motion that ignores the jumps.

use crate::{Coupler, Coupling, Error, Increments, Martingale, Stream, error::check_cells};
use levy_kernels::Variates;

/// An independent Brownian motion (the paper's Remark 5.1). Fine and coarse paths still share their
/// larger jumps and the fine Brownian part.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Independent;

impl Independent {
    /// The coupling, which has no settings.
    pub fn new() -> Self {
        Self
    }
}

impl Coupling for Independent {
    fn name(&self) -> &str {
        "independent"
    }

    fn prepare(&self, _: &Martingale, cells: usize) -> Result<Box<dyn Coupler<Increments>>, Error> {
        check_cells(cells)?;
        Ok(Box::new(Self))
    }

    fn cells(&self, _: f64) -> f64 {
        1.0
    }

    fn smoothing(&self) -> f64 {
        0.0
    }

    fn is_independent(&self) -> bool {
        true
    }
}

impl Coupler<Increments> for Independent {
    fn couple(&self, noise: &mut Increments, rng: &mut Stream) {
        let deviation = (noise.cells() as f64).sqrt().recip();
        Variates::new(rng).add_normals(noise.cells.rows_and_scratch().0, 0.0, deviation);
    }
}
