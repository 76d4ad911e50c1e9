//! The paper's Xₙ: a process with its small jumps replaced.

use crate::{
    error::{Error, check},
    jumps::Band,
    process::{Drift, Process},
    sizes,
};
use levy_kernels::{JumpDiffusion, SizeTable};
use std::{fmt, sync::Arc};

/// What takes the place of the jumps up to a cutoff.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SmallJumps {
    /// Their mean, and a Brownian motion with their variance.
    Brownian,
    /// Their mean alone.
    Mean,
}

/// A drift, a Brownian motion, and the finitely many jumps of a [`Process`] above a cutoff.
///
/// ```
/// use levy_sim::{Process, SmallJumps, TemperedStable};
///
/// let process = Process::new(TemperedStable::cgmy(0.05, 1.0, 1.0, 1.5)?)?;
/// let approximation = process.approximate(0.01, SmallJumps::Brownian)?;
/// assert!((50.0..70.0).contains(&approximation.intensity()));
/// assert!((approximation.sigma() - 0.141).abs() < 1e-3);
/// # Ok::<(), levy_sim::Error>(())
/// ```
#[derive(Clone)]
pub struct Approximation {
    process: Process,
    kernel: JumpDiffusion,
}

impl Process {
    /// Keeps the jumps above `cutoff`, which may be 0 if they are finitely many. The result has the same
    /// mean or, after [`with_growth`](Self::with_growth), the same mean of e^X.
    pub fn approximate(&self, cutoff: f64, small_jumps: SmallJumps) -> Result<Approximation, Error> {
        let (jumps, small, large) = (self.jumps(), Band::up_to(cutoff), Band::above(cutoff));
        let intensity = jumps.moment(0, large);
        let allowed = "must not be negative, and must leave finitely many jumps";
        check("cutoff", cutoff, cutoff >= 0.0 && intensity.is_finite(), allowed)?;

        let small_variance = if small_jumps == SmallJumps::Brownian { jumps.moment(2, small) } else { 0.0 };
        let variance = self.diffusion() * self.diffusion() + small_variance;
        let jump_mean = jumps.moment(1, large);
        let slope = match self.drift {
            Drift::Mean(_) if self.slope() == Some(0.0) => jumps.moment(1, small),
            Drift::Mean(mean) => mean - jump_mean,
            Drift::Slope(slope) => slope + jumps.moment(1, small),
            Drift::Growth(growth) => {
                growth - variance / 2.0 - jumps.exponential_moment(1.0, cutoff) - jump_mean
            }
        };
        // Without a Brownian part, a slope left over from rounding would decide whether X ever exceeds 0.
        let rounding = variance == 0.0 && slope.abs() < 1e-12 * jumps.integral(large, f64::abs);
        // But endless jumps of one sign do take X off 0 at once, and nothing cancels in their mean.
        let leaves_zero =
            || !jumps.are_finitely_many() && slope.abs() > 0.5 * jumps.integral(small, f64::abs);
        let slope = if rounding && !leaves_zero() { 0.0 } else { slope };
        let sizes = Arc::new(SizeTable::new(sizes::bins(jumps, large)));
        let kernel = JumpDiffusion {
            cutoff,
            slope,
            sigma: variance.sqrt(),
            mean: slope + jump_mean,
            intensity,
            sizes,
        };
        Ok(Approximation { process: self.clone(), kernel })
    }
}

impl Approximation {
    /// The process that it approximates.
    pub fn process(&self) -> &Process {
        &self.process
    }

    /// It keeps the jumps above this size.
    pub fn cutoff(&self) -> f64 {
        self.kernel.cutoff
    }

    /// The expected number of jumps per unit of time.
    pub fn intensity(&self) -> f64 {
        self.kernel.intensity
    }

    /// The drift between jumps.
    pub fn drift(&self) -> f64 {
        self.kernel.slope
    }

    /// The standard deviation of the Brownian part at time 1.
    pub fn sigma(&self) -> f64 {
        self.kernel.sigma
    }
}

/// For levymc's own kernels.
impl AsRef<JumpDiffusion> for Approximation {
    fn as_ref(&self) -> &JumpDiffusion {
        &self.kernel
    }
}

impl fmt::Debug for Approximation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Approximation")
            .field("cutoff", &self.cutoff())
            .field("intensity", &self.intensity())
            .field("drift", &self.drift())
            .field("sigma", &self.sigma())
            .finish_non_exhaustive()
    }
}
