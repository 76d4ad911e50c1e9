//! What one part has found, whether by samples or by a pricer, with the reasons if it fell short.

use crate::{
    problem::Output,
    questions::{Price, Priced, Verdict},
    quotes::European,
    result::{LevelRow, Outcome},
    sampling::{LevelShape, Scheme},
};
use mlmc_core::{LevelSummary, Rates, Run, Stop};

/// Above this, a level's variance rests on few samples (Giles's threshold).
const HIGH_KURTOSIS: f64 = 100.0;

const NOT_BEGUN: &str = "the target was not reached: the run was stopped while it was being set up, and some results have no estimate";

pub(crate) struct Answers {
    pub(super) each: Vec<Answer>,
    pub(super) stop: Stop,
    pub(super) stop_warning: Option<String>,
    pub(super) warnings: Vec<String>,
    pub(super) coupler: Option<String>,
    pub(super) is_weighted: bool,
    pub(super) cost: f64,
}

/// Of one output.
pub(super) struct Answer {
    /// In the whole problem.
    pub place: usize,
    pub outcome: Outcome,
    /// Why it has no error bar, if so.
    pub doubt: Option<String>,
    pub near_zero: bool,
    pub warnings: Vec<String>,
}

impl Answers {
    /// `whole_seconds` is the time that the run would have taken in all, or NaN.
    pub(crate) fn sampled(places: &[usize], scheme: &Scheme, run: &Run, whole_seconds: f64) -> Self {
        let facts = &scheme.facts;
        let answer = |(index, found): (usize, &mlmc_core::Output)| {
            let output = &facts.problem.outputs[index];
            let doubt = scheme.doubt(index, found);
            let has_error_bar = doubt.is_none() && !(found.near_zero && found.std_error == 0.0);
            let trusted = |value: f64| if has_error_bar { value } else { f64::NAN };
            let row = |(level, summary)| LevelRow::new(level, summary, scheme.levels.shape(level));
            let mut levels = Vec::from_iter(found.levels.iter().enumerate().map(row));
            if let Some(last) = levels.last_mut() {
                last.mean += found.extrapolation;
            }
            let outcome = Outcome {
                rmse: trusted(found.rmse),
                std_error: trusted(found.std_error),
                bias: trusted(found.bias),
                interval: found.interval.map(|end| trusted(possible(output, end))),
                target_rmse: found.target,
                reached: found.reached && doubt.is_none(),
                rates: found.rates,
                levels,
                extrapolation: found.extrapolation,
                ..Outcome::bare(output, facts.method, found.estimate, found.rmse)
            };
            let is_ladder = facts.coupler.is_some() && output.greek.is_none();
            let warnings = if is_ladder { outcome.ladder_warnings() } else { Vec::new() };
            Answer { place: places[index], outcome, doubt, near_zero: found.near_zero, warnings }
        };
        let each = Vec::from_iter(run.outputs.iter().enumerate().map(answer));
        let short = Shortcoming {
            stop: run.stop,
            output: &facts.problem.outputs[run.outputs.iter().position(|found| !found.reached).unwrap_or(0)],
            method: facts.method,
            has_coupler: facts.coupler.is_some(),
            gap: run.outputs[0].gap,
            whole_seconds,
        };
        Self {
            each,
            stop: run.stop,
            stop_warning: short.warning().filter(|_| !facts.is_in_doubt()),
            warnings: scheme.warnings().collect(),
            coupler: facts.coupler.clone(),
            is_weighted: facts.is_weighted,
            cost: run.cost,
        }
    }

    /// `halt` is what cut the planning short, if anything.
    pub(super) fn priced(places: &[usize], priced: &Priced, halt: Option<Stop>) -> Self {
        let Priced { problem, method, prices } = priced;
        let answer = |((&place, output), price): ((&usize, &Output), &Price)| {
            let Price { value, error, allowed, verdict, .. } = *price;
            let outcome = Outcome {
                rmse: error,
                std_error: 0.0,
                bias: error,
                interval: [value - error, value + error].map(|end| possible(output, end)),
                target_rmse: allowed,
                reached: verdict == Verdict::Reached,
                levels: vec![LevelRow::computed(value)],
                ..Outcome::bare(output, method, value, error)
            };
            Answer {
                place,
                outcome,
                doubt: None,
                near_zero: verdict == Verdict::NearZero,
                warnings: Vec::new(),
            }
        };
        let first_with = |verdict: Verdict| prices.iter().position(|price| price.verdict == verdict);
        let missed = first_with(Verdict::Missed);
        let stop = match (missed, first_with(Verdict::NearZero)) {
            (None, None) => Stop::Converged,
            (None, Some(_)) => halt.unwrap_or(Stop::NearZero),
            (Some(_), _) => halt.unwrap_or(Stop::BiasFloor),
        };
        let output = &problem.outputs[missed.unwrap_or(0)];
        let short =
            Shortcoming { stop, output, method, has_coupler: false, gap: None, whole_seconds: f64::NAN };
        Self {
            each: places.iter().zip(&problem.outputs).zip(prices).map(answer).collect(),
            stop,
            stop_warning: short.warning(),
            warnings: Vec::new(),
            coupler: None,
            is_weighted: false,
            cost: 0.0,
        }
    }

    /// For outputs of which nothing was found before the run was stopped.
    pub(super) fn none<'a>(
        places: &[usize],
        outputs: impl Iterator<Item = &'a Output>,
        method: &str,
        stop: Stop,
    ) -> Self {
        let answer = |(&place, output): (&usize, &Output)| Answer {
            place,
            outcome: Outcome::bare(output, method, f64::NAN, f64::NAN),
            doubt: Some(NOT_BEGUN.into()),
            near_zero: false,
            warnings: Vec::new(),
        };
        let each = places.iter().zip(outputs).map(answer).collect();
        Self {
            each,
            stop,
            stop_warning: None,
            warnings: Vec::new(),
            coupler: None,
            is_weighted: false,
            cost: 0.0,
        }
    }

    /// The estimate and the error of the problem's first functional, if that is one of these.
    pub(super) fn of_first_functional(&self) -> Option<[f64; 2]> {
        let Answer { outcome, .. } = self.each.iter().find(|answer| answer.place == 0)?;
        Some([outcome.estimate, outcome.rmse])
    }
}

/// The nearest value that the output can have.
fn possible(output: &Output, value: f64) -> f64 {
    if output.greek.is_some() { value } else { value.clamp(*output.bounds.start(), *output.bounds.end()) }
}

fn implied_volatility(output: &Output, price: f64, rmse: f64) -> Option<f64> {
    let Output { model, statistic, .. } = output;
    let (option, strike) = output.builtin()?.as_european().filter(|_| statistic.is_none())?;
    let terms = match model.driven() {
        Some(driven) => driven.terms_of_asset()?,
        None => model.terms.as_ref()?,
    };
    let error = if rmse.is_finite() { 2.0 * rmse } else { 0.0 };
    Some(European::new(option, strike, model.horizon, terms).volatility_within(price, error))
}

/// How a part has stopped.
struct Shortcoming<'a> {
    stop: Stop,
    /// The first that has not reached its target.
    output: &'a Output,
    method: &'a str,
    has_coupler: bool,
    /// See [`mlmc_core::Output::gap`].
    gap: Option<[f64; 2]>,
    whole_seconds: f64,
}

impl Shortcoming<'_> {
    fn warning(&self) -> Option<String> {
        let (Output { name, statistic, greek, .. }, method) = (self.output, self.method);
        let mut forecast = String::new();
        if self.whole_seconds.is_finite() {
            forecast = format!("; at this pace it would take about {}", rough_duration(self.whole_seconds));
        }
        let reason = match self.stop {
            Stop::Converged | Stop::NearZero => return None,
            Stop::BiasFloor if statistic.is_some() => match self.gap {
                Some([from, to]) => format!(
                    "the law of `{name}` has a gap at its probability, from about {from:.6} to {to:.6}, and the quantile may \
                     be at either end; ask for a probability a little lower or higher"
                ),
                None => format!("`{name}` could not be pinned down so closely by the method `{method}`"),
            },
            Stop::BiasFloor | Stop::LevelLimit if greek.is_some() => {
                format!(
                    "the `{name}` does not settle over the finest steps that the method `{method}` can take"
                )
            }
            Stop::LevelLimit => {
                "at the last level allowed, the bias is too large or has not been seen to fall".into()
            }
            Stop::BiasFloor if self.has_coupler => {
                "it is finer than the coupler's tables; the independent coupler has none".into()
            }
            Stop::BiasFloor => format!("it is finer than the numerical accuracy of the method `{method}`"),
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

    /// The one row of a value that took no samples.
    fn computed(value: f64) -> Self {
        Self {
            level: 0,
            cutoff: 0.0,
            samples: 0,
            mean: value,
            variance: 0.0,
            fine_mean: value,
            fine_variance: 0.0,
            kurtosis: f64::NAN,
            consistency: f64::NAN,
            cost: 0.0,
            cells: 1,
            grid: 0,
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
    /// With no error bar yet. `rmse` only decides whether it has an implied volatility.
    fn bare(output: &Output, method: &str, estimate: f64, rmse: f64) -> Self {
        Self {
            name: output.name.clone(),
            method: method.into(),
            estimate: possible(output, estimate),
            rmse: f64::NAN,
            std_error: f64::NAN,
            bias: f64::NAN,
            interval: [f64::NAN; 2],
            target_rmse: f64::NAN,
            reached: false,
            implied_volatility: implied_volatility(output, estimate, rmse).unwrap_or(f64::NAN),
            rates: Rates::default(),
            levels: Vec::new(),
            extrapolation: 0.0,
            greeks: Vec::new(),
        }
    }

    /// Those about a ladder's samples. Other methods have one level, whose rare events a survey has weighed.
    fn ladder_warnings(&self) -> Vec<String> {
        if self.levels.iter().all(|row| row.samples == 0) {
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
