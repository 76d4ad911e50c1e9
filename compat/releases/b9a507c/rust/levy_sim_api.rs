//! Every public item of `levy-sim`. It only has to compile.

use super::{Plain, Shared};
use levy_sim::{
    CompoundPoisson, Error, Law, LevyMeasure, Martingale, Meixner, Nig, Process, TemperedStable,
    TruncatedStable,
};
use std::fmt::{Debug, Display};

fn error() {
    implements!(Error: Clone, Debug, Display, std::error::Error, Plain);
}

fn compound_poisson() {
    implements!(CompoundPoisson: Clone, Debug, LevyMeasure, Plain);
    let _: fn(f64, f64, f64) -> Result<CompoundPoisson, Error> = CompoundPoisson::normal;
    let _: fn(f64, f64, f64, f64) -> Result<CompoundPoisson, Error> = CompoundPoisson::double_exponential;
    let _: fn(f64, f64) -> Result<CompoundPoisson, Error> = CompoundPoisson::exponential;
    let _: fn(f64, f64, f64) -> Result<CompoundPoisson, Error> = CompoundPoisson::lognormal;
    let _: fn(f64, f64) -> Result<CompoundPoisson, Error> = CompoundPoisson::constant;
    let _: fn(f64, &[f64]) -> Result<CompoundPoisson, Error> = CompoundPoisson::empirical;
}

fn law() {
    implements!(Law: Plain);
    let _: fn(&Law, f64) -> f64 = Law::score;
    let _: fn(&Law) -> f64 = Law::blur;
    let _: fn(&Law) -> f64 = Law::error;
}

fn martingale() {
    implements!(Martingale: Clone, Shared);
    let _: fn(&Martingale) -> f64 = Martingale::expected_jumps;
    let _: fn(&Martingale) -> f64 = Martingale::gaussian_share;
    let _: fn(&Martingale) -> f64 = Martingale::mu4;
    let _: fn(&Martingale, f64) -> Result<Law, Error> = Martingale::law;
}

fn meixner() {
    implements!(Meixner: Debug, LevyMeasure, Copy, Plain);
    let _: fn(f64, f64, f64) -> Result<Meixner, Error> = Meixner::new;
}

fn nig() {
    implements!(Nig: Debug, LevyMeasure, Copy, Plain);
    let _: fn(f64, f64, f64) -> Result<Nig, Error> = Nig::new;
}

fn process() {
    implements!(Process: Clone, Debug, Shared);
    let _: fn(f64) -> Result<Process, Error> = Process::brownian;
    let _: fn(Process, f64) -> Result<Process, Error> = Process::with_diffusion;
    let _: fn(Process, f64) -> Result<Process, Error> = Process::with_mean;
    let _: fn(Process, f64) -> Result<Process, Error> = Process::with_drift;
    let _: fn(Process, f64) -> Result<Process, Error> = Process::with_growth;
    let _: fn(&Process) -> f64 = Process::mean;
    let _: fn(&Process) -> f64 = Process::variance;
    let _: fn(&Process, f64) -> f64 = Process::cumulant;
    let _: fn(&Process) -> f64 = Process::diffusion;
}

fn tempered_stable() {
    implements!(TemperedStable: Debug, LevyMeasure, Copy, Plain);
    let _: fn((f64, f64, f64), (f64, f64, f64)) -> Result<TemperedStable, Error> = TemperedStable::new;
    let _: fn(f64, f64, f64, f64) -> Result<TemperedStable, Error> = TemperedStable::cgmy;
    let _: fn(f64, f64, f64) -> Result<TemperedStable, Error> = TemperedStable::variance_gamma;
    let _: fn(f64, f64) -> Result<TemperedStable, Error> = TemperedStable::gamma;
}

fn truncated_stable() {
    implements!(TruncatedStable: Debug, LevyMeasure, Copy, Plain);
    let _: fn(f64, f64, f64, f64, f64) -> Result<TruncatedStable, Error> = TruncatedStable::new;
}

fn variants(error: Error) {
    let _: [Error; 2] = [Error::Measure(String::new()), Error::Resolution];
    if let Error::Invalid { key, value, allowed, .. } = error {
        let _: (&'static str, f64, String) = (key, value, allowed);
    }
}

fn new_process(measure: impl LevyMeasure + 'static) -> Result<Process, Error> {
    Process::new(measure)
}

fn closures_are_measures(density: impl Fn(f64) -> f64 + Send + Sync) -> impl LevyMeasure {
    density
}

fn trait_objects() {
    implements!(dyn LevyMeasure: Send, Sync);
    implements!(Box<dyn LevyMeasure>: LevyMeasure);
}

/// Overrides every provided method.
struct Overriding;

impl LevyMeasure for Overriding {
    fn density(&self, _: f64) -> f64 {
        0.0
    }
    fn log_density(&self, _: f64) -> f64 {
        f64::NEG_INFINITY
    }
    fn landmarks(&self) -> Vec<f64> {
        Vec::new()
    }
    fn atoms(&self) -> Vec<(f64, f64)> {
        Vec::new()
    }
    fn tail_rates(&self) -> (f64, f64) {
        (1.0, 1.0)
    }
}
