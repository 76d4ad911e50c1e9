//! Quantiles and shortfalls of a problem's functionals, and the means that they are found from.

use super::{Output, Problem, slips};
use crate::{
    error::Error,
    functional::{Beyond, Outline, Simple, Statistic, as_paid},
};
use levy_sim::Payoff;
use std::sync::Arc;

impl Problem {
    /// Estimates this [`Statistic`] of the functional that was added last, in place of its mean. The target is
    /// then for that number.
    pub fn with_statistic(mut self, statistic: Statistic) -> Result<Self, Error> {
        statistic.check()?;
        slips::check_statistic(statistic, &mut self.warnings);
        let refuse = |allowed: &str| Error::invalid("statistic", format!("{:?}", statistic.name()), allowed);
        let output = self.outputs.last_mut().filter(|last| last.statistic.is_none());
        let output = output
            .ok_or_else(|| refuse("must follow the functional that it is for, which may have only one"))?;
        let written = output.as_written.take().unwrap_or_else(|| output.functional.clone());
        let needs = written.needs().resolved(output.model.horizon)?;
        output.functional = as_paid(written, needs, &output.model).map_err(refuse)?;
        output.needs = output.functional.needs().resolved(output.model.horizon)?;
        output.simple = output.simple.filter(|simple| simple.payoff.is_none());
        (output.statistic, output.without_parity, output.outline) = (Some(statistic), None, Outline::Unknown);
        output.constant = false;
        Ok(self)
    }

    /// Other outputs on its model.
    pub(crate) fn with_outputs(&self, outputs: impl IntoIterator<Item = Output>) -> Self {
        let apart = Vec::from_iter(self.model.apart().into_iter().map(Arc::new));
        let moved = |output: Output| Output {
            model: apart.get(output.needs.path).unwrap_or(&self.model).clone(),
            ..output
        };
        Self { outputs: outputs.into_iter().map(moved).collect(), ..Self::of_model(self.model.clone()) }
    }
}

impl Output {
    /// 1 where its value is above a level.
    pub(crate) fn above(&self, level: f64) -> Self {
        Self {
            outline: Outline::Point,
            simple: self.simple.map(|simple| simple.paying(Payoff::Above, level)),
            bounds: 0.0..=1.0,
            ..self.beyond(level, None)
        }
    }

    /// If `level` is its quantile, this has the mean of its shortfall. At any other, the mean is a little higher.
    pub(crate) fn shortfall_from(&self, level: f64, probability: f64) -> Self {
        let amount = (1.0 - probability).recip();
        let paying =
            |simple: Simple| Simple { amount, offset: level, ..simple.paying(Payoff::Excess, level) };
        Self {
            simple: self.simple.map(paying),
            bounds: level..=level + amount * (self.bounds.end() - level).max(0.0),
            ..self.beyond(level, Some(amount))
        }
    }

    fn beyond(&self, level: f64, per_excess: Option<f64>) -> Self {
        let functional = Arc::new(Beyond { value: self.functional.clone(), level, per_excess });
        Self { functional, statistic: None, is_continuous: false, ..self.clone() }
    }
}
