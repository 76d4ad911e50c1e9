//! Payoffs that can be given to levymc as a formula or as a closure.

use crate::oracle::{Scene, Side};
use levymc::{Needs, Path};
use std::{
    fmt,
    ops::{Add, Div, Mul, Sub},
    sync::Arc,
};

type Value = dyn Fn(&Scene, &Path) -> f64 + Send + Sync;

/// A function of a path, as text and as code.
#[derive(Clone)]
pub(crate) struct Expression {
    text: String,
    value: Arc<Value>,
    variables: Vec<Variable>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Variable {
    End,
    Extreme(Side),
    Integral,
    EndPrice,
    ExtremePrice(Side),
    MeanPrice,
    Discount,
    /// The increment up to one of so many dates, counted from 1. Formulas have no word for it.
    Move {
        date: usize,
        dates: usize,
    },
}

impl Variable {
    fn name(self) -> String {
        let extreme = |side| if side == Side::Up { "max" } else { "min" };
        match self {
            Self::End => "x_end".into(),
            Self::Extreme(side) => format!("x_{}", extreme(side)),
            Self::Integral => "x_integral".into(),
            Self::EndPrice => "s_end".into(),
            Self::ExtremePrice(side) => format!("s_{}", extreme(side)),
            Self::MeanPrice => "s_mean".into(),
            Self::Discount => "discount".into(),
            Self::Move { date, dates } => format!("move_{date}_of_{dates}"),
        }
    }

    fn read(self, scene: &Scene, path: &Path) -> f64 {
        let spot = scene.market.map_or(f64::NAN, |market| market.spot);
        match self {
            Self::End => path.end(),
            Self::Extreme(Side::Up) => path.supremum(),
            Self::Extreme(Side::Down) => path.infimum(),
            Self::Integral => path.integral(),
            Self::EndPrice => spot * path.end().exp(),
            Self::ExtremePrice(side) => spot * Self::Extreme(side).read(scene, path).exp(),
            Self::MeanPrice => spot * path.mean_exp(),
            Self::Discount => scene.discount(),
            Self::Move { date, .. } => {
                let at = |date: usize| [0.0].into_iter().chain(path.at_dates()).nth(date).unwrap_or(f64::NAN);
                at(date) - at(date - 1)
            }
        }
    }

    fn add_to(self, needs: Needs) -> Needs {
        match self {
            Self::End | Self::EndPrice | Self::Discount => needs,
            Self::Extreme(Side::Up) | Self::ExtremePrice(Side::Up) => needs.supremum(),
            Self::Extreme(Side::Down) | Self::ExtremePrice(Side::Down) => needs.infimum(),
            Self::Integral => needs.integral(),
            Self::MeanPrice => needs.mean_exp(),
            Self::Move { dates, .. } => needs.dates(dates),
        }
    }
}

impl From<Variable> for Expression {
    fn from(variable: Variable) -> Self {
        let value = Arc::new(move |scene: &Scene, path: &Path| variable.read(scene, path));
        Self { text: variable.name(), value, variables: vec![variable] }
    }
}

impl From<f64> for Expression {
    fn from(number: f64) -> Self {
        let text = if number < 0.0 { format!("({number:?})") } else { format!("{number:?}") };
        Self { text, value: Arc::new(move |_, _| number), variables: Vec::new() }
    }
}

impl Expression {
    /// 1 if it is beyond `level`, and otherwise 0.
    pub fn beyond(self, side: Side, level: f64) -> Self {
        match side {
            Side::Up => self.join(">", level.into(), |x, level| f64::from(x > level)),
            Side::Down => self.join("<", level.into(), |x, level| f64::from(x < level)),
        }
    }

    /// How far it is beyond `level`, or 0.
    pub fn excess(self, side: Side, level: impl Into<Self>) -> Self {
        let gap = if side == Side::Up { self - level } else { level.into() - self };
        gap.apply(|gap| format!("max({gap}, 0)"), |gap| gap.max(0.0))
    }

    pub fn exp(self) -> Self {
        self.apply(|x| format!("exp({x})"), f64::exp)
    }

    pub fn power(self, power: u32) -> Self {
        if power == 1 { self } else { self.join("^", f64::from(power).into(), f64::powf) }
    }

    pub fn discounted(self) -> Self {
        Self::from(Variable::Discount) * self
    }

    /// Whether a problem file can hold it.
    pub fn is_formula(&self) -> bool {
        !self.variables.iter().any(|variable| matches!(variable, Variable::Move { .. }))
    }

    pub fn needs(&self) -> Needs {
        self.variables.iter().fold(Needs::new(), |needs, variable| variable.add_to(needs))
    }

    pub fn closure(&self, scene: Scene) -> impl Fn(&Path) -> f64 + Send + Sync + 'static {
        let value = self.value.clone();
        move |path| value(&scene, path)
    }

    fn apply(self, text: fn(&str) -> String, function: fn(f64) -> f64) -> Self {
        let (text, inner) = (text(&self.to_string()), self.value);
        Self { text, value: Arc::new(move |scene, path| function(inner(scene, path))), ..self }
    }

    fn join(self, symbol: &str, other: Self, operator: fn(f64, f64) -> f64) -> Self {
        let (left, right) = (self.value, other.value);
        Self {
            text: format!("({} {symbol} {})", self.text, other.text),
            value: Arc::new(move |scene, path| operator(left(scene, path), right(scene, path))),
            variables: [self.variables, other.variables].concat(),
        }
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $symbol:literal) => {
        impl<T: Into<Expression>> $name<T> for Expression {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.join($symbol, other.into(), $name::$method)
            }
        }
    };
}

operator!(Add, add, "+");
operator!(Sub, sub, "-");
operator!(Mul, mul, "*");
operator!(Div, div, "/");

/// The formula, without the brackets around the whole.
impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.text.strip_prefix('(').and_then(|text| text.strip_suffix(')')).unwrap_or(&self.text))
    }
}
