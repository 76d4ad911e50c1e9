//! A crowd of small jumps as a Brownian motion and a few jumps of one size.

use crate::{Band, Error, Jumps, LevyMeasure, Process, error::positive, process::Drift};
use std::{f64::consts::TAU, sync::Arc};

/// A lattice is looked for in so many of the commonest sizes and of those with the most variance, and in this
/// many divisions of each.
const SIZES: usize = 8;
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
        let drift = if let Drift::Growth(_) = self.drift { self.drift } else { Drift::Mean(self.mean()) };
        Ok(Self { diffusion: self.diffusion.hypot(brownian.sqrt()), drift, ..Self::new(measure)? })
    }

    /// The step of a lattice on which X(`time`) lies, times the share of its ripple that other jumps leave; 0 if
    /// none is found. Totals of claims that are rounded, or often at a limit, are not smooth on that scale.
    pub(crate) fn lattice_step(&self, time: f64) -> f64 {
        let mut nodes = Vec::new();
        self.jumps.visit(Band::ALL, f64::INFINITY, |size, rate| nodes.push((size.abs(), time * rate)));
        nodes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let equal = nodes.chunk_by(|a, b| a.0 == b.0);
        let mut nodes =
            Vec::from_iter(equal.map(|same| (same[0].0, same.iter().map(|node| node.1).sum::<f64>())));
        nodes.sort_by(|a, b| b.1.total_cmp(&a.1));
        // A size that few paths meet makes a bump of its own, and no lattice.
        let mut widest = Vec::from_iter(nodes.iter().take_while(|(_, count)| *count >= 1.0));
        widest.sort_by(|a, b| (b.1 * b.0 * b.0).total_cmp(&(a.1 * a.0 * a.0)));

        let with_ripple = |step: f64| {
            let mut damping = time * (TAU * self.diffusion() / step).powi(2) / 2.0;
            let is_left = nodes.iter().all(|(size, count)| {
                damping += count * (1.0 - (TAU * size / step).cos());
                damping < SMOOTH
            });
            if is_left { step * (-damping).exp() } else { 0.0 }
        };
        let sizes = nodes.iter().take(SIZES).chain(widest.into_iter().take(SIZES));
        let steps = sizes.flat_map(|(size, _)| (1..=DIVISIONS).map(move |parts| size / f64::from(parts)));
        steps.map(with_ripple).fold(0.0, f64::max)
    }
}
