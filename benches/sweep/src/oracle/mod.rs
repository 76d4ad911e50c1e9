//! Exact values, from closed forms and Fourier inversion. Nothing here uses levymc or simulates.

mod asian;
mod barrier;
mod claims;
mod contour;
mod exact;
mod extremes;
mod law;
mod process;
mod quadrature;
mod scene;

pub use barrier::BarrierOption;
pub use claims::Claims;
pub use exact::Exact;
pub use law::Law;
pub use process::Process;
pub use scene::{ClaimSize, Kind, Market, Model, Scene};

/// A direction on the real line: which tail, or a call (up) against a put (down).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Toward large values.
    Up,
    /// Toward small values.
    Down,
}

impl Side {
    /// The side of 0 that `x` is on.
    pub fn of(x: f64) -> Self {
        if x < 0.0 { Self::Down } else { Self::Up }
    }

    /// +1 or −1.
    pub fn sign(self) -> f64 {
        if self == Self::Up { 1.0 } else { -1.0 }
    }

    /// The other side.
    pub fn opposite(self) -> Self {
        Self::of(-self.sign())
    }
}

/// P(Z > z) for a standard normal Z, with a small relative error however large z is.
fn normal_tail(z: f64) -> f64 {
    libm::erfc(z / std::f64::consts::SQRT_2) / 2.0
}

/// P(N = count) for a Poisson N.
fn poisson(mean: f64, count: usize) -> f64 {
    let n = count as f64;
    if count == 0 { (-mean).exp() } else { (n * mean.ln() - mean - libm::lgamma(n + 1.0)).exp() }
}

/// A count that a Poisson variable exceeds with a probability below 1e-20.
fn poisson_limit(mean: f64) -> usize {
    (mean + 10.0 * mean.sqrt()) as usize + 20
}
