use crate::{
    Error, LevyMeasure,
    error::{check, non_negative, positive, stability_index},
    recipe::Recipe,
};

/// The density c / |x|^(1+α) for sizes between two bounds, with its own c on each side of 0.
#[derive(Clone, Copy, Debug)]
pub struct TruncatedStable {
    alpha: f64,
    c_up: f64,
    c_down: f64,
    min_jump: f64,
    max_jump: f64,
}

impl TruncatedStable {
    /// `min_jump` may be 0, and so may either c.
    pub fn new(alpha: f64, c_up: f64, c_down: f64, min_jump: f64, max_jump: f64) -> Result<Self, Error> {
        let (min_jump, max_jump) = (non_negative("min_jump", min_jump)?, positive("max_jump", max_jump)?);
        check("min_jump", min_jump, min_jump < max_jump, format!("must be less than max_jump = {max_jump}"))?;
        let (c_up, c_down) = (non_negative("c_up", c_up)?, non_negative("c_down", c_down)?);
        Ok(Self { alpha: stability_index("alpha", alpha)?, c_up, c_down, min_jump, max_jump })
    }
}

impl LevyMeasure for TruncatedStable {
    fn density(&self, x: f64) -> f64 {
        let c = if x > 0.0 { self.c_up } else { self.c_down };
        let inside = (self.min_jump..=self.max_jump).contains(&x.abs());
        if inside { c * x.abs().powf(-1.0 - self.alpha) } else { 0.0 }
    }

    fn landmarks(&self) -> Vec<f64> {
        vec![-self.max_jump, -self.min_jump, self.min_jump, self.max_jump]
    }

    fn tail_rates(&self) -> (f64, f64) {
        (f64::INFINITY, f64::INFINITY)
    }

    fn recipe(&self) -> Option<Recipe<'_>> {
        let values = [self.alpha, self.c_up, self.c_down, self.min_jump, self.max_jump];
        Some(Recipe::new("truncated-stable", "alpha c_up c_down min_jump max_jump", &values))
    }
}
