//! From the estimator's run to the result that users see.

use crate::{
    methods::{Coupled, LevelShape, Method, NO_COUPLER, Part, Scheme},
    problem::{Output, Problem},
    quotes::European,
    result::{Estimate, FORMAT, Greek, LevelRow, Outcome},
};
use mlmc_core::{LevelSummary, Run, Stop, Target};
use std::collections::HashSet;

/// Above this, a level's variance rests on few samples (Giles's threshold).
const HIGH_KURTOSIS: f64 = 100.0;

/// A run stops for the first of these reasons that holds for any of its parts.
const STOPS: [Stop; 6] =
    [Stop::Interrupted, Stop::TimeLimit, Stop::CostLimit, Stop::LevelLimit, Stop::BiasFloor, Stop::NearZero];

pub(super) struct PartRun<'a> {
    pub part: &'a Part,
    pub run: Run,
}

/// A run that has ended.
pub(super) struct Ended<'a> {
    pub runs: Vec<PartRun<'a>>,
    pub seconds: f64,
    /// The time that the rest would have taken; NaN if that cannot be told.
    pub seconds_left: f64,
}

/// One functional's result, before it is put in its place.
struct Found {
    place: usize,
    outcome: Outcome,
    doubt: Option<String>,
    near_zero: bool,
}

impl Estimate {
    pub(super) fn new(problem: &Problem, seed: u64, target: Target, ended: &Ended) -> Self {
        let Ended { runs, seconds, seconds_left } = ended;
        let schemes = || runs.iter().map(|ran| &*ran.part.scheme);
        let mut found = Vec::from_iter(runs.iter().flat_map(PartRun::found));
        found.sort_by_key(|found| found.place);

        let mut warnings = Vec::from_iter(found.iter().filter_map(|found| found.doubt.clone()));
        let trusted = warnings.is_empty();
        let near_zero = found.iter().filter(|found| found.near_zero && found.doubt.is_none());
        warnings.extend(near_zero.map(|found| found.outcome.near_zero_warning()));
        warnings.extend(runs.iter().filter_map(|ran| ran.stop_warning(seconds + seconds_left)));
        warnings.extend_from_slice(&problem.warnings);
        let is_near_zero = found.iter().any(|found| found.near_zero && found.doubt.is_none());
        let of_samples = found
            .iter()
            .filter(|found| problem.outputs[found.place].greek.is_none())
            .flat_map(|found| found.outcome.warnings());
        warnings.extend(of_samples.chain(schemes().flat_map(Scheme::warnings)));
        let method = distinct(found.iter().map(|found| &*found.outcome.method)).join(", ");
        let mut results = Vec::<Outcome>::new();
        for Found { place, outcome, .. } in found {
            match &problem.outputs[place].greek {
                Some(greek) => results[greek.of].greeks.push(outcome.into_greek(&greek.name)),
                None => results.push(outcome),
            }
        }

        let rank = |stop: &Stop| STOPS.iter().position(|known| known == stop);
        let stop = runs.iter().filter(|ran| !ran.run.converged()).map(|ran| ran.run.stop).min_by_key(rank);
        // A value with no error bar cannot be told from anything, which says nothing of 0.
        let stop = stop.filter(|&stop| stop != Stop::NearZero || is_near_zero);
        let couplers = distinct(schemes().map(Scheme::coupler).filter(|&coupler| coupler != NO_COUPLER));
        Self {
            format: FORMAT,
            seed,
            method,
            coupler: if couplers.is_empty() { NO_COUPLER.into() } else { couplers.join(", ") },
            converged: stop.is_none() && trusted,
            stop: stop.unwrap_or(if trusted { Stop::Converged } else { Stop::NoErrorBar }),
            target_rmse: target.rmse.unwrap_or(f64::NAN),
            target_relative: target.relative.unwrap_or(f64::NAN),
            importance_sampling: schemes().any(Scheme::is_weighted),
            cost: runs
                .iter()
                .filter(|ran| ran.part.scheme.is_sampled())
                .fold(0.0, |sum, ran| sum + ran.run.cost),
            seconds: *seconds,
            warnings: distinct(warnings.iter().map(String::as_str))
                .into_iter()
                .map(levymc_table::printable)
                .collect(),
            results,
            provenance: problem.provenance(),
        }
    }
}

/// The first of each, in order.
fn distinct<'a>(texts: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = HashSet::new();
    texts.filter(|&text| seen.insert(text)).collect()
}

fn implied_volatility(output: &Output, price: f64, rmse: f64) -> Option<f64> {
    let Output { setting, statistic, .. } = output;
    let (option, strike) = output.builtin()?.as_european().filter(|_| statistic.is_none())?;
    let terms = match &setting.driven {
        Some(driven) => driven.terms_of_asset()?,
        None => setting.terms.as_ref()?,
    };
    let error = if rmse.is_finite() { 2.0 * rmse } else { 0.0 };
    Some(European::new(option, strike, setting.horizon, terms).volatility_within(price, error))
}

impl PartRun<'_> {
    fn found(&self) -> impl Iterator<Item = Found> {
        let scheme = &*self.part.scheme;
        let outputs = scheme.problem().outputs.iter().zip(&self.run.outputs);
        outputs.enumerate().map(move |(index, (output, found))| {
            let doubt = scheme.doubt(index, found.levels.len());
            let blank = found.near_zero && found.std_error == 0.0 && scheme.is_sampled();
            let (least, most) = output.bounds.clone().into_inner();
            let possible = |value: f64| if output.greek.is_some() { value } else { value.clamp(least, most) };
            let trusted = |value: f64| if doubt.is_some() || blank { f64::NAN } else { value };
            let row = |(level, summary)| {
                let row = LevelRow::new(level, summary, scheme.shape(level));
                if scheme.is_sampled() { row } else { LevelRow { samples: 0, cost: 0.0, ..row } }
            };
            let outcome = Outcome {
                name: output.name.clone(),
                method: scheme.method().into(),
                estimate: possible(found.estimate),
                rmse: trusted(found.rmse),
                std_error: trusted(found.std_error),
                bias: trusted(found.bias),
                interval: found.interval.map(possible).map(trusted),
                target_rmse: found.target,
                reached: found.reached && doubt.is_none(),
                implied_volatility: implied_volatility(output, found.estimate, found.rmse)
                    .unwrap_or(f64::NAN),
                rates: found.rates,
                levels: found.levels.iter().enumerate().map(row).collect(),
                greeks: Vec::new(),
            };
            Found { place: self.part.outputs[index], outcome, doubt, near_zero: found.near_zero }
        })
    }

    /// `whole` is the time that the run would have taken in all, or NaN.
    fn stop_warning(&self, whole: f64) -> Option<String> {
        let scheme = &*self.part.scheme;
        let forecast = match whole.is_finite() {
            true => format!("; at this pace it would take about {}", rough_duration(whole)),
            false => String::new(),
        };
        let Output { name, statistic, greek, .. } = &scheme.problem().outputs[0];
        let reason = match self.run.stop {
            Stop::Converged | Stop::NearZero => return None,
            _ if scheme.is_in_doubt() => return None,
            Stop::BiasFloor if statistic.is_some() => match self.run.outputs[0].gap {
                Some([from, to]) => format!(
                    "the law of `{name}` has a gap at its probability, from about {from:.6} to {to:.6}, and the quantile may \
                     be at either end; ask for a probability a little lower or higher"
                ),
                None => format!(
                    "`{name}` could not be pinned down so closely by the method `{}`",
                    scheme.method()
                ),
            },
            Stop::BiasFloor | Stop::LevelLimit if greek.is_some() => {
                let mut results = scheme.problem().outputs.iter().zip(&self.run.outputs);
                let name = results.find(|(_, found)| !found.reached).map_or(name, |(output, _)| &output.name);
                format!(
                    "the `{name}` does not settle over the finest steps that the method `{}` can take",
                    scheme.method()
                )
            }
            Stop::LevelLimit => {
                "at the last level allowed, the bias is too large or has not been seen to fall".into()
            }
            Stop::BiasFloor if scheme.coupler() == NO_COUPLER => {
                format!("it is finer than the numerical accuracy of the method `{}`", scheme.method())
            }
            Stop::BiasFloor => {
                "it is finer than the coupler's tables; the independent coupler has none".into()
            }
            Stop::CostLimit => "the limit on cost came first".into(),
            Stop::TimeLimit => format!("the limit on time came first{forecast}"),
            _ => format!("the run was interrupted{forecast}"),
        };
        Some(format!("the target was not reached: {reason}"))
    }
}

impl LevelRow {
    /// Paths that were coupled as a group are reported as if they were independent ones with the same
    /// joint error.
    fn new(level: usize, summary: &LevelSummary, shape: LevelShape) -> Self {
        let group = shape.group as f64;
        Self {
            level,
            cutoff: shape.cutoff,
            samples: summary.correction.count() * shape.group as u64,
            mean: summary.correction.mean(),
            variance: summary.correction.variance() * group,
            fine_mean: summary.fine.mean(),
            fine_variance: summary.fine.variance() * group,
            kurtosis: summary.correction.kurtosis(),
            consistency: summary.consistency,
            cost: summary.cost / group,
            cells: shape.cells,
            grid: shape.grid,
        }
    }
}

/// A time in the largest unit of which it has at least two.
pub fn rough_duration(seconds: f64) -> String {
    let units = [("years", 31_557_600.0), ("days", 86_400.0), ("hours", 3600.0), ("minutes", 60.0)];
    let (unit, length) = units.into_iter().find(|unit| seconds >= 2.0 * unit.1).unwrap_or(("seconds", 1.0));
    match seconds / length {
        count if count < 1e6 => format!("{count:.1} {unit}"),
        count => format!("{count:.0e} {unit}"),
    }
}

impl Outcome {
    fn into_greek(self, name: &str) -> Greek {
        let Self { method, estimate, rmse, interval, target_rmse, reached, levels, .. } = self;
        let samples = levels.iter().map(|row| row.samples).sum();
        Greek { name: name.into(), method, estimate, rmse, interval, target_rmse, reached, samples }
    }

    fn near_zero_warning(&self) -> String {
        let Self { name, estimate, std_error, rmse, .. } = self;
        let error = if *std_error == 0.0 { rmse } else { std_error };
        let found = if std_error.is_nan() {
            "is 0 on every path tried".into()
        } else {
            format!("cannot be told from 0 ({estimate:.1e} ± {error:.1e})")
        };
        format!(
            "the target was not reached: `{name}` {found}, and no error is small relative to 0; give `rmse` as well"
        )
    }

    /// Those about a ladder's samples. Other methods have one level, whose rare events a survey has weighed.
    fn warnings(&self) -> Vec<String> {
        if self.method != Coupled.name() || self.levels.iter().all(|row| row.samples == 0) {
            return Vec::new();
        }
        let levels = |flagged: &dyn Fn(&LevelRow) -> bool| {
            let list: Vec<String> =
                self.levels.iter().filter(|row| flagged(row)).map(|row| row.level.to_string()).collect();
            (!list.is_empty()).then(|| list.join(", "))
        };
        // High kurtosis is harmless with many times that number of samples, or with little variance.
        let matters = |row: &LevelRow| row.variance / row.samples as f64 > 0.05 * self.std_error.powi(2);
        let spiky =
            levels(&|row| row.kurtosis > HIGH_KURTOSIS.max(row.samples as f64 / 20.0) && matters(row));
        let inconsistent = levels(&|row| row.consistency > 1.0);
        let all_equal = self.std_error > 0.0 && self.levels.iter().all(|row| row.fine_variance == 0.0);
        let unvaried = self.levels.first().filter(|_| all_equal);
        let name = &self.name;
        [
            spiky.map(|list| format!("`{name}`: the kurtosis is above 100 on level {list}, whose variance rests on a few samples; the error bar has been widened")),
            inconsistent.map(|list| format!("`{name}`: the consistency check fails on level {list}; the coarse paths may have the wrong law")),
            unvaried.map(|row| format!("`{name}`: all {} samples were equal; the error bar allows only for a rare event of ordinary size", row.samples)),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}
