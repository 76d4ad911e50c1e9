//! The built-in functionals, as descriptions that a problem turns into code.

use crate::paths::Needs;
use serde::Serialize;
use serde_json::{Value, json};

/// Which side of the strike pays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum OptionType {
    /// Pays above the strike.
    Call,
    /// Pays below the strike.
    Put,
}

/// What reaching a barrier does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Knock {
    /// It ends the option.
    Out,
    /// It starts the option.
    In,
}

/// How an Asian option averages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Average {
    /// The mean of the price.
    Arithmetic,
    /// The exponential of the mean of its logarithm.
    Geometric,
}

// Checkpoints identify a functional by this serialisation, so a new field must be skipped at its default.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub(super) enum Kind {
    Terminal,
    Supremum,
    Infimum,
    Range,
    MaxDrawdown,
    Integral,
    Crossing { level: f64 },
    Expression { formula: String },
    European { option: OptionType, strike: f64 },
    Digital { option: OptionType, strike: f64 },
    Asian { option: OptionType, strike: f64, average: Average },
    Lookback { option: OptionType, strike: Option<f64> },
    Barrier { option: OptionType, strike: f64, knock: Knock, lower: Option<f64>, upper: Option<f64> },
}

/// A functional or option that a problem file can name. Monitoring is continuous unless it is set.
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
    pub(super) monitoring: Option<usize>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(super) include_start: bool,
    #[serde(skip)]
    name: Option<String>,
    #[serde(skip)]
    pub(super) grid_exponent: Option<f64>,
}

impl Builtin {
    fn new(kind: Kind) -> Self {
        Self { kind, monitoring: None, include_start: false, name: None, grid_exponent: None }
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
        Self::new(Kind::Expression { formula: formula.into() })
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
        Self::new(Kind::Asian { option, strike, average })
    }

    /// An option on the extreme price, with a fixed strike or, given `None`, a floating one.
    pub fn lookback(option: OptionType, strike: Option<f64>) -> Self {
        Self::new(Kind::Lookback { option, strike })
    }

    /// A European option that is knocked out or in when the price reaches either barrier.
    pub fn barrier(
        option: OptionType,
        strike: f64,
        knock: Knock,
        lower: Option<f64>,
        upper: Option<f64>,
    ) -> Self {
        Self::new(Kind::Barrier { option, strike, knock, lower, upper })
    }

    /// Looks at the path only at the dates T/n, 2T/n, …, T.
    pub fn monitoring(self, n: usize) -> Self {
        Self { monitoring: Some(n), ..self }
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
    pub(crate) fn level(&self) -> Option<f64> {
        if let Kind::Crossing { level } = self.kind { Some(level) } else { None }
    }

    /// The name that it was given, or else its type.
    pub(crate) fn name(&self) -> String {
        self.name.clone().unwrap_or_else(|| json!(self.kind)["type"].as_str().unwrap_or_default().into())
    }

    /// The keys of a problem file that it sets: the serialisation, and what that skips.
    pub(crate) fn record(&self) -> Value {
        // Every field is named, so that a new one cannot be forgotten here.
        let Self { kind: _, monitoring: _, include_start: _, name: _, grid_exponent } = self;
        let mut record = json!(self);
        record["grid_exponent"] = json!(grid_exponent);
        record["name"] = self.name().into();
        record.as_object_mut().into_iter().for_each(|keys| keys.retain(|_, value| !value.is_null()));
        record
    }

    pub(super) fn needs(&self) -> Needs {
        let mut needs = Needs::new();
        (needs.monitoring, needs.grid_exponent) = (self.monitoring, self.grid_exponent);
        needs
    }
}
