//! From a built-in functional's description to its code.

use super::{Builtin, Outline, builtin::Kind, compiled::Compiled, payoffs, statistics};
use crate::{
    error::Error,
    paths::{Needs, Stat},
    setting::Setting,
};

impl Builtin {
    pub(crate) fn compile(&self, setting: &Setting) -> Result<Compiled, Error> {
        let needs = self.needs();
        needs.check()?;
        let compiled = match &self.kind {
            Kind::Terminal => statistics::summary(Needs::new(), None),
            Kind::Supremum => statistics::summary(needs, Some(Stat::Supremum)),
            Kind::Infimum => statistics::summary(needs, Some(Stat::Infimum)),
            Kind::MaxDrawdown => statistics::summary(needs, Some(Stat::Drawdown)),
            Kind::Integral => statistics::summary(needs, Some(Stat::Integral)),
            Kind::Range => statistics::range(needs),
            Kind::Crossing { level } => statistics::crossing(needs, *level, setting),
            Kind::Expression { formula } => statistics::expression(needs, formula, setting),
            _ => payoffs::compile(self, setting),
        }?;
        let is_summary = matches!(
            self.kind,
            Kind::Terminal
                | Kind::Supremum
                | Kind::Infimum
                | Kind::MaxDrawdown
                | Kind::Integral
                | Kind::Range
                | Kind::Lookback { .. }
        );
        let compiled = if is_summary { Compiled { outline: Outline::Summary, ..compiled } } else { compiled };
        let bounds = match self.kind {
            Kind::Expression { .. } => return Ok(compiled),
            Kind::Terminal | Kind::Integral => compiled.bounds.clone(),
            Kind::Infimum => f64::NEG_INFINITY..=0.0,
            Kind::Crossing { .. } => 0.0..=1.0,
            Kind::Digital { .. } => {
                0.0..=setting.market.map_or(1.0, |market| market.discount(setting.horizon))
            }
            _ => 0.0..=f64::INFINITY,
        };
        Ok(Compiled { bounds, is_arbitrary: false, ..compiled })
    }
}
