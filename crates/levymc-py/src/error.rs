//! The library's errors as Python exceptions.

use levymc::Error;
use pyo3::{
    exceptions::{PyOSError, PyRuntimeError, PyValueError},
    prelude::*,
};

/// An exception that came from Python goes back as the same object. The rest get the program's message.
pub fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    if let Error::Sampling { source, .. } | Error::Executor(source) = &error
        && let Some(original) = source.downcast_ref::<PyErr>()
    {
        return Python::attach(|py| original.clone_ref(py));
    }
    match error {
        Error::Write { .. } | Error::NotSaved { .. } => PyOSError::new_err(error.to_string()),
        Error::Executor(_) => PyRuntimeError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// For JSON that this module wrote itself, and so expects to be sound.
pub fn unexpected(error: serde_json::Error) -> PyErr {
    PyRuntimeError::new_err(format!("unexpected data: {error}"))
}
