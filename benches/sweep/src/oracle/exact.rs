//! Numbers that carry their accuracy through arithmetic.

use std::{
    iter::Sum,
    ops::{Add, Mul, Sub},
};

/// A known value.
#[derive(Clone, Copy, Debug)]
pub struct Exact {
    /// The value.
    pub value: f64,
    /// An estimate of its error, on the high side. Infinite or NaN if it could not be computed.
    pub accuracy: f64,
}

impl Exact {
    /// What is returned where no method applies.
    pub const UNKNOWN: Self = Self { value: f64::NAN, accuracy: f64::INFINITY };

    /// A number that is right to its last bit or so.
    pub fn new(value: f64) -> Self {
        Self { value, accuracy: f64::EPSILON * value.abs() }
    }

    /// The result of a closed form, which may have lost some digits to rounding.
    pub fn closed_form(value: f64) -> Self {
        Self { value, accuracy: 1e-11 * value.abs() }
    }

    /// The same value, no more accurate than its distance from a `rougher` one.
    pub fn checked_by(self, rougher: Self) -> Self {
        Self { accuracy: self.accuracy + (self.value - rougher.value).abs(), ..self }
    }

    /// Whether the error is at most this share of the value.
    pub fn is_within(self, share: f64) -> bool {
        self.accuracy <= share * self.value.abs()
    }
}

impl Add for Exact {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, accuracy: self.accuracy + other.accuracy }
    }
}

impl Sub for Exact {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, ..self.add(other) }
    }
}

impl Mul<f64> for Exact {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { value: self.value * factor, accuracy: self.accuracy * factor.abs() }
    }
}

impl Mul for Exact {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let largest = (self.value.abs() + self.accuracy) * other.accuracy + other.value.abs() * self.accuracy;
        Self { value: self.value * other.value, accuracy: largest }
    }
}

impl Sum for Exact {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::new(0.0), Add::add)
    }
}
