//! Inverts a two-sided Laplace transform with a small relative error, however far out in a tail.
//!
//! The contour crosses the real axis at the saddle point, where the integrand is of the size of the answer.
//! It then bends along a hyperbola into the half plane where the integrand dies out, so atoms and the slowly
//! decaying transforms of gamma laws need no treatment of their own.

use super::{Exact, quadrature::Trapezoid};
use num_complex::Complex64;
use std::f64::consts::PI;

/// The angles from the vertical to try, in order. Which ones work depends on the model and the level.
const ANGLES: [f64; 5] = [0.4, -0.4, 0.1, -0.1, 0.0];
/// The step, in the hyperbola's parameter, of the scan for where the integrand has died out.
const SCAN_STEP: f64 = 0.25;
/// The integrand must stay negligible for this many steps.
const QUIET_STEPS: usize = 6;
/// Further out, the square of a point would overflow.
const MAX_STEPS: usize = 1300;
/// The logarithm of a value that is as good as 0.
const LOG_NOTHING: f64 = -300.0;

/// The integral of e^`exponent(z)` dz / 2πi, upward through the strip from `left` to `right`.
pub(super) struct Integral<F> {
    /// Real and convex across the strip, and analytic above it.
    pub exponent: F,
    pub left: f64,
    pub right: f64,
    /// A typical size of z.
    pub scale: f64,
    /// The sign of the real part toward which the integrand most likely decays.
    pub lean: f64,
}

#[derive(Clone, Copy)]
struct Saddle {
    point: f64,
    width: f64,
}

impl<F: Fn(Complex64) -> Complex64> Integral<F> {
    pub fn evaluate(&self) -> Exact {
        let saddle = self.saddle();
        if (self.exponent)(saddle.point.into()).re < LOG_NOTHING {
            return Exact::new(0.0);
        }
        let mut best = Exact::UNKNOWN;
        for angle in ANGLES {
            let Some(found) = self.along(saddle, self.lean * angle) else { continue };
            if found.accuracy < best.accuracy {
                best = found;
            }
            let at_the_saddle = (self.exponent)(saddle.point.into()).re.exp() * saddle.width;
            if best.is_within(1e-7) || best.accuracy < 1e-11 * at_the_saddle {
                break;
            }
        }
        best
    }

    /// The exponent on the real axis, with a barrier that keeps its minimum off the edges of the strip.
    fn height(&self, x: f64) -> f64 {
        let gaps = [x - self.left, self.right - x].into_iter().filter(|gap| gap.is_finite());
        let height = (self.exponent)(x.into()).re - gaps.map(f64::ln).sum::<f64>() / 2.0;
        if height.is_nan() { f64::INFINITY } else { height }
    }

    fn saddle(&self) -> Saddle {
        // A search by thirds in asinh z spans many orders of magnitude.
        let at = |t: f64| self.scale * t.sinh();
        let [mut low, mut high] =
            [self.left, self.right].map(|x| (x / self.scale).asinh().clamp(-60.0, 60.0));
        for _ in 0..70 {
            let (first, second) = (0.55 * low + 0.45 * high, 0.45 * low + 0.55 * high);
            let (before, after) = (self.height(at(first)), self.height(at(second)));
            // Where both overflow, the minimum is toward 0.
            if before < after || (before == after && first + second > 0.0) {
                high = second;
            } else {
                low = first;
            }
        }
        let point = at((low + high) / 2.0);
        let ceiling = self.height(point) + 1.0;
        let fits = |width: &f64| self.height(point - width).max(self.height(point + width)) < ceiling;
        let widths = (0..200).map(|halvings| (self.scale + point.abs()) * 0.5_f64.powi(halvings));
        Saddle { point, width: widths.into_iter().find(fits).unwrap_or(f64::NAN) }
    }

    /// The integral on one hyperbola, unless the integrand grows on it.
    fn along(&self, saddle: Saddle, angle: f64) -> Option<Exact> {
        let (sin, cos) = angle.sin_cos();
        let integrand = |y: f64| {
            let (sinh, cosh) = (y.sinh(), y.cosh());
            let z = saddle.point + saddle.width * Complex64::new(sin * (cosh - 1.0), cos * sinh);
            (self.exponent)(z).exp() * Complex64::new(sin * sinh, cos * cosh) * (saddle.width / PI)
        };
        let steps = steps_to_die_out(|y| integrand(y).norm())?;
        let length = steps as f64 * SCAN_STEP;
        let rule = Trapezoid { length, intervals: steps, max_intervals: 8192, tolerance: 1e-8 };
        let integral = rule.integrate(|y| {
            let term = integrand(y);
            Exact { value: term.im, accuracy: 1e-13 * term.l1_norm() }
        });
        if steps < MAX_STEPS {
            return Some(integral);
        }
        // At the very pole of a gamma law's density, the integrand falls only as a small power of z.
        let last = integrand(length);
        let remainder = |span: f64| {
            let rate = (integrand(length - span).norm() / last.norm()).ln() / span;
            (rate > 1e-3).then(|| Exact::new(last.im / rate))
        };
        Some(integral + remainder(10.0)?.checked_by(remainder(100.0)?))
    }
}

fn steps_to_die_out(size: impl Fn(f64) -> f64) -> Option<usize> {
    let (first, mut quiet) = (size(0.0), 0);
    for step in 1..MAX_STEPS {
        let ratio = size(step as f64 * SCAN_STEP) / first;
        if ratio.is_nan() || ratio > 1e8 {
            return None;
        }
        quiet = if ratio < 1e-15 { quiet + 1 } else { 0 };
        if quiet == QUIET_STEPS {
            return Some(step + 1 - QUIET_STEPS);
        }
    }
    Some(MAX_STEPS)
}
