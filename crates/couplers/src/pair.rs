//! A fine and a coarse approximation, joined by a coupling.

use crate::{
    Coupling, Stream,
    error::{Error, MAX_CELLS, check_cells},
    tracking::Tracking,
};
use levy_kernels::{
    BridgeNoise, CoarseBuffers, CoarsePaths, Coarsen, FinePaths, JumpDiffusion, Knots, LANES, Lanes,
    OwnedPaths, PathRows, Skeleton, Variates, resized,
};
use levy_sim::{Approximation, Band, Paths};

/// The choices in a [`Pair`] that affect only how close its paths are.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct PairSettings {
    cells: Option<usize>,
    most_brownian: Option<f64>,
}

impl PairSettings {
    /// The coupling's own number of cells and share of the Brownian part.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the paper's k.
    pub fn cells(self, cells: usize) -> Self {
        Self { cells: Some(cells), ..self }
    }

    /// Lets the coupler have at most this share, from 0 to 1, of the fine Brownian variance. Both paths
    /// keep the rest as it is.
    pub fn most_brownian(self, share: f64) -> Self {
        Self { most_brownian: Some(share), ..self }
    }
}

/// Two approximations of one process, and a coupler for the band of jumps between their cutoffs.
///
/// Each coarse path has the fine path's large jumps, and a Brownian motion that tracks the band in its
/// place. It has the law of the coarse approximation, whatever the coupling.
///
/// ```
/// use couplers::{Dyadic, Pair, Stream};
/// use levy_sim::{Process, SmallJumps, TemperedStable};
/// use rand::SeedableRng;
///
/// let process = Process::new(TemperedStable::cgmy(0.05, 1.0, 1.0, 1.5)?)?;
/// let [fine, coarse] = [0.005, 0.01].map(|cutoff| process.approximate(cutoff, SmallJumps::Brownian));
/// let pair = Pair::new(&fine?, &coarse?, 1.0, &Dyadic::new())?;
/// let paths = pair.paths(1, &mut Stream::seed_from_u64(1))?;
/// assert!((paths.fine.supremum()[0] - paths.coarse.supremum()[0]).abs() < 0.05);
/// # Ok::<(), couplers::Error>(())
/// ```
pub struct Pair {
    fine: JumpDiffusion,
    coarse: JumpDiffusion,
    horizon: f64,
    /// `None` if the coarse path's new Brownian motion is independent of the band.
    tracking: Option<Tracking>,
}

/// Fine paths, and the coarse path of each.
#[derive(Clone)]
#[non_exhaustive]
pub struct PairPaths {
    /// Paths of the approximation with the smaller cutoff.
    pub fine: Paths,
    /// Paths of the other.
    pub coarse: Paths,
}

impl Pair {
    /// Joins two approximations of one process on [0, `horizon`].
    pub fn new(
        fine: &Approximation,
        coarse: &Approximation,
        horizon: f64,
        coupling: &dyn Coupling,
    ) -> Result<Self, Error> {
        Self::with_settings(fine, coarse, horizon, coupling, PairSettings::new())
    }

    /// The same with other settings.
    pub fn with_settings(
        fine: &Approximation,
        coarse: &Approximation,
        horizon: f64,
        coupling: &dyn Coupling,
        settings: PairSettings,
    ) -> Result<Self, Error> {
        let (process, band) = (fine.process(), Band { lo: fine.cutoff(), hi: coarse.cutoff() });
        let (band_variance, variance) = (process.jumps().moment(2, band), fine.sigma() * fine.sigma());
        let (added, most) =
            (coarse.sigma() * coarse.sigma() - variance, settings.most_brownian.unwrap_or(1.0));
        let replaced = added == 0.0 || (added - band_variance).abs() <= 1e-6 * (variance + band_variance);
        if !std::ptr::eq(process.jumps(), coarse.process().jumps()) || band.hi < band.lo || !replaced {
            let allowed =
                "must approximate the same process in the same way as `fine`, at a cutoff no smaller";
            return Err(Error::invalid("coarse", format!("{coarse:?}"), allowed));
        } else if !(1e-18..=1e18).contains(&horizon) {
            return Err(Error::invalid("horizon", horizon, "must be positive (from 1e-18 to 1e18)"));
        } else if !(0.0..=1.0).contains(&most) {
            return Err(Error::invalid("most_brownian", most, "must be from 0 to 1"));
        }

        let mut pair =
            Self { fine: fine.as_ref().clone(), coarse: coarse.as_ref().clone(), horizon, tracking: None };
        // There must be something to track, and a fine bridge to use again.
        if coupling.is_independent() || variance == 0.0 || band_variance == 0.0 || added == 0.0 {
            return Ok(pair);
        }
        let share = (coupling.smoothing().max(0.0) * band_variance / variance).min(most);
        let target = process.martingale(band, share * variance, horizon)?;
        let own_cells = || (coupling.cells(target.expected_jumps()).round() as usize).clamp(1, MAX_CELLS);
        let cells = settings.cells.unwrap_or_else(own_cells);
        check_cells(cells)?;
        pair.tracking = Some(Tracking {
            coupler: coupling.prepare(&target, cells)?,
            fine: pair.fine.clone(),
            coarse: pair.coarse.clone(),
            horizon,
            cells,
            share,
            scale: target.scale(),
            compensator: process.jumps().moment(1, band),
        });
        Ok(pair)
    }

    /// Draws `count` pairs, which may hold 2²⁶ jumps and cells in all. They are independent unless the
    /// coupling [joins paths](Coupling::joins_paths).
    pub fn paths(&self, count: usize, rng: &mut Stream) -> Result<PairPaths, Error> {
        let knots = Knots::new(self.horizon, &[self.cells()]);
        if !OwnedPaths::fit(count, self.fine.rows(self.horizon, &knots)) {
            return Err(Error::invalid(
                "count",
                count,
                "the paths would hold more than 2^26 jumps and cells in all",
            ));
        }
        let (mut skeleton, mut noise, mut variates) =
            (Skeleton::default(), BridgeNoise::default(), Variates::new(rng));
        skeleton.draw(&self.fine, &knots, count.div_ceil(LANES), &mut variates);
        noise.resize(OwnedPaths::BRIDGES, skeleton.rows(), skeleton.blocks());
        noise.draw(&mut variates);
        let (rows, cell_ends) = (skeleton.paths(self.fine.sigma), knots.of_grid(self.cells()));
        let fine = OwnedPaths::new(&rows, count, noise.clone()).into();

        let mut buffers =
            CoarseBuffers { kept_ends: vec![Lanes::default(); rows.blocks()], ..Default::default() };
        let fine_paths = FinePaths { rows, count, knots: &knots, cell_ends: &cell_ends, added_normals: None };
        let coarse = self.coarsen(&fine_paths, rng, &mut variates, &mut buffers);
        noise.mix_areas(coarse.bridge_correlation, &mut variates);
        Ok(PairPaths { fine, coarse: OwnedPaths::new(&coarse.rows, count, noise).into() })
    }

    /// The work of drawing one pair and taking a summary of both paths, in the unit of
    /// [`Level::cost`](mlmc_core::Level::cost).
    pub fn cost(&self) -> f64 {
        let knots = Knots::new(self.horizon, &[self.cells()]);
        let rows = self.fine.rows(self.horizon, &knots);
        rows * (self.fine.row_cost(&knots, OwnedPaths::BRIDGES) + 2.0 * PathRows::EXTREME_COST)
            + self.step_cost(rows)
    }

    /// A bound on the root-mean-square distance of a coarse path from one with exactly the right law. It
    /// comes from the coupler's tables.
    pub fn error(&self) -> f64 {
        self.tracking.as_ref().map_or(0.0, |tracking| tracking.coupler.error() * tracking.scale)
    }
}

/// For levymc's own kernels.
impl Coarsen for Pair {
    fn cells(&self) -> usize {
        self.tracking.as_ref().map_or(1, |tracking| tracking.cells)
    }

    fn kept_share(&self) -> f64 {
        1.0 - self.tracking.as_ref().map_or(0.0, |tracking| tracking.share)
    }

    fn tracked_deviation(&self) -> Option<f64> {
        self.tracking.as_ref().map(|tracking| tracking.scale)
    }

    fn step_cost(&self, rows: f64) -> f64 {
        self.tracking.as_ref().map_or(PathRows::NOISE_COST * rows, |tracking| tracking.cost(rows))
    }

    fn coarsen<'a>(
        &self,
        paths: &FinePaths<'a>,
        rng: &mut Stream,
        variates: &mut Variates,
        buffers: &'a mut CoarseBuffers,
    ) -> CoarsePaths<'a> {
        let (Self { fine, coarse, .. }, length) = (self, paths.rows.dt.len());
        let mut bridge_correlation = 1.0;
        if let Some(tracking) = &self.tracking {
            tracking.couple(paths, rng, variates, buffers);
        } else {
            let rises = resized(&mut buffers.rises, length);
            let added = (coarse.sigma * coarse.sigma - fine.sigma * fine.sigma).max(0.0).sqrt();
            if added > 0.0 {
                match paths.added_normals {
                    Some(normals) => rises.copy_from_slice(normals),
                    None => variates.normals(rises),
                }
                bridge_correlation = fine.sigma / coarse.sigma;
            }
            paths.rows.rises_with_noise(coarse.slope - fine.slope, added, rises);
        }
        let rows = paths.rows.with(&buffers.rises[..length], coarse.cutoff, coarse.sigma);
        CoarsePaths { rows, kept_ends: &buffers.kept_ends, bridge_correlation }
    }
}
