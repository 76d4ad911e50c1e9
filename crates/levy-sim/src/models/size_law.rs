//! The law of one jump of a compound Poisson process.

use super::tally::Atom;
use crate::complex::{exp_m1, ln_1p};
use num_complex::Complex64;
use std::f64::consts::{SQRT_2, TAU};

#[derive(Clone, Debug)]
pub(super) enum SizeLaw {
    Normal { mean: f64, std: f64 },
    Lognormal { mu: f64, sigma: f64 },
    TwoExponentials { p_up: f64, eta_up: f64, eta_down: f64 },
    Gamma { shape: f64, rate: f64 },
    Pareto { shape: f64, scale: f64 },
    Weibull { shape: f64, scale: f64 },
    Listed(Vec<f64>),
    Tallied { atoms: Vec<Atom>, total: f64 },
}

impl SizeLaw {
    /// The logarithm of `factor` times the density.
    pub(super) fn log_density(&self, x: f64, factor: f64) -> f64 {
        let bell = |z: f64, width: f64| (factor / (width * TAU.sqrt())).ln() - z * z / 2.0;
        match *self {
            Self::Normal { mean, std } => bell((x - mean) / std, std),
            Self::TwoExponentials { p_up, eta_up, eta_down } => {
                let (share, rate) = if x > 0.0 { (p_up, eta_up) } else { (1.0 - p_up, eta_down) };
                (factor * share * rate).ln() - rate * x.abs()
            }
            _ if x <= 0.0 => f64::NEG_INFINITY,
            Self::Lognormal { mu, sigma } => bell((x.ln() - mu) / sigma, sigma * x),
            Self::Gamma { shape, rate } => {
                (factor / x).ln() + shape * (rate * x).ln() - rate * x - libm::lgamma(shape)
            }
            Self::Pareto { shape, scale } => {
                (factor * shape / scale).ln() - (shape + 1.0) * (x / scale).ln_1p()
            }
            Self::Weibull { shape, scale } => {
                let log_hazard = shape * (x / scale).ln();
                (factor * shape / x).ln() + log_hazard - log_hazard.exp()
            }
            Self::Listed(_) | Self::Tallied { .. } => f64::NEG_INFINITY,
        }
    }

    /// The mass of the density above a positive size.
    pub(super) fn mass_above(&self, x: f64) -> f64 {
        let normal_tail = |z: f64| libm::erfc(z / SQRT_2) / 2.0;
        match *self {
            Self::Normal { mean, std } => normal_tail((x - mean) / std),
            Self::Lognormal { mu, sigma } => normal_tail((x.ln() - mu) / sigma),
            Self::TwoExponentials { p_up, eta_up, .. } => p_up * (-eta_up * x).exp(),
            Self::Gamma { shape, rate } => statrs::function::gamma::gamma_ur(shape, rate * x),
            Self::Pareto { shape, scale } => (-shape * (x / scale).ln_1p()).exp(),
            Self::Weibull { shape, scale } => (-(x / scale).powf(shape)).exp(),
            Self::Listed(_) | Self::Tallied { .. } => 0.0,
        }
    }

    pub(super) fn landmarks(&self) -> Vec<f64> {
        let steps = (-5..=5).map(|step| 2.0 * f64::from(step));
        match *self {
            Self::Normal { mean, std } => steps.map(|z| mean + z * std).collect(),
            Self::Lognormal { mu, sigma } => steps.map(|z| (mu + z * sigma).exp()).collect(),
            Self::Gamma { shape, rate } if shape > 10.0 => {
                steps.map(|z| shape / rate * (z / shape.sqrt()).exp()).collect()
            }
            Self::Weibull { shape, scale } if shape > 3.0 => {
                steps.map(|z| scale * ((z - 6.0) / shape).exp()).collect()
            }
            _ => Vec::new(),
        }
    }

    /// As (size, `factor` times its chance).
    pub(super) fn atoms(&self, factor: f64) -> Vec<(f64, f64)> {
        match self {
            Self::Listed(sizes) => sizes.iter().map(|&size| (size, factor / sizes.len() as f64)).collect(),
            Self::Tallied { atoms, total } => {
                atoms.iter().map(|atom| (atom.size, factor * atom.count / total)).collect()
            }
            _ => Vec::new(),
        }
    }

    pub(super) fn can_be_negative(&self) -> bool {
        match *self {
            Self::Normal { .. } => true,
            Self::TwoExponentials { p_up, .. } => p_up < 1.0,
            _ => self.atoms(1.0).iter().any(|&(size, _)| size < 0.0),
        }
    }

    /// See [`LevyMeasure::tail_rates`](crate::LevyMeasure::tail_rates).
    pub(super) fn tail_rates(&self) -> (f64, f64) {
        let unless_absent = |share: f64, rate: f64| if share > 0.0 { rate } else { f64::INFINITY };
        let up = match *self {
            Self::TwoExponentials { p_up, eta_up, eta_down } => {
                return (unless_absent(1.0 - p_up, eta_down), unless_absent(p_up, eta_up));
            }
            Self::Gamma { rate, .. } => rate,
            Self::Weibull { shape: 1.0, scale } => scale.recip(),
            Self::Weibull { shape: ..1.0, .. } | Self::Lognormal { .. } | Self::Pareto { .. } => 0.0,
            _ => f64::INFINITY,
        };
        (f64::INFINITY, up)
    }

    /// E e^(zY) − 1, if it has a closed form.
    pub(super) fn exponent(&self, z: Complex64) -> Option<Complex64> {
        let side = |share: f64, rate: f64, z: Complex64| {
            if share > 0.0 { share * z / (rate - z) } else { Complex64::ZERO }
        };
        Some(match *self {
            Self::Normal { mean, std } => exp_m1(z * (mean + z * std * std / 2.0)),
            Self::TwoExponentials { p_up, eta_up, eta_down } => {
                side(p_up, eta_up, z) + side(1.0 - p_up, eta_down, -z)
            }
            Self::Gamma { shape, rate } => exp_m1(-shape * ln_1p(-z / rate)),
            _ => return None,
        })
    }
}
