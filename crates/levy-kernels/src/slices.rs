//! The vector functions applied to plain slices.

use crate::{LANES, math, simd_level};
use fearless_simd::{dispatch, f64x8, prelude::*};

macro_rules! map_in_place {
    ($values:ident, |$x:ident| $result:expr) => {
        dispatch!(simd_level(), simd => {
            let (whole, rest) = $values.as_chunks_mut::<LANES>();
            let mut last = [0.5; LANES];
            last[..rest.len()].copy_from_slice(rest);
            for lanes in whole.iter_mut().chain((!rest.is_empty()).then_some(&mut last)) {
                let $x = f64x8::load_array_ref(simd, lanes);
                $result.store_array(lanes);
            }
            rest.copy_from_slice(&last[..rest.len()]);
        })
    };
}

/// Replaces each tail probability, negative for a lower tail, with its standard normal quantile.
pub fn tails_to_scores(tails: &mut [f64]) {
    map_in_place!(tails, |tail| math::upper_quantile(tail.abs()).copysign(tail));
}

pub fn exp_in_place(values: &mut [f64]) {
    map_in_place!(values, |x| math::exp(x));
}
