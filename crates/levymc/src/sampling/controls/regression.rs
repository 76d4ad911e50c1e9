//! Weighted least squares, for both kinds of control variate.
//!
//! The coefficients β = (XᵀWX + D)⁻¹ XᵀW y come from the sweep operator (Goodnight 1979), which takes one feature at a
//! time into the fit, or out again. D is a diagonal of ridge penalties.

use levy_kernels::LANES;

/// In a sparse fit, a feature must take this share of the variance that the others leave.
const HELPFUL: f64 = 0.02;
/// Controls are kept if they leave less than this share of the variance.
pub(super) const WORTHWHILE: f64 = 0.8;
/// Less than this share of a variance is rounding.
const ROUNDING: f64 = 1e-13;
/// A feature of which the others leave less than this share of the variance would get an ill-conditioned coefficient.
const DISTINCT: f64 = 1e-9;

pub(super) struct Feature<'a> {
    pub values: &'a [f64],
    /// Added to its sum of squares.
    pub penalty: f64,
    /// It is left out if the others leave no more of that sum than this.
    pub floor: f64,
}

/// Some features, ready for any values to be fitted on them.
pub(super) struct Regression<'a> {
    weights: Weights<'a>,
    /// Centred, and multiplied by the roots of the weights.
    columns: Vec<Vec<f64>>,
    table: Table,
}

impl<'a> Regression<'a> {
    pub(super) fn new(features: &[Feature], weights: &'a [f64]) -> Self {
        let weights = Weights {
            values: weights,
            roots: weights.iter().map(|weight| weight.sqrt()).collect(),
            total: weights.iter().sum(),
        };
        let columns = Vec::from_iter(features.iter().map(|feature| weights.centred(feature.values)));
        let mut entries =
            Vec::from_iter(columns.iter().map(|a| Vec::from_iter(columns.iter().map(|b| dot(a, b)))));
        let mut least = Vec::new();
        for (index, feature) in features.iter().enumerate() {
            entries[index][index] += feature.penalty;
            least.push(feature.floor.max(DISTINCT * entries[index][index]));
        }
        let mut table = Table { entries, swept: vec![false; features.len()] };
        for (index, least) in least.into_iter().enumerate() {
            if table.entries[index][index] > least {
                table.sweep(index);
            }
        }
        Self { weights, columns, table }
    }

    /// One for each feature; 0 for those left out.
    pub(super) fn coefficients(&self, values: &[f64]) -> Vec<f64> {
        self.solve(&self.weights.centred(values))
    }

    /// The same with the idle features left out too, and all of them unless the rest are worthwhile. It is for a
    /// regression with no penalties.
    pub(super) fn sparse_coefficients(&self, values: &[f64]) -> Vec<f64> {
        let mut residuals = self.weights.centred(values);
        let (whole, mut coefficients) = (dot(&residuals, &residuals), vec![0.0; self.columns.len()]);
        // Options at near strikes are nearly collinear, and the second pass mends what that cost the first.
        for _ in 0..2 {
            let changes = self.solve(&residuals);
            for ((coefficient, change), column) in coefficients.iter_mut().zip(changes).zip(&self.columns) {
                *coefficient += change;
                subtract(&mut residuals, change, column);
            }
        }

        // All are tried together, since some help only beside each other. Then the idle ones go, one at a time.
        let (mut table, mut left) = (self.table.clone(), dot(&residuals, &residuals));
        loop {
            let loss = |index: usize| coefficients[index].powi(2) / table.entries[index][index].abs();
            let idlest = table.used().min_by(|&a, &b| loss(a).total_cmp(&loss(b)));
            let Some(index) = idlest.filter(|&index| loss(index) < HELPFUL * left + ROUNDING * whole) else {
                break;
            };
            left += loss(index);
            let share = coefficients[index] / table.entries[index][index];
            table.used().for_each(|other| coefficients[other] -= share * table.entries[other][index]);
            coefficients[index] = 0.0;
            table.sweep(index);
        }
        if left < WORTHWHILE * whole && whole.is_finite() {
            coefficients
        } else {
            vec![0.0; self.columns.len()]
        }
    }

    fn solve(&self, centred: &[f64]) -> Vec<f64> {
        let mut coefficients = vec![0.0; self.columns.len()];
        for used in self.table.used() {
            let product = dot(&self.columns[used], centred);
            self.table
                .used()
                .for_each(|index| coefficients[index] += self.table.entries[index][used] * product);
        }
        coefficients
    }
}

/// Sums of products. Among the features that are swept in, the entries are those of their inverse.
#[derive(Clone)]
struct Table {
    entries: Vec<Vec<f64>>,
    swept: Vec<bool>,
}

impl Table {
    fn used(&self) -> impl Iterator<Item = usize> {
        (0..self.swept.len()).filter(|&index| self.swept[index])
    }

    /// Takes a feature into the fit, or out again.
    fn sweep(&mut self, index: usize) {
        let pivot = self.entries[index][index];
        let mut own = Vec::from_iter(self.entries[index].iter().map(|entry| entry / pivot));
        own[index] = pivot.recip();
        for row in &mut self.entries {
            let factor = std::mem::take(&mut row[index]);
            subtract(row, factor, &own);
        }
        self.entries[index] = own;
        self.swept[index] ^= true;
    }
}

struct Weights<'a> {
    values: &'a [f64],
    roots: Vec<f64>,
    total: f64,
}

impl Weights<'_> {
    fn centred(&self, values: &[f64]) -> Vec<f64> {
        let mean = dot(values, self.values) / self.total;
        values.iter().zip(&self.roots).map(|(value, root)| (value - mean) * root).collect()
    }
}

pub(super) fn subtract(from: &mut [f64], factor: f64, other: &[f64]) {
    from.iter_mut().zip(other).for_each(|(from, other)| *from -= factor * other);
}

/// Both have whole blocks.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum()
}
