//! The first two derivatives of an increment's density, over that density, by one Fourier inversion each.

use levy_sim::{Complex64, Process, Transform};
use rustfft::FftPlanner;
use std::f64::consts::TAU;

/// A table is this many deviations wide at first, and doubles until it holds the law or has the most points.
const FIRST_WIDTH: f64 = 32.0;
const FEWEST_POINTS: usize = 1 << 10;
const MOST_POINTS: usize = 1 << 19;
/// Below this share of its peak, the density is lost in rounding.
const NEGLIGIBLE: f64 = 1e-11;
/// Far jumps that have wrapped round the table show in its variance.
const VARIANCE_ERROR: f64 = 1e-6;

/// For the density f of X(t): −f′/f and f″/f, which turn a mean into its derivatives by a shift of X(t).
pub(super) struct Ratios {
    first_point: f64,
    per_spacing: f64,
    ratios: Vec<[f64; 2]>,
    /// The mean distance of each from its table.
    pub errors: [f64; 2],
}

impl Ratios {
    /// `None` unless the density is smooth enough to have `oversampling` points in its shortest wave.
    pub(super) fn new(process: &Process, time: f64, oversampling: usize) -> Option<Self> {
        let (transform, variance) = (Transform::new(process).ok()?, process.variance() * time);
        let (mut width, mut points) = (FIRST_WIDTH * variance.sqrt(), FEWEST_POINTS);
        let mean = process.mean() * time;
        let centred = |u: f64| {
            (transform.exponent(Complex64::new(0.0, u)) * time - Complex64::new(0.0, u * mean)).exp()
        };
        while points <= MOST_POINTS && width > 0.0 {
            // Only the lowest frequencies may matter, which leaves room to interpolate.
            let highest = TAU / width * (points / oversampling) as f64;
            if centred(highest).norm() * (highest * variance.sqrt()).powi(3) < NEGLIGIBLE {
                let [density, slope, bend] = derivatives(&centred, width, points, points / oversampling);
                let (spacing, least) =
                    (width / points as f64, NEGLIGIBLE * density.iter().copied().fold(0.0, f64::max));
                let squares =
                    density.iter().zip(0..).map(|(f, j)| f * (f64::from(j) * spacing - width / 2.0).powi(2));
                if density[0].abs() < least
                    && (squares.sum::<f64>() * spacing / variance - 1.0).abs() < VARIANCE_ERROR
                {
                    return Some(Self::of([&density, &slope, &bend], mean - width / 2.0, spacing, least));
                }
                width *= 2.0;
            }
            points *= 2;
        }
        None
    }

    fn of([density, slope, bend]: [&[f64]; 3], first_point: f64, spacing: f64, least: f64) -> Self {
        let ratio = |j: usize| {
            if density[j] > least { [-slope[j] / density[j], bend[j] / density[j]] } else { [0.0; 2] }
        };
        let ratios = Vec::from_iter((0..density.len()).map(ratio));
        // A straight line between two points misses by a twelfth of the second difference, on average.
        let error = |order: usize| {
            let of_point = |(j, near): (usize, &[[f64; 2]])| match density[j + 1] > least {
                true => {
                    density[j + 1] * (near[0][order] - 2.0 * near[1][order] + near[2][order]).abs() / 12.0
                }
                false => [slope, bend][order][j + 1].abs(),
            };
            spacing * ratios.windows(3).enumerate().map(of_point).sum::<f64>()
        };
        Self { first_point, per_spacing: spacing.recip(), errors: [error(0), error(1)], ratios }
    }

    /// The two ratios at `x`, mixed with these factors.
    #[inline]
    pub(super) fn mixed(&self, x: f64, [first, second]: [f64; 2]) -> f64 {
        let position = (x - self.first_point) * self.per_spacing;
        let point = position as i32 as usize;
        let Some(&[left, right]) = self.ratios.get(point..).and_then(<[_]>::first_chunk) else { return 0.0 };
        let (left, right) = (first * left[0] + second * left[1], first * right[0] + second * right[1]);
        left + (position - f64::from(position as i32)) * (right - left)
    }
}

/// A density and its first two derivatives, at equal steps from −width/2.
fn derivatives(
    transform: &dyn Fn(f64) -> Complex64,
    width: f64,
    points: usize,
    waves: usize,
) -> [Vec<f64>; 3] {
    let frequency = |k: usize| TAU / width * k as f64;
    let values = Vec::from_iter((0..waves).map(|k| transform(frequency(k))));
    let fft = FftPlanner::new().plan_fft_forward(points);
    [0, 1, 2].map(|order| {
        let mut terms = vec![Complex64::ZERO; points];
        for (k, value) in values.iter().enumerate() {
            // Negative frequencies mirror the others, and the sign moves the middle of the table to 0.
            let factor = if k == 0 {
                1.0
            } else if k % 2 == 0 {
                2.0
            } else {
                -2.0
            };
            terms[k] = value * Complex64::new(0.0, -frequency(k)).powu(order) * (factor / width);
        }
        fft.process(&mut terms);
        terms.into_iter().map(|term| term.re).collect()
    })
}
