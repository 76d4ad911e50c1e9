//! Every new public item of `levy-sim`. It only has to compile.

use super::{Plain, Shared};
use levy_sim::{
    Approximation, Band, Bounded, Complex64, CompoundPoisson, Distribution, Error, Increment, Jump, Jumps,
    LevyMeasure, Martingale, Paths, Payoff, Precision, Process, Quantiles, SmallJumps, Supremum, Transform,
};
use rand::Rng;
use std::fmt::Debug;

fn approximation() {
    implements!(Approximation: Clone, Debug, Shared);
    let _: fn(&Approximation) -> &Process = Approximation::process;
    let _: fn(&Approximation) -> f64 = Approximation::cutoff;
    let _: fn(&Approximation) -> f64 = Approximation::intensity;
    let _: fn(&Approximation) -> f64 = Approximation::drift;
    let _: fn(&Approximation) -> f64 = Approximation::sigma;
    let _: fn(&Approximation, f64) -> f64 = Approximation::cost;
}

fn draw(
    approximation: &Approximation,
    horizon: f64,
    count: usize,
    rng: &mut impl Rng,
) -> Result<Paths, Error> {
    approximation.paths(horizon, count, rng)
}

/// It is exhaustive, so a new field would break a user's literal.
fn band() {
    implements!(Band: Copy, Debug, Plain);
    fields!(Band { lo: f64, hi: f64 });
    const _: [Band; 4] = [Band::ALL, Band::above(1.0), Band::up_to(1.0), Band { lo: 0.5, hi: 1.0 }];
    let _: fn(f64) -> Band = Band::above;
    let _: fn(f64) -> Band = Band::up_to;
}

fn bounded() {
    implements!(Bounded: Copy, Debug, PartialEq, Plain);
    fields!(Bounded { value: f64, error: f64 });
}

fn compound_poisson() {
    let _: fn(f64, f64, f64) -> Result<CompoundPoisson, Error> = CompoundPoisson::gamma;
    let _: fn(f64, f64, f64) -> Result<CompoundPoisson, Error> = CompoundPoisson::pareto;
    let _: fn(f64, f64, f64) -> Result<CompoundPoisson, Error> = CompoundPoisson::weibull;
    let _: fn(CompoundPoisson, f64) -> Result<CompoundPoisson, Error> = CompoundPoisson::with_deductible;
    let _: fn(CompoundPoisson, f64) -> Result<CompoundPoisson, Error> = CompoundPoisson::with_limit;
}

fn distribution<'a>() {
    implements!(Distribution<'static>: Send, Unpin);
    let _: fn(Distribution<'a>, f64) -> Distribution<'a> = Distribution::with_tolerance;
    let _: fn(&Distribution<'a>, Payoff, &[f64]) -> Vec<Bounded> = Distribution::means;
    let _: fn(Distribution<'a>, Precision) -> Quantiles = Distribution::quantiles;
}

fn increment() {
    implements!(Increment: Copy, Debug, Plain);
    let _: fn(f64, f64) -> Increment = Increment::new;
}

fn jump() {
    implements!(Jump: Copy, Debug, PartialEq, Plain);
    fields!(Jump { time: f64, size: f64 });
}

fn jumps() {
    implements!(Jumps: Shared);
    let _: fn(&Jumps) -> (f64, f64) = Jumps::tail_rates;
    let _: fn(&Jumps) -> (f64, f64) = Jumps::tail_indices;
    let _: fn(&Jumps) -> f64 = Jumps::index;
    let _: fn(&Jumps) -> bool = Jumps::has_finite_variation;
    let _: fn(&Jumps, i32, Band) -> f64 = Jumps::moment;
}

fn generic_jumps(jumps: &Jumps, number: f64, f: impl Fn(f64) -> f64, g: impl Fn(f64) -> f64) -> [f64; 2] {
    [jumps.integral(Band::ALL, f), jumps.cutoff_for(number, g)]
}

fn martingale() {
    let _: fn(&Martingale) -> f64 = Martingale::scale;
    let _: fn(&Martingale, f64) -> Martingale = Martingale::blurred;
}

fn paths() {
    implements!(Paths: Clone, Plain);
    let _: fn(&Paths) -> Vec<f64> = Paths::end;
    let _: fn(&Paths) -> Vec<f64> = Paths::supremum;
    let _: fn(&Paths) -> Vec<f64> = Paths::integral;
    let _: fn(&Paths, usize) -> Vec<Jump> = Paths::jumps;
}

fn payoff() {
    use Payoff::{Above, Below, Call, Excess, PriceAbove, PriceBelow, Put, Shortfall};
    implements!(Payoff: Copy, Debug, Eq, Plain);
    let _: [Payoff; 8] = [Above, Below, Excess, Shortfall, Call, Put, PriceAbove, PriceBelow];
}

fn precision() {
    implements!(Precision: Copy, Debug, Plain);
    fields!(Precision { tolerance: f64, finest: f64, widest: f64, rarity: f64 });
    let _: fn(f64, f64) -> Precision = Precision::new;
}

fn process() {
    let _: fn(&Process, f64, SmallJumps) -> Result<Approximation, Error> = Process::approximate;
    let _: fn(&Process, Band, f64, f64) -> Result<Martingale, Error> = Process::martingale;
    let _: fn(&Process, f64) -> Result<Process, Error> = Process::pooled;
    let _: fn(&Process) -> Option<f64> = Process::slope;
    let _: fn(&Process, f64) -> f64 = Process::centred_cumulant;
    let _: fn(&Process) -> &Jumps = Process::jumps;
}

fn quantiles() {
    implements!(Quantiles: Plain);
    let _: fn(&Quantiles, f64) -> f64 = Quantiles::at;
    let _: fn(&Quantiles) -> f64 = Quantiles::error;
}

fn small_jumps() {
    implements!(SmallJumps: Copy, Debug, Eq, Plain);
    let _: [SmallJumps; 2] = [SmallJumps::Brownian, SmallJumps::Mean];
}

fn supremum() {
    implements!(Supremum: Shared);
    let _: fn(&Process, f64) -> Result<Supremum, Error> = Supremum::new;
    let _: fn(&Supremum, Payoff, &[f64], f64) -> Result<Vec<Bounded>, Error> = Supremum::means;
}

fn transform() {
    implements!(Transform: Shared);
    let _: fn(&Process) -> Result<Transform, Error> = Transform::new;
    let _: fn(&Transform, Complex64) -> Complex64 = Transform::exponent;
    let _: fn(&Transform) -> f64 = Transform::drift;
    let _: fn(&Transform) -> f64 = Transform::mean;
    let _: for<'a> fn(&'a Transform, f64) -> Result<Distribution<'a>, Error> = Transform::increment;
    let _: for<'a> fn(&'a Transform, &[Increment]) -> Result<Distribution<'a>, Error> = Transform::sum;
}

fn re_exports() {
    same!(Complex64, num_complex::Complex64);
}

/// Overrides the new provided method.
struct Overriding;

impl LevyMeasure for Overriding {
    fn density(&self, _: f64) -> f64 {
        0.0
    }
    fn exponent(&self, _: Complex64) -> Option<Complex64> {
        None
    }
}
