//! Jump sizes from any measure in constant time: Walker's alias method picks a narrow bin, and a cubic
//! inverts the distribution within it. An atom is a bin whose cubic is constant.

use crate::{Lanes, alias::Alias, math};
use fearless_simd::{f64x8, prelude::*, u64x8};

pub struct SizeTable {
    /// The number of bits that pick a slot.
    bits: u32,
    /// Each slot's threshold, plus 1.
    thresholds: Vec<f64>,
    /// Two for each slot, in the distance from the threshold: one for above it and one for below.
    cubics: Vec<[f64; 4]>,
    /// The bin that owns each slot.
    bins: Vec<Bin>,
}

/// A narrow range of sizes.
#[derive(Clone, Copy, Default)]
pub struct Bin {
    /// The expected number of jumps per unit of time.
    pub mass: f64,
    /// The size at each fraction of the mass.
    pub cubic: [f64; 4],
}

impl Bin {
    /// The size that this fraction of its mass lies before.
    #[inline]
    pub(crate) fn size(&self, fraction: f64) -> f64 {
        let [a, b, c, d] = self.cubic;
        a + fraction * (b + fraction * (c + fraction * d))
    }
}

impl SizeTable {
    pub fn new(mut bins: Vec<Bin>) -> Self {
        let slots = bins.len().next_power_of_two().max(2);
        let heaviest = bins.iter().copied().max_by(|a, b| a.mass.total_cmp(&b.mass)).unwrap_or_default();
        bins.resize(slots, Bin { mass: 0.0, ..heaviest });
        let Alias { fills, partners } = Alias::new(&Vec::from_iter(bins.iter().map(|bin| bin.mass)));
        let thresholds: Vec<f64> = fills.iter().map(|fill| 1.0 + fill).collect();
        let stretched = |bin: usize, width: f64| {
            let (cubic, factor) = (bins[bin].cubic, if width == 0.0 { 0.0 } else { width.recip() });
            std::array::from_fn(|power| cubic[power] * factor.powi(power as i32))
        };
        let cubics = (0..slots).flat_map(|slot| {
            [stretched(partners[slot], 2.0 - thresholds[slot]), stretched(slot, 1.0 - thresholds[slot])]
        });
        Self { bits: slots.trailing_zeros(), cubics: cubics.collect(), thresholds, bins }
    }

    /// From the furthest down to the furthest up.
    pub(crate) fn bins_by_size(&self) -> Vec<Bin> {
        let mut bins = Vec::from_iter(self.bins.iter().copied().filter(|bin| bin.mass > 0.0));
        bins.sort_unstable_by(|a, b| a.size(0.5).total_cmp(&b.size(0.5)));
        bins
    }

    /// Each look-up has a loop of its own. Chained in one, they leave the processor waiting.
    #[inline(always)]
    pub fn sizes<S: Simd, const N: usize>(&self, bits: &[u64x8<S>; N], out: &mut [Lanes; N]) {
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
