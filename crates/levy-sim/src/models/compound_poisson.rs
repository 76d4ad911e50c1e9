use super::tally::{Atom, MOST_EXACT, tally};
use crate::{
    Error, LevyMeasure, Recipe,
    complex::exp_m1,
    error::{check, finite, non_negative, positive},
    jumps::from_log,
};
use num_complex::Complex64;
use std::f64::consts::PI;

/// A bell this much narrower than its distance from 0 is a point, to the precision of the quadrature.
const POINT_LIKE: f64 = 1e-7;

/// Finitely many jumps: `intensity` of them per unit of time, with independent sizes.
#[derive(Clone, Debug)]
pub struct CompoundPoisson {
    intensity: f64,
    sizes: Sizes,
    recipe: Recipe<'static>,
}

#[derive(Clone, Debug)]
enum Sizes {
    Normal { mean: f64, std: f64 },
    Lognormal { mu: f64, sigma: f64 },
    TwoExponentials { p_up: f64, eta_up: f64, eta_down: f64 },
    Listed(Vec<f64>),
    Tallied { atoms: Vec<Atom>, total: f64 },
}

impl CompoundPoisson {
    fn new(intensity: f64, sizes: Sizes, recipe: Recipe<'static>) -> Result<Self, Error> {
        Ok(Self { intensity: non_negative("intensity", intensity)?, sizes, recipe })
    }

    /// Normal sizes: the jumps of Merton's model.
    pub fn normal(intensity: f64, jump_mean: f64, jump_std: f64) -> Result<Self, Error> {
        let (mean, std) = (finite("jump_mean", jump_mean)?, non_negative("jump_std", jump_std)?);
        let point = std <= POINT_LIKE * mean.abs();
        let sizes = if point { Sizes::Listed(vec![mean]) } else { Sizes::Normal { mean, std } };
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
        Self::new(intensity, Sizes::TwoExponentials { p_up, eta_up, eta_down }, recipe)
    }

    /// Upward exponential sizes with this mean.
    pub fn exponential(intensity: f64, mean: f64) -> Result<Self, Error> {
        let eta_up = positive("mean", mean)?.recip();
        let recipe = Recipe::new("exponential", "intensity mean", &[intensity, mean]);
        Self::new(intensity, Sizes::TwoExponentials { p_up: 1.0, eta_up, eta_down: 1.0 }, recipe)
    }

    /// Sizes e^N, where N is normal with mean `mu` and standard deviation `sigma`.
    pub fn lognormal(intensity: f64, mu: f64, sigma: f64) -> Result<Self, Error> {
        check("mu", mu, mu.abs() <= 40.0, "must be from -40 to 40")?;
        check("sigma", sigma, (0.0..=4.0).contains(&sigma), "must be from 0 to 4")?;
        let point = sigma <= POINT_LIKE;
        Self::new(
            intensity,
            if point { Sizes::Listed(vec![mu.exp()]) } else { Sizes::Lognormal { mu, sigma } },
            Recipe::new("lognormal", "intensity mu sigma", &[intensity, mu, sigma]),
        )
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
            ..=MOST_EXACT => Sizes::Listed(sizes.into()),
            total => Sizes::Tallied { atoms: tally(sizes.into()), total: total as f64 },
        };
        Self::new(intensity, sizes, Recipe::new("empirical", "intensity", &[intensity]))
    }
}

impl LevyMeasure for CompoundPoisson {
    fn density(&self, x: f64) -> f64 {
        from_log(self.log_density(x))
    }

    fn log_density(&self, x: f64) -> f64 {
        let bell = |z: f64, width: f64| (self.intensity / (width * (2.0 * PI).sqrt())).ln() - z * z / 2.0;
        match self.sizes {
            Sizes::Normal { mean, std } => bell((x - mean) / std, std),
            Sizes::Lognormal { mu, sigma } if x > 0.0 => bell((x.ln() - mu) / sigma, sigma * x),
            Sizes::TwoExponentials { p_up, eta_up, eta_down } => {
                let (share, rate) = if x > 0.0 { (p_up, eta_up) } else { (1.0 - p_up, eta_down) };
                (self.intensity * share * rate).ln() - rate * x.abs()
            }
            _ => f64::NEG_INFINITY,
        }
    }

    fn landmarks(&self) -> Vec<f64> {
        let steps = (-5..=5).map(|step| 2.0 * f64::from(step));
        match self.sizes {
            Sizes::Normal { mean, std } => steps.map(|z| mean + z * std).collect(),
            Sizes::Lognormal { mu, sigma } => steps.map(|z| (mu + z * sigma).exp()).collect(),
            _ => Vec::new(),
        }
    }

    fn atoms(&self) -> Vec<(f64, f64)> {
        match &self.sizes {
            Sizes::Listed(sizes) => {
                sizes.iter().map(|&size| (size, self.intensity / sizes.len() as f64)).collect()
            }
            Sizes::Tallied { atoms, total } => {
                atoms.iter().map(|atom| (atom.size, self.intensity * atom.count / total)).collect()
            }
            _ => Vec::new(),
        }
    }

    fn tail_rates(&self) -> (f64, f64) {
        let unless_absent =
            |share: f64, rate: f64| if share * self.intensity > 0.0 { rate } else { f64::INFINITY };
        match self.sizes {
            Sizes::TwoExponentials { p_up, eta_up, eta_down } => {
                (unless_absent(1.0 - p_up, eta_down), unless_absent(p_up, eta_up))
            }
            Sizes::Lognormal { .. } => (f64::INFINITY, unless_absent(1.0, 0.0)),
            _ => (f64::INFINITY, f64::INFINITY),
        }
    }

    fn exponent(&self, z: Complex64) -> Option<Complex64> {
        let side = |share: f64, rate: f64, z: Complex64| {
            if share > 0.0 { share * z / (rate - z) } else { Complex64::ZERO }
        };
        let per_jump = match self.sizes {
            _ if self.intensity == 0.0 => Complex64::ZERO,
            Sizes::Normal { mean, std } => exp_m1(z * (mean + z * std * std / 2.0)),
            Sizes::TwoExponentials { p_up, eta_up, eta_down } => {
                side(p_up, eta_up, z) + side(1.0 - p_up, eta_down, -z)
            }
            _ => return None,
        };
        Some(self.intensity * per_jump)
    }

    fn recipe(&self) -> Option<Recipe<'_>> {
        Some(match &self.sizes {
            Sizes::Listed(sizes) => self.recipe.with_sizes(sizes, sizes.len()),
            Sizes::Tallied { total, .. } => self.recipe.with_sizes(&[], *total as usize),
            _ => self.recipe,
        })
    }
}
