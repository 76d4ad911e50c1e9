//! Every new public item of `mlmc-core`. It only has to compile.

use super::Plain;
use mlmc_core::{
    BoxError, Error, Estimator, Hierarchy, Level, LevelSummary, Output, Progress, Quantile, Recorder, Run,
    State, Stop, Stream, Tail, Target, Threads,
};
use serde::{Serialize, de::DeserializeOwned};
use std::fmt::Debug;

fn estimator<'a>() {
    let _: fn(Vec<Target>) -> Estimator<'a> = Estimator::with_targets;
}

fn progress<'a, 'b: 'a>() {
    let _: fn(&Progress<'a, 'b>) -> f64 = Progress::cost;
}

fn quantile() {
    implements!(Quantile: Clone, Debug, PartialEq, Plain);
    let _: fn(f64, Vec<f64>, [f64; 2]) -> Result<Quantile, Error> = Quantile::new;
}

fn state() {
    let _: fn(&mut State, usize) = State::keep_levels;
}

fn summaries() {
    fields!(LevelSummary { group: usize });
    fields!(Output { target: f64, reached: bool, near_zero: bool, tail: Option<Tail>, gap: Option<[f64; 2]> });
    fields!(Run { forecast_range: [f64; 2] });
}

fn tail() {
    implements!(Tail: Clone, Debug, Plain);
    let _: fn(&Tail) -> [f64; 2] = Tail::bracket;
}

fn target() {
    implements!(Target: Copy, Debug, Default, DeserializeOwned, PartialEq, Serialize, Plain);
    fields!(Target { rmse: Option<f64>, relative: Option<f64> });
    let _: fn(f64) -> Target = Target::rmse;
    let _: fn(f64) -> Target = Target::relative;
    let _: fn(Target, f64) -> Target = Target::or_rmse;
    let _: fn(Target, f64) -> Target = Target::or_relative;
    let _: fn(&Target, f64) -> f64 = Target::at;
    let _: fn(&Target) -> Result<(), Error> = Target::check;
}

fn threads() {
    let _: fn(&Threads) -> usize = Threads::count;
}

fn map<T: Sync, R: Send>(threads: &Threads, items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    threads.map(items, work)
}

fn catch_panic<T>(work: impl FnOnce() -> Result<T, BoxError>) -> Result<T, BoxError> {
    mlmc_core::catch_panic(work)
}

fn variants() {
    let _: Stop = Stop::NearZero;
}

/// Overrides every new provided method.
struct Overriding(Quantile);

impl Hierarchy for Overriding {
    fn level(&self, _: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(Box::new(Overriding(self.0.clone())))
    }
    fn quantile(&self) -> Option<&Quantile> {
        Some(&self.0)
    }
    fn numerical_error(&self, _: usize) -> f64 {
        0.0
    }
}

impl Level for Overriding {
    fn cost(&self) -> f64 {
        1.0
    }
    fn sample(&self, _: usize, _: &mut Stream, _: &mut Recorder) -> Result<(), BoxError> {
        Ok(())
    }
    fn group(&self) -> usize {
        1
    }
}
