//! The exponent of jumps that are known only by their density and atoms.
//!
//! Jumps that are small beside 1/|z| enter through their moments, and the rest through Filon's method.

use super::exponents::Exponents;
use crate::{
    Band, Jumps,
    complex::exp_m1,
    jumps::{Side, from_log},
};
use levy_kernels::{NODES, Nodal, Panel};
use num_complex::Complex64;

/// Up to this |zx|, that many terms of the series of e^(zx) leave less than rounding does.
const SMALL: f64 = 0.5;
const TERMS: usize = 14;
/// The relative error of the stored pieces, which a tilted density is also resolved to.
const PRECISION: f64 = 1e-11;
const MOST_SPLITS: usize = 64;
/// No larger jump is integrated.
const LARGEST: f64 = 1e39;

/// Sums over one side's pieces, before and from each.
struct Sums {
    /// The integrals of (x / reach)^k / k! over the pieces before, for k from 1.
    moments: [f64; TERMS],
    reach: f64,
    /// The integrals of 1 and of x over the rest.
    mass: f64,
    mean: f64,
}

pub(super) struct Numerical([Vec<Sums>; 2]);

impl Numerical {
    pub(super) fn new(jumps: &Jumps) -> Self {
        Self(jumps.sides.each_ref().map(sums))
    }

    pub(super) fn along(&self, jumps: &Jumps, tilted: &Tilted, frequencies: &[f64; NODES]) -> Exponents {
        let (mut values, mut error) = ([Complex64::ZERO; NODES], 0.0);
        for ((side, sums), panels) in jumps.sides.iter().zip(&self.0).zip(&tilted.sides) {
            let first_large = first_large(side, tilted.tilt.hypot(frequencies[NODES - 1]));
            let Start { panel, error: of_panels } = panels.starts[first_large];
            let frequencies = frequencies.map(|frequency| side.sign * frequency);
            let integrals = Panel::integrals(&panels.panels[panel..], &frequencies);
            for ((value, frequency), integral) in values.iter_mut().zip(frequencies).zip(integrals) {
                *value += integral
                    + rest(side, &sums[first_large], Complex64::new(side.sign * tilted.tilt, frequency));
            }
            error += of_panels + PRECISION * sums[first_large].mass;
        }
        Exponents { values: Nodal::from_fn(|node| values[node]), error }
    }

    /// On the stored pieces, which a strong tilt may not leave resolved.
    pub(super) fn rough_cumulant(&self, jumps: &Jumps, tilt: f64) -> f64 {
        let of_side = |(side, sums): (&Side, &Vec<Sums>)| {
            let (tilt, first_large) = (side.sign * tilt, first_large(side, tilt.abs()));
            let nodes = side.pieces[first_large..].iter().flat_map(|piece| piece.nodes);
            let large: f64 = nodes.map(|(x, weight)| (tilt * x + weight.ln()).exp()).sum();
            large + rest(side, &sums[first_large], tilt.into()).re
        };
        jumps.sides.iter().zip(&self.0).map(of_side).sum()
    }
}

fn first_large(side: &Side, size_of_z: f64) -> usize {
    side.pieces.partition_point(|piece| piece.hi * size_of_z <= SMALL)
}

/// All of a side's exponent but the integral of e^(zx) over the large pieces.
fn rest(side: &Side, sums: &Sums, z: Complex64) -> Complex64 {
    let taken_off = if side.is_compensated() { z } else { Complex64::ZERO };
    let small =
        sums.moments.iter().rev().fold(Complex64::ZERO, |sum, moment| (sum + moment) * z * sums.reach);
    let atoms = side.atoms(Band::ALL).iter().map(|&(x, mass)| mass * (exp_m1(z * x) - taken_off * x));
    small + atoms.sum::<Complex64>() - sums.mass - taken_off * sums.mean
}

fn sums(side: &Side) -> Vec<Sums> {
    let reach = side.pieces.first().map_or(1.0, |piece| piece.lo);
    let mut moments = [0.0; TERMS];
    moments[0] = side.below_pieces(1, Band::ALL) / reach;
    moments[1] = side.below_pieces(2, Band::ALL) / (2.0 * reach * reach);
    let mut all = vec![Sums { moments, reach, mass: 0.0, mean: 0.0 }];
    for piece in &side.pieces {
        let (shrinking, mut factor) = (all[all.len() - 1].reach / piece.hi, 1.0);
        let mut terms = piece.nodes.map(|(_, weight)| weight);
        for (order, moment) in moments.iter_mut().enumerate() {
            terms
                .iter_mut()
                .zip(piece.nodes)
                .for_each(|(term, (x, _))| *term *= x / (piece.hi * (order + 1) as f64));
            factor *= shrinking;
            *moment = *moment * factor + terms.iter().sum::<f64>();
        }
        all.push(Sums { moments, reach: piece.hi, mass: 0.0, mean: 0.0 });
    }
    for (index, piece) in side.pieces.iter().enumerate().rev() {
        all[index].mass = all[index + 1].mass + piece.mass();
        all[index].mean = all[index + 1].mean + piece.nodes.iter().map(|(x, weight)| x * weight).sum::<f64>();
    }
    if side.is_compensated() {
        all.iter_mut().for_each(|sums| sums.moments[0] = 0.0);
    }
    all
}

/// The first panel of a piece, and the error of all the panels from it on.
#[derive(Clone, Copy)]
struct Start {
    panel: usize,
    error: f64,
}

struct Panels {
    panels: Vec<Panel>,
    /// One for each piece, and one for the end.
    starts: Vec<Start>,
}

/// The density times e^(tilt x), ready to be integrated at any frequency.
pub(super) struct Tilted {
    tilt: f64,
    sides: [Panels; 2],
}

impl Tilted {
    pub(super) fn new(jumps: &Jumps, tilt: f64) -> Self {
        let of_side = |side: &Side| {
            let density = |x: f64| {
                // Formulas may overflow to NaN long after the jumps have died out.
                from_log(tilt * side.sign * x + jumps.measure.log_density(side.sign * x)).max(0.0)
            };
            let (mut panels, mut starts, mut variance) = (Vec::new(), Vec::new(), 0.0);
            for piece in &side.pieces {
                starts.push(Start { panel: panels.len(), error: 0.0 });
                resolve(piece.lo, piece.hi, &density, &mut variance, &mut panels);
            }
            // The pieces end where the density underflows, and a tilt near the tail's rate outlasts that.
            let (first_beyond, mut lo) = (panels.len(), side.pieces.last().map_or(LARGEST, |piece| piece.hi));
            while lo < LARGEST
                && (1e-18 * variance..f64::INFINITY).contains(&(density(1.01 * lo) * lo.powi(3)))
            {
                resolve(lo, 2.0 * lo, &density, &mut variance, &mut panels);
                lo *= 2.0;
            }
            starts.push(Start {
                panel: first_beyond,
                error: panels[first_beyond..].iter().map(Panel::error).sum(),
            });
            for index in (0..side.pieces.len()).rev() {
                let own = &panels[starts[index].panel..starts[index + 1].panel];
                starts[index].error = starts[index + 1].error + own.iter().map(Panel::error).sum::<f64>();
            }
            Panels { panels, starts }
        };
        Self { tilt, sides: jumps.sides.each_ref().map(of_side) }
    }
}

/// Appends panels that cover [lo, hi]. `variance` is that of the panels so far, beside which some are negligible.
fn resolve(lo: f64, hi: f64, density: &impl Fn(f64) -> f64, variance: &mut f64, panels: &mut Vec<Panel>) {
    let (mut open, mut splits) = (vec![(lo, hi)], 0);
    while let Some((lo, hi)) = open.pop() {
        let nodes = Panel::nodes(lo, hi);
        let panel = Panel::new(lo, hi, &Nodal::from_fn(|node| density(nodes[node]).into()), 0.0);
        let allowed = PRECISION * (panel.size() + 1e-3 * *variance / (hi * hi));
        if panel.error() > allowed && splits < MOST_SPLITS {
            open.extend([((lo + hi) / 2.0, hi), (lo, (lo + hi) / 2.0)]);
            splits += 1;
        } else {
            *variance += panel.size() * lo * lo;
            panels.push(panel);
        }
    }
}
