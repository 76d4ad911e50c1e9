//! One Lévy process over a horizon: the whole of a plain model, or one of a system's independent sources of noise.

use crate::error::Error;
use levy_sim::{Band, Jumps, Process};
use std::sync::{Arc, OnceLock};

/// The most jumps, or steps of the grid, that a path is expected to have.
pub(crate) const MAX_EVENTS: f64 = 1_048_576.0;
/// Finitely many jumps are drawn exactly up to this many per path, even if they could be replaced.
const MANY_JUMPS: f64 = 2e4;
/// A deviation says little of a law if it is over this many times what it would be with the rarest jumps capped.
const HEAVY_RATIO: f64 = 4.0;
/// The rarest jumps are met by this share of the paths that have any.
const RAREST: f64 = 1e-3;

pub(crate) trait Activity {
    /// Whether a path has finitely many jumps.
    fn are_finitely_many(&self) -> bool;
}

impl Activity for Jumps {
    fn are_finitely_many(&self) -> bool {
        // An index of 0 is rounded either way. With this margin, `Jumps::moment` finds a finite intensity.
        self.index() < -1e-9
    }
}

#[derive(Clone)]
pub(crate) struct Driver {
    pub process: Process,
    pub horizon: f64,
    /// Its deviation over that of the model's [leading](super::Model::leading) driver.
    pub scale: f64,
    /// The most jumps in a path that a ladder draws exactly, if they are finitely many.
    pub(super) most_exact_jumps: f64,
    pub(super) exact_cutoff: OnceLock<Option<f64>>,
    capped_deviation: OnceLock<Option<f64>>,
    /// The logarithm of E e^(2X(1)) over the square of E e^X(1). It is the same for any drift and horizon.
    pub(super) dispersion: Arc<OnceLock<f64>>,
}

impl Driver {
    pub(super) fn new(process: Process, horizon: f64) -> Result<Self, Error> {
        if !(1e-15..=1e15).contains(&horizon) {
            return Err(Error::invalid("horizon", horizon, "must be positive (from 1e-15 to 1e15)"));
        }
        let (exact_cutoff, capped_deviation, dispersion) = Default::default();
        Ok(Self {
            process,
            horizon,
            scale: 1.0,
            most_exact_jumps: MANY_JUMPS,
            exact_cutoff,
            capped_deviation,
            dispersion,
        })
    }

    pub(super) fn with_most_exact_jumps(self, most_exact_jumps: f64) -> Self {
        Self { most_exact_jumps, exact_cutoff: OnceLock::new(), ..self }
    }

    /// The same with the jumps up to a size [pooled](Process::pooled), and the rest all drawn.
    pub(crate) fn pooled(&self, size: f64) -> Result<Self, Error> {
        let pooled = Self::new(self.process.pooled(size)?, self.horizon)?;
        Ok(Self { scale: self.scale, ..pooled.with_most_exact_jumps(MAX_EVENTS) })
    }

    /// The expected number of jumps in a path of that.
    pub(crate) fn pooled_jumps(&self, size: f64) -> f64 {
        self.horizon * self.process.jumps().integral(Band::ALL, |x| (x.abs() / size).min(1.0).powi(3))
    }

    /// The size at which to pool for about this many jumps in a path. `None` unless they are finitely many, and
    /// over twice that.
    pub(crate) fn pooling_for(&self, jumps: f64) -> Option<f64> {
        if !self.process.jumps().are_finitely_many() || self.jumps_above(0.0) <= 2.0 * jumps {
            return None;
        }
        let (mut lo, mut hi) = (1e-18f64, 1e18);
        while hi > 1.02 * lo {
            let middle = (lo * hi).sqrt();
            if self.pooled_jumps(middle) > jumps {
                lo = middle;
            } else {
                hi = middle;
            }
        }
        Some(hi)
    }

    /// The scale of its end: the standard deviation, unless the jumps are [heavy-tailed](Self::has_heavy_jumps).
    pub(crate) fn deviation(&self) -> f64 {
        self.capped_deviation().unwrap_or_else(|| (self.process.variance() * self.horizon).sqrt())
    }

    /// Whether the variance of finitely many jumps is infinite, or lies in ones that few paths meet. The
    /// [deviation](Self::deviation) is then taken with those capped.
    pub(crate) fn has_heavy_jumps(&self) -> bool {
        self.capped_deviation().is_some()
    }

    fn capped_deviation(&self) -> Option<f64> {
        *self.capped_deviation.get_or_init(|| {
            let jumps = Some(self.process.jumps()).filter(|jumps| jumps.are_finitely_many())?;
            let cap = self.cutoff_for(RAREST * self.jumps_above(0.0).min(1.0));
            let capped = jumps.moment(2, Band::up_to(cap)) + cap * cap * jumps.moment(0, Band::above(cap));
            let variance = self.process.diffusion().powi(2) + capped;
            (self.process.variance() > HEAVY_RATIO * HEAVY_RATIO * variance)
                .then(|| (variance * self.horizon).sqrt())
        })
    }

    /// The expected number of jumps above a cutoff in one path.
    pub(crate) fn jumps_above(&self, cutoff: f64) -> f64 {
        self.horizon * self.process.jumps().moment(0, Band::above(cutoff))
    }

    /// The cutoff that leaves this many.
    pub(crate) fn cutoff_for(&self, jumps: f64) -> f64 {
        self.process.jumps().cutoff_for(jumps / self.horizon, |_| 1.0)
    }

    /// The cutoff that keeps all the jumps, if they are few enough.
    pub(crate) fn exact_cutoff(&self) -> Option<f64> {
        *self.exact_cutoff.get_or_init(|| {
            if !self.process.jumps().are_finitely_many() {
                return None;
            }
            let count = Some(self.jumps_above(0.0)).filter(|&count| count <= self.most_exact_jumps)?;
            let of_jumps = self.horizon * self.process.jumps().moment(2, Band::ALL);
            let variance = of_jumps.min(self.deviation().powi(2));
            // Smaller jumps than this are lost in rounding, and leave only their mean.
            Some(if variance > 0.0 { 1e-15 * (variance / count).sqrt() } else { 0.0 })
        })
    }

    /// 1 if the process can only rise above its slope, and -1 if the process can only fall below it.
    pub(crate) fn direction(&self) -> Option<f64> {
        let process = &self.process;
        let has_jumps = |sign: f64| process.jumps().integral(Band::ALL, |x| (sign * x).clamp(0.0, 1.0)) > 0.0;
        process.slope().filter(|_| process.diffusion() == 0.0)?;
        [1.0, -1.0].into_iter().find(|sign| !has_jumps(-sign))
    }

    /// Whether the variance of e^X is large, or would itself be hard to estimate.
    pub(super) fn has_heavy_exponential(&self) -> bool {
        let cumulant = |theta: f64| self.process.centred_cumulant(theta);
        let dispersion = *self.dispersion.get_or_init(|| cumulant(2.0) - 2.0 * cumulant(1.0));
        self.process.jumps().tail_rates().1 <= 4.0 || dispersion.is_nan() || self.horizon * dispersion > 1.0
    }
}
