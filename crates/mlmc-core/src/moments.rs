//! Central moments that merge without loss of precision.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};

/// The count, the mean and the summed second to fourth powers of deviations from it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Moments {
    count: u64,
    mean: f64,
    m2: f64,
    m3: f64,
    m4: f64,
}

impl Moments {
    /// The moments of these values.
    pub fn of(values: &[f64]) -> Self {
        let mut sums = [PowerSums::default()];
        PowerSums::add(&mut sums, [values]);
        sums[0].moments()
    }

    /// The moments of `count` values that have these statistics, and no skew.
    pub(crate) fn assumed(count: u64, mean: f64, variance: f64, kurtosis: f64) -> Self {
        let m2 = variance * count.saturating_sub(1) as f64;
        let m4 = if m2 > 0.0 { kurtosis * m2 * (m2 / count as f64) } else { 0.0 };
        Self { count, mean, m2, m3: 0.0, m4 }
    }

    /// Adds the samples behind `other`, by the pairwise formulas of Pébay (2008).
    pub fn merge(&mut self, other: &Self) {
        if self.count == 0 || other.count == 0 {
            *self = if self.count == 0 { *other } else { *self };
            return;
        }
        let total = (self.count + other.count) as f64;
        let (p, q) = (self.count as f64 / total, other.count as f64 / total);
        let gap = other.mean - self.mean;
        let between = total * p * q * gap * gap;
        self.m4 += other.m4
            + between * gap * gap * (p * p - p * q + q * q)
            + 6.0 * gap * gap * (p * p * other.m2 + q * q * self.m2)
            + 4.0 * gap * (p * other.m3 - q * self.m3);
        self.m3 += other.m3 + between * gap * (p - q) + 3.0 * gap * (p * other.m2 - q * self.m2);
        self.m2 += other.m2 + between;
        self.mean += q * gap;
        self.count += other.count;
    }

    /// The number of samples.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The sample mean; NaN without samples.
    pub fn mean(&self) -> f64 {
        if self.count == 0 { f64::NAN } else { self.mean }
    }

    /// The unbiased sample variance; NaN with fewer than two samples.
    pub fn variance(&self) -> f64 {
        if self.count < 2 { f64::NAN } else { self.m2 / (self.count - 1) as f64 }
    }

    /// The standard error of the mean.
    pub fn std_error(&self) -> f64 {
        (self.variance() / self.count as f64).sqrt()
    }

    /// The sample kurtosis, 3 for a normal law; NaN if the samples are all equal.
    pub fn kurtosis(&self) -> f64 {
        self.count as f64 * (self.m4 / self.m2) / self.m2
    }

    pub(crate) fn is_sound(&self) -> bool {
        [self.mean, self.m2, self.m3, self.m4].iter().all(|m| m.is_finite()) && self.m2 >= 0.0
    }
}

/// Sums of powers about the mean of the first values added, which keeps them small.
#[derive(Clone, Default)]
pub(crate) struct PowerSums {
    count: u64,
    shift: f64,
    sums: [[f64; 8]; 4],
}

impl PowerSums {
    /// Adds to several sums at once from equally long slices, which hides the latency of each.
    pub(crate) fn add<const N: usize>(all: &mut [Self; N], values: [&[f64]; N]) {
        for (sums, values) in all.iter_mut().zip(values) {
            if let (0, Some(&first)) = (sums.count, values.first()) {
                // Going through the first value makes the shift of a constant exact.
                sums.shift = first + values.iter().map(|x| x - first).sum::<f64>() / values.len() as f64;
            }
            sums.count += values.len() as u64;
        }
        dispatch!(Level::new(), simd => add_powers(simd, all, values));
    }

    /// False once a NaN, an infinity or a huge value has been added.
    pub(crate) fn in_range(&self) -> bool {
        self.shift.abs() < 1e70 && self.sums[3].iter().all(|&sum| sum < 1e290)
    }

    pub(crate) fn moments(&self) -> Moments {
        if self.count == 0 {
            return Moments::default();
        }
        let [s1, s2, s3, s4] = self.sums.map(|lanes| lanes.iter().sum::<f64>());
        let d = s1 / self.count as f64;
        Moments {
            count: self.count,
            mean: self.shift + d,
            m2: (s2 - d * s1).max(0.0),
            m3: s3 - 3.0 * d * s2 + 2.0 * d * d * s1,
            m4: (s4 - 4.0 * d * s3 + 6.0 * d * d * s2 - 3.0 * d * d * d * s1).max(0.0),
        }
    }
}

#[simd]
fn add_powers<S: Simd, const N: usize>(simd: S, all: &mut [PowerSums; N], values: [&[f64]; N]) {
    let mut sums = [[f64x8::splat(simd, 0.0); 4]; N];
    let (len, shifts) = (values[0].len(), all.each_ref().map(|sums| sums.shift));
    for start in (0..len).step_by(8) {
        for side in 0..N {
            let lanes = match values[side].get(start..start + 8) {
                Some(whole) => f64x8::from_slice(simd, whole),
                None => f64x8::from_fn(simd, |lane| {
                    values[side].get(start + lane).copied().unwrap_or(shifts[side])
                }),
            };
            let ([s1, s2, s3, s4], d) = (sums[side], lanes - shifts[side]);
            let square = d * d;
            sums[side] = [s1 + d, s2 + square, square.mul_add(d, s3), square.mul_add(square, s4)];
        }
    }
    for (total, sums) in all.iter_mut().zip(sums) {
        for (total, sum) in total.sums.iter_mut().zip(sums) {
            (f64x8::load_array_ref(simd, total) + sum).store_array(total);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn a_large_mean_costs_no_precision() {
        let values: Vec<f64> = (0..1000).map(|i| 1e8 + if i % 2 == 0 { 0.5 } else { -0.5 }).collect();
        assert_relative_eq!(Moments::of(&values).variance(), 0.25 * 1000.0 / 999.0, max_relative = 1e-12);
        let mut constant = Moments::of(&[12345678.9; 777]);
        constant.merge(&Moments::of(&[12345678.9; 13]));
        assert_eq!((constant.mean(), constant.variance()), (12345678.9, 0.0));
    }

    #[test]
    fn merged_vector_sums_match_scalar_ones() {
        let values: Vec<f64> = (0..101).map(|i| (f64::from(i) * 0.07).exp() * f64::from(i % 5 - 1)).collect();
        let mean = values.iter().sum::<f64>() / 101.0;
        let central = |power| values.iter().map(|x| (x - mean).powi(power)).sum::<f64>();
        let mut merged = Moments::default();
        values.chunks(27).for_each(|chunk| merged.merge(&Moments::of(chunk)));
        assert_eq!(merged.count(), 101);
        for (got, want) in
            [(merged.mean, mean), (merged.m2, central(2)), (merged.m3, central(3)), (merged.m4, central(4))]
        {
            assert_relative_eq!(got, want, max_relative = 1e-12);
        }
    }
}
