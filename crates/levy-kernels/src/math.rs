//! Elementary functions on eight lanes, without branches. Each is exact to 1e-10 or better.

use fearless_simd::{f64x4, f64x8, prelude::*, u64x8};
use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, FRAC_PI_2, LN_2, LOG2_E};

/// Adding this leaves a small integer in the low bits.
const ROUNDER: f64 = 4503599627370496.0;
const ONE: u64 = 1f64.to_bits();

/// The polynomial with these coefficients, lowest power first.
#[inline(always)]
pub fn polynomial<S: Simd, const N: usize>(x: f64x8<S>, coefficients: [f64; N]) -> f64x8<S> {
    let mut sum = f64x8::splat(x.simd, coefficients[N - 1]);
    for i in (0..N - 1).rev() {
        sum = sum.mul_add(x, coefficients[i]);
    }
    sum
}

/// `sign`^k / (`first` + `stride` k)! for k = 0, 1, ….
const fn taylor<const N: usize>(first: usize, stride: usize, sign: f64) -> [f64; N] {
    let (mut coefficients, mut term, mut order, mut k) = ([0.0; N], 1.0, 0, 0);
    while k < N {
        while order < first + stride * k {
            order += 1;
            term /= order as f64;
        }
        coefficients[k] = term;
        term *= sign;
        k += 1;
    }
    coefficients
}

/// The logarithm of positive normal numbers.
#[inline(always)]
pub fn ln<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    const LOW: u64 = FRAC_1_SQRT_2.to_bits();
    // x = 2^power * mantissa, with the mantissa within a factor √2 of 1.
    let bits = x.bitcast::<u64x8<S>>() + (ONE - LOW);
    let power = ((bits >> 52) | ROUNDER.to_bits()).bitcast::<f64x8<S>>() - (ROUNDER + 1023.0);
    let mantissa: f64x8<S> = ((bits & ((1 << 52) - 1)) + LOW).bitcast();
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let series = polynomial(s * s, [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0, 2.0 / 11.0, 2.0 / 13.0]);
    power.mul_add(LN_2, s * series)
}

/// The exponential, which is 0 below -700 and stops growing above 700.
#[inline(always)]
pub fn exp<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let bounded = x.max(-700.0).min(700.0);
    let shifted = bounded.mul_add(LOG2_E, ROUNDER + 1023.0);
    let rest = (shifted - (ROUNDER + 1023.0)).mul_add(-LN_2, bounded);
    let scale: f64x8<S> = (shifted.bitcast::<u64x8<S>>() << 52).bitcast();
    x.simd_lt(-700.0)
        .select(f64x8::splat(x.simd, 0.0), polynomial(rest, const { taylor::<12>(0, 1, 1.0) }) * scale)
}

/// The sine and cosine of angles up to π/4 in size.
#[inline(always)]
pub fn sin_cos<S: Simd>(x: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let square = x * x;
    (
        x * polynomial(square, const { taylor::<6>(1, 2, -1.0) }),
        polynomial(square, const { taylor::<7>(0, 2, -1.0) }),
    )
}

/// The sine and cosine of any angle, as exact as the angle itself.
#[inline(always)]
pub fn any_sin_cos<S: Simd>(x: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let half_turns = x * FRAC_1_PI;
    let whole = (half_turns + 0.5).floor();
    let (half, sign) =
        ((half_turns - whole).max(-0.5) * FRAC_PI_2, (whole * 0.5).floor().mul_add(4.0, whole * -2.0) + 1.0);
    let square = half * half;
    let sin = half * polynomial(square, const { taylor::<8>(1, 2, -1.0) });
    let chord = (sin + sin) * sign;
    (chord * polynomial(square, const { taylor::<9>(0, 2, -1.0) }), chord.mul_add(-sin, sign))
}

/// The z that a standard normal exceeds with probability `tail`, from 1e-20 to 1/2.
#[inline(always)]
pub fn upper_quantile<S: Simd>(tail: f64x8<S>) -> f64x8<S> {
    quantile_from_root((ln(tail) * -2.0).sqrt())
}

/// The same from t = √(−2 ln tail).
#[inline(always)]
pub fn quantile_from_root<S: Simd>(t: f64x8<S>) -> f64x8<S> {
    // A least-squares fit of z − t in 1/√t, at Chebyshev points.
    const CENTRE: f64 = 0.6221923744060628;
    const FIT: [f64; 14] = [
        -0.7785302066469515,
        -1.4401465886325397,
        0.30002517402554396,
        0.32962157277789533,
        -0.5344586639286271,
        0.3918840149089482,
        -0.14207868013475303,
        0.09221122170583412,
        -0.3818838503759547,
        0.7524709591072852,
        -0.52130660304212,
        -0.4833401567765406,
        0.49459963303406085,
        0.73150269337935,
    ];
    // The even and the odd powers apart, so that neither waits for the other.
    let x = 1.0 / t.sqrt() - CENTRE;
    let [even, odd]: [[f64; 7]; 2] =
        [std::array::from_fn(|k| FIT[2 * k]), std::array::from_fn(|k| FIT[2 * k + 1])];
    polynomial(x * x, odd).mul_add(x, polynomial(x * x, even) + t)
}

/// The probability that a standard normal exceeds z.
#[inline(always)]
pub fn upper_tail<S: Simd>(z: f64x8<S>) -> f64x8<S> {
    // A least-squares fit of e^(z²/2) times the tail in 1/(z + 4), at Chebyshev points.
    const FIT: [f64; 16] = [
        0.7552851304137218,
        0.6078966419486141,
        0.38713740100904803,
        0.18652185908872024,
        0.06039656909241611,
        0.007540172945559326,
        -0.0034796437983080786,
        -0.0016307159336824133,
        0.00013314075961021632,
        0.0002307445754448389,
        -1.4298098413744892e-06,
        -3.445736032412633e-05,
        5.3972224198281354e-08,
        5.13464184922071e-06,
        -8.143983265789735e-08,
        -5.201081626468147e-07,
    ];
    let size = z.abs().min(40.0);
    let v = 1.0 / (size + 4.0);
    let tail = v * polynomial(v.mul_add(8.0, -1.0), FIT) * exp(size * size * -0.5);
    z.simd_lt(0.0).select(1.0 - tail, tail)
}

/// The top 52 bits as a number in [1, 2).
#[inline(always)]
pub fn one_to_two<S: Simd>(bits: u64x8<S>) -> f64x8<S> {
    ((bits >> 12) | ONE).bitcast()
}

/// Whole numbers from 0 to 2^32 as integers.
#[inline(always)]
pub fn to_index<S: Simd>(whole: f64x8<S>) -> u64x8<S> {
    (whole + ROUNDER).bitcast::<u64x8<S>>() & u64::from(u32::MAX)
}

/// Evaluates in each lane the cubic that its index picks.
#[inline(always)]
pub fn cubic<S: Simd>(cubics: &[[f64; 4]], index: u64x8<S>, x: f64x8<S>) -> f64x8<S> {
    let [a, b, c, d] = columns(cubics, index);
    d.mul_add(x, c).mul_add(x, b).mul_add(x, a)
}

/// The four columns of the rows that the lanes pick.
#[inline(always)]
pub fn columns<S: Simd>(rows: &[[f64; 4]], index: u64x8<S>) -> [f64x8<S>; 4] {
    // Whole rows, transposed by shuffles, load faster than four gathers.
    let (simd, index) = (index.simd, index.to_array());
    let mut pairs = [f64x8::splat(simd, 0.0); 4];
    for (i, pair) in pairs.iter_mut().enumerate() {
        let first = f64x4::load_array_ref(simd, &rows[index[2 * i] as usize]);
        *pair = first.combine(f64x4::load_array_ref(simd, &rows[index[2 * i + 1] as usize]));
    }
    let ((even_low, odd_low), (even_high, odd_high)) =
        (pairs[0].deinterleave(pairs[1]), pairs[2].deinterleave(pairs[3]));
    let ((a, c), (b, d)) = (even_low.deinterleave(even_high), odd_low.deinterleave(odd_high));
    [a, b, c, d]
}

/// The root-mean-square error of four-point interpolation near the middle of five equally spaced values.
#[inline(always)]
pub fn cubic_error<T>(z: [T; 5]) -> T
where
    T: Copy + std::ops::Add<Output = T> + std::ops::Mul<f64, Output = T>,
{
    (z[0] + z[4] + (z[1] + z[3]) * -4.0 + z[2] * 6.0) * 0.017
}
