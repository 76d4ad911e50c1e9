//! Every public item of `couplers`. It only has to compile.

use super::{Plain, Shared};
use couplers::{
    Comonotonic, Coupler, Coupling, Dyadic, Endpoint, Error, Increments, Independent, Law, Martingale,
    Reordering, Stream,
};
use mlmc_core::BoxError;
use rand::Rng;
use std::{
    fmt::{Debug, Display},
    str::FromStr,
};

fn endpoint() {
    implements!(Endpoint: Debug, Default, Display, FromStr, Copy, Eq, Plain);
}

fn error() {
    implements!(Error: Debug, Display, std::error::Error, Shared);
}

fn comonotonic() {
    implements!(Comonotonic: Coupling, Debug, Default, Copy, Plain);
    let _: fn() -> Comonotonic = Comonotonic::new;
}

fn dyadic() {
    implements!(Dyadic: Coupling, Debug, Default, Copy, Plain);
    let _: fn() -> Dyadic = Dyadic::new;
}

fn increments() {
    implements!(Increments: Clone, Default, Plain);
    let _: fn(&[f64], usize) -> Result<Increments, Error> = Increments::new;
    let _: fn(&Increments) -> usize = Increments::paths;
    let _: fn(&Increments) -> usize = Increments::cells;
    let _: fn(&Increments) -> Vec<f64> = Increments::to_vec;
}

fn independent() {
    implements!(Independent: Coupler<Increments>, Coupling, Debug, Default, Copy, Plain);
    let _: fn() -> Independent = Independent::new;
}

fn reordering() {
    implements!(Reordering: Clone, Coupling, Debug, Default, Plain);
    let _: fn(Endpoint) -> Reordering = Reordering::new;
    let _: fn(Reordering, usize) -> Reordering = Reordering::then;
}

fn re_exports() {
    same!(Law, levy_sim::Law);
    same!(Martingale, levy_sim::Martingale);
    same!(Stream, mlmc_core::Stream);
    same!(Box<dyn Coupler<Increments>>, Box<dyn mlmc_core::Coupler<Increments>>);
}

fn variants(error: Error) {
    let _ = [Endpoint::Fourier, Endpoint::Empirical, Endpoint::Batch, Endpoint::Independent];
    let _: fn(levy_sim::Error) -> Error = Error::Law;
    let _: fn(BoxError) -> Error = Error::Other;
    if let Error::Invalid { key, value, allowed, .. } = error {
        let _: (&'static str, String, String) = (key, value, allowed);
    }
}

fn conversions() {
    implements!(Error: From<levy_sim::Error>);
    implements!(Endpoint: FromStr<Err = Error>);
}

fn functions(x: &[f64], k: &[usize], end: f64, law: &Law, rng: &mut impl Rng) {
    let _: Result<Vec<f64>, Error> = couplers::reorder(x, k, end, rng);
    let _: Result<Vec<f64>, Error> = couplers::comonotonic(x, law, rng);
}

fn for_each_path(increments: &mut Increments, change: impl FnMut(&mut [f64])) {
    increments.for_each_path(change)
}

fn trait_objects() {
    implements!(dyn Coupling: Send, Sync);
}

/// Overrides every provided method.
struct Overriding;

impl Coupling for Overriding {
    fn name(&self) -> &str {
        "overriding"
    }
    fn prepare(&self, _: &Martingale, _: usize) -> Result<Box<dyn Coupler<Increments>>, Error> {
        Ok(Box::new(Independent::new()))
    }
    fn cells(&self, jumps: f64) -> f64 {
        jumps
    }
    fn smoothing(&self) -> f64 {
        0.0
    }
    fn is_independent(&self) -> bool {
        true
    }
    fn joins_paths(&self) -> bool {
        false
    }
}
