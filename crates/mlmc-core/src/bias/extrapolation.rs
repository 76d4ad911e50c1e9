//! Richardson extrapolation: adding the fitted remainder to the estimate, in place of only bounding it.
//!
//! If the means go on falling by a factor f, those beyond the last add up to f / (1 − f) times it. The bias is then only
//! what that may be wrong by, so a run needs about one level fewer. This is a heuristic: it fails where the means
//! follow one law for three levels and then another, and a share of the remainder always stays in the bias for that.

use super::fit::{Fit, Mean, QUANTILE, quantile};

/// The share of the remainder that stays in the bias however well the means fit.
pub(super) const DOUBT: f64 = 0.25;
/// The means must follow the law over this many levels, with at most this χ² for each.
const FEWEST_MEANS: usize = 3;
const MOST_MISFIT: f64 = 1.0;
/// A remainder of more times the last mean rests too much on the rate.
const MOST_WEIGHT: f64 = 1.5;

#[derive(Clone, Copy)]
pub(crate) struct Extrapolation {
    /// What is added to the estimate.
    pub remainder: f64,
    /// It takes on the last mean's noise times at most this, since the earlier means are fitted too.
    pub weight: f64,
    /// The bias that is left.
    pub bias: f64,
}

/// What the level means allow.
#[derive(Clone, Copy, Default)]
pub(crate) enum Prospect {
    /// They follow no law that can be continued.
    #[default]
    None,
    /// They may, but are too noisy to show it yet.
    Likely,
    Ready(Extrapolation),
}

impl Prospect {
    /// `means` are those that the `fits` were made to.
    pub(super) fn of(means: &[Mean], fits: &[Fit]) -> Self {
        let Some(recent) = means.last_chunk::<FEWEST_MEANS>() else { return Self::None };
        let Some(sign) = means.iter().rfind(|mean| mean.stands_out()).map(|mean| mean.value.signum()) else {
            return Self::None;
        };
        let factor = quantile(fits.iter().map(|fit| (fit.factor, fit.weight)), 0.5);
        let weight = factor / (1.0 - factor);

        let has_turned = means.iter().any(|mean| mean.stands_out() && mean.value * sign < 0.0);
        let is_fitted = fits.iter().any(|fit| fit.misfit <= MOST_MISFIT * means.len() as f64);
        if has_turned || !is_fitted || weight > MOST_WEIGHT {
            return Self::None;
        } else if !recent[..FEWEST_MEANS - 1].iter().all(Mean::stands_out) {
            return Self::Likely;
        }
        let size = quantile(fits.iter().map(|fit| (fit.bias, fit.weight)), 0.5).min(own_remainder(recent));
        let of_rate = quantile(fits.iter().map(|fit| ((fit.bias - size).abs(), fit.weight)), QUANTILE);
        Self::Ready(Extrapolation { remainder: sign * size, weight, bias: of_rate.hypot(DOUBT * size) })
    }
}

/// The most that the means would leave at their own pace. The fits are made for a bound, and so lean to the expected rate
/// and discount a small last mean. What they find beyond this stays in the bias.
fn own_remainder([first, second, last]: &[Mean; FEWEST_MEANS]) -> f64 {
    let step = |mean: &Mean| mean.depths[1] - mean.depths[0];
    let ratio = (second.value.abs() + second.std_error) / step(second) / (first.value.abs() / step(first));
    let factor = ratio.powf(2.0 / (step(first) + step(second)));
    if factor >= 1.0 {
        return f64::INFINITY;
    }
    (last.value.abs() + last.std_error) / last.shape(factor, last.depths[1])
}
