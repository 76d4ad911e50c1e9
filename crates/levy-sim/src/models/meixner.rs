use crate::{
    Error, LevyMeasure,
    complex::ln_1p,
    error::{check, positive},
    jumps::from_log,
    recipe::Recipe,
};
use num_complex::Complex64;
use std::f64::consts::PI;

/// The density δ e^(βx/α) / (x sinh(πx/α)).
#[derive(Clone, Copy, Debug)]
pub struct Meixner {
    alpha: f64,
    beta: f64,
    delta: f64,
}

impl Meixner {
    /// Needs α > 0, |β| < π and δ > 0.
    pub fn new(alpha: f64, beta: f64, delta: f64) -> Result<Self, Error> {
        let beta = check("beta", beta, beta.abs() < PI, "must lie strictly between -pi and pi")?;
        Ok(Self { alpha: positive("alpha", alpha)?, beta, delta: positive("delta", delta)? })
    }
}

impl LevyMeasure for Meixner {
    fn density(&self, x: f64) -> f64 {
        from_log(self.log_density(x))
    }

    fn log_density(&self, x: f64) -> f64 {
        let scaled = x.abs() / self.alpha;
        let slow_part = 2.0 * self.delta / (x.abs() * -(-2.0 * PI * scaled).exp_m1());
        slow_part.ln() + (self.beta * x.signum() - PI) * scaled
    }

    fn tail_rates(&self) -> (f64, f64) {
        ((PI + self.beta) / self.alpha, (PI - self.beta) / self.alpha)
    }

    fn exponent(&self, z: Complex64) -> Option<Complex64> {
        let (step, tangent) = (z * self.alpha / 2.0, (self.beta / 2.0).tan());
        // The logarithm of cos(β/2 + step) / cos(β/2).
        let log_ratio = if step.im.abs() < 1.0 {
            ln_1p(-2.0 * (step / 2.0).sin().powi(2) - tangent * step.sin())
        } else {
            let decay = Complex64::I * (step + self.beta / 2.0) * step.im.signum();
            ln_1p((2.0 * decay).exp()) - decay - (2.0 * (self.beta / 2.0).cos()).ln()
        };
        Some(-2.0 * self.delta * (log_ratio + tangent * step))
    }

    fn recipe(&self) -> Option<Recipe<'_>> {
        Some(Recipe::new("meixner", "alpha beta delta", &[self.alpha, self.beta, self.delta]))
    }
}
