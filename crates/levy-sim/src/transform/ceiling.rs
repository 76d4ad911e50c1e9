//! How fast a characteristic function is sure to fall.
//!
//! Samples of it cannot say: under jumps of nearly one size, it dies away and comes back.

use crate::{Band, Process};
use std::{f64::consts::PI, sync::OnceLock};

/// Frequencies from 2^-OCTAVES to 2^OCTAVES are covered.
pub(super) const OCTAVES: i32 = 144;

/// Some jumps of the tilted process.
struct Group {
    largest: f64,
    mass: f64,
    variance: f64,
    /// The total variation of their density; infinite for an atom.
    variation: f64,
}

pub(super) struct Ceiling {
    /// By size.
    groups: Vec<Group>,
    /// The variance of those before each, and then of all.
    variances: Vec<f64>,
    diffusion: f64,
    decays: Vec<OnceLock<f64>>,
}

impl Ceiling {
    /// It holds for all tilts between the two.
    pub(super) fn new(process: &Process, tilts: [f64; 2]) -> Self {
        let mut groups = Vec::new();
        for side in &process.jumps().sides {
            // Leaving out jumps only lowers a bound, so each group is given its least weight, and at most 1.
            let least = tilts.map(|tilt| side.sign * tilt).into_iter().fold(0.0, f64::min);
            let weight = |size: f64| if least * size > -1e-9 { 1.0 } else { (least * size).exp() };
            groups.extend(side.pieces.iter().map(|piece| {
                let (weight, variance) = (weight(piece.hi), piece.nodes.iter().map(|(x, mass)| mass * x * x));
                Group {
                    largest: piece.hi,
                    mass: weight * piece.mass(),
                    variance: weight * variance.sum::<f64>(),
                    variation: weight * 2.2 * piece.peak(),
                }
            }));
            groups.extend(side.atoms(Band::ALL).iter().map(|&(size, mass)| {
                let mass = weight(size) * mass;
                Group { largest: size, mass, variance: mass * size * size, variation: f64::INFINITY }
            }));
        }
        groups.sort_by(|a, b| a.largest.total_cmp(&b.largest));
        let mut variances = vec![0.0];
        for group in &groups {
            variances.push(variances[variances.len() - 1] + group.variance);
        }
        Self {
            variances,
            groups,
            diffusion: process.diffusion(),
            decays: vec![OnceLock::new(); 2 * OCTAVES as usize + 1],
        }
    }

    /// The least that the exponent's real part lies below its value at frequency 0, from 2^octave to twice that.
    pub(super) fn decay(&self, octave: i32) -> f64 {
        let Some(known) = usize::try_from(octave + OCTAVES).ok().and_then(|index| self.decays.get(index))
        else {
            return 0.0;
        };
        *known.get_or_init(|| {
            let (lo, inverse) = (2f64.powi(octave), 2f64.powi(-octave));
            // The integral of 1 − cos(ux): it is above a parabola up to ux = π, and further on the cosine averages out.
            let small = self.groups.partition_point(|group| 2.0 * lo * group.largest <= PI);
            let of_large =
                self.groups[small..].iter().map(|group| (group.mass - group.variation * inverse).max(0.0));
            let of_small = 2.0 / (PI * PI) * lo * lo * self.variances[small];
            (lo * self.diffusion).powi(2) / 2.0 + of_small + of_large.sum::<f64>()
        })
    }
}
