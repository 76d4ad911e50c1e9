//! A relative target is given up only for a value that the run has really failed to tell from 0.

use mlmc_core::{BoxError, Estimator, Hierarchy, Level, Recorder, Run, Stop, Stream, Target, Threads};
use rand::RngExt;
use rand_distr::StandardNormal;

/// Normal corrections with these means, and 0 beyond them. They are dear, so that a run soon has done much work.
struct Dear {
    means: Vec<f64>,
    deviation: f64,
    cost: f64,
}

struct DearLevel<'a>(&'a Dear, f64);

impl Level for DearLevel<'_> {
    fn cost(&self) -> f64 {
        self.0.cost
    }

    fn sample(&self, count: usize, rng: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        let draw = |_| self.1 + self.0.deviation * rng.sample::<f64, _>(StandardNormal);
        let values = Vec::from_iter((0..count).map(draw));
        out.record(0, &values, &values)
    }
}

impl Hierarchy for Dear {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(Box::new(DearLevel(self, self.means.get(index).copied().unwrap_or(0.0))))
    }
}

fn run(dear: &Dear, relative: f64, seed: u64) -> Run {
    let estimator = Estimator::with_targets(vec![Target::relative(relative)]).seed(seed);
    estimator.run(dear, &mut Threads::new(1).unwrap()).unwrap()
}

fn assert_found(dear: &Dear, relative: f64) {
    let exact: f64 = dear.means.iter().sum();
    for seed in 0..5 {
        let run = run(dear, relative, seed);
        let error = (run.outputs[0].estimate - exact) / (relative * exact);
        assert!(run.converged() && error.abs() < 3.5, "{:?}, {error} targets off", run.stop);
    }
}

#[test]
fn the_noise_of_a_new_level_does_not_make_a_value_look_like_zero() {
    for deviation in [1.5, 2.5] {
        let means = Vec::from_iter((1..40).map(|level| 0.5f64.powi(level)));
        assert_found(&Dear { means, deviation, cost: 1e5 }, 0.02);
    }
}

#[test]
fn a_value_of_zero_is_still_given_up_soon() {
    let halving = (0..40).map(|level| if level == 0 { -1.0 } else { 0.5f64.powi(level) });
    for means in [Vec::new(), halving.collect()] {
        for seed in 0..5 {
            let run = run(&Dear { means: means.clone(), deviation: 1.0, cost: 1e4 }, 0.02, seed);
            let levels = &run.outputs[0].levels;
            let work: f64 = levels.iter().map(|level| 1e4 * level.correction.count() as f64).sum();
            assert!(run.stop == Stop::NearZero && work < 5e10, "{:?} after {work:e}", run.stop);
        }
    }
}
