//! Fourier integrals at any frequency, by Filon's method.
//!
//! On each panel, the slowly varying part of the integrand is replaced with its Legendre series, whose
//! products with e^(iux) have exact integrals. The error is that of the series, however large x is.

use crate::{LANES, math, simd_level};
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use rustfft::num_complex::Complex64;
use std::{array::from_fn, f64::consts::PI, sync::LazyLock};

pub const NODES: usize = 16;
/// Below this ω, Taylor's series of e^(iωs) is more precise than Bessel's recurrence.
const SLOW: f64 = 1.15;

type Matrix = [[f64; NODES]; NODES];

/// Gauss's rule on [-1, 1]. Each matrix has a row for each node.
struct Rule {
    nodes: [f64; NODES],
    /// To the Legendre coefficients.
    legendre: Matrix,
    /// To the integrals of s^k / k! times the function.
    moments: Matrix,
}

static RULE: LazyLock<Rule> = LazyLock::new(|| {
    let polynomials = |s: f64| {
        let mut values = [s; NODES + 1];
        values[0] = 1.0;
        for n in 1..NODES {
            values[n + 1] = ((2 * n + 1) as f64 * s * values[n] - n as f64 * values[n - 1]) / (n + 1) as f64;
        }
        values
    };
    let slope =
        |s: f64| NODES as f64 * (polynomials(s)[NODES - 1] - s * polynomials(s)[NODES]) / (1.0 - s * s);
    let nodes: [f64; NODES] = from_fn(|index| {
        let guess = -(PI * (index as f64 + 0.75) / (NODES as f64 + 0.5)).cos();
        (0..6).fold(guess, |s, _| s - polynomials(s)[NODES] / slope(s))
    });
    let weight = |s: f64| 2.0 / ((1.0 - s * s) * slope(s).powi(2));
    Rule {
        nodes,
        legendre: nodes.map(|s| {
            let (weight, polynomials) = (weight(s), polynomials(s));
            from_fn(|n| (n as f64 + 0.5) * weight * polynomials[n])
        }),
        moments: nodes.map(|s| {
            let weight = weight(s);
            from_fn(|k| (1..=k).fold(weight, |term, order| term * s / order as f64))
        }),
    }
});

/// Complex numbers, one for each node of a panel.
#[derive(Clone, Copy, Default)]
pub struct Nodal {
    pub re: [f64; NODES],
    pub im: [f64; NODES],
}

impl Nodal {
    #[inline]
    pub fn from_fn(value: impl FnMut(usize) -> Complex64) -> Self {
        let values: [Complex64; NODES] = from_fn(value);
        Self { re: values.map(|value| value.re), im: values.map(|value| value.im) }
    }

    #[inline]
    pub fn at(&self, node: usize) -> Complex64 {
        Complex64::new(self.re[node], self.im[node])
    }

    /// The size of the last two Legendre coefficients, which stands for all that follow.
    pub fn roughness(&self) -> f64 {
        let coefficient = |values: &[f64; NODES], n: usize| {
            values.iter().zip(&RULE.legendre).map(|(value, row)| value * row[n]).sum::<f64>().abs()
        };
        (NODES - 2..NODES).map(|n| coefficient(&self.re, n) + coefficient(&self.im, n)).sum()
    }

    /// The exponential of each.
    pub fn exp(mut self) -> Self {
        dispatch!(simd_level(), simd => exponentials(simd, &mut self));
        self
    }
}

/// A function on an interval, as a polynomial times a steady rotation.
#[derive(Clone)]
pub struct Panel {
    centre: f64,
    half: f64,
    rotation: f64,
    legendre: Nodal,
    moments: Nodal,
}

impl Panel {
    pub fn nodes(lo: f64, hi: f64) -> [f64; NODES] {
        RULE.nodes.map(|s| (lo + hi) / 2.0 + s * (hi - lo) / 2.0)
    }

    /// Those of Gauss's rule at the nodes.
    pub fn weights(lo: f64, hi: f64) -> [f64; NODES] {
        RULE.moments.map(|row| row[0] * (hi - lo) / 2.0)
    }

    /// The function that is e^(i `rotation` (u − the centre)) times these values at the nodes.
    pub fn new(lo: f64, hi: f64, values: &Nodal, rotation: f64) -> Self {
        let apply = |matrix: &Matrix| {
            let part = |values| dispatch!(simd_level(), simd => product(simd, values, matrix));
            Nodal { re: part(&values.re), im: part(&values.im) }
        };
        let (legendre, moments) = (apply(&RULE.legendre), apply(&RULE.moments));
        Self { centre: (lo + hi) / 2.0, half: (hi - lo) / 2.0, rotation, legendre, moments }
    }

    /// The integral of the function's size, roughly.
    pub fn size(&self) -> f64 {
        2.0 * self.half * (0..3).map(|n| self.legendre.at(n).l1_norm()).fold(0.0, f64::max)
    }

    /// A bound on the error that it adds to any [integral](Self::integrals).
    pub fn error(&self) -> f64 {
        let pair = |n: usize| self.legendre.at(n).l1_norm() + self.legendre.at(n + 1).l1_norm();
        let (before, last) = (pair(NODES - 4), pair(NODES - 2));
        // The coefficients that were left out are taken to go on falling as the last ones do.
        2.0 * self.half * last * (last / before).min(1.0)
    }

    /// The integral of the panels' function times e^(iux), for each x.
    pub fn integrals(panels: &[Self], xs: &[f64]) -> Vec<Complex64> {
        let mut out = Vec::with_capacity(xs.len());
        dispatch!(simd_level(), simd => integrate(simd, panels, xs, &mut out));
        out
    }
}

#[simd]
fn product<S: Simd>(simd: S, values: &[f64; NODES], matrix: &Matrix) -> [f64; NODES] {
    let (mut sums, mut out) = ([f64x8::splat(simd, 0.0); NODES / LANES], [0.0; NODES]);
    for (&value, row) in values.iter().zip(matrix) {
        for (sum, row) in sums.iter_mut().zip(row.as_chunks::<LANES>().0) {
            *sum = f64x8::load_array_ref(simd, row).mul_add(value, *sum);
        }
    }
    for (sum, out) in sums.into_iter().zip(out.as_chunks_mut::<LANES>().0) {
        sum.store_array(out);
    }
    out
}

#[simd]
fn exponentials<S: Simd>(simd: S, values: &mut Nodal) {
    for (re, im) in values.re.as_chunks_mut::<LANES>().0.iter_mut().zip(values.im.as_chunks_mut::<LANES>().0)
    {
        let size = math::exp(f64x8::load_array_ref(simd, re));
        let (sin, cos) = math::any_sin_cos(f64x8::load_array_ref(simd, im));
        (size * cos).store_array(re);
        (size * sin).store_array(im);
    }
}

/// The real and imaginary parts of eight complex numbers.
type Parts<S> = (f64x8<S>, f64x8<S>);

#[simd]
fn integrate<S: Simd>(simd: S, panels: &[Panel], xs: &[f64], out: &mut Vec<Complex64>) {
    for xs in xs.chunks(LANES) {
        let x = f64x8::from_fn(simd, |lane| xs[lane.min(xs.len() - 1)]);
        let (mut total_re, mut total_im) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
        for panel in panels {
            let frequency = (x + panel.rotation) * panel.half;
            let slow = frequency.abs().simd_lt(SLOW);
            let (re, im) = if slow.all_true() {
                by_taylor(&panel.moments, frequency)
            } else if slow.any_true() {
                let (near, far) =
                    (by_taylor(&panel.moments, frequency), by_bessel(&panel.legendre, frequency));
                (slow.select(near.0, far.0), slow.select(near.1, far.1))
            } else {
                by_bessel(&panel.legendre, frequency)
            };
            let (sin, cos) = math::any_sin_cos(x * panel.centre);
            total_re = (re * cos - im * sin).mul_add(panel.half, total_re);
            total_im = (re * sin + im * cos).mul_add(panel.half, total_im);
        }
        let totals = total_re.to_array().into_iter().zip(total_im.to_array());
        out.extend(totals.map(|(re, im)| Complex64::new(re, im)).take(xs.len()));
    }
}

/// The integral over [-1, 1] of a polynomial times e^(iωs), for a small ω.
#[inline(always)]
fn by_taylor<S: Simd>(moments: &Nodal, frequency: f64x8<S>) -> Parts<S> {
    let (mut re, mut im) = (f64x8::splat(frequency.simd, 0.0), f64x8::splat(frequency.simd, 0.0));
    for k in (0..NODES).rev() {
        (re, im) = ((-im).mul_add(frequency, moments.re[k]), re.mul_add(frequency, moments.im[k]));
    }
    (re, im)
}

/// The same for a larger ω, where that of the polynomial Pₙ is 2 iⁿ jₙ(ω). The recurrence for the spherical Bessel
/// functions loses digits as n passes ω, but no faster than the coefficients fall.
#[inline(always)]
fn by_bessel<S: Simd>(legendre: &Nodal, frequency: f64x8<S>) -> Parts<S> {
    let ((sin, cos), inverse) = (math::any_sin_cos(frequency), 1.0 / frequency);
    let (mut before, mut bessel) = (cos * inverse, sin * inverse);
    let (mut re, mut im) = (f64x8::splat(frequency.simd, 0.0), f64x8::splat(frequency.simd, 0.0));
    for n in 0..NODES {
        // Turning the sum back by a quarter each time, sixteen in all, supplies the powers of i.
        (re, im) = (bessel.mul_add(legendre.im[n], im), -bessel.mul_add(legendre.re[n], re));
        (before, bessel) = (bessel, (inverse * (2 * n + 1) as f64).mul_add(bessel, -before));
    }
    (re + re, im + im)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::with_simd_level;

    #[test]
    fn a_damped_rotation_is_integrated_within_its_bound_at_any_frequency() {
        let (rate, rotation) = (Complex64::new(-0.7, 0.4), 50.0);
        let xs = [0.0, 1e-9, -50.0, -50.9, -48.9, -47.0, -3.0, 17.0, 1e4, -1e9, 1e18];
        with_simd_level(|_| {
            let panel = |(lo, hi): (f64, f64)| {
                let (nodes, turned) = (Panel::nodes(lo, hi), Complex64::I * rotation * (lo + hi) / 2.0);
                Panel::new(lo, hi, &Nodal::from_fn(|node| rate * nodes[node] + turned).exp(), rotation)
            };
            let panels = [(0.0, 1.0), (1.0, 3.0), (3.0, 9.0)].map(panel);
            let bound = panels.iter().map(Panel::error).sum::<f64>() + 1e-13;
            assert!(bound < 1e-9);
            for (x, found) in xs.into_iter().zip(Panel::integrals(&panels, &xs)) {
                let whole_rate = rate + Complex64::I * (rotation + x);
                assert!(
                    (found - ((9.0 * whole_rate).exp() - 1.0) / whole_rate).norm() < bound,
                    "{x}: {found}"
                );
            }
        });
    }
}
