//! A remainder is added only where the means follow one law, and the error bar then still holds.

use mlmc_core::{BoxError, Estimator, Hierarchy, Level, Recorder, Run, Stream, Threads};
use rand::RngExt;
use rand_distr::StandardNormal;

const RMSE: f64 = 0.01;
const SEEDS: u64 = 60;

/// Normal corrections whose variance falls as fast as their cost grows, so that each level adds the same work.
struct Series {
    mean: Box<dyn Fn(i32) -> f64>,
    may_extrapolate: bool,
}

struct Term {
    mean: f64,
    cost: f64,
}

impl Level for Term {
    fn cost(&self) -> f64 {
        self.cost
    }

    fn sample(&self, count: usize, rng: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        let draw = |_| self.mean + 30.0 / self.cost.sqrt() * rng.sample::<f64, _>(StandardNormal);
        let values = Vec::from_iter((0..count).map(draw));
        out.record(0, &values, &values)
    }
}

impl Hierarchy for Series {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(Box::new(Term { mean: (self.mean)(index as i32), cost: 1e3 * 3f64.powi(index as i32) }))
    }

    fn expected_alpha(&self) -> f64 {
        1.3
    }

    fn may_extrapolate(&self, _: usize) -> bool {
        self.may_extrapolate
    }
}

impl Series {
    fn new(mean: impl Fn(i32) -> f64 + 'static) -> Self {
        Self { mean: Box::new(mean), may_extrapolate: true }
    }

    /// They must meet the target, within three standard errors of their mean square, and their intervals must cover.
    fn honest_runs(&self) -> Vec<Run> {
        let run = |seed| Estimator::new(RMSE).seed(seed).run(self, &mut Threads::new(1).unwrap()).unwrap();
        let (runs, exact) = (Vec::from_iter((0..SEEDS).map(run)), (0..200).map(&self.mean).sum::<f64>());
        let square = runs.iter().map(|run| ((run.outputs[0].estimate - exact) / RMSE).powi(2)).sum::<f64>();
        assert!(square / (SEEDS as f64) < 1.0 + 3.0 * (2.0 / SEEDS as f64).sqrt(), "{square}");
        let misses = |run: &&Run| !(run.outputs[0].interval[0]..run.outputs[0].interval[1]).contains(&exact);
        assert!(runs.iter().all(Run::converged) && runs.iter().filter(misses).count() <= 8);
        runs
    }
}

fn work(runs: &[Run]) -> f64 {
    runs.iter().map(|run| run.cost).sum()
}

#[test]
fn geometric_means_are_continued_for_less_work() {
    for (first, factor) in [(1.0, 0.35f64), (-1.5, 0.4), (0.5, 0.5)] {
        let series = Series::new(move |level| first * factor.powi(level));
        let continued = series.honest_runs();
        let bounded = Series { may_extrapolate: false, ..series }.honest_runs();
        assert!(work(&continued) < 0.9 * work(&bounded), "{factor}: {}", work(&continued) / work(&bounded));
        assert!(bounded.iter().all(|run| run.outputs[0].extrapolation == 0.0));
        for found in continued.iter().map(|run| &run.outputs[0]) {
            let sum: f64 = found.levels.iter().map(|level| level.correction.mean()).sum();
            assert!((sum + found.extrapolation - found.estimate).abs() < 1e-12);
        }
    }
}

#[test]
fn means_that_alternate_or_fall_slowly_are_not_continued() {
    for series in
        [Series::new(|level| (-0.45f64).powi(level)), Series::new(|level| 0.1 * 0.72f64.powi(level))]
    {
        let continued = series.honest_runs().iter().filter(|run| run.outputs[0].extrapolation != 0.0).count();
        assert!(continued <= SEEDS as usize / 4, "{continued}");
    }
}

#[test]
fn the_error_bar_holds_where_a_slower_law_takes_over() {
    for slow in [-0.1, 0.1] {
        Series::new(move |level| 0.33f64.powi(level) + slow * 0.5f64.powi(level)).honest_runs();
    }
}

/// As where a solver's error of second order rules the first levels, and one of the other sign the rest.
#[test]
fn means_that_fall_faster_than_expected_get_no_larger_remainder_than_their_own() {
    for first in [6.0, 12.0, 25.0] {
        let series = Series::new(move |level| first * 0.17f64.powi(level) - 0.03 * 0.5f64.powi(level));
        for run in series.honest_runs() {
            let (found, last) = (&run.outputs[0], run.outputs[0].levels.last().unwrap().correction);
            assert!(
                found.extrapolation.abs() <= 0.5 * (last.mean().abs() + 2.0 * last.std_error()),
                "{found:?}"
            );
        }
    }
}
