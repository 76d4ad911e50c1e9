//! A functional's law: its value as it is paid on each path, and the outputs that locate a quantile of that.

use super::{BatchFunctional, compiled::combine};
use crate::{
    error::Error,
    model::Model,
    paths::{Corridor, Fates, Needs, Paths, Stat},
};
use mlmc_core::BoxError;
use std::sync::Arc;

/// The least chance on either side of a quantile. The digits of a probability nearer to 1 say little.
const LEAST_CHANCE: f64 = 1e-12;

/// What is estimated of a functional's law.
///
/// ```
/// use levymc::{Builtin, Options, Problem, Process, Statistic};
///
/// let problem = Problem::new(Process::brownian(1.0)?, 1.0)?
///     .with(Builtin::supremum())?
///     .with_statistic(Statistic::Quantile(0.95))?;
/// assert!((problem.estimate(0.01, &Options::new().seed(1))?.results[0].estimate - 1.96).abs() < 0.035);
/// # Ok::<(), levymc::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Statistic {
    /// The least q with P(value ≤ q) ≥ p: the value at risk.
    Quantile(f64),
    /// That q, plus E max(value − q, 0) / (1 − p): the mean of the highest 1 − p of the values.
    Shortfall(f64),
}

impl Statistic {
    pub(crate) fn probability(self) -> f64 {
        let (Self::Quantile(probability) | Self::Shortfall(probability)) = self;
        probability
    }

    pub(crate) fn name(self) -> &'static str {
        if matches!(self, Self::Quantile(_)) { "quantile" } else { "shortfall" }
    }

    pub(crate) fn check(self) -> Result<(), Error> {
        if (LEAST_CHANCE..=1.0 - LEAST_CHANCE).contains(&self.probability()) {
            return Ok(());
        }
        let allowed = "must be between 0 and 1, by at least 1e-12; write 99.5% as 0.995";
        Err(Error::invalid("probability", self.probability(), allowed))
    }
}

/// A functional whose barriers act on each path. A chance of surviving has the right mean, but not the right law.
struct AsPaid {
    inner: Arc<dyn BatchFunctional>,
    needs: Needs,
    barriers: Option<Corridor>,
    /// If something is paid at the hit.
    discounting: Option<Arc<Model>>,
}

/// `needs` are those of `inner`, resolved.
pub(crate) fn as_paid(
    inner: Arc<dyn BatchFunctional>,
    mut needs: Needs,
    model: &Arc<Model>,
) -> Result<Arc<dyn BatchFunctional>, &'static str> {
    let barriers = needs.asks_for(Stat::Survival).then_some(needs.barriers);
    if barriers.is_none() && !needs.smoothing {
        return Ok(inner);
    }
    if needs.starts_past_barrier {
        // The extremes would count the start. At dates, and with no shift, survival is 0 or 1 already.
        needs.smoothing = false;
        return Ok(Arc::new(Unsmoothed { inner, needs }));
    }
    let discounting = needs.interest.then(|| model.clone());
    (needs.smoothing, needs.interest, needs.barriers) = (false, false, Corridor::default());
    needs = needs.without(Stat::Survival);
    if let Some(corridor @ Corridor { lower, upper }) = barriers {
        let level = if upper.is_finite() { upper } else { lower };
        if discounting.is_none() {
            let sides = [(lower, Stat::Infimum), (upper, Stat::Supremum)].into_iter();
            needs =
                sides.filter(|(level, _)| level.is_finite()).fold(needs, |needs, (_, stat)| needs.and(stat));
        } else if Corridor::before(level) == corridor {
            needs = needs.passage(level);
            needs.ignores_overshoot = true;
        } else {
            return Err(
                "of a payment at the hit, it is found only for one barrier: a lower one below the spot, or an upper one above it",
            );
        }
    }
    Ok(Arc::new(AsPaid { inner, needs, barriers, discounting }))
}

impl AsPaid {
    fn survival(&self, paths: &Paths, count: usize) -> Vec<f64> {
        let mut survival = vec![1.0; count];
        let mut end_where = |column: &[f64], is_hit: &dyn Fn(f64) -> bool| {
            survival
                .iter_mut()
                .zip(column)
                .filter(|(_, value)| is_hit(**value))
                .for_each(|(alive, _)| *alive = 0.0);
        };
        match self.barriers {
            Some(_) if self.discounting.is_some() => end_where(paths.crossed(), &|crossed| crossed > 0.0),
            Some(Corridor { lower, upper }) => {
                if lower.is_finite() {
                    end_where(paths.infimum(), &|lowest| lowest < lower);
                }
                if upper.is_finite() {
                    end_where(paths.supremum(), &|highest| highest > upper);
                }
            }
            None => {}
        }
        survival
    }

    fn interest(&self, paths: &Paths, survival: &[f64]) -> Vec<f64> {
        let Some(model) = &self.discounting else { return Vec::new() };
        let at_closing = model.discount(self.needs.span(model.horizon).to);
        let gain = |(&time, alive): (&f64, &f64)| (1.0 - alive) * (model.discount(time) - at_closing);
        paths.crossing_time().iter().zip(survival).map(gain).collect()
    }
}

impl BatchFunctional for AsPaid {
    fn needs(&self) -> Needs {
        self.needs.clone()
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        let survival = &self.survival(paths, out.len());
        values_given(&*self.inner, paths, survival, &self.interest(paths, survival), out)
    }
}

/// A functional with barriers at dates, on paths that have no shift to integrate over.
struct Unsmoothed {
    inner: Arc<dyn BatchFunctional>,
    needs: Needs,
}

impl BatchFunctional for Unsmoothed {
    fn needs(&self) -> Needs {
        self.needs.clone()
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        let interest = if self.needs.interest { paths.interest() } else { &[] };
        values_given(&*self.inner, paths, paths.survival(), interest, out)
    }
}

/// A functional's values, given which paths survive.
fn values_given(
    functional: &dyn BatchFunctional,
    paths: &Paths,
    survival: &[f64],
    interest: &[f64],
    out: &mut [f64],
) -> Result<(), BoxError> {
    // Every shift keeps a survivor between its barriers, and none saves another path.
    let [least, greatest] = [-1.0, 1.0]
        .map(|side: f64| Vec::from_iter(survival.iter().map(|alive| side * (alive - 0.5) * f64::INFINITY)));
    let fates = Fates { survival, window: [&least, &greatest], interest };
    paths.with_fates(fates, |paths| functional.values(paths, out))
}

/// A functional's value, seen from a level.
pub(crate) struct Beyond {
    pub value: Arc<dyn BatchFunctional>,
    pub level: f64,
    /// With none, it is 1 above the level and otherwise 0. With one, it is the level plus this times the excess.
    pub per_excess: Option<f64>,
}

impl BatchFunctional for Beyond {
    fn needs(&self) -> Needs {
        self.value.needs()
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        let (values, level) =
            (&*paths.shared(&self.value, 1, |values| self.value.values(paths, values))?, self.level);
        // A value that is no number stays so, and is refused.
        match self.per_excess {
            None => {
                combine(
                    out,
                    values,
                    values,
                    |value, _| if value.is_nan() { value } else { f64::from(value > level) },
                )
            }
            Some(slope) => combine(out, values, values, |value, _| {
                if value <= level { level } else { level + slope * (value - level) }
            }),
        }
        Ok(())
    }
}
