//! Coupling W(1) with Z(1).

use crate::{Error, Law, Martingale, Stream, sort::random_ranks};
use levy_kernels::{IncrementSampler, LANES, Lanes, Variates, tails_to_scores};
use levy_sim::internal::increment_sampler;
use rand::RngExt;
use std::{fmt, str::FromStr};

/// The size of an empirical law, unless it is set.
pub(crate) const REFERENCE_SIZE: usize = 1024;
/// Endpoints this close are equal but for rounding.
const TIE: f64 = 1e-11;

/// How [`Reordering`](crate::Reordering) ties W(1) to Z(1). Each way leaves W(1) exactly normal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Endpoint {
    /// Comonotonically, through the law of Z(1) from Fourier inversion.
    #[default]
    Fourier,
    /// By the rank of Z(1) in an independent sample of it. The sample is drawn afresh for each group of
    /// paths, since a fixed one would leave a bias.
    Empirical,
    /// By matching ranks with independent normals within each group of paths.
    Batch,
    /// Not at all.
    Independent,
}

const NAMES: [(&str, Endpoint); 4] = [
    ("fourier", Endpoint::Fourier),
    ("empirical", Endpoint::Empirical),
    ("batch", Endpoint::Batch),
    ("independent", Endpoint::Independent),
];

impl FromStr for Endpoint {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = NAMES.iter().find(|entry| entry.0.eq_ignore_ascii_case(name)).map(|entry| entry.1);
        found.ok_or_else(|| {
            Error::invalid("endpoint", name, "must be fourier, empirical, batch or independent")
        })
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(NAMES.iter().find(|entry| entry.1 == *self).map_or("", |entry| entry.0))
    }
}

/// An endpoint with what it needs to know of the target.
pub(crate) enum Ends {
    Fourier(Law),
    Empirical { sampler: IncrementSampler, size: usize, jumps: f64 },
    Batch,
    Independent,
}

impl Ends {
    pub(crate) fn new(endpoint: Endpoint, size: usize, target: &Martingale) -> Result<Self, Error> {
        Ok(match endpoint {
            Endpoint::Fourier => Self::Fourier(target.law(1.0)?),
            Endpoint::Empirical => Self::Empirical {
                sampler: increment_sampler(target, 1),
                size,
                jumps: target.expected_jumps(),
            },
            Endpoint::Batch => Self::Batch,
            Endpoint::Independent => Self::Independent,
        })
    }

    /// Replaces the first `paths` values of Z(1) with values of W(1).
    pub(crate) fn couple(&self, ends: &mut [Lanes], paths: usize, variates: &mut Variates, rng: &mut Stream) {
        match self {
            Self::Fourier(law) => law.as_ref().to_scores(ends, 1.0, variates),
            Self::Independent => variates.normals(ends),
            Self::Batch => {
                let mut normals = ends.to_vec();
                variates.normals(&mut normals);
                let (ends, normals) =
                    (&mut Lanes::flat_mut(ends)[..paths], &mut Lanes::flat_mut(&mut normals)[..paths]);
                normals.sort_unstable_by(f64::total_cmp);
                random_ranks(ends, TIE, rng);
                ends.iter_mut().for_each(|end| *end = normals[*end as usize]);
            }
            Self::Empirical { sampler, size, .. } => {
                let mut pool = [&*ends, &vec![Lanes::default(); size.div_ceil(LANES)]].concat();
                sampler.fill(&mut pool[ends.len()..], variates);
                let (ends, ranks) = (Lanes::flat_mut(ends), Lanes::flat_mut(&mut pool));
                random_ranks(ranks, TIE, rng);
                // The pooled values are exchangeable, so a rank plus a uniform is uniform.
                for (end, rank) in ends.iter_mut().zip(&*ranks) {
                    let below = (rank + rng.random::<f64>()) / ranks.len() as f64;
                    *end = below.min(1.0 - below).max(1e-18).copysign(below - 0.5);
                }
                tails_to_scores(ends);
            }
        }
    }

    /// The work per path, in a group of 256.
    pub(crate) fn cost(&self) -> f64 {
        match self {
            Self::Fourier(_) | Self::Independent => 2.0,
            Self::Batch => 30.0,
            Self::Empirical { jumps, .. } => 4.0 * (30.0 + 3.0 * jumps),
        }
    }

    pub(crate) fn error(&self) -> f64 {
        if let Self::Fourier(law) = self { law.error() } else { 0.0 }
    }
}
