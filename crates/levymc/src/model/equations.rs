//! A system that has been checked and compiled.

use super::{Curve, System, Terms, coefficient::Field, system::Asset};
use crate::error::Error;
use levymc_formula::check_name;

const MOST_DRIVERS: usize = 32;
/// A functional's needs have one bit for each.
const MOST_VARIABLES: usize = 64;
/// A state that is larger than this has overflowed.
pub(crate) const LARGEST_VALUE: f64 = 1e100;

pub(crate) struct Equations {
    pub system: System,
    /// For each state.
    pub drifts: Vec<Field>,
    pub responses: Vec<Response>,
    pub assets: Vec<Exponential>,
}

/// How a state moves with a driver.
pub(crate) struct Response {
    pub state: usize,
    pub driver: usize,
    pub field: Field,
}

/// An asset, whose logarithm is a [trend](Self::trend) plus its loadings times the drivers.
pub(crate) struct Exponential {
    pub terms: Terms,
    pub loadings: Vec<(usize, f64)>,
    /// The rate at which the mean of that exponential grows, and each loading's part of it.
    growth: f64,
    cumulants: Vec<f64>,
    /// The start and the slope of its trend, if that is straight.
    pub line: Option<[f64; 2]>,
}

impl Exponential {
    pub(crate) fn trend(&self, t: f64) -> f64 {
        self.terms.spot.ln() + self.terms.log_forward(t) - self.growth * t
    }
}

impl Equations {
    pub(crate) fn new(system: &System) -> Result<Self, Error> {
        Self::with_cumulants(system, |_, _, _| None)
    }

    /// For a system with the same loadings, and the same drivers but for one. Each cumulant takes a quadrature.
    pub(super) fn near(&self, system: &System, changed: Option<usize>) -> Result<Self, Error> {
        Self::with_cumulants(system, |asset, loading, driver| {
            (Some(driver) != changed).then(|| self.assets[asset].cumulants[loading])
        })
    }

    /// `known` takes the places of an asset, of one of its loadings and of that one's driver.
    fn with_cumulants(
        system: &System,
        known: impl Fn(usize, usize, usize) -> Option<f64>,
    ) -> Result<Self, Error> {
        check_sizes(system)?;
        let (drivers, variables) =
            (Vec::from_iter(system.drivers.iter().map(|(name, _)| name.as_str())), system.variables());
        check_names("driver", &drivers, &[])?;
        check_names("state", &variables[..system.states.len()], &["t"])?;
        let (states, assets) = variables.split_at(system.states.len());
        check_names("asset", assets, &[&["t"], states].concat())?;
        if let Some((name, _)) = system.drivers.iter().find(|(_, process)| process.variance() == 0.0) {
            return Err(Error::invalid(
                "driver",
                format!("{name:?}"),
                "must be random; a steady move is a state's drift",
            ));
        }

        let columns = [&["t"], states].concat();
        let compile = |key: String, coefficient: &super::Coefficient| {
            coefficient.compile(&columns).map_err(|message| Error::Malformed(format!("{key}: {message}")))
        };
        let (mut drifts, mut responses) = (Vec::new(), Vec::<Response>::new());
        for state in &system.states {
            if state.start.is_nan() || state.start.abs() >= LARGEST_VALUE {
                return Err(Error::invalid(
                    format!("state.{}.start", state.name),
                    state.start,
                    "must be below 1e100 in size",
                ));
            }
            drifts.push(compile(format!("state.{}.drift", state.name), &state.drift)?);
        }
        for noise in &system.noise {
            let state = place("noise", &noise.state, states, "state")?;
            let key = format!("state.{}.noise", states[state]);
            let driver = place(&key, &noise.driver, &drivers, "driver")?;
            if responses.iter().any(|known| (known.state, known.driver) == (state, driver)) {
                return Err(Error::invalid(key, format!("{:?}", noise.driver), "is given twice"));
            }
            responses.push(Response {
                state,
                driver,
                field: compile(format!("{key}.{}", drivers[driver]), &noise.coefficient)?,
            });
        }
        let assets = system
            .assets
            .iter()
            .enumerate()
            .map(|(place, asset)| {
                exponential(system, asset, &drivers, |loading, driver| known(place, loading, driver))
            })
            .collect::<Result<_, _>>()?;
        Ok(Self { system: system.clone(), drifts, responses, assets })
    }

    /// Refuses rates that would overflow before this horizon.
    pub(super) fn check_assets_until(&self, horizon: f64) -> Result<(), Error> {
        for (asset, written) in self.assets.iter().zip(&self.system.assets) {
            asset.terms.until(horizon).map_err(|error| match error {
                Error::Invalid { key, value, allowed } => Error::Invalid {
                    key: format!("asset.{}.{}", written.name, key.trim_start_matches("market.")),
                    value,
                    allowed,
                },
                other => other,
            })?;
        }
        Ok(())
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = &Field> {
        self.drifts.iter().chain(self.responses.iter().map(|response| &response.field))
    }

    pub(crate) fn states(&self) -> usize {
        self.drifts.len()
    }

    pub(crate) fn variables(&self) -> usize {
        self.states() + self.assets.len()
    }

    pub(crate) fn is_slow_to_call(&self) -> bool {
        let System { states, noise, .. } = &self.system;
        states
            .iter()
            .map(|state| &state.drift)
            .chain(noise.iter().map(|noise| &noise.coefficient))
            .any(|c| c.is_slow_to_call())
    }
}

fn check_sizes(system: &System) -> Result<(), Error> {
    let (drivers, variables) = (system.drivers.len(), system.variables().len());
    if drivers == 0 {
        Err(Error::Malformed("driver is missing: assets and states need at least one".into()))
    } else if variables == 0 {
        Err(Error::Malformed("asset or state is missing: drivers need something to move".into()))
    } else if drivers > MOST_DRIVERS {
        Err(Error::invalid("driver", format!("{drivers} drivers"), format!("there may be {MOST_DRIVERS}")))
    } else if variables > MOST_VARIABLES {
        let key = if system.assets.len() > system.states.len() { "asset" } else { "state" };
        Err(Error::invalid(
            key,
            format!("{variables} assets and states"),
            format!("there may be {MOST_VARIABLES} in all"),
        ))
    } else {
        Ok(())
    }
}

fn check_names(key: &str, names: &[&str], reserved: &[&str]) -> Result<(), Error> {
    names.iter().enumerate().try_for_each(|(index, name)| {
        let refuse = |cause| Error::invalid(format!("{key}[{}].name", index + 1), format!("{name:?}"), cause);
        check_name(name, &[reserved, &names[..index]].concat()).map_err(refuse)
    })
}

fn place(key: &str, name: &str, names: &[&str], kind: &str) -> Result<usize, Error> {
    let unknown = || {
        Error::invalid(
            key,
            format!("{name:?}"),
            format!("is no {kind}; the {kind}s are {}", names.join(", ")),
        )
    };
    names.iter().position(|known| known.eq_ignore_ascii_case(name)).ok_or_else(unknown)
}

fn exponential(
    system: &System,
    asset: &Asset,
    drivers: &[&str],
    known: impl Fn(usize, usize) -> Option<f64>,
) -> Result<Exponential, Error> {
    let key = format!("asset.{}.loadings", asset.name);
    let no_market = || Error::Malformed("market is missing: an asset's forward needs its `rate`".into());
    let rate: Curve = system.rate.clone().ok_or_else(no_market)?;
    let (mut loadings, mut cumulants, mut growth) = (Vec::<(usize, f64)>::new(), Vec::new(), 0.0);
    for (name, loading) in &asset.loadings {
        let driver = place(&key, name, drivers, "driver")?;
        let refuse = |allowed: &str| Error::invalid(format!("{key}.{}", drivers[driver]), loading, allowed);
        if loadings.iter().any(|known| known.0 == driver) {
            return Err(refuse("is given twice"));
        } else if !loading.is_finite() {
            return Err(refuse("must be finite"));
        }
        let cumulant =
            known(loadings.len(), driver).unwrap_or_else(|| system.drivers[driver].1.cumulant(*loading));
        cumulants.push(cumulant);
        growth += cumulant;
        if !growth.is_finite() {
            return Err(refuse(
                "gives the asset an infinite mean, since the driver's jumps have so heavy a tail",
            ));
        }
        loadings.push((driver, *loading));
    }
    let terms = Terms { spot: asset.spot, rate, dividend: asset.dividend.clone() };
    let line =
        terms.kinks(f64::INFINITY).is_empty().then(|| [asset.spot.ln(), terms.log_forward(1.0) - growth]);
    Ok(Exponential { terms, loadings, growth, cumulants, line })
}
