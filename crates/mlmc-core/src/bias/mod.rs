//! The bias that is left beyond the last level, inferred from the level means.
//!
//! The means are taken to fall geometrically, up to sampling error and a misfit that grows with the
//! distance from the last level. Each rate on a grid is weighted by how well it fits, and the bias is
//! an upper quantile of the remainders that the rates imply. Noisy means and doubtful rates thus
//! raise the bias, where a single regression would hide them.

mod extrapolation;
mod fit;

pub(crate) use extrapolation::Extrapolation;
pub(crate) use fit::Mean;

use extrapolation::{DOUBT, Prospect};
use fit::{Fit, QUANTILE, quantile};

/// How many of the last level means are used.
const WINDOW: usize = 8;
/// The relative misfit allowed at the last level, and its growth for each level before.
const MISFIT: f64 = 0.08;
const MISFIT_GROWTH: f64 = 0.08;
/// The spread of ln α about the expected rate, before any mean is seen.
const PRIOR_SPREAD: f64 = 0.5;
/// Means that stand out from their noise, and have not been seen to fall, are expected to at this share of
/// the usual rate.
const LEVEL_RATE: f64 = 0.2;

/// Whether the last mean is significant, and no smaller than the one before it or of the other sign. The levels have
/// then not reached the scale from which on they converge, and say nothing about the bias.
pub(crate) fn is_not_falling(means: &[Mean]) -> bool {
    let has_turned = |before: &Mean, last: &Mean| {
        before.stands_out() && last.stands_out() && before.value * last.value < 0.0
    };
    let [earlier @ .., before, last] = means else { return false };
    // Means that have alternated before may well go on so as they fall.
    let is_first_turn =
        has_turned(before, last) && !earlier.last().is_some_and(|earlier| has_turned(earlier, before));
    has_risen(before, last) || is_first_turn
}

fn has_risen(before: &Mean, mean: &Mean) -> bool {
    let step = |mean: &Mean| mean.depths[1] - mean.depths[0];
    mean.stands_out()
        && (mean.value.abs() - mean.std_error) / step(mean)
            >= (before.value.abs() + before.std_error) / step(before)
}

/// Whether the later half of the means is significant, and not significantly below the earlier half.
fn is_level(means: &[Mean]) -> bool {
    let pooled = |means: &[Mean]| {
        let steps = means[means.len() - 1].depths[1] - means[0].depths[0];
        let variance: f64 = means.iter().map(|mean| mean.std_error.powi(2)).sum();
        (means.iter().map(|mean| mean.value).sum::<f64>().abs() / steps, variance.sqrt() / steps)
    };
    let (earlier @ [_, ..], later) = means.split_at(means.len() / 2) else { return false };
    let ((before, noise_before), (after, noise_after)) = (pooled(earlier), pooled(later));
    after > 2.0 * noise_after && before - after < 2.0 * noise_before.hypot(noise_after)
}

#[derive(Default)]
pub(crate) struct BiasModel {
    fits: Vec<Fit>,
    prospect: Prospect,
    /// Whether the last mean stands out from its noise. Until then, the bias may have died out before it.
    pub is_seen: bool,
}

impl BiasModel {
    /// Fits the means of levels 1, 2, …, of which there must be at least one.
    pub(crate) fn fit(means: &[Mean], expected_alpha: f64, may_extrapolate: bool) -> Self {
        // Those before a peak follow another law, and would make the bias look small.
        let peak =
            means.windows(2).rposition(|pair| has_risen(&pair[0], &pair[1])).map_or(0, |before| before + 1);
        let means = &means[means.len().saturating_sub(WINDOW).max(peak)..];
        let expected_alpha = if is_level(means) { LEVEL_RATE * expected_alpha } else { expected_alpha };
        let unit = means.iter().map(|m| m.value.abs() + m.std_error).fold(0.0, f64::max);
        if unit == 0.0 {
            return Self::default();
        }
        let (points, last) =
            (points(means, unit, (-expected_alpha).exp2()), means[means.len() - 1].depths[1]);
        let mut shapes = Vec::new();
        let mut fits: Vec<Fit> = (-36..=8)
            .map(|step| {
                let offset = f64::from(step) * 0.07;
                let factor = (-expected_alpha * offset.exp()).exp2();
                shapes.clear();
                shapes.extend(means.iter().map(|mean| mean.shape(factor, last)));
                let terms = || points.iter().zip(&shapes);
                let precision: f64 = terms().map(|(&(_, weight), s)| weight * s * s).sum();
                let bias = terms().map(|(&(y, weight), s)| weight * s * y).sum::<f64>() / precision;
                let misfit: f64 = terms().map(|(&(y, weight), s)| weight * (y - bias * s).powi(2)).sum();
                // Student tails, so that the means can overrule the expected rate, and so that when no
                // rate fits, none is singled out.
                let freedom = 6.0 + points.len() as f64;
                let prior = -2.5 * ((offset / PRIOR_SPREAD).powi(2) / 4.0).ln_1p();
                let log_weight = prior - freedom / 2.0 * (misfit / 7.0).ln_1p();
                let inflation = ((7.0 + misfit) / freedom).max(1.0);
                let variance = unit * unit * inflation / precision;
                Fit { weight: log_weight.exp(), factor, bias: unit * bias, variance, misfit }
            })
            .collect();
        let total: f64 = fits.iter().map(|fit| fit.weight).sum();
        fits.iter_mut().for_each(|fit| fit.weight /= total);
        let prospect = if may_extrapolate { Prospect::of(means, &fits) } else { Prospect::None };
        Self { fits, prospect, is_seen: means.last().is_some_and(Mean::stands_out) }
    }

    pub(crate) fn extrapolation(&self) -> Option<Extrapolation> {
        match self.prospect {
            Prospect::Ready(extrapolation) => Some(extrapolation),
            _ => None,
        }
    }

    /// The share of a remainder that will be left as bias once the means are sharp.
    fn share_left(&self) -> f64 {
        if matches!(self.prospect, Prospect::None) { 1.0 } else { DOUBT }
    }

    /// The bias after `more` further steps of depth.
    pub(crate) fn bias(&self, more: f64) -> f64 {
        let whole = self.remainder(more, 1.0, QUANTILE);
        match self.extrapolation() {
            Some(Extrapolation { bias, .. }) => bias * (whole / self.remainder(0.0, 1.0, QUANTILE)),
            None => whole,
        }
    }

    /// The part of that bias which further samples will not explain away as noise.
    pub(crate) fn firm_bias(&self, more: f64) -> f64 {
        self.share_left() * self.remainder(more, -1.0, QUANTILE)
    }

    /// That bias with no margin either way.
    pub(crate) fn median_bias(&self, more: f64) -> f64 {
        self.share_left() * self.remainder(more, 0.0, 0.5)
    }

    /// What further samples may well bring that bias down to.
    pub(crate) fn hopeful_bias(&self, more: f64) -> f64 {
        self.share_left() * self.remainder(more, -1.0, 1.0 - QUANTILE)
    }

    fn remainder(&self, more: f64, noise: f64, share: f64) -> f64 {
        let remainder = |fit: &Fit| {
            let present = (fit.bias * fit.bias + noise * fit.variance).max(0.0).sqrt();
            (present * fit.factor.powf(more), fit.weight)
        };
        quantile(self.fits.iter().map(remainder), share)
    }
}

/// The sizes of the means in `unit`s, with their weights.
fn points(means: &[Mean], unit: f64, expected_factor: f64) -> Vec<(f64, f64)> {
    let significant = |m: &Mean| m.value.abs() > 2.5 * m.std_error;
    let sign = means.iter().rfind(|m| significant(m)).map_or(1.0, |m| m.value.signum());
    let (last, mut previous_bias) = (means[means.len() - 1].depths[1], 0.0);
    let point = |mean: &Mean| {
        // Means that change sign must not cancel, but noise has to keep its sign to average out.
        let size = if significant(mean) { mean.value.abs() } else { mean.value * sign };
        let (firm, brisk) =
            ((mean.value.abs() - mean.std_error).max(0.0), mean.shape(expected_factor.powf(1.5), last));
        // A mean far below what the one before suggests, even at a brisk rate, may be small by accident.
        let shortfall = (previous_bias * brisk - mean.value.abs()).max(0.0);
        previous_bias = firm / brisk;
        let misfit = shortfall + firm * (MISFIT + MISFIT_GROWTH * (last - mean.depths[1]));
        (size / unit, ((mean.std_error / unit).powi(2) + (misfit / unit).powi(2) + 1e-24).recip())
    };
    means.iter().map(point).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bias(values: &[f64], std_error: f64) -> f64 {
        let means: Vec<Mean> = values
            .iter()
            .zip(0..)
            .map(|(&value, l)| Mean { value, std_error, depths: [l, l + 1].map(f64::from) })
            .collect();
        BiasModel::fit(&means, 1.0, false).bias(0.0)
    }

    #[test]
    fn geometric_means_give_their_remainder() {
        for alpha in [0.25f64, 0.5, 1.0, 1.5] {
            let factor = (-alpha).exp2();
            let values: Vec<f64> = (1..=8).map(|l| -factor.powi(l)).collect();
            let ratio = bias(&values, 0.0) / (factor.powi(9) / (1.0 - factor));
            assert!((0.85..1.3).contains(&ratio), "alpha {alpha}: {ratio}");
        }
    }

    #[test]
    fn uneven_steps_give_the_same_remainder() {
        let mean = |pair: &[f64]| Mean {
            value: (-pair[0]).exp2() - (-pair[1]).exp2(),
            std_error: 0.0,
            depths: [pair[0], pair[1]],
        };
        let means: Vec<Mean> = [0.0, 1.0, 2.0, 3.0, 3.5, 4.0].windows(2).map(mean).collect();
        assert!((1.0..1.2).contains(&(16.0 * BiasModel::fit(&means, 1.0, false).bias(0.0))));
    }

    #[test]
    fn level_means_leave_a_large_bias_even_if_the_last_is_low() {
        assert!(bias(&[1.4, 1.9, 1.1], 0.5) > 4.0);
        assert!(bias(&[5.5, 6.0, 4.9, 5.6, 5.2, 6.3, 5.5, 1.7], 1.2) > 10.0);
    }

    #[test]
    fn neither_a_lucky_zero_nor_noise_hides_the_bias() {
        assert!(bias(&[8.0, 4.0, 2.0, 0.0], 0.01) > 0.25);
        assert!(bias(&[8.0, 4.0, -2.0, -1.0], 0.01) > 0.9);
        assert!(bias(&[0.0, 0.0, 0.0], 1.0) > 0.25);
        assert_eq!(bias(&[0.0, 0.0, 0.0], 0.0), 0.0);
    }
}
