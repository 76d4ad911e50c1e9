//! From a built-in functional's description to its code.

use super::{
    Average, Builtin, Outline, Quantity, Simple, compiled::Compiled, contract, expression, kind::Kind,
    options, statistics,
};
use crate::{
    error::Error,
    model::Model,
    paths::{Needs, Stat},
};
use levy_sim::Payoff;

impl Builtin {
    /// `model` ends at its maturity.
    pub(crate) fn compile(&self, model: &Model) -> Result<Compiled, Error> {
        if let Some(key) = self.misplaced_key() {
            return Err(self.refuse_type(&format!("has no `{key}`")));
        }
        let needs = self.needs().resolved(model.horizon)?;
        self.check_on(model)?;
        let origin = model.origin().unwrap_or(0.0);
        let any = f64::NEG_INFINITY..=f64::INFINITY;
        let start = if needs.counts_start() { 0.0 } else { f64::INFINITY };
        let simple = self.simple(&needs, model);
        let (compiled, bounds) = match &self.kind {
            Kind::Expression { formula, level } => {
                return expression::compile(needs, formula, *level, model);
            }
            Kind::Contract(contract) => return contract::compile(contract, self.spot(model)?, model),
            Kind::Terminal => (statistics::summary(Needs::new(), None, origin), any),
            Kind::Supremum => {
                (statistics::summary(needs, Some(Stat::Supremum), origin), origin - start..=f64::INFINITY)
            }
            Kind::Infimum => {
                (statistics::summary(needs, Some(Stat::Infimum), origin), f64::NEG_INFINITY..=origin + start)
            }
            Kind::MaxDrawdown => (statistics::summary(needs, Some(Stat::Drawdown), 0.0), 0.0..=f64::INFINITY),
            Kind::Integral => {
                let added = origin * needs.span(model.horizon).length();
                (statistics::summary(needs, Some(Stat::Integral), added), any)
            }
            Kind::Range => (statistics::range(needs), 0.0..=f64::INFINITY),
            Kind::Crossing { level } => (statistics::crossing(needs, *level, model)?, 0.0..=1.0),
            _ => {
                let option = options::compile(self, needs, model)?;
                let reads_only_prices =
                    !(self.include_start || option.constant) && option.without_parity.is_none();
                return Ok(Compiled { is_arbitrary: false, reads_only_prices, ..option });
            }
        };
        let outline =
            if matches!(self.kind, Kind::Crossing { .. }) { Outline::Unknown } else { Outline::Summary };
        Ok(Compiled { bounds, outline, simple, is_arbitrary: false, reads_only_prices: false, ..compiled })
    }

    fn simple(&self, needs: &Needs, model: &Model) -> Option<Simple> {
        let is_whole = needs.monitoring.is_none() && needs.window.is_none() && model.kinks.is_empty();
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

    /// Only a contract can do without a path of its own, since it reads assets and states by name.
    fn check_on(&self, model: &Model) -> Result<(), Error> {
        if matches!(self.kind, Kind::Contract(_)) { Ok(()) } else { model.check_on() }
    }

    /// Whether it averages logarithms.
    pub(crate) fn is_geometric(&self) -> bool {
        matches!(&self.kind, Kind::Asian(asian) if asian.average == Average::Geometric)
    }

    /// See [`Model::spot`].
    pub(super) fn spot(&self, model: &Model) -> Result<f64, Error> {
        let keys = if model.driven().is_some() { "`rate`" } else { "`spot` and `rate`" };
        let refusal = || self.refuse_type(&format!("an option needs a [market] with {keys}"));
        model.spot().filter(|_| model.terms.is_some()).ok_or_else(refusal)
    }

    pub(super) fn refuse_type(&self, allowed: &str) -> Error {
        Error::invalid("type", format!("{:?}", self.type_name()), allowed)
    }
}
