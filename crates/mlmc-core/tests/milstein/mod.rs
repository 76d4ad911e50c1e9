//! An at-the-money call under geometric Brownian motion, with 2^l Milstein steps on level l.

use mlmc_core::{BoxError, Coupler, Hierarchy, Level, Recorder, Stream};
use rand::RngExt;
use rand_distr::StandardNormal;

const SPOT: f64 = 100.0;
const RATE: f64 = 0.05;
const SIGMA: f64 = 0.2;

fn payoff(increments: &[f64]) -> f64 {
    let h = 1.0 / increments.len() as f64;
    let step = |s: f64, dw: &f64| s * (1.0 + RATE * h + SIGMA * dw + SIGMA * SIGMA * (dw * dw - h) / 2.0);
    (-RATE).exp() * (increments.iter().fold(SPOT, step) - SPOT).max(0.0)
}

/// A coarse Brownian increment is the sum of two fine ones.
struct SumPairs;

impl Coupler<Vec<f64>> for SumPairs {
    fn couple(&self, noise: &mut Vec<f64>, _: &mut Stream) {
        for i in 0..noise.len() / 2 {
            noise[i] = noise[2 * i] + noise[2 * i + 1];
        }
        noise.truncate(noise.len() / 2);
    }
}

struct Steps(usize);

impl Level for Steps {
    fn cost(&self) -> f64 {
        10.0 * self.0 as f64
    }

    fn sample(&self, count: usize, rng: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        let (mut noise, sd) = (Vec::new(), (self.0 as f64).sqrt().recip());
        for _ in 0..count {
            noise.clear();
            noise.extend((0..self.0).map(|_| sd * rng.sample::<f64, _>(StandardNormal)));
            let fine = payoff(&noise);
            SumPairs.couple(&mut noise, rng);
            let coarse = if noise.is_empty() { 0.0 } else { payoff(&noise) };
            out.record(0, &[fine - coarse], &[fine])?;
        }
        Ok(())
    }
}

pub struct Call;

impl Hierarchy for Call {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(Box::new(Steps(1 << index)))
    }
}
