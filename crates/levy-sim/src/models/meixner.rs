use crate::{
    Error, LevyMeasure, Recipe,
    error::{check, positive},
};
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
        self.log_density(x).exp()
    }

    fn log_density(&self, x: f64) -> f64 {
        let scaled = x.abs() / self.alpha;
        let slow_part = 2.0 * self.delta / (x.abs() * -(-2.0 * PI * scaled).exp_m1());
        slow_part.ln() + (self.beta * x.signum() - PI) * scaled
    }

    fn tail_rates(&self) -> (f64, f64) {
        ((PI + self.beta) / self.alpha, (PI - self.beta) / self.alpha)
    }

    fn recipe(&self) -> Option<Recipe<'_>> {
        Some(Recipe::new("meixner", "alpha beta delta", &[self.alpha, self.beta, self.delta]))
    }
}
