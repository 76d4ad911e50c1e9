//! A crowd of small jumps as a Brownian motion and a few jumps of one size.

use crate::{Band, Error, Jumps, LevyMeasure, Process, error::positive, process::Drift};
use std::{f64::consts::TAU, sync::Arc};

/// A lattice is looked for among this many divisions of the commonest size.
const DIVISIONS: u32 = 64;
/// A sum is on no lattice whose ripple is below e^- this.
const SMOOTH: f64 = 12.0;

struct Pooled {
    jumps: Arc<Jumps>,
    size: f64,
}

impl Pooled {
    /// For each sign, the rate of the jumps of `size` that have the third moment of those up to it.
    fn rates(&self) -> [f64; 2] {
        let rate = |sign: f64| {
            self.jumps.integral(Band::up_to(self.size), |x| (sign * x / self.size).max(0.0).powi(3))
        };
        [rate(-1.0), rate(1.0)]
    }
}

impl LevyMeasure for Pooled {
    fn density(&self, x: f64) -> f64 {
        if x.abs() > self.size { self.jumps.density(x) } else { 0.0 }
    }

    fn log_density(&self, x: f64) -> f64 {
        if x.abs() > self.size { self.jumps.measure.log_density(x) } else { f64::NEG_INFINITY }
    }

    fn landmarks(&self) -> Vec<f64> {
        [self.jumps.measure.landmarks(), vec![-self.size, self.size]].concat()
    }

    fn atoms(&self) -> Vec<(f64, f64)> {
        let kept = self.jumps.measure.atoms().into_iter().filter(|(x, _)| x.abs() > self.size);
        kept.chain([-self.size, self.size].into_iter().zip(self.rates())).collect()
    }

    fn tail_rates(&self) -> (f64, f64) {
        self.jumps.tail_rates()
    }
}

impl Process {
    /// Replaces the jumps up to `size` with a Brownian motion, and with jumps of just that size, which are far
    /// fewer. The first three cumulants stay as they are, or after [`with_growth`](Self::with_growth) the
    /// forward and the next two.
    ///
    /// ```
    /// use levy_sim::{Band, CompoundPoisson, Process};
    ///
    /// let claims = Process::new(CompoundPoisson::exponential(1e6, 1.0)?)?;
    /// let pooled = claims.pooled(50.0)?;
    /// assert!((pooled.jumps().moment(0, Band::ALL) - 48.0).abs() < 1e-6);
    /// assert!((pooled.variance() / claims.variance() - 1.0).abs() < 1e-9);
    /// # Ok::<(), levy_sim::Error>(())
    /// ```
    pub fn pooled(&self, size: f64) -> Result<Self, Error> {
        let measure = Pooled { jumps: self.jumps.clone(), size: positive("size", size)? };
        let in_jumps = measure.rates().iter().sum::<f64>() * size * size;
        let brownian = (self.jumps.moment(2, Band::up_to(size)) - in_jumps).max(0.0);
        let mut pooled = Self::new(measure)?.with_diffusion(self.diffusion().hypot(brownian.sqrt()))?;
        pooled.drift = if let Drift::Growth(_) = self.drift { self.drift } else { Drift::Mean(self.mean()) };
        Ok(pooled)
    }

    /// The step of a lattice on which X(`time`) lies, or nearly so; 0 if none is found. The sums of claims that
    /// are rounded, or all alike, never become smooth on that scale.
    pub fn lattice_step(&self, time: f64) -> f64 {
        let mut nodes = Vec::new();
        self.jumps.visit(Band::ALL, f64::INFINITY, |size, rate| nodes.push((size, rate)));
        nodes.sort_by(|a, b| b.1.total_cmp(&a.1));
        let Some(&(commonest, _)) = nodes.first() else { return 0.0 };
        let has_ripple = |step: &f64| {
            let mut damping = (TAU * self.diffusion() / step).powi(2) / 2.0;
            nodes.iter().all(|(size, rate)| {
                damping += rate * (1.0 - (TAU * size / step).cos());
                time * damping < SMOOTH
            })
        };
        (1..=DIVISIONS).map(|parts| commonest.abs() / f64::from(parts)).find(has_ripple).unwrap_or(0.0)
    }
}
