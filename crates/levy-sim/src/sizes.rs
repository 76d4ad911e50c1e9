//! Cutting a measure into bins so narrow that a cubic inverts the distribution within each.

use crate::{
    jumps::{Band, Jumps},
    quadrature::short_integral,
};
use levy_kernels::Bin;

/// The relative error allowed in a size, for a bin with a typical share of the jumps' variation. The
/// error averages to zero over each bin, so moments are far more exact than this.
const TOLERANCE: f64 = 3e-7;
const TYPICAL_SHARE: f64 = 1.0 / 256.0;
/// The relative error allowed in the rarest bins.
const LOOSEST: f64 = 1e-4;
/// No plain sample meets a bin near this share, but importance sampling does. It must be of the count too: the
/// other bins would be drawn in the place of tiny jumps that were left out.
const NEGLIGIBLE_SHARE: f64 = 1e-28;

pub(crate) fn bins(jumps: &Jumps, band: Band) -> Vec<Bin> {
    let (variation, variance) = (jumps.integral(band, f64::abs), jumps.moment(2, band));
    let (count, mut bins) = (jumps.moment(0, band), Vec::new());
    for side in &jumps.sides {
        let density = |x: f64| jumps.density(side.sign * x);
        let mut open: Vec<(f64, f64)> = side.stretches(band).map(|(lo, hi, _)| (lo, hi)).collect();
        while let Some((lo, hi)) = open.pop() {
            let (bin, error) = fit(lo, hi, &density);
            let share = bin.mass * hi * variation.recip().max(hi / variance);
            let allowed = hi * (TOLERANCE * (TYPICAL_SHARE / share).max(1.0)).min(LOOSEST);
            if share.is_nan() || share.max(bin.mass / count) < NEGLIGIBLE_SHARE {
                continue;
            } else if error <= allowed {
                bins.push(Bin { cubic: bin.cubic.map(|c| side.sign * c), ..bin });
            } else if hi - lo <= allowed {
                bins.push(Bin { cubic: [side.sign * lo, side.sign * (hi - lo), 0.0, 0.0], ..bin });
            } else {
                open.extend([(lo, (lo + hi) / 2.0), ((lo + hi) / 2.0, hi)]);
            }
        }
        let atoms = side.atoms(band).iter();
        bins.extend(atoms.map(|&(size, mass)| Bin { mass, cubic: [side.sign * size, 0.0, 0.0, 0.0] }));
    }
    bins
}

/// The cubic through the quantiles at four Lobatto points, and its error in the middle.
fn fit(lo: f64, hi: f64, density: &impl Fn(f64) -> f64) -> (Bin, f64) {
    let inner = 0.5 - 0.05f64.sqrt();
    let sizes = [0.0, inner, 0.5, 1.0 - inner, 1.0].map(|part| lo + part * (hi - lo));
    let mut below = [0.0; 5];
    for i in 1..5 {
        below[i] = below[i - 1] + short_integral(sizes[i - 1], sizes[i], density);
    }
    let mass = below[4];
    let [_, p, middle, q, _] = below.map(|below| below / mass);
    // Newton's divided differences on the fractions 0, p, q, 1.
    let slopes = [(sizes[1] - lo) / p, (sizes[3] - sizes[1]) / (q - p), (hi - sizes[3]) / (1.0 - q)];
    let bends = [(slopes[1] - slopes[0]) / q, (slopes[2] - slopes[1]) / (1.0 - p)];
    let twist = bends[1] - bends[0];
    let cubic = [lo, slopes[0] - bends[0] * p + twist * p * q, bends[0] - twist * (p + q), twist];
    let guess = cubic.iter().rev().fold(0.0, |sum, c| sum * middle + c);
    (Bin { mass, cubic }, (guess - sizes[2]).abs())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Process, TemperedStable};
    use approx::assert_abs_diff_eq;
    use fearless_simd::{dispatch, prelude::*, u64x8};
    use levy_kernels::{Lanes, SizeTable, simd_level, with_simd_level};

    #[test]
    fn the_bins_hold_every_jump_however_small() {
        let process = Process::new(TemperedStable::gamma(0.4, 1.0).unwrap()).unwrap();
        for band in [1e-3, 1e-20, 1e-30, 1e-37].map(Band::above) {
            let mass: f64 = bins(process.jumps(), band).iter().map(|bin| bin.mass).sum();
            assert_abs_diff_eq!(mass / process.jumps().moment(0, band), 1.0, epsilon = 1e-6);
        }
    }

    #[test]
    fn the_size_table_has_the_moments_of_its_measure() {
        let process = Process::new(TemperedStable::cgmy(0.1, 2.0, 12.0, 1.5).unwrap()).unwrap();
        let (jumps, band) = (process.jumps(), Band::above(0.01));
        let table = SizeTable::new(bins(jumps, band));
        with_simd_level(|_| {
            // Evenly spaced bits, so that the only error left is the table's and the spacing's.
            let (mut sum, mut variation, mut out) = (0.0, 0.0, [Lanes::default()]);
            dispatch!(simd_level(), simd => for i in 0..1u64 << 21 {
                table.sizes(&[u64x8::from_fn(simd, |lane| ((8 * i + lane as u64) << 40) + (1 << 39))], &mut out);
                sum += out[0].load(simd).reduce_sum();
                variation += out[0].load(simd).abs().reduce_sum();
            });
            let per_jump = jumps.moment(0, band) / f64::from(1 << 24);
            assert_abs_diff_eq!(sum * per_jump, jumps.moment(1, band), epsilon = 1e-4);
            assert_abs_diff_eq!(variation * per_jump, jumps.integral(band, f64::abs), epsilon = 1e-4);
        });
    }
}
