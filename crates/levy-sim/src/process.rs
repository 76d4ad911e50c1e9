//! A Lévy process: jumps, a Brownian part and a drift.

use crate::{
    Error, LevyMeasure,
    error::{check, finite, non_negative},
    jumps::{Band, Jumps},
    recipe::Recipe,
};
use num_complex::Complex64;
use std::{fmt, sync::Arc};

/// A Lévy process X with X(0) = 0. It has mean 0 until one of the `with_` methods sets its drift.
#[derive(Clone)]
pub struct Process {
    pub(crate) jumps: Arc<Jumps>,
    pub(crate) diffusion: f64,
    pub(crate) drift: Drift,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Drift {
    Mean(f64),
    Slope(f64),
    Growth(f64),
}

struct NoJumps;

impl LevyMeasure for NoJumps {
    fn density(&self, _: f64) -> f64 {
        0.0
    }

    fn exponent(&self, _: Complex64) -> Option<Complex64> {
        Some(Complex64::ZERO)
    }

    fn recipe(&self) -> Option<Recipe<'_>> {
        Some(Recipe::new("brownian", "", &[]))
    }
}

impl Process {
    /// The process with these jumps and no Brownian part.
    pub fn new(measure: impl LevyMeasure + 'static) -> Result<Self, Error> {
        Self::try_from(Box::new(measure) as Box<dyn LevyMeasure>)
    }

    /// A Brownian motion with standard deviation `sigma` at time 1.
    pub fn brownian(sigma: f64) -> Result<Self, Error> {
        Self::new(NoJumps)?.with_diffusion(non_negative("sigma", sigma)?)
    }

    /// Sets the standard deviation of the Brownian part at time 1.
    pub fn with_diffusion(self, diffusion: f64) -> Result<Self, Error> {
        Ok(Self { diffusion: non_negative("diffusion", diffusion)?, ..self })
    }

    /// Sets the drift so that E X(1) = `mean`.
    pub fn with_mean(self, mean: f64) -> Result<Self, Error> {
        Ok(Self { drift: Drift::Mean(finite("mean", mean)?), ..self })
    }

    /// Sets the slope of the path apart from its jumps, which must have finite variation.
    pub fn with_drift(self, drift: f64) -> Result<Self, Error> {
        let allowed = "only jumps of finite variation (index below 1) leave a slope; set `mean` instead";
        check("drift", drift, self.jumps.has_finite_variation(), allowed)?;
        Ok(Self { drift: Drift::Slope(finite("drift", drift)?), ..self })
    }

    /// Sets the drift so that E e^X(t) = e^(`growth` t). The approximations then keep this mean rather
    /// than that of X.
    pub fn with_growth(self, growth: f64) -> Result<Self, Error> {
        if self.jumps.forward_excess() > 1e18 {
            let rate = self.jumps.tail_rates().1;
            let cause =
                format!("the density of upward jumps falls as e^(-{rate} x), and the rate must exceed 1");
            let cause = if rate <= 1.0 { &cause } else { "the upward jumps are too large" };
            return Err(Error::Measure(format!("the forward is infinite: {cause}")));
        }
        Ok(Self { drift: Drift::Growth(finite("growth", growth)?), ..self })
    }

    /// E X(1).
    pub fn mean(&self) -> f64 {
        match self.drift {
            Drift::Mean(mean) => mean,
            Drift::Slope(slope) => slope + self.jumps.moment(1, Band::ALL),
            Drift::Growth(growth) => growth - (self.diffusion.powi(2) / 2.0 + self.jumps.forward_excess()),
        }
    }

    /// The slope of the path apart from its jumps, if they have finite variation.
    pub fn slope(&self) -> Option<f64> {
        if let Drift::Slope(slope) = self.drift {
            return Some(slope);
        }
        self.jumps.has_finite_variation().then(|| {
            // A slope left over from rounding would decide whether X ever exceeds 0.
            let slope = self.mean() - self.jumps.moment(1, Band::ALL);
            if slope.abs() < 1e-12 * self.jumps.integral(Band::ALL, f64::abs) { 0.0 } else { slope }
        })
    }

    /// Var X(1), which is infinite if a [tail's index](Jumps::tail_indices) is 2 or less.
    pub fn variance(&self) -> f64 {
        self.diffusion * self.diffusion + self.jumps.variance()
    }

    /// ln E e^(θ X(1)), which is infinite outside the tail rates.
    pub fn cumulant(&self, theta: f64) -> f64 {
        theta * self.mean() + self.centred_cumulant(theta)
    }

    /// The cumulant of X less its mean.
    pub fn centred_cumulant(&self, theta: f64) -> f64 {
        (theta * self.diffusion).powi(2) / 2.0 + self.jumps.excess(theta)
    }

    /// The jumps.
    pub fn jumps(&self) -> &Jumps {
        &self.jumps
    }

    /// The standard deviation of the Brownian part at time 1.
    pub fn diffusion(&self) -> f64 {
        self.diffusion
    }
}

/// As [`Process::new`], for a measure that is chosen at run time.
impl TryFrom<Box<dyn LevyMeasure>> for Process {
    type Error = Error;

    fn try_from(measure: Box<dyn LevyMeasure>) -> Result<Self, Error> {
        Ok(Self { jumps: Arc::new(Jumps::new(measure)?), diffusion: 0.0, drift: Drift::Mean(0.0) })
    }
}

impl fmt::Debug for Process {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Process")
            .field("diffusion", &self.diffusion)
            .field("drift", &self.drift)
            .finish_non_exhaustive()
    }
}
