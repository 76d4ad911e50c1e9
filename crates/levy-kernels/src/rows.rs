//! A view of drawn paths, and the ways of making one from another.

use crate::{BridgeNeeds, BridgeNoise, Knots, LANES, Lanes, simd_level};
use fearless_simd::{dispatch, f64x8, prelude::*, u64x8};
use fearless_simd_macros::simd;
use std::ops::Range;

/// Blocks of paths, row by row. Fine and coarse paths share their times and jumps.
#[derive(Clone, Copy, Default)]
pub struct PathRows<'a> {
    pub dt: &'a [Lanes],
    pub rise: &'a [Lanes],
    pub jump: &'a [Lanes],
    pub(crate) starts: &'a [usize],
    /// Jumps up to this size are not part of the paths.
    pub cutoff: f64,
    pub sigma: f64,
    /// If not empty, the variance per unit of time of each row's bridge, in place of the square of `sigma`.
    pub variances: &'a [Lanes],
    pub(crate) origin: Origin<'a>,
}

/// Where paths begin, if they have been [cut](PathRows::within) from longer ones.
#[derive(Clone, Copy, Default)]
pub(crate) struct Origin<'a> {
    pub time: f64,
    /// For each block; empty stands for 0.
    pub values: &'a [Lanes],
}

/// One row of a block.
#[derive(Clone, Copy)]
pub(crate) struct Row<S: Simd> {
    pub dt: f64x8<S>,
    pub rise: f64x8<S>,
    /// The jump, if it is above the cutoff.
    pub jump: f64x8<S>,
    pub any_jump: f64x8<S>,
    /// Of its bridge, per unit of time.
    pub variance: f64x8<S>,
}

/// Follows each lane from knot to knot. Past the last it stays at `count`.
pub(crate) struct KnotCursor<S: Simd> {
    pub knot: u64x8<S>,
    count: u64,
}

impl<S: Simd> KnotCursor<S> {
    #[inline(always)]
    pub(crate) fn new(simd: S, knots: &Knots) -> Self {
        Self { knot: u64x8::splat(simd, 0), count: knots.count() as u64 }
    }

    /// The knot towards which each lane moves in this row.
    #[inline(always)]
    pub(crate) fn pass(&mut self, row: &Row<S>) -> [u64; LANES] {
        let knot = self.knot;
        self.knot = row.any_jump.simd_eq(0.0).select((knot + 1).min(self.count), knot);
        knot.to_array()
    }
}

/// A copy of some paths that outlives the buffers they were drawn in.
#[derive(Clone)]
pub struct OwnedPaths {
    dt: Vec<Lanes>,
    rise: Vec<Lanes>,
    jump: Vec<Lanes>,
    starts: Vec<usize>,
    cutoff: f64,
    sigma: f64,
    /// The paths that count, of those in the blocks.
    pub count: usize,
    pub noise: BridgeNoise,
}

impl OwnedPaths {
    /// Enough for the supremum and the integral.
    pub const BRIDGES: BridgeNeeds =
        BridgeNeeds { peaks: true, troughs: false, row_areas: false, block_areas: true, timings: false };

    /// Whether this many paths, with this many rows each, are within the limit on memory.
    pub fn fit(count: usize, rows: f64) -> bool {
        count.div_ceil(LANES) as f64 * LANES as f64 * rows <= f64::from(1 << 26)
    }

    pub fn new(paths: &PathRows, count: usize, noise: BridgeNoise) -> Self {
        let PathRows { dt, rise, jump, starts, cutoff, sigma, .. } = *paths;
        Self {
            dt: dt.into(),
            rise: rise.into(),
            jump: jump.into(),
            starts: starts.into(),
            cutoff,
            sigma,
            count,
            noise,
        }
    }

    pub fn rows(&self) -> PathRows<'_> {
        let Self { dt, rise, jump, starts, cutoff, sigma, .. } = self;
        PathRows { dt, rise, jump, starts, cutoff: *cutoff, sigma: *sigma, ..PathRows::default() }
    }
}

impl<'a> PathRows<'a> {
    /// The costs of a row in [`Self::merge`], [`Self::values_at_knots`] and [`Self::rises_with_noise`].
    pub const MERGE_COST: f64 = 0.9;
    pub const KNOT_VALUES_COST: f64 = 0.5;
    pub const NOISE_COST: f64 = 0.65;

    pub fn blocks(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn rows_of(&self, block: usize) -> Range<usize> {
        self.starts[block]..self.starts[block + 1]
    }

    /// Whether the path at this place has a jump.
    pub fn has_jump(&self, path: usize) -> bool {
        let jumps = self.jump.get(self.rows_of(path / LANES)).unwrap_or_default();
        jumps.iter().any(|jump| jump.0[path % LANES].abs() > self.cutoff)
    }

    #[inline(always)]
    pub(crate) fn row<S: Simd>(&self, simd: S, row: usize) -> Row<S> {
        let any_jump = self.jump[row].load(simd);
        let jump = any_jump.abs().simd_gt(self.cutoff).select(any_jump, f64x8::splat(simd, 0.0));
        let variance = match self.variances {
            [] => f64x8::splat(simd, self.sigma * self.sigma),
            variances => variances[row].load(simd),
        };
        Row { dt: self.dt[row].load(simd), rise: self.rise[row].load(simd), jump, any_jump, variance }
    }

    #[inline(always)]
    pub(crate) fn origin<S: Simd>(&self, simd: S, block: usize) -> f64x8<S> {
        self.origin.values.get(block).copied().unwrap_or_default().load(simd)
    }

    /// The same times and jumps with another continuous part and cutoff.
    pub fn with(self, rise: &'a [Lanes], cutoff: f64, sigma: f64) -> Self {
        Self { rise, cutoff, sigma, ..self }
    }

    /// Writes the paths' values at the knots: for each block, one row per knot and a spare.
    pub fn values_at_knots(&self, knots: &Knots, out: &mut [Lanes]) {
        dispatch!(simd_level(), simd => sum_to_knots::<_, false>(simd, self, knots, out, &mut []));
    }

    /// The same for two parts of the paths: the continuous one, and the jumps up to the cutoff.
    pub fn parts_at_knots(&self, knots: &Knots, continuous: &mut [Lanes], small_jumps: &mut [Lanes]) {
        dispatch!(simd_level(), simd => sum_to_knots::<_, true>(simd, self, knots, continuous, small_jumps));
    }

    /// Writes rises that are `stretch` times these, plus a slope that is constant between knots and laid
    /// out like the values there.
    pub fn rises_with_slopes(&self, stretch: f64, knots: &Knots, slopes: &[Lanes], out: &mut [Lanes]) {
        dispatch!(simd_level(), simd => add_slopes(simd, self, stretch, knots, slopes, out));
    }

    /// Writes these rises plus a drift, given as a slope towards each knot and then a 0.
    pub fn rises_with_drift(&self, knots: &Knots, slopes: &[f64], out: &mut [Lanes]) {
        dispatch!(simd_level(), simd => add_drift(simd, self, knots, slopes, out));
    }

    /// Turns standard normals into these rises plus a drift and an independent Brownian motion.
    pub fn rises_with_noise(&self, slope: f64, sigma: f64, normals: &mut [Lanes]) {
        dispatch!(simd_level(), simd => add_noise(simd, self, slope, sigma, normals));
    }
}

#[simd]
fn sum_to_knots<S: Simd, const PARTS: bool>(
    simd: S,
    paths: &PathRows,
    knots: &Knots,
    first: &mut [Lanes],
    second: &mut [Lanes],
) {
    let (paths, stride) = (*paths, knots.count() + 1);
    for block in 0..paths.blocks() {
        let first = &mut first[block * stride..][..stride];
        let second = if PARTS { &mut second[block * stride..][..stride] } else { &mut [] };
        let mut cursor = KnotCursor::new(simd, knots);
        let (mut sum, mut small) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
        for row in paths.rows_of(block) {
            let row = paths.row(simd, row);
            sum += if PARTS { row.rise } else { row.rise + row.jump };
            small += row.any_jump - row.jump;
            if stride > 2 {
                // Every row writes, and the one that reaches the knot writes last.
                let (sum, small) = (sum.to_array(), small.to_array());
                for (lane, knot) in cursor.pass(&row).into_iter().enumerate() {
                    first[knot as usize].0[lane] = sum[lane];
                    if PARTS {
                        second[knot as usize].0[lane] = small[lane];
                    }
                }
            }
        }
        first[stride - 2].store(sum);
        if PARTS {
            second[stride - 2].store(small);
        }
    }
}

#[simd]
fn add_slopes<S: Simd>(
    simd: S,
    paths: &PathRows,
    stretch: f64,
    knots: &Knots,
    slopes: &[Lanes],
    out: &mut [Lanes],
) {
    let (paths, stride) = (*paths, knots.count() + 1);
    for block in 0..paths.blocks() {
        let slopes = &slopes[block * stride..][..stride];
        let mut cursor = KnotCursor::new(simd, knots);
        for index in paths.rows_of(block) {
            let row = paths.row(simd, index);
            let slope = if stride > 2 {
                let knot = cursor.pass(&row);
                f64x8::from_fn(simd, |lane| slopes[knot[lane] as usize].0[lane])
            } else {
                slopes[0].load(simd)
            };
            out[index].store(slope.mul_add(row.dt, row.rise * stretch));
        }
    }
}

#[simd]
fn add_drift<S: Simd>(simd: S, paths: &PathRows, knots: &Knots, slopes: &[f64], out: &mut [Lanes]) {
    let paths = *paths;
    for block in 0..paths.blocks() {
        let mut cursor = KnotCursor::new(simd, knots);
        for index in paths.rows_of(block) {
            let row = paths.row(simd, index);
            let knot = cursor.pass(&row);
            out[index]
                .store(f64x8::from_fn(simd, |lane| slopes[knot[lane] as usize]).mul_add(row.dt, row.rise));
        }
    }
}

#[simd]
fn add_noise<S: Simd>(simd: S, paths: &PathRows, slope: f64, sigma: f64, normals: &mut [Lanes]) {
    for ((normal, dt), rise) in normals.iter_mut().zip(paths.dt).zip(paths.rise) {
        let dt = dt.load(simd);
        normal.store((dt.sqrt() * sigma).mul_add(normal.load(simd), dt.mul_add(slope, rise.load(simd))));
    }
}
