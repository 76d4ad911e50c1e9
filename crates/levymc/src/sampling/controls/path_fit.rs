//! Least squares of outputs on the [features](crate::sampling::Features) of a pilot's paths.

use levy_kernels::{LANES, Lanes};
use mlmc_core::Moments;

/// Controls are kept if they leave less than this share of the variance.
const WORTHWHILE: f64 = 0.85;
const FEW_PATHS: f64 = 25.0;

/// The weight of each control in one output.
pub(crate) type Coefficients = Vec<f64>;

/// Fits each output's values. An output gets controls only if a fit on one half helps on the other.
/// A control that varies by less than its entry in `floors` is rounding noise, whose mean is not known.
pub(crate) fn fit(controls: &[Lanes], floors: &[f64], outputs: &[Vec<f64>]) -> Vec<Option<Coefficients>> {
    let column = |control: usize| controls.chunks(floors.len()).flat_map(|block| block[control].0).collect();
    let columns: Vec<Vec<f64>> = (0..floors.len()).map(column).collect();
    let (len, half) = (columns[0].len(), columns[0].len() / 2);
    let (first, all) = (Basis::new(&columns, floors, half), Basis::new(&columns, floors, len));
    let fit = |values: &Vec<f64>| {
        let mut residuals = values[half..].to_vec();
        for (column, coefficient) in columns.iter().zip(first.regress(&values[..half])) {
            subtract(&mut residuals, coefficient, &column[half..]);
        }
        (Moments::of(&residuals).variance() < WORTHWHILE * Moments::of(&values[half..]).variance())
            .then(|| all.regress(values))
    };
    outputs.iter().map(fit).collect()
}

/// A control's largest value if it rests on few paths, and less where many paths have shown how it behaves.
fn made_up(column: &[f64]) -> f64 {
    let largest = column.iter().fold(0.0, |largest, value| value.abs().max(largest));
    largest * (FEW_PATHS * largest * largest / dot(column, column)).sqrt().min(1.0)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum()
}

fn subtract(from: &mut [f64], factor: f64, other: &[f64]) {
    from.iter_mut().zip(other).for_each(|(from, other)| *from -= factor * other);
}

/// A combination of a constant and the controls.
struct Direction {
    /// Its value on each path.
    values: Vec<f64>,
    weights: Coefficients,
}

/// Orthonormal directions, of which the first is the constant.
struct Basis(Vec<Direction>);

impl Basis {
    /// Gram–Schmidt on the first `len` paths, leaving out controls that add nothing new.
    ///
    /// Each control also gets a made-up path, on which it alone is large and the output is 0.
    /// Controls that agree on the pilot may part on a rarer path, such as one with two rare jumps. Without this
    /// their coefficients could be huge, and that path would carry much of the mean.
    fn new(columns: &[Vec<f64>], floors: &[f64], len: usize) -> Self {
        let padded = |values: &[f64]| [values, &vec![0.0; floors.len().next_multiple_of(LANES)]].concat();
        let constant = Direction {
            values: padded(&vec![(len as f64).sqrt().recip(); len]),
            weights: vec![0.0; floors.len()],
        };
        let mut basis = Self(vec![constant]);
        for (index, column) in columns.iter().enumerate() {
            let (mut values, mut weights) = (padded(&column[..len]), vec![0.0; floors.len()]);
            values[len + index] = made_up(&column[..len]);
            weights[index] = 1.0;
            for earlier in &basis.0 {
                let overlap = dot(&values, &earlier.values);
                subtract(&mut values, overlap, &earlier.values);
                subtract(&mut weights, overlap, &earlier.weights);
            }
            let length = dot(&values, &values).sqrt();
            if length > floors[index] * (len as f64).sqrt() {
                values.iter_mut().chain(&mut weights).for_each(|value| *value /= length);
                basis.0.push(Direction { values, weights });
            }
        }
        basis
    }

    fn regress(&self, values: &[f64]) -> Coefficients {
        let mut coefficients = vec![0.0; self.0[0].weights.len()];
        for direction in &self.0 {
            subtract(&mut coefficients, -dot(values, &direction.values), &direction.weights);
        }
        coefficients
    }
}
