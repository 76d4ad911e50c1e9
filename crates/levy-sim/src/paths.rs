//! Paths of an approximation.

use crate::{
    approximation::Approximation,
    error::{Error, check, positive},
};
use levy_kernels::{
    BridgeNoise, Extreme, JumpDiffusion, Knots, LANES, Lanes, OwnedPaths, PathRows, Skeleton, Variates,
};
use rand::Rng;

/// One jump of a path.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Jump {
    /// When it comes.
    pub time: f64,
    /// Its size, with its sign.
    pub size: f64,
}

/// Independent paths of an [`Approximation`], from 0 to a horizon.
///
/// The supremum and the integral are those of the continuous path, with no error from time steps. Each has
/// its exact joint law with the end and the jumps, but not with the other.
///
/// ```
/// use levy_sim::{CompoundPoisson, Process, SmallJumps};
///
/// let claims = Process::new(CompoundPoisson::exponential(3.0, 1.0)?)?.with_drift(0.0)?;
/// let paths = claims.approximate(0.0, SmallJumps::Mean)?.paths(1.0, 10, &mut rand::rng())?;
/// let total: f64 = paths.jumps(0).iter().map(|jump| jump.size).sum();
/// assert!((paths.supremum()[0] - total).abs() < 1e-12);
/// # Ok::<(), levy_sim::Error>(())
/// ```
#[derive(Clone)]
pub struct Paths(OwnedPaths);

impl Approximation {
    /// Draws `count` paths on [0, `horizon`]. They may hold 2²⁶ jumps in all.
    pub fn paths(&self, horizon: f64, count: usize, rng: &mut impl Rng) -> Result<Paths, Error> {
        let kernel: &JumpDiffusion = self.as_ref();
        let knots = Knots::new(positive("horizon", horizon)?, &[1]);
        let fits = OwnedPaths::fit(count, kernel.rows(horizon, &knots));
        check("count", count as f64, fits, "the paths would hold more than 2^26 jumps in all")?;

        let (mut skeleton, mut noise, mut variates) =
            (Skeleton::default(), BridgeNoise::default(), Variates::new(rng));
        skeleton.draw(kernel, &knots, count.div_ceil(LANES), &mut variates);
        noise.resize(OwnedPaths::BRIDGES, skeleton.rows(), skeleton.blocks());
        noise.draw(&mut variates);
        Ok(OwnedPaths::new(&skeleton.paths(kernel.sigma), count, noise).into())
    }

    /// The work of drawing one path and taking a summary of it, as a count of roughly nanoseconds.
    pub fn cost(&self, horizon: f64) -> f64 {
        let (kernel, knots): (&JumpDiffusion, _) = (self.as_ref(), Knots::new(horizon, &[1]));
        kernel.rows(horizon, &knots) * (kernel.row_cost(&knots, OwnedPaths::BRIDGES) + PathRows::EXTREME_COST)
    }
}

impl Paths {
    /// The value of each path at the horizon.
    pub fn end(&self) -> Vec<f64> {
        self.summary(|rows, _, out| rows.ends(out, &mut vec![Lanes::default(); rows.blocks()]))
    }

    /// The largest value of each path, which is at least X(0) = 0.
    pub fn supremum(&self) -> Vec<f64> {
        self.summary(|rows, noise, out| rows.extreme(Extreme::Highest, &noise.peaks, out))
    }

    /// The integral of each path over time.
    pub fn integral(&self) -> Vec<f64> {
        self.summary(|rows, noise, out| rows.integral(&noise.block_areas, out))
    }

    /// The jumps of the path at this index, in order; none if there is no such path.
    pub fn jumps(&self, index: usize) -> Vec<Jump> {
        let (rows, lane) = (self.0.rows(), index % LANES);
        let (mut time, mut jumps) = (0.0, Vec::new());
        for row in if index < self.0.count { rows.rows_of(index / LANES) } else { 0..0 } {
            time += rows.dt[row].0[lane];
            let size = rows.jump[row].0[lane];
            if size.abs() > rows.cutoff {
                jumps.push(Jump { time, size });
            }
        }
        jumps
    }

    fn summary(&self, kernel: impl FnOnce(PathRows, &BridgeNoise, &mut [Lanes])) -> Vec<f64> {
        let mut out = vec![Lanes::default(); self.0.rows().blocks()];
        kernel(self.0.rows(), &self.0.noise, &mut out);
        Lanes::flat(&out)[..self.0.count].to_vec()
    }
}

/// For levymc's own kernels.
impl From<OwnedPaths> for Paths {
    fn from(paths: OwnedPaths) -> Self {
        Self(paths)
    }
}
