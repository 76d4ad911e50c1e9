//! A coefficient of a system, written in Python.

use levymc::{Coefficient, remote::coefficient_on_columns};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::{prelude::*, types::PyTuple};

/// The attributes of `levymc._system.Code`.
#[derive(FromPyObject)]
pub struct Code {
    name: String,
    /// From an array of times and one for each state, to a contiguous array of as many floats.
    evaluate: Py<PyAny>,
}

impl From<Code> for Coefficient {
    fn from(Code { name, evaluate }: Code) -> Self {
        coefficient_on_columns(&name, move |table, out| {
            let values = Python::attach(|py| -> PyResult<Vec<f64>> {
                let columns =
                    PyTuple::new(py, table.chunks(out.len()).map(|column| PyArray1::from_slice(py, column)))?;
                Ok(evaluate.bind(py).call1(columns)?.extract::<PyReadonlyArray1<f64>>()?.to_vec()?)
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
