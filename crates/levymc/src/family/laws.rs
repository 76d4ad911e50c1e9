//! The laws of the jumps of `compound-poisson`.

use levy_sim::{CompoundPoisson, Error};

type Build = fn(f64, &[f64]) -> Result<CompoundPoisson, Error>;

pub(crate) struct Law {
    pub name: &'static str,
    /// Parted by spaces, with optional ones in brackets.
    pub keys: &'static str,
    pub about: &'static str,
    /// From the intensity, and the values of its keys or else the observed sizes.
    pub build: Build,
}

pub(crate) const LAWS: [Law; 7] = [
    Law {
        name: "exponential",
        keys: "mean",
        about: "upward jumps",
        build: |rate, v| CompoundPoisson::exponential(rate, v[0]),
    },
    Law {
        name: "constant",
        keys: "size",
        about: "one size, of either sign",
        build: |rate, v| CompoundPoisson::constant(rate, v[0]),
    },
    Law {
        name: "lognormal",
        keys: "mu sigma",
        about: "e^N for a normal N",
        build: |rate, v| CompoundPoisson::lognormal(rate, v[0], v[1]),
    },
    Law {
        name: "gamma",
        keys: "shape rate",
        about: "with the mean shape / rate",
        build: |rate, v| CompoundPoisson::gamma(rate, v[0], v[1]),
    },
    Law {
        name: "pareto",
        keys: "shape scale",
        about: "P(Y > y) = (1 + y / scale)^-shape; a shape up to 1 needs a limit",
        build: |rate, v| CompoundPoisson::pareto(rate, v[0], v[1]),
    },
    Law {
        name: "weibull",
        keys: "shape scale",
        about: "P(Y > y) = exp(-(y / scale)^shape)",
        build: |rate, v| CompoundPoisson::weibull(rate, v[0], v[1]),
    },
    Law {
        name: Law::OBSERVED,
        keys: "file column [date_column] [decimal] [date_order] [delimiter] [encoding] [sheet] [skip_zeros] [values] [count] [checksum]",
        about: "a column of a CSV or .xlsx file beside the problem file, or else a list of values",
        build: CompoundPoisson::empirical,
    },
];

impl Law {
    /// The one that is made of sizes, and has no parameters.
    pub(crate) const OBSERVED: &str = "empirical";

    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        LAWS.iter().find(|law| law.name == name)
    }
}

/// What is left of each claim after a deductible and a limit.
pub(crate) fn with_layer(
    mut claims: CompoundPoisson,
    deductible: Option<f64>,
    limit: Option<f64>,
) -> Result<CompoundPoisson, Error> {
    if let Some(deductible) = deductible {
        claims = claims.with_deductible(deductible)?;
    }
    if let Some(limit) = limit {
        claims = claims.with_limit(limit)?;
    }
    Ok(claims)
}
