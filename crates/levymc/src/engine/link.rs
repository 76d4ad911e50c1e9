//! From a fine path to its coarse one, around any coupler.
//!
//! The fine Brownian part is split in two. One part joins the band's jumps in the target that the coupler
//! tracks, and the other is kept as it is. Inside a cell, the coarse path has the fine path's bridge,
//! stretched to its own variance; that bridge is independent of all that the coupler sees.

use super::sheet::Schedule;
use crate::{Error, Problem};
use couplers::{Coupler, Coupling, Increments, Stream};
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use levy_sim::kernel::{Approximation, Band, Lanes, Track, Variates, resized, simd_level};

/// The most of the fine Brownian variance that the target takes when payoffs integrate over the rest.
const SHARE_BESIDE_SMOOTHING: f64 = 0.7;

pub(super) struct Tracking {
    pub coupler: Box<dyn Coupler<Increments>>,
    pub cells: usize,
    /// The share of the fine Brownian variance that is in the target.
    pub share: f64,
    /// The target's standard deviation at the horizon.
    pub scale: f64,
    /// The mean of the band's jumps per unit of time.
    compensator: f64,
}

#[derive(Default)]
pub(super) struct LinkScratch {
    increments: Increments,
    continuous: Vec<Lanes>,
    band: Vec<Lanes>,
}

/// The fine and the coarse approximation of one level.
#[derive(Clone, Copy)]
pub(super) struct Pair<'a> {
    pub fine: &'a Approximation,
    pub coarse: &'a Approximation,
    pub schedule: &'a Schedule,
    /// The last knot of each cell.
    pub cell_ends: &'a [usize],
}

impl Tracking {
    /// `None` where there is nothing to track, or no fine bridge to reuse.
    pub(super) fn new(
        problem: &Problem,
        (fine, coarse): (&Approximation, &Approximation),
        coupling: &dyn Coupling,
        cells: usize,
        smoothing: bool,
    ) -> Result<Option<Self>, Error> {
        let (band, jumps) = (Band { lo: fine.cutoff, hi: coarse.cutoff }, problem.process().jumps());
        let (band_variance, variance) = (jumps.moment(2, band), fine.sigma * fine.sigma);
        if coupling.is_independent() || variance == 0.0 || band_variance == 0.0 || coarse.sigma == fine.sigma
        {
            return Ok(None);
        }
        let most = if smoothing { SHARE_BESIDE_SMOOTHING } else { 1.0 };
        let share = (coupling.smoothing().max(0.0) * band_variance / variance).min(most);
        let target = problem.process().martingale(band, share * variance, problem.horizon());
        let coupler = coupling.prepare(&target, cells)?;
        Ok(Some(Self { coupler, cells, share, scale: target.scale(), compensator: jumps.moment(1, band) }))
    }

    /// The work per path beside the coupler's own.
    pub(super) fn cost(&self, rows: f64) -> f64 {
        let by_row = if self.cells > 1 { 1.3 } else { 0.4 };
        self.coupler.cost() + by_row * rows + self.cells as f64 * if self.share < 1.0 { 0.9 } else { 0.5 }
    }

    /// Writes the coarse path's rises, and the end of the Brownian part that both paths keep.
    pub(super) fn couple(
        &self,
        pair: Pair,
        (track, paths): (&Track, usize),
        (rng, variates): (&mut Stream, &mut Variates),
        scratch: &mut LinkScratch,
        (rises, shifts): (&mut [Lanes], &mut [Lanes]),
    ) {
        let (knots, len) = (&pair.schedule.knots, track.blocks() * (pair.schedule.knots.count() + 1));
        let (continuous, band) = (resized(&mut scratch.continuous, len), resized(&mut scratch.band, len));
        track.with(track.rise, pair.coarse.cutoff, track.sigma).parts_at_knots(knots, continuous, band);
        let targets = scratch.increments.reshape(paths, self.cells);
        if self.share < 1.0 {
            variates.normals(targets);
        }
        dispatch!(simd_level(), simd => split(simd, self, pair, continuous, band, targets, shifts));
        self.coupler.couple(&mut scratch.increments, rng);
        dispatch!(simd_level(), simd => slopes(simd, self, pair, scratch.increments.rows(), band, continuous));
        track.rises_with_slopes(pair.coarse.sigma / pair.fine.sigma, knots, continuous, rises);
    }
}

/// Forms the target's increments. In place of `band`, it leaves at each cell's end what the coarse path
/// must gain over the cell beside the stretched fine path and the coupled Brownian motion.
#[simd]
fn split<S: Simd>(
    simd: S,
    tracking: &Tracking,
    pair: Pair,
    continuous: &[Lanes],
    band: &mut [Lanes],
    targets: &mut [Lanes],
    shifts: &mut [Lanes],
) {
    let (Pair { fine, coarse, schedule, cell_ends }, share) = (pair, tracking.share);
    let (step, stride) = (schedule.horizon / tracking.cells as f64, schedule.knots.count() + 1);
    let (noise, stretch) = (fine.sigma * (share * (1.0 - share) * step).sqrt(), coarse.sigma / fine.sigma);
    let (fine_drift, coarse_drift, compensation) =
        (fine.slope * step, coarse.slope * step, tracking.compensator * step);
    let (per_scale, zero) = (tracking.scale.recip(), f64x8::splat(simd, 0.0));
    let blocks = continuous.chunks_exact(stride).zip(band.chunks_exact_mut(stride));
    for (((continuous, band), targets), shift) in
        blocks.zip(targets.chunks_exact_mut(tracking.cells)).zip(shifts)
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
        shift.store(all_kept);
    }
}

#[simd]
fn slopes<S: Simd>(
    simd: S,
    tracking: &Tracking,
    pair: Pair,
    coupled: &[Lanes],
    gains: &[Lanes],
    out: &mut [Lanes],
) {
    let (stride, per_step, scale) =
        (pair.schedule.knots.count() + 1, tracking.cells as f64 / pair.schedule.horizon, tracking.scale);
    for ((coupled, gains), out) in
        coupled.chunks_exact(tracking.cells).zip(gains.chunks_exact(stride)).zip(out.chunks_exact_mut(stride))
    {
        let mut knot = 0;
        for (coupled, &last) in coupled.iter().zip(pair.cell_ends) {
            let slope = coupled.load(simd).mul_add(scale, gains[last].load(simd)) * per_step;
            while knot <= last {
                out[knot].store(slope);
                knot += 1;
            }
        }
        out[knot] = Lanes::default();
    }
}
