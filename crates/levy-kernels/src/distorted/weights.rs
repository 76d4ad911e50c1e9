//! The likelihood ratios of a block of one process's paths.
//!
//! A ratio is a product of factors, one for each stretch and each added jump, which many components share.

use super::{components::Components, walk::WalkBuffers};
use crate::{Lanes, math, resized, simd_level};
use fearless_simd::{dispatch, prelude::*};
use fearless_simd_macros::simd;
use std::collections::HashMap;

/// A tilt between two marks, counted over all aims.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Tilted {
    from: usize,
    to: usize,
    law: usize,
}

/// The factors are the number 1, and then one for each added jump, each tilted stretch and each product.
pub(super) struct Ratios {
    /// One over the number of each added jump that is expected.
    per_jump: Vec<f64>,
    stretches: Vec<Tilted>,
    /// Of two earlier factors.
    products: Vec<[usize; 2]>,
    /// Each component's factor.
    places: Vec<usize>,
}

impl Ratios {
    pub(super) fn new(mixture: &Components) -> Self {
        let (mut stretches, mut known, mut lists) = (Vec::new(), HashMap::new(), Vec::new());
        for component in &mixture.components {
            let mut factors = Vec::from_iter(component.jumps.iter().map(|jump| 1 + jump));
            for stretch in component.stretches.iter().filter(|stretch| stretch.law != 0) {
                let [from, to] =
                    [stretch.from, stretch.to].map(|mark| component.aim * mixture.marks() + mark);
                let place = *known.entry(Tilted { from, to, law: stretch.law }).or_insert_with_key(|&new| {
                    stretches.push(new);
                    stretches.len() - 1
                });
                factors.push(1 + mixture.jumps.len() + place);
            }
            lists.push(factors);
        }
        let (first_product, mut products) = (1 + mixture.jumps.len() + stretches.len(), Vec::new());
        let mut multiply = |one: usize, other: usize| {
            products.push([one, other]);
            first_product + products.len() - 1
        };
        Self {
            per_jump: mixture.jumps.iter().map(|jump| jump.expected.recip()).collect(),
            places: lists
                .into_iter()
                .map(|list| list.into_iter().reduce(&mut multiply).unwrap_or(0))
                .collect(),

            stretches,
            products,
        }
    }

    /// The factor that is a component's ratio, unless that is 1.
    pub(super) fn place(&self, component: usize) -> Option<usize> {
        Some(self.places[component]).filter(|&place| place > 0)
    }

    /// Writes the factors of the block whose marks and counts are in `buffers`.
    pub(super) fn work_out(&self, mixture: &Components, buffers: &mut WalkBuffers) {
        dispatch!(simd_level(), simd => write_factors(simd, mixture, self, buffers));
    }
}

#[simd]
fn write_factors<S: Simd>(simd: S, mixture: &Components, ratios: &Ratios, buffers: &mut WalkBuffers) {
    let (first_stretch, marks) = (1 + ratios.per_jump.len(), &buffers.marks);
    let first_product = first_stretch + ratios.stretches.len();
    let factors = resized(&mut buffers.factors, first_product + ratios.products.len());
    factors[0] = Lanes::splat(1.0);
    // Any of the jumps that fit could be the added one.
    for ((factor, count), per_jump) in factors[1..].iter_mut().zip(&buffers.counts).zip(&ratios.per_jump) {
        factor.store(count.load(simd) * *per_jump);
    }
    for (factor, stretch) in factors[first_stretch..].iter_mut().zip(&ratios.stretches) {
        let (from, to, law) = (&marks[stretch.from], &marks[stretch.to], &mixture.laws[stretch.law]);
        let body = (to.body.load(simd) - from.body.load(simd)) * law.tilt.body;
        let tilted = (to.tail.load(simd) - from.tail.load(simd)).mul_add(law.tilt.tail, body);
        factor.store(math::exp((to.time.load(simd) - from.time.load(simd)).mul_add(-law.cumulant, tilted)));
    }
    for (place, &[one, other]) in (first_product..).zip(&ratios.products) {
        let product = factors[one].load(simd) * factors[other].load(simd);
        factors[place].store(product.min(1e300));
    }
}
