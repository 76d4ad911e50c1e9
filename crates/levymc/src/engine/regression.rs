//! Least squares of outputs on controls, from a pilot.

use super::controls::{CONTROLS, Coefficients};
use levy_sim::kernel::{LANES, Lanes};
use mlmc_core::Moments;

/// Controls are kept if they leave less than this share of the variance.
const WORTHWHILE: f64 = 0.85;

/// Fits each output's values. An output gets controls only if a fit on one half helps on the other.
/// A control that varies by less than its entry in `floors` is rounding noise, whose mean is not known.
pub(super) fn fit(
    controls: &[[Lanes; CONTROLS]],
    floors: [f64; CONTROLS],
    outputs: &[Vec<f64>],
) -> Vec<Option<Coefficients>> {
    let columns: [Vec<f64>; CONTROLS] =
        std::array::from_fn(|c| controls.iter().flat_map(|block| block[c].0).collect());
    let (len, half) = (controls.len() * LANES, controls.len() * LANES / 2);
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

/// Orthonormal combinations of a constant and the controls, with their weights on the controls.
struct Basis(Vec<(Vec<f64>, Coefficients)>);

impl Basis {
    /// Gram–Schmidt on the first `len` paths, leaving out controls that add nothing new.
    fn new(columns: &[Vec<f64>; CONTROLS], floors: [f64; CONTROLS], len: usize) -> Self {
        let mut basis = Self(vec![(vec![(len as f64).sqrt().recip(); len], [0.0; CONTROLS])]);
        for (index, column) in columns.iter().enumerate().filter(|column| floors[column.0].is_finite()) {
            let (mut vector, mut weights) = (column[..len].to_vec(), [0.0; CONTROLS]);
            weights[index] = 1.0;
            for (earlier, its_weights) in &basis.0 {
                let overlap = dot(&vector, earlier);
                subtract(&mut vector, overlap, earlier);
                subtract(&mut weights, overlap, its_weights);
            }
            let [length, before] = [&vector[..], &column[..len]].map(|values| dot(values, values).sqrt());
            if length > (1e-4 * before).max(floors[index] * (len as f64).sqrt()) {
                vector.iter_mut().for_each(|v| *v /= length);
                basis.0.push((vector, weights.map(|w| w / length)));
            }
        }
        basis
    }

    fn regress(&self, values: &[f64]) -> Coefficients {
        let mut coefficients = [0.0; CONTROLS];
        self.0
            .iter()
            .for_each(|(vector, weights)| subtract(&mut coefficients, -dot(values, vector), weights));
        coefficients
    }
}
