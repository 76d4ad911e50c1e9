//! The law of a weighted sum of a process's increments: its end, a late move or an average.

use super::{
    Exact, Process, Side, contour::Integral, poisson, poisson_limit, process::Jumps, quadrature::Node,
};
use num_complex::Complex64;

/// The intervals of the rule that stands for a continuous average.
const AVERAGING_INTERVALS: usize = 48;

/// The law of L, a sum of independent increments of X with weights from 0 to 1.
#[derive(Clone, Debug)]
pub struct Law {
    process: Process,
    increments: Vec<Increment>,
    /// Where the increments stand for an integral, a rougher version to measure their error by.
    rougher: Option<Box<Law>>,
}

#[derive(Clone, Copy, Debug)]
struct Increment {
    duration: f64,
    weight: f64,
}

/// A payoff whose transform is n! e^(−z × level) over a product of n + 1 poles, evenly spaced from 0.
#[derive(Clone, Copy)]
struct Excess {
    side: Side,
    level: f64,
    power: u32,
    /// 0 for the excess of L over the level, and 1 for that of e^(L − level) over 1.
    spacing: f64,
}

impl Process {
    /// The law of X(`time`).
    pub fn at(self, time: f64) -> Law {
        Law { process: self, increments: vec![Increment { duration: time, weight: 1.0 }], rougher: None }
    }

    /// The law of the mean of X over so many even `dates`, or else over all of [0, `horizon`].
    pub fn average(self, horizon: f64, dates: Option<usize>) -> Law {
        let Some(dates) = dates else {
            let law = |intervals, rougher| {
                let increment =
                    |node: Node| Increment { duration: horizon * node.weight, weight: node.position };
                Law { process: self, increments: Node::rule(intervals).map(increment).collect(), rougher }
            };
            return law(AVERAGING_INTERVALS, Some(Box::new(law(AVERAGING_INTERVALS * 2 / 3, None))));
        };
        let count = dates as f64;
        let increment = |later: usize| Increment { duration: horizon / count, weight: later as f64 / count };
        Law { process: self, increments: (1..=dates).map(increment).collect(), rougher: None }
    }
}

impl Law {
    /// E L.
    pub fn mean(&self) -> f64 {
        self.process.mean() * self.exposure(1)
    }

    /// The standard deviation of L.
    pub fn deviation(&self) -> f64 {
        (self.process.variance() * self.exposure(2)).sqrt()
    }

    /// E e^(aL).
    pub fn exponential_moment(&self, a: f64) -> Exact {
        if a.abs() >= self.process.tail_rate(Side::of(a)) {
            return Exact::UNKNOWN;
        }
        self.checked(|law| Exact::closed_form(law.cumulant(a.into(), law.linear_term()).re.exp()))
    }

    /// The probability that L is beyond `level`.
    pub fn beyond(&self, side: Side, level: f64) -> Exact {
        self.excess(side, level, 0)
    }

    /// The mean of this power of the distance by which L is beyond `level`, where it is.
    pub fn excess(&self, side: Side, level: f64, power: u32) -> Exact {
        self.checked(|law| law.invert(Excess { side, level, power, spacing: 0.0 }))
    }

    /// The mean of this power of the payoff of a call (up) or a put (down) on e^L.
    pub fn option(&self, side: Side, strike: f64, power: u32) -> Exact {
        let excess = Excess { side, level: strike.ln(), power, spacing: 1.0 };
        self.checked(|law| law.invert(excess)) * strike.powf(power.into())
    }

    /// A level that L is beyond with this `probability`, to within a third or so.
    pub fn rough_quantile(&self, side: Side, probability: f64) -> Option<f64> {
        let law = self.rougher.as_deref().unwrap_or(self);
        let (mut near, mut far, mut t) = (-2.0, f64::INFINITY, 2.0_f64);
        for _ in 0..20 {
            let level = law.mean() + side.sign() * law.deviation() * t.sinh();
            match law.beyond(side, level).value / probability {
                ratio if ratio.is_nan() => return None,
                ratio if ratio > 1.4 => near = t,
                ratio if ratio < 0.7 => far = t,
                _ => return Some(level),
            }
            t = ((near + far) / 2.0).min(near + 2.0);
        }
        None
    }

    /// The density of L, away from any atom.
    pub(super) fn density(&self, x: f64) -> Exact {
        let slope = self.linear_term() - x;
        self.integral(slope, |z| self.cumulant(z, slope)).evaluate()
    }

    fn exposure(&self, power: i32) -> f64 {
        self.increments.iter().map(|increment| increment.duration * increment.weight.powi(power)).sum()
    }

    fn linear_term(&self) -> f64 {
        self.process.drift * self.exposure(1)
    }

    /// The cumulant with this `slope` as its linear term. Levels are taken from that term beforehand, since
    /// far along a contour the two products would cancel.
    fn cumulant(&self, z: Complex64, slope: f64) -> Complex64 {
        let term = |increment: &Increment| increment.duration * self.process.curvature(increment.weight * z);
        slope * z + self.increments.iter().map(term).sum::<Complex64>()
    }

    fn checked(&self, value: impl Fn(&Self) -> Exact) -> Exact {
        self.rougher.iter().fold(value(self), |found, rougher| found.checked_by(value(rougher)))
    }

    fn integral<F>(&self, slope: f64, exponent: F) -> Integral<F> {
        let (left, right) = (-self.process.tail_rate(Side::Down), self.process.tail_rate(Side::Up));
        Integral { exponent, left, right, scale: 1.0 / self.deviation(), lean: -slope.signum() }
    }

    fn invert(&self, excess: Excess) -> Exact {
        if let Some(value) = self.sum_over_few_normal_jumps(excess) {
            return value;
        }
        let Excess { side, level, power, spacing } = excess;
        let slope = self.linear_term() - level;
        let log_poles = |z: Complex64| -> Complex64 {
            (0..=power).map(|pole| (side.sign() * (z - spacing * f64::from(pole))).ln()).sum()
        };
        let mut integral = self.integral(slope, |z| self.cumulant(z, slope) - log_poles(z));
        match side {
            Side::Up => integral.left = spacing * f64::from(power),
            Side::Down => integral.right = 0.0,
        }
        if integral.left >= integral.right {
            return Exact::UNKNOWN;
        }
        integral.evaluate() * (1..=power).map(f64::from).product::<f64>()
    }

    /// Merton's series. No contour suits both a tiny diffusion and a normal jump far from 0.
    fn sum_over_few_normal_jumps(&self, excess: Excess) -> Option<Exact> {
        let Process { drift, sigma, jumps: Jumps::Normal { intensity, mean, std } } = self.process else {
            return None;
        };
        let [Increment { duration, .. }] = self.increments[..] else { return None };
        let expected = Some(intensity * duration).filter(|&expected| expected < 1.0)?;
        let given = |count: usize| {
            let jumps = count as f64;
            let sigma = (sigma * sigma * duration + jumps * std * std).sqrt();
            let normal = Process { drift: drift * duration + jumps * mean, sigma, jumps: Jumps::NONE };
            normal.at(1.0).invert(excess) * poisson(expected, count)
        };
        Some((0..poisson_limit(expected)).map(given).sum())
    }
}
