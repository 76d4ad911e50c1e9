//! One level of some Greeks: a weighted sum of the samples of several scenarios.
//!
//! With the stencil's coefficients c_ℓ and each scenario's payoff g, a sample is Σ c_ℓ g(fine) − Σ c_(ℓ−1) g(coarse).
//! Scenarios record g(fine) and the correction, so it is Σ (c_ℓ − c_(ℓ−1)) g(fine) + Σ c_(ℓ−1) (g(fine) − g(coarse)).

use mlmc_core::{BoxError, Level, Recorder, Stream, internal::Keeping};
use rand::SeedableRng;

/// The scenarios' samples are held this many at a time.
const VALUES_AT_ONCE: usize = 1 << 15;
const FEWEST_AT_ONCE: usize = 1024;
/// The cost of one term of one sample.
const TERM_COST: f64 = 0.6;

/// What one output of one scenario adds to a Greek.
pub(super) struct Term {
    pub scenario: usize,
    pub output: usize,
    /// Its coefficients in the difference over the level's own step, and in that over the step before.
    pub fine: f64,
    pub coarse: f64,
}

/// One Greek.
pub(super) struct Sum {
    pub terms: Vec<Term>,
    pub numerical_error: f64,
    /// The place of its functional, and what turns that functional's unseen variance into its own.
    pub unseen: (usize, f64),
}

pub(super) struct Difference {
    /// Each with the number of its outputs.
    pub scenarios: Vec<(Box<dyn Level + Send>, usize)>,
    pub sums: Vec<Sum>,
    /// Whether the scenarios' levels are pairs of paths, of which the coarse one takes the step before.
    pub is_paired: bool,
}

impl Level for Difference {
    fn cost(&self) -> f64 {
        let terms: usize = self.sums.iter().map(|sum| sum.terms.len()).sum();
        self.scenarios.iter().map(|(level, _)| level.cost()).sum::<f64>() + TERM_COST * terms as f64
    }

    fn sample(&self, count: usize, rng: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        let mut recorders =
            Vec::from_iter(self.scenarios.iter().map(|&(_, outputs)| Recorder::keeping(outputs)));
        let outputs: usize = self.scenarios.iter().map(|scenario| scenario.1).sum();
        let (at_once, mut corrections, mut fine) =
            ((VALUES_AT_ONCE / outputs).max(FEWEST_AT_ONCE), Vec::new(), Vec::new());
        for count in (0..count).step_by(at_once).map(|first| at_once.min(count - first)) {
            // Every scenario replays this stream: these are the common random numbers.
            let stream = Stream::from_rng(rng);
            for ((level, _), recorder) in self.scenarios.iter().zip(&mut recorders) {
                recorder.kept().as_flattened_mut().iter_mut().for_each(Vec::clear);
                level.sample(count, &mut stream.clone(), recorder)?;
            }
            for (index, sum) in self.sums.iter().enumerate() {
                [&mut corrections, &mut fine].into_iter().for_each(|values| *values = vec![0.0; count]);
                for term in &sum.terms {
                    let [changes, values] = &recorders[term.scenario].kept()[term.output];
                    add(&mut fine, term.fine, values);
                    add(&mut corrections, term.fine - term.coarse, values);
                    if self.is_paired {
                        add(&mut corrections, term.coarse, changes);
                    }
                }
                out.record(index, &corrections, &fine)?;
            }
        }
        Ok(())
    }

    fn group(&self) -> usize {
        self.scenarios[0].0.group()
    }

    fn least_batch(&self) -> usize {
        self.scenarios[0].0.least_batch()
    }

    fn unseen_variance(&self, output: usize, samples: f64) -> f64 {
        let (place, factor) = self.sums[output].unseen;
        factor * self.scenarios[0].0.unseen_variance(place, samples)
    }

    fn relative_error(&self) -> f64 {
        self.scenarios[0].0.relative_error()
    }

    fn numerical_error(&self, output: usize) -> f64 {
        self.sums[output].numerical_error
    }
}

fn add(sums: &mut [f64], weight: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}
