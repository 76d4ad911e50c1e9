//! What a run found.

use crate::{
    Hierarchy, Moments, State, Stop, Tail, Target,
    errors::{Errors, Reading},
    plan::reached,
    round::Levels,
};
use serde::Serialize;

/// The standard errors on each side of a 95% interval. It is more than the normal law's 1.96, because a
/// run tends to stop when its variance happens to look small.
const Z_95: f64 = 2.1;

/// The result of a run. Whatever cannot be known is NaN.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// Why it stopped.
    pub stop: Stop,
    /// The work in all its samples, in the unit of [`Level::cost`](crate::Level::cost).
    pub cost: f64,
    /// The work that the run was expected to need in all, when it stopped.
    pub forecast: f64,
    /// The least and the most that this work is likely to be. The most is infinite until it can be told.
    pub forecast_range: [f64; 2],
    /// One result for each output, or else one for the [quantile](Hierarchy::quantile).
    pub outputs: Vec<Output>,
    /// What it would go on from.
    pub state: State,
}

/// The estimate of one output.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// The sum of the level means and of the `extrapolation`.
    pub estimate: f64,
    /// What the levels beyond the last are taken to add up to; 0 unless the hierarchy [allows it](Hierarchy::may_extrapolate).
    pub extrapolation: f64,
    /// The root-mean-square error believed reached.
    pub rmse: f64,
    /// The sampling error, with a margin for what few or heavy-tailed samples may hide.
    pub std_error: f64,
    /// The size of the bias; NaN until the level means have been seen to fall.
    pub bias: f64,
    /// A 95% interval that allows for the bias.
    pub interval: [f64; 2],
    /// The error that the target allows at this estimate; NaN in a run of fixed size.
    pub target: f64,
    /// Whether it reached that target, as all have in a run that converged.
    pub reached: bool,
    /// Whether it has only a relative target, and was given up because it cannot be told from 0.
    pub near_zero: bool,
    /// The fitted rates.
    pub rates: Rates,
    /// The levels that enter the estimate.
    pub levels: Vec<LevelSummary>,
    /// What a quantile was read from. Its `rates` and `levels` are those of the output that decided it.
    pub tail: Option<Tail>,
    /// The ends of a gap in the law, if a quantile was given up because it may be at either.
    pub gap: Option<[f64; 2]>,
}

/// Rates per level (or per step of [`Hierarchy::depth`]), fitted by least squares on the logarithms of levels 1 and up.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Rates {
    /// Means fall as 2^(-α l). Means that are only noise are left out.
    pub alpha: f64,
    /// Variances fall as 2^(-β l).
    pub beta: f64,
    /// Costs grow as 2^(γ l).
    pub gamma: f64,
}

/// One level of one output.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LevelSummary {
    /// The moments of fine minus coarse.
    pub correction: Moments,
    /// The moments of the fine values alone.
    pub fine: Moments,
    /// How far the mean correction is from the difference of this level's and the previous level's
    /// fine means, in units of three standard errors. Above 1, the coarse law is probably wrong.
    pub consistency: f64,
    /// The work of one sample.
    pub cost: f64,
    /// The paths in one sample.
    pub group: usize,
}

impl Run {
    pub(crate) fn new(
        hierarchy: &dyn Hierarchy,
        levels: &Levels,
        state: &State,
        max_levels: usize,
        stop: Stop,
    ) -> Self {
        let errors = Errors::of_results(hierarchy, levels, state);
        let outputs = errors.iter().map(|errors| Output::new(errors, levels, state));
        let [least, most] = forecast_range(&errors, levels, state, max_levels);
        Self {
            stop,
            cost: spent(levels, state),
            forecast: if most.is_finite() { least.sqrt() * most.sqrt() } else { least },
            forecast_range: [least, most],
            outputs: outputs.collect(),
            state: state.clone(),
        }
    }

    /// Whether every output reached the target.
    pub fn converged(&self) -> bool {
        self.stop == Stop::Converged
    }
}

pub(crate) fn spent(levels: &Levels, state: &State) -> f64 {
    state.levels.iter().zip(levels).fold(0.0, |sum, (s, level)| sum + s.tally.samples() as f64 * level.cost())
}

fn forecast_range(errors: &[Errors], levels: &Levels, state: &State, max_levels: usize) -> [f64; 2] {
    // Each level serves all outputs, and keeps the samples that it has or that were ordered.
    let ordered = state
        .levels
        .iter()
        .zip(levels)
        .map(|(s, level)| (s.tally.samples() + s.pending) as f64 * level.cost());
    let ordered = Vec::from_iter(ordered);
    let pursued = errors.iter().filter(|errors| state.target(0) != Target::default() && errors.is_pursued());
    let ranges = Vec::from_iter(pursued.map(|errors| errors.forecast(max_levels)));
    [0, 1].map(|end| {
        let mut work = ordered.clone();
        for range in &ranges {
            work.resize(work.len().max(range[end].len()), 0.0);
            work.iter_mut().zip(&range[end]).for_each(|(work, wanted)| *work = wanted.max(*work));
        }
        work.iter().sum()
    })
}

impl Output {
    fn new(errors: &Errors, levels: &Levels, state: &State) -> Self {
        let hierarchy = errors.hierarchy;
        let output = errors.reading.as_ref().map_or(errors.output, |reading| reading.tail.nearest());
        let used = hierarchy.exact_level(output).map_or(usize::MAX, |level| level + 1).max(errors.levels());
        let mut rows: Vec<LevelSummary> = Vec::new();
        for (sampled, level) in state.levels.iter().zip(levels).take(used) {
            let (correction, fine) = (sampled.tally.corrections[output], sampled.tally.fine[output]);
            if correction.count() == 0 {
                break;
            }
            let (cost, group) = (level.cost(), level.group().max(1));
            let row = LevelSummary { correction, fine, consistency: f64::NAN, cost, group };
            let consistency = rows.last().map_or(f64::NAN, |previous| consistency(&row, previous));
            rows.push(LevelSummary { consistency, ..row });
        }
        let sum = rows.iter().map(|row| row.correction.mean()).reduce(|a, b| a + b).unwrap_or(f64::NAN);
        let [estimate, std_error, bias, target] = match errors.reading {
            Some(Reading { estimate, spread, between, target, .. }) if !rows.is_empty() => {
                let per_chance = spread / errors.whole_error().max(f64::MIN_POSITIVE);
                [estimate, per_chance * errors.std_error(), between.hypot(per_chance * errors.bias()), target]
            }
            _ => [sum + errors.extrapolation(), errors.std_error(), errors.bias(), errors.target],
        };
        let (reach, has_target) = (Z_95 * std_error + bias, state.target(0) != Target::default());
        Self {
            estimate,
            extrapolation: errors.extrapolation(),
            rmse: std_error.hypot(bias),
            std_error,
            bias,
            interval: [estimate - reach, estimate + reach],
            target: if has_target { target } else { f64::NAN },
            reached: has_target && errors.is_pursued() && reached(errors),
            tail: errors.reading.as_ref().map(|reading| reading.tail.clone()),
            gap: errors.reading.as_ref().and_then(|reading| reading.gap),
            near_zero: errors.near_zero,
            rates: Rates::fit(hierarchy, &rows),
            levels: rows,
        }
    }
}

fn consistency(row: &LevelSummary, previous: &LevelSummary) -> f64 {
    let path_variance = |row: &LevelSummary| row.fine.variance() * row.group as f64;
    let paths = |row: &LevelSummary| row.fine.count() as f64 * row.group as f64;
    // Both have nearly the same law, and the smaller sample may have missed its rare values.
    let spread = path_variance(row).max(path_variance(previous)).sqrt();
    let noise = row.correction.std_error()
        + spread / paths(row).sqrt()
        + spread / paths(previous).sqrt()
        + 1e-13 * row.fine.mean().abs();
    let gap = (row.correction.mean() - row.fine.mean() + previous.fine.mean()).abs();
    if gap == 0.0 { 0.0 } else { gap / (3.0 * noise) }
}

/// None of them is known.
impl Default for Rates {
    fn default() -> Self {
        Self { alpha: f64::NAN, beta: f64::NAN, gamma: f64::NAN }
    }
}

impl Rates {
    fn fit(hierarchy: &dyn Hierarchy, rows: &[LevelSummary]) -> Self {
        let slope = |value: &dyn Fn(&LevelSummary) -> f64| {
            let logs =
                rows.iter().enumerate().skip(1).map(|(l, row)| (hierarchy.depth(l), value(row).log2()));
            let points: Vec<(f64, f64)> = logs.filter(|point| point.1.is_finite()).collect();
            let centre = points.iter().map(|point| point.0).sum::<f64>() / points.len() as f64;
            points.iter().map(|(x, y)| (x - centre) * y).sum::<f64>()
                / points.iter().map(|(x, _)| (x - centre).powi(2)).sum::<f64>()
        };
        let clear_mean = |row: &LevelSummary| {
            let size = row.correction.mean().abs();
            if size > 2.0 * row.correction.std_error() { size } else { 0.0 }
        };
        Self {
            alpha: -slope(&clear_mean),
            beta: -slope(&|row| row.correction.variance() * row.group as f64),
            gamma: slope(&|row| row.cost / row.group as f64),
        }
    }
}
