//! One approximation's own rows, from the finer ones that it shares with another.
//!
//! A statistic that is not exact on any rows must be taken on the same ones whether its path is a fine or a coarse one.
//! What it reads of the joined bridges comes from the shared rows where it can, so that the two paths stay close.

use crate::{
    BridgeNoise, Knots, Lanes, PathRows, resized,
    rows::{KnotCursor, Row},
    simd_level,
    statistics::peak,
};
use fearless_simd::{dispatch, f64x8, mask64x8, prelude::*};
use fearless_simd_macros::simd;

/// A drawdown is seldom under twice this many deviations of the Brownian part.
const SHALLOW: f64 = 0.35;

/// The buffers behind [`MergedPaths`].
#[derive(Default)]
pub struct Merged {
    dt: Vec<Lanes>,
    rise: Vec<Lanes>,
    /// The area between the path and its chord over each row.
    area: Vec<Lanes>,
    noise: BridgeNoise,
}

/// Paths cut only at their own jumps and some of the knots.
#[derive(Clone, Copy)]
pub struct MergedPaths<'a> {
    pub rows: PathRows<'a>,
    /// The area between the path and its chord over each row.
    pub areas: &'a [Lanes],
}

impl<'a> PathRows<'a> {
    /// Joins rows across dropped jumps and across knots whose entry in `keep` is 0, leaving rows of
    /// length 0 in their place. The areas come from `normals`.
    pub fn merge<'m>(
        &self,
        knots: &Knots,
        keep: &[f64],
        normals: &[Lanes],
        into: &'m mut Merged,
    ) -> MergedPaths<'m>
    where
        'a: 'm,
    {
        let rows = self.dt.len();
        let [dt, rise, area] =
            [&mut into.dt, &mut into.rise, &mut into.area].map(|column| resized(column, rows));
        dispatch!(simd_level(), simd => merge(simd, self, knots, keep, normals, [&mut *dt, &mut *rise, &mut *area]));
        MergedPaths { rows: PathRows { dt, rise, ..*self }, areas: area }
    }

    /// The same with no areas, and with the noise for the joined bridges' extremes, as a drawdown needs.
    ///
    /// Each row's peak and trough are independent, as ever. But one of them is the shared rows' own: the peak while the
    /// path is near its highest so far, and otherwise the trough. The other then seldom matters.
    pub fn merge_with_extremes<'m>(
        &self,
        knots: &Knots,
        keep: &[f64],
        noise: &BridgeNoise,
        into: &'m mut Merged,
    ) -> (MergedPaths<'m>, &'m BridgeNoise)
    where
        'a: 'm,
    {
        let Merged { dt, rise, noise: own, .. } = into;
        let [dt, rise] = [dt, rise].map(|column| resized(column, self.dt.len()));
        let [peaks, troughs] =
            [&mut own.peaks, &mut own.troughs].map(|column| resized(column, self.dt.len()));
        let out = [&mut *dt, &mut *rise, peaks, troughs];
        dispatch!(simd_level(), simd => merge_with_extremes(simd, self, knots, keep, noise, out));
        own.timing_normals.clone_from(&noise.timing_normals);
        own.timing_uniforms.clone_from(&noise.timing_uniforms);
        (MergedPaths { rows: PathRows { dt, rise, ..*self }, areas: &[] }, own)
    }
}

/// The lanes in which a shared row ends none of the path's own.
#[inline(always)]
fn goes_on<S: Simd>(row: &Row<S>, cursor: &mut KnotCursor<S>, keep: &[f64]) -> mask64x8<S> {
    let knot = cursor.pass(row);
    let kept = f64x8::from_fn(row.dt.simd, |lane| keep[knot[lane] as usize]);
    row.any_jump.simd_eq(0.0).select(kept, row.jump).simd_eq(0.0)
}

#[simd]
fn merge<S: Simd>(
    simd: S,
    paths: &PathRows,
    knots: &Knots,
    keep: &[f64],
    normals: &[Lanes],
    out: [&mut [Lanes]; 3],
) {
    let (paths, [dts, rises, areas]) = (*paths, out);
    let zero = f64x8::splat(simd, 0.0);
    for block in 0..paths.blocks() {
        let mut cursor = KnotCursor::new(simd, knots);
        let (mut dt, mut rise, mut integral) = (zero, zero, zero);
        for index in paths.rows_of(block) {
            let row = paths.row(simd, index);
            let height = (row.dt * row.variance * (1.0 / 12.0))
                .sqrt()
                .mul_add(normals[index].load(simd), row.rise.mul_add(0.5, rise));
            (dt, rise, integral) = (dt + row.dt, rise + row.rise, height.mul_add(row.dt, integral));
            let skip = goes_on(&row, &mut cursor, keep);
            dts[index].store(skip.select(zero, dt));
            rises[index].store(skip.select(zero, rise));
            areas[index].store(skip.select(zero, integral - dt * rise * 0.5));
            (dt, rise, integral) =
                (skip.select(dt, zero), skip.select(rise, zero), skip.select(integral, zero));
        }
    }
}

#[simd]
fn merge_with_extremes<S: Simd>(
    simd: S,
    paths: &PathRows,
    knots: &Knots,
    keep: &[f64],
    noise: &BridgeNoise,
    out: [&mut [Lanes]; 4],
) {
    let (paths, [dts, rises, peaks, troughs]) = (*paths, out);
    let zero = f64x8::splat(simd, 0.0);
    let shallow = SHALLOW * paths.sigma * knots.widths().iter().sum::<f64>().sqrt();
    for block in 0..paths.blocks() {
        let mut cursor = KnotCursor::new(simd, knots);
        let (mut dt, mut rise, mut furthest) = (zero, zero, zero);
        // The choice of an extreme must not depend on the row itself, so these change only as one ends.
        let (mut gap, mut near_top) = (zero, zero + shallow);
        for index in paths.rows_of(block) {
            let (row, wants_peak) = (paths.row(simd, index), gap.simd_le(near_top));
            let (for_peak, for_trough) = (noise.peaks[index].load(simd), noise.troughs[index].load(simd));
            let sign = wants_peak.select(zero + 1.0, zero - 1.0);
            let spread = row.dt * row.variance * 2.0 * wants_peak.select(for_peak, for_trough);
            furthest = furthest.max(rise.mul_add(sign, peak(row.rise * sign, spread)));
            (dt, rise) = (dt + row.dt, rise + row.rise);

            // The exponential from which `peak` would give that extreme of the joined bridge.
            let (variance, beyond_end) = (dt * row.variance, (furthest - rise * sign).max(0.0));
            let exponential = variance.simd_gt(0.0).select(furthest * beyond_end * 2.0 / variance, zero);
            peaks[index].store(wants_peak.select(exponential, for_peak));
            troughs[index].store(wants_peak.select(for_trough, exponential));

            let skip = goes_on(&row, &mut cursor, keep);
            let ended = skip.select(zero, rise);
            dts[index].store(skip.select(zero, dt));
            rises[index].store(ended);
            gap = ((gap - ended).max(0.0) - row.jump).max(0.0);
            near_top = near_top.max(gap * 0.5);
            (dt, rise, furthest) =
                (skip.select(dt, zero), skip.select(rise, zero), skip.select(furthest, zero));
        }
    }
}
