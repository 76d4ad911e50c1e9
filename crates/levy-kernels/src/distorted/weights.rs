//! The likelihood ratios of a block of paths, and their weights.

use super::{components::Components, walk::DistortedBuffers};
use crate::{Lanes, math};
use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;

/// Appends those of the block whose marks and counts are in `buffers`.
#[simd]
pub(super) fn weigh<S: Simd>(simd: S, mixture: &Components, buffers: &mut DistortedBuffers) {
    let mut density = f64x8::splat(simd, 0.0);
    for component in &mixture.components {
        let marks = &buffers.marks[component.aim * mixture.marks()..];
        let (mut exponent, mut is_tilted) = (f64x8::splat(simd, 0.0), false);
        for stretch in component.stretches.iter().filter(|stretch| stretch.law != 0) {
            is_tilted = true;
            let (from, to, law) = (&marks[stretch.from], &marks[stretch.to], &mixture.laws[stretch.law]);
            exponent += (to.body.load(simd) - from.body.load(simd)) * law.tilt.body
                + (to.tail.load(simd) - from.tail.load(simd)) * law.tilt.tail
                - (to.time.load(simd) - from.time.load(simd)) * law.cumulant;
        }
        let mut ratio = if is_tilted { math::exp(exponent) } else { f64x8::splat(simd, 1.0) };
        for &jump in &component.jumps {
            // Any of the jumps that fit could be the added one.
            ratio =
                (ratio * (buffers.counts[jump].load(simd) * mixture.jumps[jump].expected.recip())).min(1e300);
        }
        density = ratio.mul_add(component.share, density);
        if buffers.keeps_ratios {
            buffers.ratios.push(Lanes::of(ratio));
        }
    }
    buffers.weights.push(Lanes::of(1.0 / density));
}
