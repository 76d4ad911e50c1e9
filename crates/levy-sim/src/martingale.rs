//! The part of a process that a Brownian motion is to track.

use crate::{
    error::{Error, check, positive},
    jumps::{Band, Jumps},
    law::Law,
    process::Process,
    sizes,
};
use levy_kernels::{Density, IncrementSampler, JumpDiffusion, SizeTable, Window};
use std::sync::Arc;

/// Jumps rarer than this, in expected number, are left out of a law.
const NEGLIGIBLE_JUMPS: f64 = 1e-12;
/// A law's window leaves out e^-30 of its mass on either side.
const LOG_TAIL: f64 = 30.0;
/// The least Brownian part that a law is given, in its own standard deviations.
const BLUR: f64 = 2e-3;

/// Compensated jumps plus a Brownian part, scaled to run on [0, 1] and to have variance 1 at time 1.
#[derive(Clone)]
pub struct Martingale {
    jumps: Arc<Jumps>,
    band: Band,
    horizon: f64,
    /// The standard deviation at the horizon before scaling.
    scale: f64,
    gaussian_share: f64,
}

impl Process {
    /// The compensated jumps of a band over [0, `horizon`], plus a Brownian motion with the variance
    /// `brownian` per unit of time. They must have some variance between them, and finitely many jumps.
    pub fn martingale(&self, band: Band, brownian: f64, horizon: f64) -> Result<Martingale, Error> {
        let finite = band.lo >= 0.0 && band.hi >= 0.0 && self.jumps.moment(0, band).is_finite();
        check(
            "band.lo",
            band.lo,
            finite,
            "a band must hold finitely many jumps, between sizes of 0 or more",
        )?;
        let variance = brownian + self.jumps.moment(2, band);
        let varies = brownian >= 0.0 && variance > 0.0 && variance.is_finite();
        check(
            "brownian",
            brownian,
            varies,
            "must be finite and not negative, and positive if the band is empty",
        )?;
        let (scale, gaussian_share) =
            ((variance * positive("horizon", horizon)?).sqrt(), brownian / variance);
        Ok(Martingale { jumps: self.jumps.clone(), band, horizon, scale, gaussian_share })
    }
}

impl Martingale {
    /// The expected number of jumps.
    pub fn expected_jumps(&self) -> f64 {
        self.horizon * self.jumps.moment(0, self.band)
    }

    /// The share of the variance that is Brownian. Without any, increments can tie.
    pub fn gaussian_share(&self) -> f64 {
        self.gaussian_share
    }

    /// The fourth moment of the Lévy measure, which measures the distance from a Brownian motion.
    pub fn mu4(&self) -> f64 {
        self.horizon * self.jumps.moment(4, self.band) / self.scale.powi(4)
    }

    /// The law of an increment over a time `t`, by Fourier inversion.
    pub fn law(&self, t: f64) -> Result<Law, Error> {
        check("t", t, t > 0.0 && t <= 1.0, "must be above 0 and at most 1")?;
        let Window { lo, hi } = self.window(t);
        let least = (BLUR * t.sqrt()).max((hi - lo) * Law::MIN_SMOOTHNESS);
        let blur = (least * least - self.gaussian_share * t).max(0.0).sqrt();
        Law::new(blur, |resolution, max_points| self.density(t, blur, resolution, max_points))
    }

    /// The standard deviation at the horizon before scaling.
    pub fn scale(&self) -> f64 {
        self.scale
    }

    /// This plus an independent Brownian motion with deviation `blur` at time 1, scaled anew.
    #[must_use]
    pub fn blurred(&self, blur: f64) -> Self {
        let (growth, gaussian) = (1.0 + blur * blur, self.gaussian_share + blur * blur);
        Self { scale: self.scale * growth.sqrt(), gaussian_share: gaussian / growth, ..self.clone() }
    }

    /// A source of its increments over `cells` equal steps.
    pub(crate) fn sampler(&self, cells: usize) -> IncrementSampler {
        let process = JumpDiffusion {
            cutoff: self.band.lo,
            slope: -self.jumps.moment(1, self.band),
            sigma: self.scale * (self.gaussian_share / self.horizon).sqrt(),
            mean: 0.0,
            intensity: self.jumps.moment(0, self.band),
            sizes: Arc::new(SizeTable::new(sizes::bins(&self.jumps, self.band))),
        };
        IncrementSampler::new(process, self.horizon, cells, self.scale.recip())
    }

    /// The jumps that are frequent enough to matter within a time `t`, and their histogram.
    fn relevant(&self, t: f64) -> (Band, Vec<(f64, f64)>) {
        let mut bins = self.jumps.histogram(self.band);
        let mut count = 0.0;
        bins.retain(|bin| {
            count += bin.1 * self.horizon * t;
            count > NEGLIGIBLE_JUMPS
        });
        let largest = bins.first().map_or(0.0, |bin| 1.25 * bin.0.abs());
        (Band { hi: self.band.hi.min(largest), ..self.band }, bins)
    }

    /// Where an increment over `t` lies, by Chernoff's bound.
    fn window(&self, t: f64) -> Window {
        let (band, bins) = self.relevant(t);
        let reach = |sign: f64| {
            let bound = |theta: f64| {
                let term = |&(size, intensity): &(f64, f64)| {
                    // (e^z − 1 − z) / z² grows with z, so the bin's far end bounds it.
                    let z = (theta * (1.25 * sign * size).min(band.hi) / self.scale).max(1e-3);
                    intensity * self.horizon * (size / self.scale).powi(2) * (z.exp_m1() - z) / (z * z)
                };
                let cumulant =
                    theta * theta * t * (self.gaussian_share / 2.0 + bins.iter().map(term).sum::<f64>());
                (cumulant + LOG_TAIL) / theta
            };
            (-40..=6).map(|step| bound(8.0 / t.sqrt() * 1.5f64.powi(step))).fold(f64::INFINITY, f64::min)
        };
        Window { lo: -reach(-1.0), hi: reach(1.0) }
    }

    /// The density of an increment over `t` plus a normal with deviation `blur`, on a grid with
    /// `resolution` points per deviation of the whole Gaussian part.
    pub(crate) fn density(
        &self,
        t: f64,
        blur: f64,
        resolution: f64,
        max_points: usize,
    ) -> Result<Density, Error> {
        let smoothness = (self.gaussian_share * t + blur * blur).sqrt();
        let Window { lo, hi } = self.window(t);
        let window = Window { lo: lo - 4.0 * blur, hi: hi + 4.0 * blur };
        let (band, _) = self.relevant(t);
        Density::invert(window, smoothness / resolution, max_points, smoothness, |spread| {
            let visit = |x: f64, weight: f64| spread(x / self.scale, weight * self.horizon * t);
            self.jumps.visit(band, 0.7 * smoothness * self.scale, visit);
        })
        .ok_or(Error::Resolution)
    }
}
