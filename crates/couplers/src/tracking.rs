//! The coarse path of a pair whose new Brownian motion tracks the band.
//!
//! The fine Brownian part is split in two. One part joins the band's jumps in the target that the coupler
//! tracks, and the other is kept as it is. Inside a cell, the coarse path has the fine path's bridge,
//! stretched to its own variance; that bridge is independent of all that the coupler sees.

use crate::{Coupler, Increments, Stream};
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use levy_kernels::{CoarseBuffers, FinePaths, JumpDiffusion, Lanes, Variates, resized, simd_level};

/// The costs of a row with one cell and with several, and of a cell with and without a split of the fine
/// Brownian part.
const ROW_COST_IN_ONE_CELL: f64 = 0.4;
const ROW_COST: f64 = 1.3;
const SPLIT_CELL_COST: f64 = 0.9;
const CELL_COST: f64 = 0.5;

pub(crate) struct Tracking {
    pub coupler: Box<dyn Coupler<Increments>>,
    pub fine: JumpDiffusion,
    pub coarse: JumpDiffusion,
    pub horizon: f64,
    pub cells: usize,
    /// The share of the fine Brownian variance that is in the target.
    pub share: f64,
    /// The target's standard deviation at the horizon.
    pub scale: f64,
    /// The mean of the band's jumps per unit of time.
    pub compensator: f64,
}

impl Tracking {
    /// The work per path with this many rows.
    pub(crate) fn cost(&self, rows: f64) -> f64 {
        let by_row = if self.cells > 1 { ROW_COST } else { ROW_COST_IN_ONE_CELL };
        let by_cell = if self.share < 1.0 { SPLIT_CELL_COST } else { CELL_COST };
        self.coupler.cost() + by_row * rows + self.cells as f64 * by_cell
    }

    /// Writes the coarse path's rises, and the end of the Brownian part that both paths keep.
    pub(crate) fn couple(
        &self,
        fine: &FinePaths,
        rng: &mut Stream,
        variates: &mut Variates,
        out: &mut CoarseBuffers,
    ) {
        let FinePaths { rows, count, knots, .. } = *fine;
        let length = rows.blocks() * (knots.count() + 1);
        let (continuous, band) = (resized(&mut out.continuous, length), resized(&mut out.band, length));
        rows.with(rows.rise, self.coarse.cutoff, rows.sigma).parts_at_knots(knots, continuous, band);

        let mut increments = Increments { cells: std::mem::take(&mut out.cells) };
        let targets = increments.cells.reshape(count, self.cells);
        if self.share < 1.0 {
            variates.normals(targets);
        }
        dispatch!(simd_level(), simd => split(simd, self, fine, continuous, band, targets, &mut out.kept_ends));
        self.coupler.couple(&mut increments, rng);
        dispatch!(simd_level(), simd => slopes(simd, self, fine, increments.cells.rows(), band, continuous));
        out.cells = increments.cells;

        let stretch = self.coarse.sigma / self.fine.sigma;
        rows.rises_with_slopes(stretch, knots, continuous, resized(&mut out.rises, rows.dt.len()));
    }
}

/// Forms the target's increments. In place of `band`, it leaves at each cell's end what the coarse path
/// must gain over the cell beside the stretched fine path and the coupled Brownian motion.
#[simd]
fn split<S: Simd>(
    simd: S,
    tracking: &Tracking,
    paths: &FinePaths,
    continuous: &[Lanes],
    band: &mut [Lanes],
    targets: &mut [Lanes],
    kept_ends: &mut [Lanes],
) {
    let (Tracking { fine, coarse, .. }, share, cell_ends) = (tracking, tracking.share, paths.cell_ends);
    let (step, stride) = (tracking.horizon / tracking.cells as f64, paths.knots.count() + 1);
    let (noise, stretch) = (fine.sigma * (share * (1.0 - share) * step).sqrt(), coarse.sigma / fine.sigma);
    let (fine_drift, coarse_drift, compensation) =
        (fine.slope * step, coarse.slope * step, tracking.compensator * step);
    let (per_scale, zero) = (tracking.scale.recip(), f64x8::splat(simd, 0.0));
    let blocks = continuous.chunks_exact(stride).zip(band.chunks_exact_mut(stride));
    for (((continuous, band), targets), kept_end) in
        blocks.zip(targets.chunks_exact_mut(tracking.cells)).zip(kept_ends)
    {
        let (mut last_continuous, mut last_band, mut all_kept) = (zero, zero, zero);
        for (target, &knot) in targets.iter_mut().zip(cell_ends) {
            let (rise, jumps) =
                (continuous[knot].load(simd) - last_continuous, band[knot].load(simd) - last_band);
            (last_continuous, last_band) = (continuous[knot].load(simd), band[knot].load(simd));
            let moved = target.load(simd).mul_add(noise, (rise - fine_drift) * share);
            let kept = rise - fine_drift - moved;
            all_kept += kept;
            target.store((jumps - compensation + moved) * per_scale);
            band[knot].store(rise.mul_add(-stretch, kept + coarse_drift));
        }
        kept_end.store(all_kept);
    }
}

#[simd]
fn slopes<S: Simd>(
    simd: S,
    tracking: &Tracking,
    paths: &FinePaths,
    coupled: &[Lanes],
    gains: &[Lanes],
    out: &mut [Lanes],
) {
    let (stride, per_step, scale) =
        (paths.knots.count() + 1, tracking.cells as f64 / tracking.horizon, tracking.scale);
    for ((coupled, gains), out) in
        coupled.chunks_exact(tracking.cells).zip(gains.chunks_exact(stride)).zip(out.chunks_exact_mut(stride))
    {
        let mut knot = 0;
        for (coupled, &last) in coupled.iter().zip(paths.cell_ends) {
            let slope = coupled.load(simd).mul_add(scale, gains[last].load(simd)) * per_step;
            while knot <= last {
                out[knot].store(slope);
                knot += 1;
            }
        }
        out[knot] = Lanes::default();
    }
}
