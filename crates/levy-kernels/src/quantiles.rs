//! Tables from normal scores to increments, over one time or over any.

use crate::{LANES, Lanes, math, simd_level};
use fearless_simd::{dispatch, f64x4, f64x8, prelude::*, u64x8};
use fearless_simd_macros::simd;
use std::array::from_fn;

/// Tables reach this far on each side, where the tail is 1e-19.
pub const LAST_SCORE: f64 = 9.0;
/// The points of [0, 1] through which a cubic is laid. They are Chebyshev's.
pub const CUBIC_POINTS: [f64; 4] = [0.0, 0.25, 0.75, 1.0];

type Cubic = [f64; 4];

/// The coefficients of the cubic with these values at the [`CUBIC_POINTS`].
pub fn cubic_through([a, b, c, d]: [f64; 4]) -> Cubic {
    let (b, c, d) = (b - a, c - a, d - a);
    [
        a,
        8.0 * b - 8.0 / 3.0 * c + d,
        (40.0 * c - 56.0 * b - 16.0 * d) / 3.0,
        (32.0 * (b - c) + 16.0 * d) / 3.0,
    ]
}

pub fn cubic_at([a, b, c, d]: Cubic, x: f64) -> f64 {
    a + x * (b + x * (c + x * d))
}

/// Where the values of a table lie. Cubics may overshoot the end of a law's support.
#[derive(Clone, Copy)]
pub struct Support {
    pub least: f64,
    pub most: f64,
}

/// A cubic for each of some equal cells of the scores.
#[derive(Clone)]
pub struct QuantileRow(Vec<Cubic>);

impl QuantileRow {
    /// The cost of one look-up.
    pub const COST: f64 = 0.55;

    /// `quantile` is called with rising scores.
    pub fn new(cells: usize, mut quantile: impl FnMut(f64) -> f64) -> Self {
        let (width, mut last) = (2.0 * LAST_SCORE / cells as f64, quantile(-LAST_SCORE));
        let cubic = |cell: usize| {
            cubic_through(CUBIC_POINTS.map(|point| {
                if point > 0.0 {
                    last = quantile((cell as f64 + point) * width - LAST_SCORE);
                }
                last
            }))
        };
        Self((0..cells).map(cubic).collect())
    }

    pub fn cells(&self) -> usize {
        self.0.len()
    }

    pub fn at(&self, score: f64) -> f64 {
        let position = (share_of(score) * self.cells() as f64).clamp(0.0, self.cells() as f64 * ALMOST_ONE);
        cubic_at(self.0[position as usize], position.fract())
    }

    /// Replaces each score with its quantile, held within the support, plus `drift`.
    pub fn look_up(&self, scores: &mut [Lanes], support: Support, drift: f64) {
        dispatch!(simd_level(), simd => look_up_row(simd, &self.0, scores, support, drift));
    }
}

/// The vectors that are looked up together.
const RUN: usize = 16;
const ALMOST_ONE: f64 = 1.0 - f64::EPSILON;

fn share_of(score: f64) -> f64 {
    (score + LAST_SCORE) / (2.0 * LAST_SCORE)
}

/// Each score's place among this many cells.
#[inline(always)]
fn position<S: Simd>(score: f64x8<S>, cells: f64x8<S>) -> f64x8<S> {
    score.mul_add(0.5 / LAST_SCORE, 0.5).max(0.0).min(ALMOST_ONE) * cells
}

#[simd]
fn look_up_row<S: Simd>(simd: S, cubics: &[Cubic], scores: &mut [Lanes], support: Support, drift: f64) {
    let cells = f64x8::splat(simd, cubics.len() as f64);
    let mut indices = [[0; LANES]; RUN];
    for scores in scores.chunks_mut(RUN) {
        for (lanes, index) in scores.iter_mut().zip(&mut indices) {
            let position = position(lanes.load(simd), cells);
            let cell = position.floor();
            *index = math::to_index(cell).to_array();
            lanes.store(position - cell);
        }
        for (lanes, index) in scores.iter_mut().zip(&indices) {
            let quantile = math::cubic(cubics, u64x8::load_array_ref(simd, index), lanes.load(simd));
            lanes.store(quantile.max(support.least).min(support.most) + drift);
        }
    }
}

/// The quantiles over a span of times, as a cubic in the square root of the time. A Brownian motion with
/// drift is then exact.
pub struct QuantileSpan {
    /// Square roots of shares of the horizon. The span is one of the 2^k equal parts of an octave.
    pub roots: [f64; 2],
    /// At the [`CUBIC_POINTS`] of the span, with equally many cells.
    pub rows: [QuantileRow; 4],
}

/// Quantiles over any time up to a horizon. Times below all the spans have only their drift.
pub struct QuantileSurface {
    /// For each of the finest parts of the octaves, from 1 downwards: the start of its span, one over the
    /// span's length, its first patch and its number of patches.
    directory: Vec<[f64; 4]>,
    patches: Vec<Patch>,
    support: Support,
    /// Over the whole horizon.
    drift: f64,
}

/// For each power of the root's place in its span, a cubic in the score.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct Patch([Cubic; 4]);

impl QuantileSurface {
    /// The most times that an octave can be halved.
    pub const HALVINGS: u32 = 5;
    /// The cost of one look-up.
    pub const COST: f64 = 2.4;
    const PART_SHIFT: u32 = f64::MANTISSA_DIGITS - 1 - Self::HALVINGS;
    const FIRST_PART: u64 = (1f64.to_bits() >> Self::PART_SHIFT) - 1;

    /// The spans are in falling order from 1, with no gaps.
    pub fn new(spans: &[QuantileSpan], support: Support, drift: f64) -> Self {
        let (mut directory, mut patches) = (Vec::new(), vec![Patch::default()]);
        for QuantileSpan { roots: [lo, hi], rows } in spans {
            let parts = (hi.to_bits() - lo.to_bits()) >> Self::PART_SHIFT;
            let entry = [*lo, (hi - lo).recip(), patches.len() as f64, rows[0].cells() as f64];
            directory.extend((0..parts).map(|_| entry));
            patches.extend((0..rows[0].cells()).map(|cell| {
                let in_time: [Cubic; 4] =
                    from_fn(|power| cubic_through(from_fn(|row| rows[row].0[cell][power])));
                Patch(from_fn(|power| in_time.map(|cubic| cubic[power])))
            }));
        }
        directory.push([0.0, 0.0, 0.0, 1.0]);
        Self { directory, patches, support, drift }
    }

    /// Replaces each score with the increment over its share of the horizon.
    pub fn look_up(&self, shares: &[Lanes], scores: &mut [Lanes]) {
        dispatch!(simd_level(), simd => look_up_surface(simd, self, shares, scores));
    }
}

#[simd]
fn look_up_surface<S: Simd>(simd: S, surface: &QuantileSurface, shares: &[Lanes], scores: &mut [Lanes]) {
    let (last_part, Support { least, most }) = (surface.directory.len() as u64 - 1, surface.support);
    let (mut indices, mut in_spans, mut cubics) =
        ([[0; LANES]; RUN], [Lanes::default(); RUN], [[[0.0; 4]; LANES]; RUN]);
    // Three short loops let the processor wait for many patches at once.
    for (scores, shares) in scores.chunks_mut(RUN).zip(shares.chunks(RUN)) {
        for (((lanes, share), index), in_span) in
            scores.iter_mut().zip(shares).zip(&mut indices).zip(&mut in_spans)
        {
            let root = share.load(simd).sqrt().min(ALMOST_ONE);
            let part = u64x8::splat(simd, QuantileSurface::FIRST_PART)
                - (root.bitcast::<u64x8<S>>() >> QuantileSurface::PART_SHIFT);
            let [start, per_root, first, cells] = math::columns(&surface.directory, part.min(last_part));
            let position = position(lanes.load(simd), cells);
            let cell = position.floor();
            *index = math::to_index(first + cell).to_array();
            in_span.store((root - start) * per_root);
            lanes.store(position - cell);
        }
        // Each lane's patch becomes a cubic in the score before the lanes are joined, which saves shuffles.
        let lanes = indices[..scores.len()].as_flattened().iter().zip(Lanes::flat(&in_spans));
        for ((&index, &in_span), cubic) in lanes.zip(cubics.as_flattened_mut()) {
            let Patch([a, b, c, d]) = &surface.patches[index as usize];
            let [a, b, c, d] = [
                f64x4::load_array_ref(simd, a),
                f64x4::load_array_ref(simd, b),
                f64x4::load_array_ref(simd, c),
                f64x4::load_array_ref(simd, d),
            ];
            d.mul_add(in_span, c).mul_add(in_span, b).mul_add(in_span, a).store_array(cubic);
        }
        for ((lanes, share), cubics) in scores.iter_mut().zip(shares).zip(&cubics) {
            let quantile = math::cubic(cubics, u64x8::from_fn(simd, |lane| lane as u64), lanes.load(simd));
            lanes.store(share.load(simd).mul_add(surface.drift, quantile.max(least).min(most)));
        }
    }
}
