//! From the estimator's run to the result that users see.

use crate::{
    methods::{LevelShape, Scheme},
    result::{Estimate, FORMAT, LevelRow, Outcome},
};
use mlmc_core::{LevelSummary, Run, Stop, Target};

/// Above this, a level's variance rests on few samples (Giles's threshold).
const HIGH_KURTOSIS: f64 = 100.0;

impl Estimate {
    pub(super) fn new(
        scheme: &dyn Scheme,
        run: &Run,
        target: Target,
        seconds: f64,
        seconds_left: f64,
    ) -> Self {
        let (problem, mut warnings, mut results) = (scheme.problem(), Vec::new(), Vec::new());
        for (index, (output, found)) in problem.outputs.iter().zip(&run.outputs).enumerate() {
            let doubt = scheme.doubt(index, found.levels.len());
            let blank = found.near_zero && found.std_error == 0.0;
            let possible = |value: f64| value.clamp(*output.bounds.start(), *output.bounds.end());
            let trusted = |value: f64| if doubt.is_some() || blank { f64::NAN } else { value };
            let row = |(level, summary)| LevelRow::new(level, summary, scheme.shape(level));
            results.push(Outcome {
                name: output.name.clone(),
                estimate: possible(found.estimate),
                rmse: trusted(found.rmse),
                std_error: trusted(found.std_error),
                bias: trusted(found.bias),
                interval: found.interval.map(possible).map(trusted),
                target_rmse: found.target,
                rates: found.rates,
                levels: found.levels.iter().enumerate().map(row).collect(),
            });
            warnings.extend(doubt);
        }
        let trusted = warnings.is_empty();
        warnings.dedup();
        let near_zero = results.iter().zip(&run.outputs).enumerate().filter(|(index, (_, found))| {
            found.near_zero && scheme.doubt(*index, found.levels.len()).is_none()
        });
        warnings.extend(near_zero.map(|(_, (outcome, _))| outcome.near_zero_warning()));
        warnings.extend(stop_warning(run, seconds + seconds_left).filter(|_| !scheme.is_in_doubt()));
        warnings.extend_from_slice(&problem.warnings);
        warnings.extend(results.iter().flat_map(Outcome::warnings).chain(scheme.warnings()));
        warnings.iter_mut().for_each(|warning| *warning = levymc_table::printable(warning));
        Self {
            format: FORMAT,
            seed: run.state.seed(),
            coupler: scheme.coupler().into(),
            converged: run.converged() && trusted,
            stop: if run.converged() && !trusted { Stop::NoErrorBar } else { run.stop },
            target_rmse: target.rmse.unwrap_or(f64::NAN),
            target_relative: target.relative.unwrap_or(f64::NAN),
            importance_sampling: scheme.is_weighted(),
            cost: run.cost,
            seconds,
            warnings,
            results,
            provenance: problem.provenance(),
        }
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

/// `whole` is the time that the run would have taken in all, or NaN.
fn stop_warning(run: &Run, whole: f64) -> Option<String> {
    let (reason, could_go_on) = match run.stop {
        Stop::Converged | Stop::NearZero => return None,
        Stop::LevelLimit => {
            ("at the last level allowed, the bias is too large or has not been seen to fall", false)
        }
        Stop::BiasFloor => ("it is finer than the coupler's tables; the independent coupler has none", false),
        Stop::CostLimit => ("the limit on cost came first", false),
        Stop::TimeLimit => ("the limit on time came first", true),
        _ => ("the run was interrupted", true),
    };
    let whole = Some(whole).filter(|whole| could_go_on && whole.is_finite());
    let forecast = whole.map_or(String::new(), |whole| {
        format!("; at this pace it would take about {}", rough_duration(whole))
    });
    Some(format!("the target was not reached: {reason}{forecast}"))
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
    fn near_zero_warning(&self) -> String {
        let Self { name, estimate, std_error, .. } = self;
        let found = if std_error.is_nan() {
            "is 0 on every path tried".into()
        } else {
            format!("cannot be told from 0 ({estimate:.1e} ± {std_error:.1e})")
        };
        format!(
            "the target was not reached: `{name}` {found}, and no error is small relative to 0; give `rmse` as well"
        )
    }

    fn warnings(&self) -> Vec<String> {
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
