//! Values of the characteristic exponent, a panel at a time.

use levy_kernels::Nodal;

/// The exponent at the nodes of a panel, with a bound on its error.
#[derive(Clone, Copy, Default)]
pub(super) struct Exponents {
    pub values: Nodal,
    pub error: f64,
}

impl Exponents {
    pub(super) fn add(&mut self, factor: f64, other: &Self) {
        self.values = Nodal::from_fn(|node| self.values.at(node) + factor * other.values.at(node));
        self.error += factor.abs() * other.error;
    }
}
