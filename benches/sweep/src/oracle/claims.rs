//! Constant, lognormal and Pareto claims, whose transforms no contour suits, summed on a lattice.

use super::{ClaimSize, Exact, Kind, Scene, normal_tail, poisson, poisson_limit};
use num_complex::Complex64;
use rustfft::FftPlanner;

/// The points of the lattice for claims with a density. Half as many measure its error.
const POINTS: usize = 4096;
/// What rounding in the transforms may add to a probability.
const ROUNDING: f64 = 1e-13;

/// X(t) = S(t) − premium × t, where S adds up positive claims.
#[derive(Clone, Copy, Debug)]
pub struct Claims {
    intensity: f64,
    size: Size,
    premium: f64,
    horizon: f64,
}

#[derive(Clone, Copy, Debug)]
enum Size {
    Constant(f64),
    Lognormal { mu: f64, sigma: f64 },
    Pareto { shape: f64, scale: f64, limit: f64 },
}

/// The laws of sums of claims on the multiples of a step, from 0 to some total.
struct Lattice {
    intensity: f64,
    step: f64,
    /// One for each number of claims.
    sums: Vec<Sum>,
    /// Whether a point stands for the cell around it, and is no atom.
    smooth: bool,
}

/// The law of a sum of so many claims.
struct Sum {
    masses: Vec<f64>,
    /// The probability of each point and those before it.
    cumulative: Vec<f64>,
    /// The mean number of steps by which the sum falls short of each point.
    shortfalls: Vec<f64>,
}

impl Sum {
    fn new(masses: Vec<f64>) -> Self {
        let cumulative = running_totals(&masses);
        let shortfalls = [vec![0.0], running_totals(&cumulative)].concat();
        Self { masses, cumulative, shortfalls }
    }
}

/// Kahan's compensation keeps tail probabilities that are found as 1 less a total.
fn running_totals(terms: &[f64]) -> Vec<f64> {
    let (mut total, mut lost) = (0.0, 0.0);
    let add = |term: &f64| {
        let (before, corrected) = (total, term + lost);
        total += corrected;
        lost = corrected - (total - before);
        total
    };
    terms.iter().map(add).collect()
}

impl Scene {
    /// The process X, if it has constant, lognormal or Pareto claims and a given drift.
    pub fn claims(&self) -> Option<Claims> {
        let Kind::CompoundPoisson { intensity, jumps } = self.model.kind else { return None };
        let size = match jumps {
            ClaimSize::Constant { size } => Size::Constant(size),
            ClaimSize::Lognormal { mu, sigma } => Size::Lognormal { mu, sigma },
            ClaimSize::Pareto { shape, scale, limit } => {
                Size::Pareto { shape, scale, limit: limit.unwrap_or(f64::INFINITY) }
            }
            ClaimSize::Exponential { .. } => return None,
        };
        Some(Claims { intensity, size, premium: -self.model.drift?, horizon: self.horizon })
    }
}

impl Size {
    fn mean(self) -> f64 {
        match self {
            Self::Constant(size) => size,
            Self::Lognormal { mu, sigma } => (mu + sigma * sigma / 2.0).exp(),
            Self::Pareto { .. } => self.stop_loss(0.0),
        }
    }

    /// The root of the second moment, or for Pareto claims, which may have none, a size of that order.
    fn typical(self) -> f64 {
        match self {
            Self::Constant(size) => size,
            Self::Lognormal { mu, sigma } => (mu + sigma * sigma).exp(),
            Self::Pareto { .. } => 2.0 * self.mean(),
        }
    }

    fn stop_loss(self, retention: f64) -> f64 {
        match self {
            Self::Lognormal { mu, sigma } if retention > 0.0 => {
                let z = (retention.ln() - mu) / sigma;
                self.mean() * normal_tail(z - sigma) - retention * normal_tail(z)
            }
            Self::Pareto { shape, scale, limit } if retention >= 0.0 => {
                let beyond = |size: f64| scale / (shape - 1.0) * (1.0 + size / scale).powf(1.0 - shape);
                beyond(retention.min(limit)) - beyond(limit)
            }
            _ => (self.mean() - retention).max(0.0),
        }
    }
}

impl Claims {
    /// E X(T).
    pub fn mean(&self) -> f64 {
        (self.intensity * self.size.mean() - self.premium) * self.horizon
    }

    /// The standard deviation of X(T), or for Pareto claims a scale like it.
    pub fn deviation(&self) -> f64 {
        (self.intensity * self.horizon).sqrt() * self.size.typical()
    }

    /// P(X(T) > `level`).
    pub fn above(&self, level: f64) -> Exact {
        self.on_lattices(level, ROUNDING, |lattice, total| lattice.above(self.horizon, total))
    }

    /// E max(X(T) − `level`, 0).
    pub fn stop_loss(&self, level: f64) -> Exact {
        let rounding = ROUNDING * (level.abs() + self.premium * self.horizon);
        self.on_lattices(level, rounding, |lattice, total| {
            self.mean() - level + lattice.shortfall(self.horizon, total)
        })
    }

    /// The probability that X passes `level` by the horizon, by Seal's formula.
    pub fn ruin(&self, level: f64) -> Exact {
        self.on_lattices(level, ROUNDING, |lattice, total| {
            let last_return = |point: usize| {
                let share = lattice.share_below(point, total) - lattice.share_below(point, level);
                if share <= 0.0 {
                    return 0.0;
                }
                let time = ((point as f64 * lattice.step - level) / self.premium).clamp(0.0, self.horizon);
                let income = self.premium * (self.horizon - time);
                let stays_below =
                    if income > 0.0 { lattice.shortfall(self.horizon - time, income) / income } else { 1.0 };
                share * lattice.mix(time, |sum| sum.masses[point]) * stays_below
            };
            lattice.above(self.horizon, total)
                + (0..lattice.sums[0].masses.len()).map(last_return).sum::<f64>()
        })
    }

    /// Applies `value` to a lattice and the total of claims at which X(T) is at `level`.
    fn on_lattices(&self, level: f64, rounding: f64, value: impl Fn(&Lattice, f64) -> f64) -> Exact {
        let total = level + self.premium * self.horizon;
        let on = |step: f64| Exact { value: value(&self.lattice(step, total), total), accuracy: rounding };
        match self.size {
            _ if total <= 0.0 => Exact::UNKNOWN,
            Size::Constant(size) => on(size),
            Size::Lognormal { .. } | Size::Pareto { .. } => {
                let step = total / (POINTS - 2) as f64;
                on(step).checked_by(on(2.0 * step))
            }
        }
    }

    fn lattice(&self, step: f64, total: f64) -> Lattice {
        let points = (total / step).round() as usize + 1;
        let length = (2 * points).next_power_of_two();
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(length), planner.plan_fft_inverse(length));
        let transform = |masses: &[f64]| {
            let mut padded: Vec<Complex64> = masses.iter().map(Complex64::from).collect();
            padded.resize(length, Complex64::ZERO);
            forward.process(&mut padded);
            padded
        };
        // Each claim is split between its two nearest points, so that the mean is kept.
        let passes = |point: f64| {
            (self.size.stop_loss((point - 1.0) * step) - self.size.stop_loss(point * step)) / step
        };
        let reached = |point: usize| if point == 0 { 1.0 } else { passes(point as f64) };
        let claim: Vec<f64> = (0..points).map(|point| reached(point) - reached(point + 1)).collect();
        let claim = transform(&claim);
        let add_a_claim = |masses: &Vec<f64>| {
            let mut product: Vec<_> = transform(masses).iter().zip(&claim).map(|(a, b)| a * b).collect();
            inverse.process(&mut product);
            Some(product[..points].iter().map(|mass| mass.re / length as f64).collect())
        };
        let none = (0..points).map(|point| f64::from(point == 0)).collect();
        let sums =
            std::iter::successors(Some(none), add_a_claim).take(poisson_limit(self.intensity * self.horizon));
        let smooth = !matches!(self.size, Size::Constant(_));
        Lattice { intensity: self.intensity, step, sums: sums.map(Sum::new).collect(), smooth }
    }
}

impl Lattice {
    /// The mean of `value` over the number of claims by `time`.
    fn mix(&self, time: f64, value: impl Fn(&Sum) -> f64) -> f64 {
        self.sums
            .iter()
            .enumerate()
            .map(|(count, sum)| poisson(self.intensity * time, count) * value(sum))
            .sum()
    }

    fn share_below(&self, point: usize, total: f64) -> f64 {
        let gap = total / self.step - point as f64;
        if self.smooth { (gap + 0.5).clamp(0.0, 1.0) } else { f64::from(gap >= 0.0) }
    }

    /// P(S(`time`) > `total`).
    fn above(&self, time: f64, total: f64) -> f64 {
        let point = (total / self.step).round() as usize;
        let share_above = 1.0 - self.share_below(point, total);
        self.mix(time, |sum| 1.0 - sum.cumulative[point] + share_above * sum.masses[point])
    }

    /// E max(`total` − S(`time`), 0).
    fn shortfall(&self, time: f64, total: f64) -> f64 {
        let steps = total / self.step;
        let point = steps as usize;
        self.step * self.mix(time, |sum| sum.shortfalls[point] + steps.fract() * sum.cumulative[point])
    }
}
