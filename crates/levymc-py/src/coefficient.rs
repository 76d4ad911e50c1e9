//! A coefficient of a system, written in Python.

use levymc::{Coefficient, remote::coefficient_on_columns};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

/// The attributes of `levymc._system.Code`.
#[derive(FromPyObject)]
pub struct Code {
    name: String,
    /// From a matrix with a row of times and one for each state, to a contiguous array with a float for each column.
    evaluate: Py<PyAny>,
}

impl From<Code> for Coefficient {
    fn from(Code { name, evaluate }: Code) -> Self {
        coefficient_on_columns(&name, move |table, out| {
            let values = Python::attach(|py| -> PyResult<Vec<f64>> {
                let rows = PyArray1::from_slice(py, table).reshape([table.len() / out.len(), out.len()])?;
                Ok(evaluate.bind(py).call1((rows,))?.extract::<PyReadonlyArray1<f64>>()?.to_vec()?)
            })?;
            if values.len() != out.len() {
                return Err(
                    format!("a coefficient gave {} values for {} paths", values.len(), out.len()).into()
                );
            }
            out.copy_from_slice(&values);
            Ok(())
        })
    }
}
