use crate::{
    Error, LevyMeasure,
    error::{check, positive},
    jumps::from_log,
    recipe::Recipe,
};
use num_complex::Complex64;
use std::f64::consts::PI;

/// The normal inverse Gaussian density (δα/π) e^(βx) K₁(α|x|) / |x| (Barndorff-Nielsen's form).
#[derive(Clone, Copy, Debug)]
pub struct Nig {
    alpha: f64,
    beta: f64,
    delta: f64,
}

impl Nig {
    /// Needs |β| < α and δ > 0.
    pub fn new(alpha: f64, beta: f64, delta: f64) -> Result<Self, Error> {
        let alpha = positive("alpha", alpha)?;
        let beta =
            check("beta", beta, beta.abs() < alpha, format!("must be smaller in size than alpha = {alpha}"))?;
        Ok(Self { alpha, beta, delta: positive("delta", delta)? })
    }
}

impl LevyMeasure for Nig {
    fn density(&self, x: f64) -> f64 {
        from_log(self.log_density(x))
    }

    fn log_density(&self, x: f64) -> f64 {
        let slow_part = self.delta * self.alpha / PI * scaled_bessel_k1(self.alpha * x.abs()) / x.abs();
        slow_part.ln() + (self.beta * x.signum() - self.alpha) * x.abs()
    }

    fn tail_rates(&self) -> (f64, f64) {
        (self.alpha + self.beta, self.alpha - self.beta)
    }

    fn exponent(&self, z: Complex64) -> Option<Complex64> {
        let Self { alpha, beta, delta } = *self;
        let (at_zero, at_z) =
            (((alpha - beta) * (alpha + beta)).sqrt(), ((alpha - beta - z) * (alpha + beta + z)).sqrt());
        // Their difference, in a form that does not cancel near 0.
        let fall = z * ((z + 2.0 * beta) / (at_zero + at_z));
        Some(delta * z * ((z + fall * beta / at_zero) / (at_zero + at_z)))
    }

    fn recipe(&self) -> Option<Recipe<'_>> {
        Some(Recipe::new("nig", "alpha beta delta", &[self.alpha, self.beta, self.delta]))
    }
}

/// e^z K₁(z), to about 13 digits.
fn scaled_bessel_k1(z: f64) -> f64 {
    if z > 1e3 {
        // Hankel's expansion, whose next term is below 2e-13.
        return (PI / (2.0 * z)).sqrt() * (1.0 + (0.375 + (-0.1171875 + 0.1025390625 / z) / z) / z);
    }
    if z > 2.0 {
        // The trapezoid rule on ∫ e^(-s²) (1 + s²/z) / √(1 + s²/2z) ds, where it converges geometrically.
        const STEP: f64 = 0.35;
        let (mut sum, mut bell, mut factor) = (0.5, 1.0, (-STEP * STEP).exp());
        let factor_step = factor * factor;
        for i in 1..18 {
            (bell, factor) = (bell * factor, factor * factor_step);
            let ratio = (STEP * f64::from(i)).powi(2) / z;
            sum += bell * (1.0 + ratio) / (1.0 + ratio / 2.0).sqrt();
        }
        return (2.0 / z).sqrt() * STEP * sum;
    }
    const EULER: f64 = 0.5772156649015329;
    let (mut sum, mut term, mut logs) = (1.0 / z, z / 2.0, (z / 2.0).ln() + EULER - 0.5);
    for k in (1..14).map(f64::from) {
        sum += term * logs;
        term *= z * z / (4.0 * k * (k + 1.0));
        logs -= 0.5 / k + 0.5 / (k + 1.0);
        if term < 1e-18 * sum {
            break;
        }
    }
    sum * z.exp()
}
