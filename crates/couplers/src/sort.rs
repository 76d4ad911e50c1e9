//! Ranks with random ties, and sorting eight paths at once.

use fearless_simd::prelude::*;
use levy_kernels::Lanes;
use rand::{Rng, seq::SliceRandom};

/// Replaces values with their ranks from 0. Values within `tolerance` of each other are tied, as
/// rounding makes equal increments differ, and ties are broken at random.
pub(crate) fn random_ranks(values: &mut [f64], tolerance: f64, rng: &mut impl Rng) {
    let mut order: Vec<(f64, usize)> = values.iter().copied().zip(0..).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    order.chunk_by_mut(|a, b| b.0 - a.0 <= tolerance).for_each(|tie| tie.shuffle(rng));
    order.iter().enumerate().for_each(|(rank, &(_, index))| values[index] = rank as f64);
}

/// Sorts each lane of two equally long columns, by Batcher's merge exchange. Its comparisons do not
/// depend on the data, so all lanes share them and nothing branches.
#[inline(always)]
pub(crate) fn sort_lanes<S: Simd>(simd: S, first: &mut [Lanes], second: &mut [Lanes]) {
    let (len, top) = (first.len(), first.len().next_power_of_two() / 2);
    let second = &mut second[..len];
    let mut bit = top;
    while bit > 0 {
        let (mut span, mut distance, mut chosen) = (top, bit, 0);
        loop {
            // `low` runs through the indices whose `bit` is as in `chosen`.
            let mut low = chosen;
            while low + distance < len {
                exchange(simd, first, low, low + distance);
                exchange(simd, second, low, low + distance);
                low = ((low | bit) + 1) & !bit | chosen;
            }
            if span == bit {
                break;
            }
            (distance, span, chosen) = (span - bit, span / 2, bit);
        }
        bit /= 2;
    }
}

#[inline(always)]
fn exchange<S: Simd>(simd: S, column: &mut [Lanes], low: usize, high: usize) {
    let (a, b) = (column[low].load(simd), column[high].load(simd));
    column[low].store(a.min(b));
    column[high].store(a.max(b));
}

#[cfg(test)]
mod tests {
    use super::*;
    use levy_kernels::{Variates, simd_level, with_simd_level};
    use rand::SeedableRng;

    #[test]
    fn the_network_sorts_like_the_standard_library() {
        let mut variates = Variates::new(&mut crate::Stream::seed_from_u64(1));
        with_simd_level(|_| {
            for len in (1..70).chain([591]) {
                let mut rows = vec![Lanes::default(); 2 * len];
                variates.normals(&mut rows);
                let lane_of =
                    |rows: &[Lanes], lane: usize| rows.iter().map(|row| row.0[lane]).collect::<Vec<_>>();
                let before = rows.clone();
                let (first, second) = rows.split_at_mut(len);
                fearless_simd::dispatch!(simd_level(), simd => sort_lanes(simd, first, second));
                for lane in 0..8 {
                    let mut want = lane_of(&before, lane);
                    want.chunks_mut(len).for_each(|half| half.sort_by(f64::total_cmp));
                    assert_eq!(lane_of(&rows, lane), want);
                }
            }
        });
    }
}
