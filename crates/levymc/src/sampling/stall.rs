//! Whether a bias may fall only as the inverse logarithm of the step, as where a path grazes a point that it never hits.
//!
//! The estimator takes level means to fall geometrically. If the bias at the depth x is c / (x + x₀), they fall as the
//! square of that, soon sink into their noise, and leave many times the remainder that any geometric fit would.

use mlmc_core::LevelSummary;

/// The last so many means are fitted, each with this relative misfit.
const WINDOW: usize = 12;
const MISFIT: f64 = 0.1;
/// The x₀ that are tried.
const OFFSETS: [f64; 7] = [1.0, 2.0, 3.0, 4.5, 7.0, 10.0, 16.0];
/// In χ²: how much worse than a slow fall every regular one must fit, and the most for each mean that a logarithm may
/// have. That is generous, since a run tends to stop when its last means happen to be low.
const CLEARLY_WORSE: f64 = 5.0;
const MOST_MISFIT: f64 = 3.0;

#[derive(Clone, Copy)]
pub(crate) struct Mean {
    value: f64,
    error: f64,
    /// Those of its coarse and its fine approximation.
    depths: [f64; 2],
}

pub(crate) fn means(levels: &[LevelSummary], depth: impl Fn(usize) -> f64) -> Vec<Mean> {
    let mean = |level: usize| {
        let (own, before) = (&levels[level].correction, &levels[(level - 1).max(1)].correction);
        // A few samples may have missed what carries the variance.
        let variance = own.variance().max(0.7 * before.variance());
        Mean {
            value: own.mean(),
            error: (variance / own.count() as f64).sqrt(),
            depths: [depth(level - 1), depth(level)],
        }
    };
    (levels.len().saturating_sub(WINDOW).max(1)..levels.len()).map(mean).collect()
}

/// The bias that is left, if a logarithm fits the means and no fall by 2^(−`rate`) or more for each step of depth does.
pub(crate) fn remainder(means: &[Mean], rate: f64) -> Option<f64> {
    let last = means.last()?.depths[1];
    let geometric = |rate: f64| fit(means, |depth| (-rate * (depth - last)).exp2()).0;
    let best_from =
        |least: f64| (0..24).map(|step| geometric(least * 1.15f64.powi(step))).fold(f64::INFINITY, f64::min);
    let logarithmic = OFFSETS.map(|offset| fit(means, |depth| (last + offset) / (depth + offset)));
    let (misfit, bias) = logarithmic.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
    let is_slow = best_from(rate) > misfit.min(best_from(rate / 8.0)) + CLEARLY_WORSE;
    (is_slow && misfit < MOST_MISFIT * means.len() as f64).then_some(bias.abs())
}

/// The χ² and the size of the best multiple of a bias with this shape.
fn fit(means: &[Mean], bias: impl Fn(f64) -> f64) -> (f64, f64) {
    let terms = Vec::from_iter(means.iter().map(|&Mean { value, error, depths }| {
        let unit = error.hypot(MISFIT * value);
        (value / unit, (bias(depths[0]) - bias(depths[1])) / unit)
    }));
    let size = terms.iter().map(|(y, x)| x * y).sum::<f64>() / terms.iter().map(|(_, x)| x * x).sum::<f64>();
    (terms.iter().map(|(y, x)| (y - size * x).powi(2)).sum(), size)
}

pub(crate) fn warning(name: &str, remainder: f64) -> String {
    format!(
        "the bias of `{name}` falls too slowly to bound: its level means would fit one of {remainder:.1e} as well as a \
         small one, so the estimate has no error bar. A path may be grazing a point that it never reaches"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn remainder_of(bias: impl Fn(f64) -> f64, error: f64) -> Option<f64> {
        let mean =
            |depth: f64| Mean { value: bias(depth) - bias(depth + 1.0), error, depths: [depth, depth + 1.0] };
        remainder(&Vec::from_iter((0..9).map(f64::from).map(mean)), 0.7)
    }

    #[test]
    fn a_logarithm_leaves_its_whole_remainder() {
        for offset in [3.0, 7.0, 16.0] {
            let found = remainder_of(|depth| 1.0 / (depth + offset), 3e-4).unwrap();
            assert!((found * (9.0 + offset) - 1.0).abs() < 1e-9, "{offset}: {found}");
        }
    }

    #[test]
    fn neither_a_geometric_fall_nor_noise_passes_for_one() {
        for (rate, error) in [(1.0, 1e-2), (0.7, 1e-3), (0.6, 1e-4), (2.0, 1e-6), (0.3, 1.0)] {
            assert_eq!(remainder_of(|depth| (-rate * depth).exp2(), error), None, "{rate}");
        }
    }
}
