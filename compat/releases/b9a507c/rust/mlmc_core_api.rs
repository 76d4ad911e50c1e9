//! Every public item of `mlmc-core`. It only has to compile.

use super::{Plain, Shared};
use mlmc_core::{
    Batch, BoxError, Coupler, Error, Estimator, Executor, Hierarchy, Level, LevelSummary, Moments, Output,
    Progress, Rates, Recorder, Round, Run, State, Stop, Stream, Tally, Threads,
};
use serde::{Serialize, de::DeserializeOwned};
use std::{
    fmt::{Debug, Display},
    ops::ControlFlow,
    time::Instant,
};

fn error() {
    implements!(Error: Debug, Display, std::error::Error, Shared);
}

fn stop() {
    implements!(Stop: Debug, Serialize, Copy, Eq, Plain);
}

fn batch() {
    implements!(Batch: Debug, DeserializeOwned, Serialize, Copy, Eq, Plain);
    fields!(Batch { seed: u64, level: usize, index: u64, size: usize });
    let _: fn(&Batch, &dyn Level, usize) -> Result<Tally, Error> = Batch::sample;
}

fn estimator<'a>() {
    implements!(Estimator<'static>: Unpin);
    let _: fn(f64) -> Estimator<'a> = Estimator::new;
    let _: fn(Vec<u64>) -> Estimator<'a> = Estimator::fixed;
    let _: fn(Estimator<'a>, u64) -> Estimator<'a> = Estimator::seed;
    let _: fn(Estimator<'a>, usize) -> Estimator<'a> = Estimator::max_levels;
    let _: fn(Estimator<'a>, f64) -> Estimator<'a> = Estimator::max_cost;
    let _: fn(Estimator<'a>, Instant) -> Estimator<'a> = Estimator::deadline;
    let _: fn(Estimator<'a>, State) -> Estimator<'a> = Estimator::resume;
    let _: fn(Estimator<'a>, &dyn Hierarchy, &mut dyn Executor) -> Result<Run, Error> = Estimator::run;
}

fn level_summary() {
    implements!(LevelSummary: Debug, Copy, Plain);
    fields!(LevelSummary { correction: Moments, fine: Moments, consistency: f64, cost: f64 });
}

fn moments() {
    implements!(Moments: Debug, Default, DeserializeOwned, PartialEq, Serialize, Copy, Plain);
    let _: fn(&[f64]) -> Moments = Moments::of;
    let _: fn(&mut Moments, &Moments) = Moments::merge;
    let _: fn(&Moments) -> u64 = Moments::count;
    let _: fn(&Moments) -> f64 = Moments::mean;
    let _: fn(&Moments) -> f64 = Moments::variance;
    let _: fn(&Moments) -> f64 = Moments::std_error;
    let _: fn(&Moments) -> f64 = Moments::kurtosis;
}

fn output() {
    implements!(Output: Clone, Debug, Plain);
    fields!(Output {
        estimate: f64,
        rmse: f64,
        std_error: f64,
        bias: f64,
        interval: [f64; 2],
        rates: Rates,
        levels: Vec<LevelSummary>,
    });
}

fn progress<'a, 'b: 'a>() {
    implements!(Progress<'static, 'static>: Unpin);
    let _: for<'p> fn(&'p Progress<'a, 'b>) -> &'p State = Progress::state;
    let _: fn(&Progress<'a, 'b>) -> Run = Progress::snapshot;
}

fn rates() {
    implements!(Rates: Debug, Serialize, Copy, Plain);
    fields!(Rates { alpha: f64, beta: f64, gamma: f64 });
}

fn recorder() {
    implements!(Recorder: Plain);
    let _: fn(&mut Recorder, usize, &[f64], &[f64]) -> Result<(), BoxError> = Recorder::record;
}

fn round<'a, 'b: 'a>() {
    implements!(Round<'static, 'static>: Unpin);
    let _: fn(&mut Round<'a, 'b>) -> Option<Batch> = Round::next_batch;
    let _: fn(&Round<'a, 'b>, &Batch) -> f64 = Round::cost;
    let _: fn(&mut Round<'a, 'b>, &Batch, &Tally) -> Result<(), Error> = Round::accept;
    let _: fn(&mut Round<'a, 'b>) -> bool = Round::keep_going;
}

fn run() {
    implements!(Run: Clone, Debug, Plain);
    fields!(Run {
        stop: Stop,
        cost: f64,
        forecast: f64,
        outputs: Vec<Output>,
        state: State,
    });
    let _: fn(&Run) -> bool = Run::converged;
}

fn state() {
    implements!(State: Clone, Debug, DeserializeOwned, PartialEq, Serialize, Plain);
    let _: fn(&State) -> u64 = State::seed;
    let _: fn(&State) -> usize = State::levels;
}

fn tally() {
    implements!(Tally: Clone, Debug, DeserializeOwned, PartialEq, Serialize, Plain);
}

fn threads() {
    implements!(Threads: Debug, Executor, Shared);
    let _: fn(usize) -> Result<Threads, Error> = Threads::new;
}

fn aliases() {
    same!(BoxError, Box<dyn std::error::Error + Send + Sync>);
    same!(Stream, rand_chacha::ChaCha8Rng);
}

fn variants(error: Error) {
    use Stop::{BiasFloor, Converged, CostLimit, Interrupted, LevelLimit, NoErrorBar, TimeLimit};
    let _ = [Converged, LevelLimit, BiasFloor, NoErrorBar, CostLimit, TimeLimit, Interrupted];
    let _: fn(BoxError) -> Error = Error::Executor;
    match error {
        Error::Invalid { key, value, allowed, .. } => {
            drop::<(&'static str, String, &'static str)>((key, value, allowed))
        }
        Error::BadSample { level, output, value, .. } => drop::<(usize, usize, f64)>((level, output, value)),
        Error::Level { level, source, .. } => drop::<(usize, BoxError)>((level, source)),
        _ => {}
    }
}

fn observe<'a>(
    estimator: Estimator<'a>,
    observer: impl FnMut(&Progress) -> ControlFlow<()> + 'a,
) -> Estimator<'a> {
    estimator.observe(observer)
}

fn sampler<'r, 'h>(round: &Round<'r, 'h>) -> impl Fn(&Batch) -> Result<Tally, Error> + Sync + use<'r, 'h> {
    round.sampler()
}

fn trait_objects() {
    implements!(dyn Level: Sync);
    implements!(dyn Coupler<[f64]>: Send, Sync);
    let _: Option<(&dyn Hierarchy, &dyn Executor)> = None;
}

/// Overrides every provided method, and is neither `Send` nor `Sync`.
struct Local(std::rc::Rc<()>);

impl Hierarchy for Local {
    fn level(&self, _: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(Box::new(Overriding))
    }
    fn outputs(&self) -> usize {
        1
    }
    fn max_levels(&self) -> usize {
        1
    }
    fn cheap_levels(&self) -> usize {
        1
    }
    fn depth(&self, _: usize) -> f64 {
        0.0
    }
    fn min_levels(&self) -> usize {
        1
    }
    fn exact_level(&self, _: usize) -> Option<usize> {
        None
    }
    fn expected_alpha(&self) -> f64 {
        1.0
    }
    fn scale(&self, _: usize) -> Option<f64> {
        None
    }
}

impl Executor for Local {
    fn execute(&mut self, _: &mut Round) -> Result<(), Error> {
        Ok(())
    }
}

/// Overrides every provided method.
struct Overriding;

impl Level for Overriding {
    fn cost(&self) -> f64 {
        1.0
    }
    fn sample(&self, _: usize, _: &mut Stream, _: &mut Recorder) -> Result<(), BoxError> {
        Ok(())
    }
    fn unseen_variance(&self, _: usize, _: f64) -> f64 {
        0.0
    }
    fn relative_error(&self) -> f64 {
        0.0
    }
}

impl Coupler<[f64]> for Overriding {
    fn couple(&self, _: &mut [f64], _: &mut Stream) {}
    fn cost(&self) -> f64 {
        0.0
    }
    fn error(&self) -> f64 {
        0.0
    }
}
