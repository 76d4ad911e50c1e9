//! Jump sizes from any measure in constant time: Walker's alias method picks a narrow bin, and a cubic
//! inverts the distribution within it. An atom is a bin whose cubic is constant.

use super::{Band, Jumps, Lanes, math};
use crate::quadrature::short_integral;
use fearless_simd::{f64x8, prelude::*, u64x8};

/// The relative error allowed in a size, for a bin with a typical share of the jumps' variation. The
/// error averages to zero over each bin, so moments are far more exact than this.
const TOLERANCE: f64 = 3e-7;
const TYPICAL_SHARE: f64 = 1.0 / 256.0;
/// The relative error allowed in the rarest bins.
const LOOSEST: f64 = 1e-4;

pub struct SizeTable {
    /// The number of bits that pick a slot.
    bits: u32,
    /// Each slot's threshold, plus 1.
    thresholds: Vec<f64>,
    /// Two for each slot, in the distance from the threshold: one for above it and one for below.
    cubics: Vec<[f64; 4]>,
}

#[derive(Clone, Copy, Default)]
struct Bin {
    mass: f64,
    /// The size at each fraction of the mass.
    cubic: [f64; 4],
}

impl SizeTable {
    pub(crate) fn new(jumps: &Jumps, band: Band) -> Self {
        let (variation, variance) = (jumps.integral(band, f64::abs), jumps.moment(2, band));
        let mut bins = Vec::new();
        for side in &jumps.sides {
            let density = |x: f64| jumps.density(side.sign * x);
            let mut open: Vec<(f64, f64)> = side.stretches(band).map(|(lo, hi, _)| (lo, hi)).collect();
            while let Some((lo, hi)) = open.pop() {
                let (bin, error) = fit(lo, hi, &density);
                let share = bin.mass * hi * variation.recip().max(hi / variance);
                let allowed = hi * (TOLERANCE * (TYPICAL_SHARE / share).max(1.0)).min(LOOSEST);
                if share.is_nan() || share < 1e-18 {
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
        Self::alias(bins)
    }

    fn alias(mut bins: Vec<Bin>) -> Self {
        let slots = bins.len().next_power_of_two().max(2);
        let per_mass = slots as f64 / bins.iter().map(|bin| bin.mass).sum::<f64>();
        let heaviest = bins.iter().copied().max_by(|a, b| a.mass.total_cmp(&b.mass)).unwrap_or_default();
        bins.resize(slots, Bin { mass: 0.0, ..heaviest });
        let mut fill: Vec<f64> = bins.iter().map(|bin| bin.mass * per_mass).collect();
        let mut partners: Vec<usize> = (0..slots).collect();
        let (mut short, mut long): (Vec<usize>, Vec<usize>) = (0..slots).partition(|&slot| fill[slot] < 1.0);
        while let (Some(&taker), Some(&giver)) = (short.last(), long.last()) {
            short.pop();
            partners[taker] = giver;
            fill[giver] -= 1.0 - fill[taker];
            if fill[giver] < 1.0 {
                short.extend(long.pop());
            }
        }
        let thresholds: Vec<f64> =
            fill.iter().map(|&fill| 1.0 + if fill < 1.0 { fill } else { 1.0 }).collect();
        let stretched = |bin: usize, width: f64| {
            let (cubic, factor) = (bins[bin].cubic, if width == 0.0 { 0.0 } else { width.recip() });
            std::array::from_fn(|power| cubic[power] * factor.powi(power as i32))
        };
        let cubics = (0..slots).flat_map(|slot| {
            [stretched(partners[slot], 2.0 - thresholds[slot]), stretched(slot, 1.0 - thresholds[slot])]
        });
        Self { bits: slots.trailing_zeros(), cubics: cubics.collect(), thresholds }
    }

    /// Each look-up has a loop of its own. Chained in one, they leave the processor waiting.
    #[inline(always)]
    pub(crate) fn sizes<S: Simd, const N: usize>(&self, bits: &[u64x8<S>; N], out: &mut [Lanes; N]) {
        let mut indices = [[0; 8]; N];
        for ((&bits, index), out) in bits.iter().zip(&mut indices).zip(&mut *out) {
            let slot = bits >> (64 - self.bits);
            let slots = slot.to_array();
            let thresholds = f64x8::from_fn(bits.simd, |lane| self.thresholds[slots[lane] as usize]);
            let distance = math::one_to_two(bits << self.bits) - thresholds;
            *index = (slot + slot + (distance.bitcast::<u64x8<S>>() >> 63)).to_array();
            out.store(distance);
        }
        for ((bits, &index), out) in bits.iter().zip(&indices).zip(out) {
            out.store(math::cubic(&self.cubics, u64x8::load_array(bits.simd, index), out.load(bits.simd)));
        }
    }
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
