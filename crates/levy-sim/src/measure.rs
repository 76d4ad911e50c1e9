//! What defines the jumps of a model.

use crate::recipe::Recipe;
use num_complex::Complex64;

/// A Lévy measure with a finite variance, or with finitely many jumps and a finite mean. Only the density is required, and any closure is one.
pub trait LevyMeasure: Send + Sync {
    /// The expected number of jumps per unit of time and of size, at a size `x` other than 0.
    fn density(&self, x: f64) -> f64;

    /// The logarithm of the density. Worth giving if the upper tail falls barely faster than e^-x, as
    /// the forward then depends on sizes at which the density underflows.
    fn log_density(&self, x: f64) -> f64 {
        self.density(x).ln()
    }

    /// Sizes at which the density is cut off, or which bracket a narrow peak. Without them, a feature
    /// narrower than a few percent of its distance from 0 can be missed.
    fn landmarks(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Point masses, as (size, expected number per unit of time).
    fn atoms(&self) -> Vec<(f64, f64)> {
        Vec::new()
    }

    /// The rates (g, m) at which the lower and upper tails fall: E e^(θX) is finite for -g < θ < m.
    /// By default they are read off the density's far tails.
    fn tail_rates(&self) -> (f64, f64) {
        let rate = |sign: f64| {
            let log = |x: f64| self.log_density(sign * x);
            let far = (-120..120).rev().map(|power| 2f64.powi(power)).find(|&x| log(x) > -650.0);
            match far {
                // The second difference removes any power of x beside the exponential.
                Some(x) if log(x) < -100.0 => {
                    let rate = (2.0 * log(x / 2.0) - log(x) - log(x / 4.0)) / (x / 4.0);
                    if rate.is_finite() { (rate * (1.0 - 1e-9)).max(0.0) } else { f64::INFINITY }
                }
                _ => f64::INFINITY,
            }
        };
        (rate(-1.0), rate(1.0))
    }

    /// The integral of e^(zx) − 1, for a real part of z within the tail rates, if it has a closed form. Any
    /// multiple of z may be taken off, though short times are more precise without. By default it is found by
    /// quadrature.
    fn exponent(&self, _z: Complex64) -> Option<Complex64> {
        None
    }

    /// Only the built-in measures have one.
    #[doc(hidden)]
    fn recipe(&self) -> Option<Recipe<'_>> {
        None
    }
}

impl<F: Fn(f64) -> f64 + Send + Sync> LevyMeasure for F {
    fn density(&self, x: f64) -> f64 {
        self(x)
    }
}

impl LevyMeasure for Box<dyn LevyMeasure> {
    fn density(&self, x: f64) -> f64 {
        (**self).density(x)
    }

    fn log_density(&self, x: f64) -> f64 {
        (**self).log_density(x)
    }

    fn landmarks(&self) -> Vec<f64> {
        (**self).landmarks()
    }

    fn atoms(&self) -> Vec<(f64, f64)> {
        (**self).atoms()
    }

    fn tail_rates(&self) -> (f64, f64) {
        (**self).tail_rates()
    }

    fn exponent(&self, z: Complex64) -> Option<Complex64> {
        (**self).exponent(z)
    }

    fn recipe(&self) -> Option<Recipe<'_>> {
        (**self).recipe()
    }
}
