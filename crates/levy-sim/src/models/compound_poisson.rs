use super::{
    size_law::SizeLaw,
    tally::{MOST_EXACT, tally},
};
use crate::{
    Error, LevyMeasure,
    error::{check, finite, non_negative, positive},
    jumps::from_log,
    recipe::Recipe,
};
use num_complex::Complex64;

/// A bell this much narrower than its distance from 0 is a point, to the precision of the quadrature.
const POINT_LIKE: f64 = 1e-7;

/// Finitely many jumps: `intensity` of them per unit of time, with independent sizes.
#[derive(Clone, Debug)]
pub struct CompoundPoisson {
    intensity: f64,
    sizes: SizeLaw,
    deductible: f64,
    limit: f64,
    recipe: Recipe<'static>,
}

impl CompoundPoisson {
    fn new(intensity: f64, sizes: SizeLaw, recipe: Recipe<'static>) -> Result<Self, Error> {
        let intensity = non_negative("intensity", intensity)?;
        Ok(Self { intensity, sizes, deductible: 0.0, limit: f64::INFINITY, recipe })
    }

    /// Normal sizes: the jumps of Merton's model.
    pub fn normal(intensity: f64, jump_mean: f64, jump_std: f64) -> Result<Self, Error> {
        let (mean, std) = (finite("jump_mean", jump_mean)?, non_negative("jump_std", jump_std)?);
        let point = std <= POINT_LIKE * mean.abs();
        let sizes = if point { SizeLaw::Listed(vec![mean]) } else { SizeLaw::Normal { mean, std } };
        Self::new(
            intensity,
            sizes,
            Recipe::new("merton", "intensity jump_mean jump_std", &[intensity, mean, std]),
        )
    }

    /// Upward with probability `p_up`, and exponential with the rate of their side: Kou's jumps.
    pub fn double_exponential(intensity: f64, p_up: f64, eta_up: f64, eta_down: f64) -> Result<Self, Error> {
        let p_up = check("p_up", p_up, (0.0..=1.0).contains(&p_up), "must be from 0 to 1")?;
        let (eta_up, eta_down) = (positive("eta_up", eta_up)?, positive("eta_down", eta_down)?);
        let recipe =
            Recipe::new("kou", "intensity p_up eta_up eta_down", &[intensity, p_up, eta_up, eta_down]);
        Self::new(intensity, SizeLaw::TwoExponentials { p_up, eta_up, eta_down }, recipe)
    }

    /// Upward exponential sizes with this mean.
    pub fn exponential(intensity: f64, mean: f64) -> Result<Self, Error> {
        let eta_up = positive("mean", mean)?.recip();
        let recipe = Recipe::new("exponential", "intensity mean", &[intensity, mean]);
        Self::new(intensity, SizeLaw::TwoExponentials { p_up: 1.0, eta_up, eta_down: 1.0 }, recipe)
    }

    /// Sizes e^N, where N is normal with mean `mu` and standard deviation `sigma`.
    pub fn lognormal(intensity: f64, mu: f64, sigma: f64) -> Result<Self, Error> {
        check("mu", mu, mu.abs() <= 40.0, "must be from -40 to 40")?;
        check("sigma", sigma, (0.0..=4.0).contains(&sigma), "must be from 0 to 4")?;
        let point = sigma <= POINT_LIKE;
        Self::new(
            intensity,
            if point { SizeLaw::Listed(vec![mu.exp()]) } else { SizeLaw::Lognormal { mu, sigma } },
            Recipe::new("lognormal", "intensity mu sigma", &[intensity, mu, sigma]),
        )
    }

    /// Gamma sizes, with the mean `shape` / `rate`.
    pub fn gamma(intensity: f64, shape: f64, rate: f64) -> Result<Self, Error> {
        check("shape", shape, (1e-3..=1e4).contains(&shape), "must be from 0.001 to 10,000")?;
        let recipe = Recipe::new("gamma", "intensity shape rate", &[intensity, shape, rate]);
        Self::new(intensity, SizeLaw::Gamma { shape, rate: positive("rate", rate)? }, recipe)
    }

    /// Sizes Y with P(Y > y) = (1 + y / `scale`)^−`shape`. Their variance is infinite for a shape up to 2.
    /// Up to 1 so is their mean, and a process then needs a [limit](Self::with_limit).
    pub fn pareto(intensity: f64, shape: f64, scale: f64) -> Result<Self, Error> {
        check("shape", shape, (0.01..=1e6).contains(&shape), "must be from 0.01 to 1e6")?;
        let recipe = Recipe::new("pareto", "intensity shape scale", &[intensity, shape, scale]);
        Self::new(intensity, SizeLaw::Pareto { shape, scale: positive("scale", scale)? }, recipe)
    }

    /// Sizes Y with P(Y > y) = exp(−(y / `scale`)^`shape`).
    pub fn weibull(intensity: f64, shape: f64, scale: f64) -> Result<Self, Error> {
        check("shape", shape, (0.1..=1e3).contains(&shape), "must be from 0.1 to 1000")?;
        let recipe = Recipe::new("weibull", "intensity shape scale", &[intensity, shape, scale]);
        Self::new(intensity, SizeLaw::Weibull { shape, scale: positive("scale", scale)? }, recipe)
    }

    /// Jumps of one size.
    pub fn constant(intensity: f64, size: f64) -> Result<Self, Error> {
        let recipe = Recipe::new("constant", "intensity size", &[intensity, size]);
        Ok(Self { recipe, ..Self::empirical(intensity, &[size])? })
    }

    /// Sizes drawn from a list, each entry as likely as any other.
    ///
    /// Beyond 65,536 different sizes, neighbours are pooled. That keeps the first three moments, and moves
    /// the count of sizes beyond any level by at most 0.05%.
    pub fn empirical(intensity: f64, sizes: &[f64]) -> Result<Self, Error> {
        check("sizes", 0.0, !sizes.is_empty(), "the list must not be empty")?;
        sizes.iter().try_for_each(|&size| finite("size", size).map(drop))?;
        let sizes = match sizes.len() {
            ..=MOST_EXACT => SizeLaw::Listed(sizes.into()),
            total => SizeLaw::Tallied { atoms: tally(sizes.into()), total: total as f64 },
        };
        Self::new(intensity, sizes, Recipe::new("empirical", "intensity", &[intensity]))
    }

    /// Takes this much off each claim, down to 0. The intensity still counts the claims that leave nothing.
    pub fn with_deductible(self, deductible: f64) -> Result<Self, Error> {
        self.check_positive("deductible", deductible)?;
        Ok(Self { deductible: non_negative("deductible", deductible)?, ..self })
    }

    /// Caps each claim at this size, after any deductible.
    pub fn with_limit(self, limit: f64) -> Result<Self, Error> {
        self.check_positive("limit", limit)?;
        Ok(Self { limit: positive("limit", limit)?, ..self })
    }

    fn check_positive(&self, key: &'static str, value: f64) -> Result<f64, Error> {
        check(
            key,
            value,
            !self.sizes.can_be_negative(),
            "is for claims, and some of these jumps are negative",
        )
    }

    fn is_layered(&self) -> bool {
        self.deductible > 0.0 || self.limit.is_finite()
    }
}

impl LevyMeasure for CompoundPoisson {
    fn density(&self, x: f64) -> f64 {
        from_log(self.log_density(x))
    }

    fn log_density(&self, x: f64) -> f64 {
        match self.is_layered() && !(0.0..self.limit).contains(&x) {
            true => f64::NEG_INFINITY,
            false => self.sizes.log_density(x + self.deductible, self.intensity),
        }
    }

    fn landmarks(&self) -> Vec<f64> {
        let shifted = self.sizes.landmarks().into_iter().map(|size| size - self.deductible);
        shifted.chain(self.limit.is_finite().then_some(self.limit)).collect()
    }

    fn atoms(&self) -> Vec<(f64, f64)> {
        let mut atoms = self.sizes.atoms(self.intensity);
        if self.is_layered() {
            atoms.iter_mut().for_each(|(size, _)| *size = (*size - self.deductible).clamp(0.0, self.limit));
        }
        if self.limit.is_finite() {
            atoms.push((self.limit, self.intensity * self.sizes.mass_above(self.deductible + self.limit)));
        }
        atoms
    }

    fn tail_rates(&self) -> (f64, f64) {
        let is_bounded = self.intensity == 0.0 || self.limit.is_finite();
        if is_bounded { (f64::INFINITY, f64::INFINITY) } else { self.sizes.tail_rates() }
    }

    fn exponent(&self, z: Complex64) -> Option<Complex64> {
        match self.intensity {
            0.0 => Some(Complex64::ZERO),
            _ if self.is_layered() => None,
            intensity => self.sizes.exponent(z).map(|per_jump| intensity * per_jump),
        }
    }

    fn recipe(&self) -> Option<Recipe<'_>> {
        let recipe = self.recipe.with_layer(self.deductible, self.limit);
        Some(match &self.sizes {
            SizeLaw::Listed(sizes) => recipe.with_sizes(sizes, sizes.len()),
            SizeLaw::Tallied { total, .. } => recipe.with_sizes(&[], *total as usize),
            _ => recipe,
        })
    }
}
