//! The Laplace exponent ψ(β) = ln E e^(−βX(1)) of a process with upward jumps, for complex β.
//!
//! Neighbouring jumps enter through their moments, so that a long list of claims costs little.

use crate::{Band, Process, complex::exp_m1, quadrature::Piece};
use num_complex::Complex64;
use std::collections::BTreeMap;

/// Up to this |z|, that many terms of the series of e^z leave less than rounding does.
const SMALL: f64 = 0.5;
const TERMS: usize = 15;
/// e^- this is lost beside 1.
const DAMPED: f64 = 38.0;

/// The jumps near one size.
struct Cluster {
    size: f64,
    /// The integrals of ((x − size) / width)^k / k!.
    moments: [f64; TERMS],
    /// The integrals of 1 and of x over it and all larger jumps.
    mass_from_here: f64,
    mean_from_here: f64,
}

pub(super) struct Exponent {
    mean: f64,
    diffusion: f64,
    width: f64,
    /// The last is beyond the reach of any β, and has only its sums.
    clusters: Vec<Cluster>,
}

impl Exponent {
    /// For β with at least this real part, and at most this size.
    pub(super) fn new(process: &Process, least_real: f64, largest: f64) -> Self {
        let (jumps, width, reach) = (process.jumps(), 2.0 * SMALL / largest, DAMPED / least_real);
        let mut cells = BTreeMap::<u64, [f64; TERMS]>::new();
        let mut add = |&(x, mut term): &(f64, f64)| {
            let place = (x / width).round();
            for (order, moment) in cells.entry(place as u64).or_default().iter_mut().enumerate() {
                *moment += term;
                term *= (x / width - place) / (order + 1) as f64;
            }
        };
        let upward = &jumps.sides[1];
        upward.atoms(Band::up_to(reach)).iter().for_each(&mut add);
        for (lo, hi, _) in upward.stretches(Band::up_to(reach)) {
            // Even a whole piece is halved, since an inversion magnifies its error.
            let parts = ((hi - lo) / (2.0 * width)).ceil().max(2.0);
            let edge = |part: usize| lo + (hi - lo) * part as f64 / parts;
            for part in 0..parts as usize {
                Piece::new(edge(part), edge(part + 1), &|x| jumps.density(x)).nodes.iter().for_each(&mut add);
            }
        }
        let [mut mass, mut mean] = [0, 1].map(|power| jumps.moment(power, Band::above(reach)));
        let beyond = Cluster {
            size: f64::INFINITY,
            moments: [0.0; TERMS],
            mass_from_here: mass,
            mean_from_here: mean,
        };
        let mut clusters = vec![beyond];
        for (place, moments) in cells.into_iter().rev() {
            let size = place as f64 * width;
            (mass, mean) = (mass + moments[0], mean + moments[0] * size + moments[1] * width);
            clusters.push(Cluster { size, moments, mass_from_here: mass, mean_from_here: mean });
        }
        clusters.reverse();
        Self { mean: process.mean(), diffusion: process.diffusion(), width, clusters }
    }

    pub(super) fn at(&self, beta: Complex64) -> Complex64 {
        let (mut sum, step) = ((beta * self.diffusion).powi(2) / 2.0 - beta * self.mean, -beta * self.width);
        for cluster in &self.clusters {
            if beta.re * cluster.size > DAMPED {
                return sum + beta * cluster.mean_from_here - cluster.mass_from_here;
            }
            // The integral of e^(−βx) − 1 + βx, in three parts that do not cancel.
            let [mass, offset, higher @ ..] = cluster.moments;
            let (z, series) = (-beta * cluster.size, polynomial(higher.into_iter(), step) * step * step);
            let growth = exp_m1(z);
            sum += mass * beyond_linear(z, growth) + growth * offset * step + (growth + 1.0) * series;
        }
        sum
    }
}

fn polynomial(coefficients: impl DoubleEndedIterator<Item = f64>, z: Complex64) -> Complex64 {
    coefficients.rev().fold(Complex64::ZERO, |sum, coefficient| sum * z + coefficient)
}

/// e^z − 1 − z, given e^z − 1.
fn beyond_linear(z: Complex64, growth: Complex64) -> Complex64 {
    if z.l1_norm() > SMALL {
        return growth - z;
    }
    let rest = (3..=TERMS).rev().fold(Complex64::ONE, |sum, order| 1.0 + sum * z / order as f64);
    rest * z * z / 2.0
}
