//! Lévy processes, known by their cumulant function ln E e^(zX(1)).

use super::{ClaimSize, Kind, Scene, Side};
use libm::tgamma;
use num_complex::Complex64;
use std::f64::consts::{LN_2, PI};

/// A Lévy process with some exponential moments.
#[derive(Clone, Copy, Debug)]
pub struct Process {
    /// The linear term of the cumulant. With finite variation, it is the slope between jumps.
    pub(super) drift: f64,
    pub(super) sigma: f64,
    pub(super) jumps: Jumps,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Jumps {
    Tempered { up: Tail, down: Tail },
    Normal { intensity: f64, mean: f64, std: f64 },
    Nig { alpha: f64, beta: f64, delta: f64 },
    Meixner { alpha: f64, beta: f64, delta: f64 },
}

/// The density c e^(−λx) / x^(1+α) on x > 0. Gamma jumps have α = 0, and exponential ones α = −1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tail {
    c: f64,
    alpha: f64,
    lambda: f64,
    /// c Γ(−α) λ^α, which is too slow to compute at each point of a contour.
    factor: f64,
}

impl Tail {
    const NONE: Self = Self { c: 0.0, alpha: 0.0, lambda: f64::INFINITY, factor: 0.0 };

    fn new(c: f64, alpha: f64, lambda: f64) -> Self {
        let factor = c * tgamma(-alpha) * lambda.powf(alpha);
        if c == 0.0 { Self::NONE } else { Self { c, alpha, lambda, factor } }
    }

    fn exponential(intensity: f64, rate: f64) -> Self {
        Self::new(intensity * rate, -1.0, rate)
    }

    fn cumulant(self, z: Complex64) -> Complex64 {
        if self.c == 0.0 {
            return Complex64::ZERO;
        }
        let log = (1.0 - z / self.lambda).ln();
        match self.alpha {
            0.0 => -self.c * log,
            1.0 => self.c * ((self.lambda - z) * log + z),
            alpha => self.factor * ((alpha * log).exp() - 1.0),
        }
    }

    /// The cumulant's derivative of this order at 0.
    fn derivative(self, order: f64) -> f64 {
        if self.c == 0.0 || self.alpha == order {
            return 0.0;
        }
        self.c * tgamma(order - self.alpha) * self.lambda.powf(self.alpha - order)
    }
}

impl Jumps {
    pub(super) const NONE: Self = Self::Tempered { up: Tail::NONE, down: Tail::NONE };

    fn of(kind: Kind) -> Option<Self> {
        let tempered = |up, down| Self::Tempered { up, down };
        Some(match kind {
            Kind::Brownian { .. } => Self::NONE,
            Kind::Merton { intensity, jump_mean, jump_std, .. } => {
                Self::Normal { intensity, mean: jump_mean, std: jump_std }
            }
            Kind::Kou { intensity, p_up, eta_up, eta_down, .. } => tempered(
                Tail::exponential(intensity * p_up, eta_up),
                Tail::exponential(intensity * (1.0 - p_up), eta_down),
            ),
            Kind::Nig { alpha, beta, delta } => Self::Nig { alpha, beta, delta },
            Kind::Meixner { alpha, beta, delta } => Self::Meixner { alpha, beta, delta },
            Kind::Cgmy { c, g, m, y } => tempered(Tail::new(c, y, m), Tail::new(c, y, g)),
            Kind::TemperedStable { c_up, alpha_up, lambda_up, c_down, alpha_down, lambda_down } => {
                tempered(Tail::new(c_up, alpha_up, lambda_up), Tail::new(c_down, alpha_down, lambda_down))
            }
            Kind::VarianceGamma { sigma, nu, theta } => {
                let root = (theta * theta + 2.0 * sigma * sigma / nu).sqrt();
                let tail = |skew: f64| Tail::new(1.0 / nu, 0.0, (root - skew) / (sigma * sigma));
                tempered(tail(theta), tail(-theta))
            }
            Kind::Gamma { shape, rate } => tempered(Tail::new(shape, 0.0, rate), Tail::NONE),
            Kind::CompoundPoisson { intensity, jumps: ClaimSize::Exponential { mean } } => {
                tempered(Tail::exponential(intensity, 1.0 / mean), Tail::NONE)
            }
            Kind::CompoundPoisson { .. } => return None,
        })
    }

    /// Analytic in the upper half plane, and real on the strip of exponential moments.
    fn cumulant(self, z: Complex64) -> Complex64 {
        match self {
            Self::Tempered { up, down } => up.cumulant(z) + down.cumulant(-z),
            Self::Normal { intensity, mean, std } => {
                intensity * ((mean * z + (std * z).powi(2) / 2.0).exp() - 1.0)
            }
            Self::Nig { alpha, beta, delta } => {
                let root = (alpha - beta - z).sqrt() * (alpha + beta + z).sqrt();
                delta * ((alpha * alpha - beta * beta).sqrt() - root)
            }
            Self::Meixner { alpha, beta, delta } => {
                // This form of ln cos neither overflows nor changes branch.
                let turn = Complex64::I * (alpha * z + beta);
                let log_cos = (1.0 + turn.exp()).ln() - turn / 2.0 - LN_2;
                2.0 * delta * ((beta / 2.0).cos().ln() - log_cos)
            }
        }
    }

    fn mean(self) -> f64 {
        match self {
            Self::Tempered { up, down } => up.derivative(1.0) - down.derivative(1.0),
            Self::Normal { intensity, mean, .. } => intensity * mean,
            Self::Nig { alpha, beta, delta } => delta * beta / (alpha * alpha - beta * beta).sqrt(),
            Self::Meixner { alpha, beta, delta } => alpha * delta * (beta / 2.0).tan(),
        }
    }

    fn variance(self) -> f64 {
        match self {
            Self::Tempered { up, down } => up.derivative(2.0) + down.derivative(2.0),
            Self::Normal { intensity, mean, std } => intensity * (mean * mean + std * std),
            Self::Nig { alpha, beta, delta } => {
                delta * alpha * alpha / (alpha * alpha - beta * beta).powf(1.5)
            }
            Self::Meixner { alpha, beta, delta } => delta / 2.0 * (alpha / (beta / 2.0).cos()).powi(2),
        }
    }
}

impl Scene {
    /// The process X, unless its claims are constant or lognormal: see [`Scene::claims`] for those.
    pub fn process(&self) -> Option<Process> {
        let sigma = match self.model.kind {
            Kind::Brownian { sigma } | Kind::Merton { sigma, .. } | Kind::Kou { sigma, .. } => sigma,
            _ => self.model.diffusion.unwrap_or(0.0),
        };
        let driftless = Process { drift: 0.0, sigma, jumps: Jumps::of(self.model.kind)? };
        let drift = match (self.market, self.model.drift) {
            (Some(market), _) => market.rate - market.dividend - driftless.curvature(Complex64::ONE).re,
            (None, Some(drift)) => drift,
            (None, None) => self.model.mean.unwrap_or(0.0) - driftless.mean(),
        };
        Some(Process { drift, ..driftless })
    }
}

impl Process {
    /// The cumulant without its linear term.
    pub(super) fn curvature(&self, z: Complex64) -> Complex64 {
        (self.sigma * z).powi(2) / 2.0 + self.jumps.cumulant(z)
    }

    /// E X(1).
    pub fn mean(&self) -> f64 {
        self.drift + self.jumps.mean()
    }

    /// The variance of X(1).
    pub fn variance(&self) -> f64 {
        self.sigma * self.sigma + self.jumps.variance()
    }

    /// The rate at which this tail decays: exponential moments below it are finite.
    pub fn tail_rate(&self, side: Side) -> f64 {
        match self.jumps {
            Jumps::Tempered { up, down } => if side == Side::Up { up } else { down }.lambda,
            Jumps::Normal { .. } => f64::INFINITY,
            Jumps::Nig { alpha, beta, .. } => alpha - side.sign() * beta,
            Jumps::Meixner { alpha, beta, .. } => (PI - side.sign() * beta) / alpha,
        }
    }

    /// Whether any jump goes this way.
    pub fn jumps_toward(&self, side: Side) -> bool {
        matches!(self.jumps, Jumps::Normal { .. }) || self.tail_rate(side).is_finite()
    }

    /// Whether a path is a straight line plus the sum of its jumps.
    pub fn has_finite_variation(&self) -> bool {
        self.sigma == 0.0
            && match self.jumps {
                Jumps::Tempered { up, down } => up.alpha.max(down.alpha) < 1.0,
                Jumps::Normal { .. } => true,
                Jumps::Nig { .. } | Jumps::Meixner { .. } => false,
            }
    }
}
