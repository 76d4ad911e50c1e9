use crate::{
    Error, LevyMeasure,
    complex::{exp_m1, ln_1p},
    error::{finite, non_negative, positive, stability_index},
    jumps::{COMPENSATED_INDEX, from_log},
    recipe::Recipe,
};
use num_complex::Complex64;

/// The density c e^(-λ|x|) / |x|^(1+α), with its own three parameters on each side of 0.
///
/// CGMY, variance gamma and the gamma process are special cases.
#[derive(Clone, Copy, Debug)]
pub struct TemperedStable {
    up: Tail,
    down: Tail,
    recipe: Recipe<'static>,
}

#[derive(Clone, Copy, Debug)]
struct Tail {
    log_c: f64,
    alpha: f64,
    lambda: f64,
    /// c λ^α Γ(2 − α), which sets the size of the exponent.
    scale: f64,
}

impl Tail {
    fn new(c: f64, alpha: f64, lambda: f64) -> Self {
        if c == 0.0 {
            return Self { log_c: c.ln(), alpha, lambda: f64::INFINITY, scale: 0.0 };
        }
        let scale = (c.ln() + alpha * lambda.ln() + libm::lgamma(2.0 - alpha)).exp();
        Self { log_c: c.ln(), alpha, lambda, scale }
    }

    /// c Γ(−α) ((λ − z)^α − λ^α), in forms that hold through α = 0 and α = 1.
    fn exponent(&self, z: Complex64) -> Complex64 {
        if self.scale == 0.0 {
            return Complex64::ZERO;
        }
        let (alpha, ratio) = (self.alpha, z / self.lambda);
        let log = ln_1p(-ratio);
        let power_less_one = |power: f64| if power == 0.0 { log } else { exp_m1(power * log) / power };
        if alpha < COMPENSATED_INDEX {
            self.scale / (alpha - 1.0) * power_less_one(alpha)
        } else {
            self.scale / alpha * ((1.0 - ratio) * power_less_one(alpha - 1.0) + ratio)
        }
    }

    fn checked(keys: [&'static str; 3], (c, alpha, lambda): (f64, f64, f64)) -> Result<Self, Error> {
        let c = non_negative(keys[0], c)?;
        let lambda = if c == 0.0 { non_negative(keys[2], lambda)? } else { positive(keys[2], lambda)? };
        Ok(Self::new(c, stability_index(keys[1], alpha)?, lambda))
    }
}

impl TemperedStable {
    /// Takes (c, α, λ) for the upward and for the downward jumps. A side's c may be 0.
    pub fn new(up: (f64, f64, f64), down: (f64, f64, f64)) -> Result<Self, Error> {
        let keys = "c_up alpha_up lambda_up c_down alpha_down lambda_down";
        Ok(Self {
            up: Tail::checked(["c_up", "alpha_up", "lambda_up"], up)?,
            down: Tail::checked(["c_down", "alpha_down", "lambda_down"], down)?,
            recipe: Recipe::new("tempered-stable", keys, &[up.0, up.1, up.2, down.0, down.1, down.2]),
        })
    }

    /// c e^(-m x) / x^(1+y) for x > 0, and c e^(-g|x|) / |x|^(1+y) for x < 0, with any y < 2.
    pub fn cgmy(c: f64, g: f64, m: f64, y: f64) -> Result<Self, Error> {
        let (c, g, m, y) =
            (positive("c", c)?, positive("g", g)?, positive("m", m)?, stability_index("y", y)?);
        let recipe = Recipe::new("cgmy", "c g m y", &[c, g, m, y]);
        Ok(Self { up: Tail::new(c, y, m), down: Tail::new(c, y, g), recipe })
    }

    /// The jumps of θG + σW(G), where G is a gamma process with mean 1 and variance ν at time 1
    /// (Madan, Carr and Chang's form).
    pub fn variance_gamma(sigma: f64, nu: f64, theta: f64) -> Result<Self, Error> {
        let (sigma, nu, theta) = (positive("sigma", sigma)?, positive("nu", nu)?, finite("theta", theta)?);
        // The two mean sizes differ by θν and multiply to σ²ν/2; the smaller comes from the product.
        let product = sigma * sigma * nu / 2.0;
        let larger = ((theta * nu / 2.0).powi(2) + product).sqrt() + (theta * nu / 2.0).abs();
        let [wide, narrow] = [larger, product / larger].map(|size| Tail::new(1.0 / nu, 0.0, 1.0 / size));
        let (up, down) = if theta >= 0.0 { (wide, narrow) } else { (narrow, wide) };
        Ok(Self { up, down, recipe: Recipe::new("variance-gamma", "sigma nu theta", &[sigma, nu, theta]) })
    }

    /// shape e^(-rate x) / x for x > 0.
    pub fn gamma(shape: f64, rate: f64) -> Result<Self, Error> {
        let up = Tail::new(positive("shape", shape)?, 0.0, positive("rate", rate)?);
        Ok(Self {
            up,
            down: Tail::new(0.0, 0.0, 0.0),
            recipe: Recipe::new("gamma", "shape rate", &[shape, rate]),
        })
    }
}

impl LevyMeasure for TemperedStable {
    fn density(&self, x: f64) -> f64 {
        from_log(self.log_density(x))
    }

    fn log_density(&self, x: f64) -> f64 {
        let tail = if x > 0.0 { self.up } else { self.down };
        tail.log_c - tail.lambda * x.abs() - (1.0 + tail.alpha) * x.abs().ln()
    }

    fn tail_rates(&self) -> (f64, f64) {
        (self.down.lambda, self.up.lambda)
    }

    fn exponent(&self, z: Complex64) -> Option<Complex64> {
        Some(self.up.exponent(z) + self.down.exponent(-z))
    }

    fn recipe(&self) -> Option<Recipe<'_>> {
        Some(self.recipe)
    }
}
