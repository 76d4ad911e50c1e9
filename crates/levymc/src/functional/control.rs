//! A functional less some controls: simple payoffs on the same path, whose means a transform gives.

use super::{
    BatchFunctional,
    compiled::combine,
    smoothing::{Payout, integrate_shift},
};
use crate::{
    model::Model,
    paths::{Dates, Needs, Paths, Stat},
};
use levy_kernels::exp_in_place;
use mlmc_core::BoxError;
use serde::{Deserialize, Serialize};
use std::{cell::RefCell, sync::Arc};

/// A function of a path. Y is the mean of X if the functional reads an average, and otherwise X(T).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Feature {
    /// Y, and e^Y.
    Log,
    Price,
    /// Those of [`levy_sim::Payoff`], at this level of Y.
    Above(f64),
    Below(f64),
    Excess(f64),
    Shortfall(f64),
    Call(f64),
    Put(f64),
    /// The mean of e^X, always or if Y is beyond a level.
    MeanPrice,
    MeanPriceAbove(f64),
    MeanPriceBelow(f64),
    /// Over the whole horizon.
    Supremum,
    Infimum,
}

impl Feature {
    /// The cost of one on a path.
    pub(crate) const COST: f64 = 0.12;

    pub(crate) fn is_on_average(needs: &Needs) -> bool {
        needs.asks_for(Stat::MeanExp) || needs.asks_for(Stat::Integral)
    }

    /// The level of Y at which it steps, and about how far it rises there.
    pub(crate) fn step(self) -> Option<(f64, f64)> {
        Some(match self {
            Self::Above(level) => (level, 1.0),
            Self::Below(level) => (level, -1.0),
            Self::MeanPriceAbove(level) => (level, level.exp()),
            Self::MeanPriceBelow(level) => (level, -level.exp()),
            _ => return None,
        })
    }

    pub(crate) fn is_extreme(self) -> bool {
        matches!(self, Self::Supremum | Self::Infimum)
    }

    /// Whether a functional with these needs can have it.
    pub(crate) fn suits(self, needs: &Needs, model: &Model) -> bool {
        // The transforms for these know nothing of a bend.
        let is_levy = model.kinks.is_empty();
        let is_whole = is_levy && needs.monitoring.is_none() && needs.window.is_none();
        match self {
            Self::MeanPrice => needs.asks_for(Stat::MeanExp),
            Self::MeanPriceAbove(_) | Self::MeanPriceBelow(_) => {
                needs.asks_for(Stat::MeanExp) && is_levy && matches!(needs.monitoring, Some(Dates::Even(_)))
            }
            Self::Supremum => needs.asks_for(Stat::Supremum) && is_whole,
            Self::Infimum => needs.asks_for(Stat::Infimum) && is_whole,
            _ => true,
        }
    }

    fn payout(self) -> Option<Payout> {
        let any = Payout::ONE;
        Some(match self {
            Self::Above(above) => Payout { above, ..any },
            Self::Below(below) => Payout { below, ..any },
            Self::Call(above) => Payout { cash: -above.exp(), shares: 1.0, above, ..any },
            Self::Put(below) => Payout { cash: below.exp(), shares: -1.0, below, ..any },
            _ => return None,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Control {
    pub feature: Feature,
    pub mean: f64,
    /// What is taken from the functional is this times the feature's distance from its mean.
    pub coefficient: f64,
}

/// A functional less its controls, which has the same mean.
pub(crate) struct Controlled {
    /// `None` stands for 0.
    inner: Option<Arc<dyn BatchFunctional>>,
    needs: Needs,
    controls: Vec<Control>,
}

#[derive(Default)]
struct Columns {
    log: Vec<f64>,
    price: Vec<f64>,
    scratch: Vec<f64>,
}

thread_local! {
    static COLUMNS: RefCell<Columns> = RefCell::default();
}

impl Controlled {
    /// `needs` are the functional's.
    pub(crate) fn new(
        inner: Option<Arc<dyn BatchFunctional>>,
        needs: &Needs,
        controls: Vec<Control>,
    ) -> Self {
        let needs = if Feature::is_on_average(needs) { needs.clone().integral() } else { needs.clone() };
        Self { inner, needs, controls }
    }

    /// The feature itself, as a functional with these needs has it.
    pub(crate) fn feature(needs: &Needs, feature: Feature) -> Self {
        Self::new(None, needs, vec![Control { feature, mean: 0.0, coefficient: -1.0 }])
    }

    fn subtract(&self, paths: &Paths, columns: &mut Columns, out: &mut [f64]) {
        let Columns { log, price, scratch } = columns;
        [&mut *log, price, scratch].into_iter().for_each(|column| column.resize(out.len(), 0.0));
        let is_on_average = Feature::is_on_average(&self.needs);
        let (source, factor) =
            if is_on_average { (paths.integral(), paths.span().recip()) } else { (paths.end(), 1.0) };
        combine(log, source, source, |value, _| value * factor);
        if self
            .controls
            .iter()
            .any(|control| matches!(control.feature, Feature::Price | Feature::Call(_) | Feature::Put(_)))
        {
            price.copy_from_slice(log);
            exp_in_place(price);
        }
        // A control follows a smoothed payoff only if it is smoothed alike.
        let is_smoothed = self.needs.smoothing && paths.shift().deviation > 0.0 && !is_on_average;
        for control in &self.controls {
            if let Some(payout) = control.feature.payout().filter(|_| is_smoothed) {
                integrate_shift(paths, None, payout, scratch);
                control.take(out, scratch, |value| value);
                continue;
            }
            match control.feature {
                Feature::Log => control.take(out, log, |log| log),
                Feature::Price => control.take(out, price, |price| price),
                Feature::Above(level) => control.take(out, log, |log| f64::from(log > level)),
                Feature::Below(level) => control.take(out, log, |log| f64::from(log < level)),
                Feature::Excess(level) => control.take(out, log, |log| (log - level).max(0.0)),
                Feature::Shortfall(level) => control.take(out, log, |log| (level - log).max(0.0)),
                Feature::Call(level) => control.take_option(out, price, 1.0, level.exp()),
                Feature::Put(level) => control.take_option(out, price, -1.0, level.exp()),
                Feature::MeanPrice => control.take(out, paths.mean_exp(), |mean| mean),
                Feature::MeanPriceAbove(level) | Feature::MeanPriceBelow(level) => {
                    let sign = if control.feature == Feature::MeanPriceAbove(level) { 1.0 } else { -1.0 };
                    combine(scratch, paths.mean_exp(), log, |mean, log| {
                        if sign * (log - level) > 0.0 { mean } else { 0.0 }
                    });
                    control.take(out, scratch, |value| value);
                }
                Feature::Supremum => control.take(out, paths.supremum(), |highest| highest),
                Feature::Infimum => control.take(out, paths.infimum(), |lowest| lowest),
            }
        }
    }
}

impl Control {
    #[inline(always)]
    fn take(&self, out: &mut [f64], column: &[f64], feature: impl Fn(f64) -> f64) {
        let Self { mean, coefficient, .. } = *self;
        fearless_simd::dispatch!(levy_kernels::simd_level(), _ => {
            for (out, &value) in out.iter_mut().zip(column) {
                *out -= coefficient * (feature(value) - mean);
            }
        });
    }

    fn take_option(&self, out: &mut [f64], prices: &[f64], sign: f64, strike: f64) {
        self.take(out, prices, |price| (sign * (price - strike)).max(0.0));
    }
}

impl BatchFunctional for Controlled {
    fn needs(&self) -> Needs {
        self.needs.clone()
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        match &self.inner {
            Some(inner) => inner.values(paths, out)?,
            None => out.fill(0.0),
        }
        COLUMNS.with_borrow_mut(|columns| self.subtract(paths, columns, out));
        Ok(())
    }
}
