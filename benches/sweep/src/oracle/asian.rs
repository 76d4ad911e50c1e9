//! Options on the arithmetic mean of two prices, under Merton's model or without jumps.
//!
//! Given the numbers of jumps, both steps are normal. Given the first as well, the option is one on the second.

use super::{Exact, Kind, Scene, Side, normal_tail, poisson, poisson_limit, quadrature::Trapezoid};
use std::f64::consts::TAU;

/// The first step is integrated over this many deviations on each side.
const REACH: f64 = 12.0;

/// One step, given its number of jumps.
struct Step {
    chance: f64,
    mean: f64,
    deviation: f64,
}

impl Step {
    /// The mean of an option on e to its power.
    fn option(&self, side: Side, strike: f64) -> f64 {
        let (sign, forward) = (side.sign(), (self.mean + self.deviation.powi(2) / 2.0).exp());
        if strike <= 0.0 {
            return (sign * (forward - strike)).max(0.0);
        }
        let score = (strike.ln() - self.mean) / self.deviation;
        sign * (forward * normal_tail(sign * (score - self.deviation)) - strike * normal_tail(sign * score))
    }
}

impl Scene {
    /// The undiscounted mean of an option on (e^X(T/2) + e^X(T)) / 2.
    pub fn two_date_asian(&self, side: Side, strike: f64) -> Exact {
        let steps = self.half_steps().unwrap_or_default();
        let given = |first: &Step, score: f64| {
            let price = (first.mean + score * first.deviation).exp();
            let second: f64 =
                steps.iter().map(|step| step.chance * step.option(side, 2.0 * strike / price - 1.0)).sum();
            first.chance * (-score * score / 2.0).exp() / TAU.sqrt() * price * second / 2.0
        };
        let rule = Trapezoid { length: 2.0 * REACH, intervals: 128, max_intervals: 2048, tolerance: 1e-8 };
        match steps.is_empty() {
            true => Exact::UNKNOWN,
            false => rule
                .integrate(|at| Exact::closed_form(steps.iter().map(|first| given(first, at - REACH)).sum())),
        }
    }

    fn half_steps(&self) -> Option<Vec<Step>> {
        let (time, drift) = (self.horizon / 2.0, self.process()?.mean());
        let (sigma, intensity, jump_mean, jump_std) = match self.model.kind {
            Kind::Brownian { sigma } => (sigma, 0.0, 0.0, 0.0),
            Kind::Merton { sigma, intensity, jump_mean, jump_std } => (sigma, intensity, jump_mean, jump_std),
            _ => return None,
        };
        let given = |jumps: usize| Step {
            chance: poisson(intensity * time, jumps),
            mean: (drift - intensity * jump_mean) * time + jumps as f64 * jump_mean,
            deviation: (sigma * sigma * time + jumps as f64 * jump_std * jump_std).sqrt(),
        };
        Some((0..poisson_limit(intensity * time)).map(given).filter(|step| step.chance > 1e-22).collect())
    }
}
