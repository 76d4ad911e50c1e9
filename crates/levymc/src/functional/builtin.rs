//! The built-in functionals, as descriptions that a problem turns into code.

use super::kind::{
    Asian, Average, BarrierOption, Contract, Event, Kind, Knock, Lookback, OptionType, Paid, Touch, Trigger,
};
use crate::paths::{Dates, Needs, Span};
use serde::Serialize;
use serde_json::{Value, json};

/// A functional or option that a problem file can name. Monitoring is continuous unless it is set.
///
/// Times are in years from now; see [`years_between`](crate::years_between) for calendar dates. A model that
/// its type does not have is refused when it is added to a problem.
///
/// ```
/// use levymc::{Average, Builtin, OptionType};
///
/// let monthly = Builtin::asian(OptionType::Call, 100.0, Average::Arithmetic).monitoring(12);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[must_use]
pub struct Builtin {
    #[serde(flatten)]
    pub(super) kind: Kind,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) monitoring: Option<Dates>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) window: Option<Span>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) maturity: Option<f64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(super) include_start: bool,
    /// Whether `monitoring` was given as times. A count too becomes a list as time passes.
    #[serde(skip)]
    has_listed_monitoring: bool,
    #[serde(skip)]
    name: Option<String>,
    #[serde(skip)]
    pub(super) grid_exponent: Option<f64>,
    /// A key that was set, and that its type does not have.
    #[serde(skip)]
    pub(super) misplaced: Option<&'static str>,
}

impl Builtin {
    fn new(kind: Kind) -> Self {
        Self {
            kind,
            monitoring: None,
            window: None,
            maturity: None,
            include_start: false,
            has_listed_monitoring: false,
            name: None,
            grid_exponent: None,
            misplaced: None,
        }
    }

    /// X(T).
    pub fn terminal() -> Self {
        Self::new(Kind::Terminal)
    }

    /// The supremum of X.
    pub fn supremum() -> Self {
        Self::new(Kind::Supremum)
    }

    /// The infimum of X.
    pub fn infimum() -> Self {
        Self::new(Kind::Infimum)
    }

    /// The supremum minus the infimum.
    pub fn range() -> Self {
        Self::new(Kind::Range)
    }

    /// The largest fall of X from an earlier value.
    pub fn max_drawdown() -> Self {
        Self::new(Kind::MaxDrawdown)
    }

    /// The integral of X over [0, T].
    pub fn integral() -> Self {
        Self::new(Kind::Integral)
    }

    /// 1 if X goes above a `level` of 0 or more, or below a negative one.
    pub fn crossing(level: f64) -> Self {
        Self::new(Kind::Crossing { level })
    }

    /// A formula over `x_end x_max x_min x_integral` and, with a market, `s_end s_max s_min s_mean discount`.
    pub fn expression(formula: &str) -> Self {
        Self::new(Kind::Expression { formula: formula.into(), level: None })
    }

    /// A European option. Like all options here, it needs a market and is discounted.
    pub fn european(option: OptionType, strike: f64) -> Self {
        Self::new(Kind::European { option, strike })
    }

    /// Pays 1 if the final price is beyond the strike.
    pub fn digital(option: OptionType, strike: f64) -> Self {
        Self::new(Kind::Digital { option, strike })
    }

    /// An option on the average price.
    pub fn asian(option: OptionType, strike: f64, average: Average) -> Self {
        Self::new(Kind::Asian(Asian { option, strike: Some(strike), average, past_fixings: Vec::new() }))
    }

    /// An option on the final price, whose strike is the average price.
    pub fn average_strike(option: OptionType, average: Average) -> Self {
        Self::new(Kind::Asian(Asian { option, strike: None, average, past_fixings: Vec::new() }))
    }

    /// An option on the extreme price, with a fixed strike or, given `None`, a floating one.
    pub fn lookback(option: OptionType, strike: Option<f64>) -> Self {
        Self::new(Kind::Lookback(Lookback { option, strike, extreme_so_far: None }))
    }

    /// A European option that is knocked out or in when the price reaches either barrier.
    pub fn barrier(
        option: OptionType,
        strike: f64,
        knock: Knock,
        lower: Option<f64>,
        upper: Option<f64>,
    ) -> Self {
        let trigger = Trigger { knock, lower, upper };
        Self::new(Kind::Barrier(BarrierOption { option, strike, trigger, rebate: None, rebate_paid: None }))
    }

    /// Pays 1 if the price reaches either barrier ([`Knock::In`]), or if it reaches neither ([`Knock::Out`]).
    pub fn touch(knock: Knock, lower: Option<f64>, upper: Option<f64>) -> Self {
        Self::new(Kind::Touch(Touch { trigger: Trigger { knock, lower, upper }, paid: Paid::Expiry }))
    }

    /// What some scripts pay, given the first values of the names that they keep.
    ///
    /// ```
    /// let cliquet = levymc::Builtin::contract(&[("last", 100.0)])
    ///     .event(4, "pay 100 * min(max(s / last - 1, 0), 0.05); last = s");
    /// ```
    pub fn contract(state: &[(&str, f64)]) -> Self {
        let state = state.iter().map(|&(name, value)| (name.into(), value)).collect();
        Self::new(Kind::Contract(Contract { state, events: Vec::new(), passed: 0.0 }))
    }

    /// Runs a contract's script at the dates T/n, 2T/n, …, T. Events on one date run in the order of these calls.
    pub fn event(self, n: usize, script: &str) -> Self {
        self.with_event(Event { dates: Dates::Even(n), script: script.into() })
    }

    /// The same at these times, in order.
    pub fn event_at(self, times: &[f64], script: &str) -> Self {
        self.with_event(Event { dates: Dates::Listed(times.into()), script: script.into() })
    }

    fn with_event(mut self, event: Event) -> Self {
        match &mut self.kind {
            Kind::Contract(contract) => contract.events.push(event),
            _ => self.misplaced = Some("event"),
        }
        self
    }

    /// Looks at the path only at the dates T/n, 2T/n, …, T. A barrier that the spot is past is reached today.
    pub fn monitoring(self, n: usize) -> Self {
        Self { monitoring: Some(Dates::Even(n)), has_listed_monitoring: false, ..self }
    }

    /// The same at these times, in order. T counts only if it is listed, and for barriers so does today.
    pub fn monitoring_at(self, times: &[f64]) -> Self {
        Self { monitoring: Some(Dates::Listed(times.into())), has_listed_monitoring: true, ..self }
    }

    /// See [`Needs::window`].
    pub fn window(self, from: f64, to: f64) -> Self {
        Self { window: Some(Span { from, to }), ..self }
    }

    /// Ends and pays at this time T, which may be later than the problem's horizon.
    pub fn maturity(self, time: f64) -> Self {
        Self { maturity: Some(time), ..self }
    }

    /// Prices that count in an Asian option's average beside the dates to come.
    pub fn past_fixings(mut self, prices: &[f64]) -> Self {
        match &mut self.kind {
            Kind::Asian(asian) => asian.past_fixings = prices.into(),
            _ => self.misplaced = Some("past_fixings"),
        }
        self
    }

    /// The highest or lowest price that a lookback has seen before today.
    pub fn extreme_so_far(mut self, price: f64) -> Self {
        match &mut self.kind {
            Kind::Lookback(lookback) => lookback.extreme_so_far = Some(price),
            _ => self.misplaced = Some("extreme_so_far"),
        }
        self
    }

    /// What a barrier option pays if it is knocked out, or is never knocked in.
    pub fn rebate(mut self, amount: f64) -> Self {
        match &mut self.kind {
            Kind::Barrier(barrier) => barrier.rebate = Some(amount),
            _ => self.misplaced = Some("rebate"),
        }
        self
    }

    /// When a touch or a rebate is paid. By default a knock-out's rebate is paid at the hit, and the rest at expiry.
    pub fn paid(mut self, paid: Paid) -> Self {
        match &mut self.kind {
            Kind::Barrier(barrier) => barrier.rebate_paid = Some(paid),
            Kind::Touch(touch) => touch.paid = paid,
            _ => self.misplaced = Some("paid"),
        }
        self
    }

    /// Lets a formula read `crossed`, `crossing_time` and `overshoot`: see [`Needs::passage`].
    pub fn level(mut self, level: f64) -> Self {
        match &mut self.kind {
            Kind::Expression { level: own, .. } => *own = Some(level),
            _ => self.misplaced = Some("level"),
        }
        self
    }

    /// Counts the starting price in a discretely monitored average.
    pub fn include_start(self) -> Self {
        Self { include_start: true, ..self }
    }

    /// See [`Needs::grid_exponent`]. It matters only where the functional needs the grid.
    pub fn grid_exponent(self, p: f64) -> Self {
        Self { grid_exponent: Some(p), ..self }
    }

    /// Sets the name shown in results.
    pub fn named(self, name: &str) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The level of X that it watches, if it has one.
    pub(crate) fn watched_level(&self) -> Option<f64> {
        match self.kind {
            Kind::Crossing { level } => Some(level),
            Kind::Expression { level, .. } => level,
            _ => None,
        }
    }

    /// Its side and its strike, if it is a European option.
    pub(crate) fn as_european(&self) -> Option<(OptionType, f64)> {
        match self.kind {
            Kind::European { option, strike } => Some((option, strike)),
            _ => None,
        }
    }

    /// Whether a small change in the path changes it little.
    pub(crate) fn is_continuous(&self) -> bool {
        use Kind::{Asian, European, Infimum, Integral, Lookback, MaxDrawdown, Range, Supremum, Terminal};
        let is_summary = matches!(self.kind, Terminal | Supremum | Infimum | Range | MaxDrawdown | Integral);
        is_summary || matches!(self.kind, European { .. } | Asian { .. } | Lookback { .. })
    }

    /// Its monitoring dates, and those of its events.
    pub(crate) fn dates_mut(&mut self) -> impl Iterator<Item = &mut Dates> {
        let events = match &mut self.kind {
            Kind::Contract(contract) => &mut contract.events[..],
            _ => &mut [],
        };
        self.monitoring.iter_mut().chain(events.iter_mut().map(|event| &mut event.dates))
    }

    pub(super) fn type_name(&self) -> String {
        json!(self.kind)["type"].as_str().unwrap_or_default().into()
    }

    /// The name that it was given, or else its type.
    pub(crate) fn name(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.type_name())
    }

    /// The keys of a problem file that it sets: the serialisation, and what that skips.
    pub(crate) fn record(&self) -> Value {
        // Every field is named, so that a new one cannot be forgotten here.
        let Self {
            kind,
            monitoring: _,
            window: _,
            maturity: _,
            include_start: _,
            has_listed_monitoring: _,
            name: _,
            grid_exponent,
            misplaced: _,
        } = self;
        let mut record = json!(self);
        if let Kind::Barrier(barrier @ BarrierOption { rebate: Some(_), .. }) = kind {
            record["rebate_paid"] = json!(barrier.rebate_paid());
        }
        record["grid_exponent"] = json!(grid_exponent);
        record["name"] = self.name().into();
        record.as_object_mut().into_iter().for_each(|keys| keys.retain(|_, value| !value.is_null()));
        record
    }

    pub(super) fn needs(&self) -> Needs {
        let mut needs = Needs::new();
        (needs.monitoring, needs.window, needs.grid_exponent) =
            (self.monitoring.clone(), self.window, self.grid_exponent);
        needs.has_listed_monitoring = self.has_listed_monitoring;
        needs
    }
}
