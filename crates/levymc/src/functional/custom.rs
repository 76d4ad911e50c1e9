//! The traits for users' functionals.

use crate::paths::{Needs, Path, Paths};
use mlmc_core::BoxError;

/// A number computed from a path. See the [guide](crate::guide) for an example.
pub trait Functional: Send + Sync {
    /// What [`value`](Self::value) will read. Nothing else is computed.
    fn needs(&self) -> Needs;

    /// The value on one path.
    fn value(&self, path: &Path) -> f64;
}

/// A functional that takes many paths at a time, and may fail.
pub trait BatchFunctional: Send + Sync {
    /// What [`values`](Self::values) will read. Nothing else is computed.
    fn needs(&self) -> Needs;

    /// Writes one value for each path. An error ends the run and reaches its caller.
    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError>;
}

impl<F: Functional> BatchFunctional for F {
    fn needs(&self) -> Needs {
        Functional::needs(self)
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        out.iter_mut().zip(paths.iter()).for_each(|(out, path)| *out = self.value(&path));
        Ok(())
    }
}

impl Functional for Box<dyn Functional> {
    fn needs(&self) -> Needs {
        Functional::needs(&**self)
    }

    fn value(&self, path: &Path) -> f64 {
        (**self).value(path)
    }
}

pub(crate) struct Closure<F>(pub Needs, pub F);

impl<F: Fn(&Path) -> f64 + Send + Sync> Functional for Closure<F> {
    fn needs(&self) -> Needs {
        self.0.clone()
    }

    fn value(&self, path: &Path) -> f64 {
        (self.1)(path)
    }
}
