//! The drift of a state, or its response to a driver.

use levymc_formula::Formula;
use mlmc_core::{BoxError, catch_panic};
use serde_json::{Value, json};
use std::{fmt, sync::Arc};

/// The cost of a user's code on one path.
const CODE_COST: f64 = 8.0;

/// Takes a table whose columns are the time and then each state, and writes one value for each row.
type Code = dyn Fn(&[f64], &mut [f64]) -> Result<(), BoxError> + Send + Sync;

/// A function of the time and the states of a [`System`](crate::System): a number, a formula of `t` and the states'
/// names, or a [closure](Self::function).
#[derive(Clone)]
pub struct Coefficient(Written);

#[derive(Clone)]
enum Written {
    Formula(String),
    Code { name: String, code: Arc<Code>, is_slow_to_call: bool },
}

impl From<&str> for Coefficient {
    fn from(formula: &str) -> Self {
        Self(Written::Formula(formula.into()))
    }
}

impl From<String> for Coefficient {
    fn from(formula: String) -> Self {
        Self(Written::Formula(formula))
    }
}

impl From<f64> for Coefficient {
    fn from(constant: f64) -> Self {
        Self(Written::Formula(format!("{constant:?}")))
    }
}

impl fmt::Debug for Coefficient {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "Coefficient({})", self.record())
    }
}

impl Coefficient {
    /// A closure of the time and the states, in the order in which they were added. A checkpoint knows it only by
    /// its name, so change the name when you change what it computes.
    pub fn function(name: &str, value: impl Fn(f64, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        let code = move |table: &[f64], out: &mut [f64]| {
            let (rows, mut states) = (out.len(), vec![0.0; table.len() / out.len() - 1]);
            for (row, out) in out.iter_mut().enumerate() {
                states
                    .iter_mut()
                    .zip(table[rows + row..].iter().step_by(rows))
                    .for_each(|(state, y)| *state = *y);
                *out = value(table[row], &states);
            }
            Ok(())
        };
        Self(Written::Code { name: name.into(), code: Arc::new(code), is_slow_to_call: false })
    }

    /// Code that takes thousands of paths at once: a column of times, and then one for each state.
    pub(crate) fn on_columns(
        name: &str,
        code: impl Fn(&[f64], &mut [f64]) -> Result<(), BoxError> + Send + Sync + 'static,
    ) -> Self {
        Self(Written::Code { name: name.into(), code: Arc::new(code), is_slow_to_call: true })
    }

    /// As a problem file has it.
    pub(crate) fn record(&self) -> Value {
        match &self.0 {
            Written::Formula(text) => {
                text.parse().ok().filter(|x: &f64| x.is_finite()).map_or_else(|| json!(text), |x| json!(x))
            }
            Written::Code { name, .. } => json!({ "type": "custom", "name": name }),
        }
    }

    pub(super) fn is_slow_to_call(&self) -> bool {
        matches!(self.0, Written::Code { is_slow_to_call: true, .. })
    }

    /// `names` are `t` and those of the states.
    pub(super) fn compile(&self, names: &[&str]) -> Result<Field, String> {
        let formula = match &self.0 {
            Written::Formula(text) => Formula::parse(text, names)?.vectorised(),
            Written::Code { code, .. } => return Ok(Field::Code(code.clone(), names.len())),
        };
        if (0..names.len()).any(|column| formula.uses(column)) {
            return Ok(Field::Formula(formula));
        }
        let mut value = [0.0];
        formula.evaluate(&[], &mut value);
        if value[0].is_finite() {
            Ok(Field::Constant(value[0]))
        } else {
            Err("it is not a finite number".into())
        }
    }
}

/// A coefficient that is ready to run.
pub(crate) enum Field {
    Constant(f64),
    Formula(Formula),
    /// With the number of its columns.
    Code(Arc<Code>, usize),
}

impl Field {
    /// The table's columns are as long as `out`: the time, the states, and perhaps others.
    pub(crate) fn evaluate(&self, table: &[f64], out: &mut [f64]) -> Result<(), BoxError> {
        match self {
            Self::Constant(value) => out.fill(*value),
            Self::Formula(formula) => formula.evaluate_table(table, out),
            Self::Code(code, columns) => return catch_panic(|| code(&table[..columns * out.len()], out)),
        }
        Ok(())
    }

    /// At one time and one value of each variable; NaN if it fails there.
    pub(crate) fn at(&self, point: &[f64]) -> f64 {
        let mut value = [0.0];
        self.evaluate(point, &mut value).map_or(f64::NAN, |()| value[0])
    }

    pub(super) fn formula(&self) -> Option<&Formula> {
        if let Self::Formula(formula) = self { Some(formula) } else { None }
    }

    pub(crate) fn is_constant(&self) -> bool {
        matches!(self, Self::Constant(_))
    }

    pub(crate) fn may_read(&self, state: usize) -> bool {
        self.may_read_column(1 + state)
    }

    pub(crate) fn may_read_time(&self) -> bool {
        self.may_read_column(0)
    }

    fn may_read_column(&self, column: usize) -> bool {
        match self {
            Self::Constant(_) => false,
            Self::Formula(formula) => formula.uses(column),
            Self::Code(..) => true,
        }
    }

    pub(crate) fn cost(&self) -> f64 {
        match self {
            Self::Constant(_) => 0.0,
            Self::Formula(formula) => formula.cost(),
            Self::Code(..) => CODE_COST,
        }
    }
}
