//! Tests against known values. Most take a method, and run under each that does every functional: what `auto` gives
//! to a faster method, the ladder must still get right. One that names a coupler or studies levels is on the ladder
//! anyway, and runs once.

/// Makes the tests `NAME::auto` and `NAME::coupled` of each function.
macro_rules! under_each_method {
    ($($(#[$attribute:meta])* $name:ident,)+) => {$(
        mod $name {
            #[test]
            $(#[$attribute])*
            fn auto() {
                super::$name("auto");
            }

            #[test]
            $(#[$attribute])*
            fn coupled() {
                super::$name("coupled");
            }
        }
    )+};
}

mod barriers;
mod error_bars;
mod identities;
mod moments;
mod pitfalls;
mod rare;
mod subordinators;
mod targets;

use crate::*;

fn from_seed(method: &str, seed: u64) -> Options {
    Options::new().seed(seed).method(method)
}

fn under(method: &str) -> Options {
    from_seed(method, 1)
}

fn converged(method: &str, problem: &Problem, rmse: f64) -> Vec<Outcome> {
    converged_with(problem, rmse, &under(method))
}

fn refusal_under(method: &str, file: Value) -> String {
    refusal_with(file, &under(method))
}

/// A call out of the money on a spot of 100 with no interest, under exponential jumps of rate `eta` alone.
/// Given their number, their sum has a gamma law.
fn upward_kou_call(intensity: f64, eta: f64, strike: f64) -> f64 {
    let poisson =
        |mean: f64, count: i32| (-mean).exp() * mean.powi(count) / libm::tgamma(f64::from(count + 1));
    let start = 100.0 * (-intensity / (eta - 1.0)).exp();
    let beyond = |jumps: i32, rate: f64| {
        (0..jumps).map(|count| poisson(rate * (strike / start).ln(), count)).sum::<f64>()
    };
    let call = |jumps: i32| {
        start * (eta / (eta - 1.0)).powi(jumps) * beyond(jumps, eta - 1.0) - strike * beyond(jumps, eta)
    };
    (1..9).map(|jumps| poisson(intensity, jumps) * call(jumps)).sum()
}
