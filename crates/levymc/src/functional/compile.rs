//! From a built-in functional's description to its code.

use super::{
    Builtin, Outline, Quantity, Simple, compiled::Compiled, contract, expression, kind::Kind, options,
    statistics,
};
use crate::{
    error::Error,
    paths::{Needs, Stat},
    setting::{Market, Setting},
};
use levy_sim::Payoff;

impl Builtin {
    /// `setting` ends at its maturity.
    pub(crate) fn compile(&self, setting: &Setting) -> Result<Compiled, Error> {
        if let Some(key) = self.misplaced_key() {
            return Err(self.refuse_type(&format!("has no `{key}`")));
        }
        let needs = self.needs().resolved(setting.horizon)?;
        let any = f64::NEG_INFINITY..=f64::INFINITY;
        let start = if needs.counts_start() { 0.0 } else { f64::INFINITY };
        let simple = self.simple(&needs, setting);
        let (compiled, bounds) = match &self.kind {
            Kind::Expression { formula, level } => {
                return expression::compile(needs, formula, *level, setting);
            }
            Kind::Contract(contract) => return contract::compile(contract, self.market(setting)?, setting),
            Kind::Terminal => (statistics::summary(Needs::new(), None), any),
            Kind::Supremum => (statistics::summary(needs, Some(Stat::Supremum)), 0.0 - start..=f64::INFINITY),
            Kind::Infimum => (statistics::summary(needs, Some(Stat::Infimum)), f64::NEG_INFINITY..=start),
            Kind::MaxDrawdown => (statistics::summary(needs, Some(Stat::Drawdown)), 0.0..=f64::INFINITY),
            Kind::Integral => (statistics::summary(needs, Some(Stat::Integral)), any),
            Kind::Range => (statistics::range(needs), 0.0..=f64::INFINITY),
            Kind::Crossing { level } => (statistics::crossing(needs, *level, setting)?, 0.0..=1.0),
            _ => return Ok(Compiled { is_arbitrary: false, ..options::compile(self, needs, setting)? }),
        };
        let outline =
            if matches!(self.kind, Kind::Crossing { .. }) { Outline::Unknown } else { Outline::Summary };
        Ok(Compiled { bounds, outline, simple, is_arbitrary: false, ..compiled })
    }

    fn simple(&self, needs: &Needs, setting: &Setting) -> Option<Simple> {
        let is_whole = needs.monitoring.is_none() && needs.window.is_none() && setting.kinks.is_empty();
        let supremum = is_whole.then_some(Simple::itself(Quantity::Supremum));
        match self.kind {
            Kind::Terminal => Some(Simple::itself(Quantity::End)),
            Kind::Supremum => supremum,
            Kind::Crossing { level: level @ 0.0.. } => {
                supremum.map(|simple| simple.paying(Payoff::Above, level))
            }
            _ => None,
        }
    }

    fn misplaced_key(&self) -> Option<&'static str> {
        let is_contract = matches!(self.kind, Kind::Contract(_));
        let reads_end = matches!(self.kind, Kind::Terminal | Kind::European { .. } | Kind::Digital { .. });
        (self.misplaced)
            .or((self.window.is_some() && (is_contract || reads_end)).then_some("window"))
            .or((self.monitoring.is_some() && is_contract).then_some("monitoring"))
    }

    pub(super) fn market(&self, setting: &Setting) -> Result<Market, Error> {
        setting.market.ok_or_else(|| self.refuse_type("an option needs a [market] with `spot` and `rate`"))
    }

    pub(super) fn refuse_type(&self, allowed: &str) -> Error {
        Error::invalid("type", format!("{:?}", self.type_name()), allowed)
    }
}
