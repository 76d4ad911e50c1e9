//! The law of the supremum of a process whose jumps are all upward, as an insurer's losses are.
//!
//! With ψ the Laplace exponent and Φ(q) the root of ψ = q, the double Laplace transform of P(sup > u), over u
//! and over time, is (q/Φ(q) − ψ(β)/β) / (q (q − ψ(β))). It is inverted as two Fourier series, which a smooth
//! filter cuts off. No single claim is drawn, so their number does not matter.

mod exponent;

use crate::{
    Band, Bounded, Error, Payoff, Process,
    error::{check, positive},
};
use exponent::Exponent;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// A series has this period, in units of the largest point at which it is summed. Points within the next factor
/// of that one share it.
const PERIOD: f64 = 4.0;
const SHARED: f64 = 1.5;
/// The function is damped by e^- this over a period, which is what the next periods add.
const DAMPING: f64 = 25.0;
/// The terms in the level and in time. They are doubled, up to so many times, while the error is too large.
const LEVEL_TERMS: usize = 256;
const TIME_TERMS: usize = 192;
const DOUBLINGS: usize = 2;
/// Of the sum of the terms' sizes.
const ROUNDING: f64 = 1e-15;
/// A level of 0 is taken this share of a mean jump above it.
const JUST_ABOVE: f64 = 1e-10;

/// The terms of a Bromwich integral's trapezoidal rule.
#[derive(Clone, Copy)]
struct Series {
    period: f64,
    terms: usize,
}

impl Series {
    fn point(self, term: usize) -> Complex64 {
        Complex64::new(DAMPING, TAU * term as f64) / self.period
    }

    /// What the transform at that point is multiplied by for the value at `x`: with all terms, and with half.
    /// A term and its mirror image count 2 in all, and the first is its own.
    fn weights(self, term: usize, x: f64) -> [Complex64; 2] {
        let wave = (self.point(term) * x).exp() / self.period * if term == 0 { 0.5 } else { 1.0 };
        [1.0, 2.0].map(|pace| wave * libm::erfc(12.0 * (pace * term as f64 / self.terms as f64 - 0.5)) / 2.0)
    }
}

/// One term of the series in time.
struct Instant {
    q: Complex64,
    /// q / Φ(q).
    slope: Complex64,
    weights: [Complex64; 2],
}

/// One term of the series in the level, already inverted in time.
struct Inverted {
    /// With all terms, and with half.
    values: [Complex64; 2],
    /// The first's rate of change in time, and the sum of its terms' sizes.
    pace: Complex64,
    size: f64,
}

/// The supremum up to some time of a process that has upward jumps, and falls between them.
///
/// ```
/// use levy_sim::{CompoundPoisson, Payoff, Process, Supremum};
///
/// let losses = Process::new(CompoundPoisson::exponential(1e6, 1.0)?)?.with_drift(-1.25e6)?;
/// let ruin = Supremum::new(&losses, 1.0)?.means(Payoff::Above, &[20.0], 1e-8)?[0];
/// assert!((ruin.value - 0.8 * (-4f64).exp()).abs() <= ruin.error && ruin.error < 1e-8);
/// # Ok::<(), levy_sim::Error>(())
/// ```
pub struct Supremum {
    process: Process,
    time: f64,
    /// The time in which a path falls by one step of its lattice. Its law ripples too fast to be seen on that scale.
    ripple: f64,
}

impl Supremum {
    /// Refuses any other process, and one with infinitely many jumps.
    pub fn new(process: &Process, time: f64) -> Result<Self, Error> {
        let ([downward, upward], slope) = (&process.jumps().sides, process.slope().unwrap_or(f64::NAN));
        let falls = slope < 0.0 || process.diffusion() > 0.0;
        if !(downward.is_empty() && !upward.is_empty() && process.jumps().are_finitely_many() && falls) {
            return Err(Error::Measure(
                "it must have finitely many jumps, all upward, and fall between them".into(),
            ));
        }
        let step = process.lattice_step(positive("time", time)?);
        Ok(Self { process: process.clone(), time, ripple: if step > 0.0 { step / slope.abs() } else { 0.0 } })
    }

    /// The mean of [`Payoff::Above`] or [`Payoff::Excess`] at each level. It works harder while an error is above
    /// `tolerance`. An error is an estimate, mostly from what half the terms give, and is seldom below 1e-10.
    pub fn means(&self, payoff: Payoff, levels: &[f64], tolerance: f64) -> Result<Vec<Bounded>, Error> {
        let is_known = matches!(payoff, Payoff::Above | Payoff::Excess);
        check("payoff", f64::NAN, is_known, "must be `Above` or `Excess`")?;
        levels
            .iter()
            .try_for_each(|&level| check("level", level, level.abs() < 1e60, "must be finite").map(drop))?;
        let jumps = self.process.jumps();
        let least = JUST_ABOVE * jumps.moment(1, Band::ALL) / jumps.moment(0, Band::ALL);
        let mut means = vec![Bounded::new(0.0, f64::INFINITY); levels.len()];
        for doubling in 0..=DOUBLINGS {
            let mut open = Vec::from_iter((0..levels.len()).filter(|&index| means[index].error > tolerance));
            let instants = if open.is_empty() { break } else { self.instants(TIME_TERMS << doubling)? };
            open.sort_by(|&a, &b| levels[a].total_cmp(&levels[b]));
            while let Some(highest) = open.last().map(|&index| levels[index].max(least)) {
                let series = Series { period: PERIOD * highest, terms: LEVEL_TERMS << doubling };
                let terms = self.inverted_in_time(payoff, series, &instants);
                for index in open.extract_if(.., |index| levels[*index].max(least) * SHARED >= highest) {
                    let found = self.sum(series, &terms, levels[index].max(least));
                    means[index] = if found.error < means[index].error { found } else { means[index] };
                }
            }
        }
        // The supremum is never below 0.
        for (mean, level) in means.iter_mut().zip(levels).filter(|(_, level)| **level < 0.0) {
            *mean = match payoff {
                Payoff::Above => Bounded::new(1.0, 0.0),
                _ => Bounded::new(mean.value - level, mean.error),
            };
        }
        Ok(means)
    }

    fn sum(&self, series: Series, terms: &[Inverted], level: f64) -> Bounded {
        let (mut values, mut pace, mut size) = ([0.0; 2], 0.0, 0.0);
        for (index, term) in terms.iter().enumerate() {
            let weights = series.weights(index, level);
            (0..2).for_each(|half| values[half] += 2.0 * (weights[half] * term.values[half]).re);
            pace += 2.0 * (weights[0] * term.pace).re;
            size += 2.0 * weights[0].l1_norm() * term.size;
        }
        // The first term is the mean of the function under a weight that lies before the level.
        let aliased =
            2.0 * PERIOD * (-DAMPING).exp() * (series.point(0) * terms[0].values[0]).norm().max(1.0);
        let error =
            2.0 * (values[0] - values[1]).abs() + ROUNDING * size + aliased + self.ripple * pace.abs();
        Bounded::new(values[0], error)
    }

    fn inverted_in_time(&self, payoff: Payoff, series: Series, instants: &[Instant]) -> Vec<Inverted> {
        let exponent = Exponent::new(&self.process, series.point(0).re, series.point(series.terms).norm());
        let mean = self.process.mean();
        let invert = |beta: Complex64| {
            let psi = exponent.at(beta);
            let (mut sum, own_slope) =
                (Inverted { values: [Complex64::ZERO; 2], pace: Complex64::ZERO, size: 0.0 }, psi / beta);
            for &Instant { q, slope, weights } in instants {
                let pole = (q * (q - psi)).inv();
                let (mut value, mut size) =
                    ((slope - own_slope) * pole, (slope.l1_norm() + own_slope.l1_norm()) * pole.l1_norm());
                if payoff == Payoff::Excess {
                    let whole = (slope + mean) / (q * q);
                    (value, size) =
                        ((whole - value) / beta, (size + (slope / (q * q)).l1_norm()) / beta.norm());
                }
                (0..2).for_each(|half| sum.values[half] += weights[half] * value);
                sum.pace += weights[0] * q * value;
                sum.size += weights[0].l1_norm() * size;
            }
            sum
        };
        (0..series.terms).map(|term| invert(series.point(term))).collect()
    }

    /// Follows Φ up the line by the secant method. It is the only root with a positive real part.
    fn instants(&self, terms: usize) -> Result<Vec<Instant>, Error> {
        let series = Series { period: PERIOD * self.time, terms };
        let [first, last] = self.rough_roots([series.point(0).re, series.point(terms).norm()]);
        let (least_real, largest) = (first / 1.5, 3.0 * last);
        let exponent = Exponent::new(&self.process, least_real, largest);
        let with_value = |beta: Complex64| (beta, exponent.at(beta));
        let (mut known, mut instants) = (with_value((1.01 * first).into()), Vec::new());
        let mut derivative = (known.1 - exponent.at(first.into())) / (0.01 * first);
        for term in 0..terms {
            let q = series.point(term);
            let mut steps = (0..50).map(|_| {
                let (before, step) = (known, (q - known.1) / derivative);
                known = with_value(before.0 + step);
                // Points that are too near would give a slope of rounding errors.
                if step.norm() > 1e-7 * known.0.norm() {
                    derivative = (known.1 - before.1) / step;
                }
                step.norm() / known.0.norm()
            });
            if !steps.any(|step| step < 1e-12) || known.0.re < least_real || known.0.norm() > largest {
                return Err(Error::Measure("the root of its Laplace exponent could not be followed".into()));
            }
            let (slope, weights) =
                (q / (known.0 + (q - known.1) / derivative), series.weights(term, self.time));
            instants.push(Instant { q, slope, weights });
            instants.push(Instant {
                q: q.conj(),
                slope: slope.conj(),
                weights: weights.map(|weight| weight.conj()),
            });
        }
        Ok(instants)
    }

    /// Φ at real points, to a few percent.
    fn rough_roots(&self, points: [f64; 2]) -> [f64; 2] {
        let (bins, mean) = (self.process.jumps().histogram(Band::ALL), self.process.mean());
        let exponent = |beta: f64| {
            let curve = |z: f64| if z < 1e-4 { z * z / 2.0 } else { (-z).exp_m1() + z };
            let of_jumps: f64 = bins.iter().map(|&(size, rate)| rate * curve(beta * size)).sum();
            of_jumps + (beta * self.process.diffusion()).powi(2) / 2.0 - beta * mean
        };
        points.map(|q| {
            let (mut lo, mut hi) = (-200.0f64, 200.0);
            while hi - lo > 0.01 {
                let middle = (lo + hi) / 2.0;
                *(if exponent(middle.exp2()) < q { &mut lo } else { &mut hi }) = middle;
            }
            hi.exp2()
        })
    }
}
