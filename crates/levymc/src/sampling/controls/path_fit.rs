//! The coefficients of a level's own [features](crate::sampling::Features), from a pilot's paths.

use super::regression::{Feature, Regression, WORTHWHILE, dot, subtract};
use levy_kernels::Lanes;
use mlmc_core::Moments;

/// A feature whose sum of squares is that of fewer paths than this, at its largest value, has the full penalty.
const FEW_PATHS: f64 = 25.0;

/// The weight of each control in one output.
pub(crate) type Coefficients = Vec<f64>;

/// Fits each output's values. An output gets controls only if a fit on one half helps on the other.
/// A control that varies by less than its entry in `floors` is rounding noise, whose mean is not known.
pub(crate) fn fit(controls: &[Lanes], floors: &[f64], outputs: &[Vec<f64>]) -> Vec<Option<Coefficients>> {
    let column = |control: usize| controls.chunks(floors.len()).flat_map(|block| block[control].0).collect();
    let columns: Vec<Vec<f64>> = (0..floors.len()).map(column).collect();
    let (weights, half) = (vec![1.0; columns[0].len()], columns[0].len() / 2);
    let [first, all] = [half, weights.len()].map(|paths| {
        let features = columns.iter().zip(floors).map(|(column, floor)| Feature {
            values: &column[..paths],
            penalty: penalty(&column[..paths]),
            floor: floor * floor * paths as f64,
        });
        Regression::new(&Vec::from_iter(features), &weights[..paths])
    });
    let fit = |values: &Vec<f64>| {
        let mut residuals = values[half..].to_vec();
        for (column, coefficient) in columns.iter().zip(first.coefficients(&values[..half])) {
            subtract(&mut residuals, coefficient, &column[half..]);
        }
        let helps = Moments::of(&residuals).variance() < WORTHWHILE * Moments::of(&values[half..]).variance();
        helps.then(|| all.coefficients(values))
    };
    outputs.iter().map(fit).collect()
}

/// As if there were one more path, on which this feature alone is large and the output is 0.
///
/// Features that agree on the pilot may part on a rarer path, such as one with two rare jumps. Without this their
/// coefficients could be huge, and that path would carry much of the mean.
fn penalty(column: &[f64]) -> f64 {
    let largest = column.iter().fold(0.0, |largest, value| (value * value).max(largest));
    largest * (FEW_PATHS * largest / dot(column, column)).min(1.0)
}
