//! The built-in functionals of X itself.

use super::{
    compiled::{Compiled, combine},
    smoothing::{Payout, integrate_shift, suits_barrier},
};
use crate::{
    error::Error,
    model::Model,
    paths::{Corridor, Needs, Stat},
};
use levy_kernels::Fraction;

/// One summary or the end, plus a constant.
pub(super) fn summary(needs: Needs, stat: Option<Stat>, added: f64) -> Compiled {
    Compiled::new(stat.into_iter().fold(needs, Needs::and), move |paths, out| {
        let column = stat.map_or(paths.end(), |stat| paths.stat(stat));
        combine(out, column, column, |value, _| value + added);
        if stat.is_none() {
            paths.restore_digits(Fraction::ONE, out);
        }
    })
}

pub(super) fn range(needs: Needs) -> Compiled {
    Compiled::new(needs.supremum().infimum(), |paths, out| {
        combine(out, paths.supremum(), paths.infimum(), |high, low| high - low);
    })
}

/// The value of X that passes a level. Jumps of one size can add up to a level exactly, which rounding must not turn into a crossing.
pub(super) fn just_beyond(level: f64, model: &Model) -> Result<f64, Error> {
    if !level.is_finite() {
        return Err(Error::invalid("level", level, "must be finite"));
    }
    if let Some(origin) = model.origin() {
        let distance = level - origin;
        return Ok(distance
            + 1e-12 * (level.abs() + origin.abs()).copysign(distance + 0.0)
            + f64::MIN_POSITIVE);
    }
    let can_rest_at_level =
        level == 0.0 && model.leading().process.diffusion() == 0.0 && model.exact_cutoff().is_some();
    Ok(level * (1.0 + 1e-12) + if can_rest_at_level { 1e-12 * model.deviation() } else { 0.0 })
}

pub(super) fn crossing(needs: Needs, level: f64, model: &Model) -> Result<Compiled, Error> {
    let Corridor { lower, upper } = Corridor::before(just_beyond(level, model)?);
    let mut needs = needs.survival(lower, upper);
    let smoothing = suits_barrier(&needs, model);
    needs.smoothing = smoothing;
    Ok(Compiled::new(needs, move |paths, out| {
        if smoothing {
            integrate_shift(paths, Some(paths.window()), Payout::ONE, out);
        } else {
            out.copy_from_slice(paths.survival());
        }
        out.iter_mut().for_each(|survival| *survival = 1.0 - *survival);
    }))
}
