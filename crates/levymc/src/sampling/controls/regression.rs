//! Weighted least squares that takes only the features that help.
//!
//! The paths are a survey's, so features that agree on all common paths are still told apart on the rare ones.

use levy_kernels::LANES;

/// A feature is kept if it takes this share of the variance that the others leave, and a fit if it leaves less
/// than the next.
const HELPFUL: f64 = 0.02;
const WORTHWHILE: f64 = 0.7;
/// Less than this share of a variance is rounding.
const ROUNDING: f64 = 1e-13;
/// A feature of which the others leave less than this share of the variance would get an ill-conditioned coefficient.
const DISTINCT: f64 = 1e-9;

pub(super) struct Term {
    /// Among all the features.
    pub place: usize,
    pub coefficient: f64,
}

/// Fits values on the features at `places`.
pub(super) fn fit(values: &[f64], places: &[usize], features: &[Vec<f64>], weights: &[f64]) -> Vec<Term> {
    let (roots, total) =
        (Vec::from_iter(weights.iter().map(|weight| weight.sqrt())), weights.iter().sum::<f64>());
    let centred = |column: &[f64]| {
        let mean = dot(column, weights) / total;
        Vec::from_iter(column.iter().zip(&roots).map(|(value, root)| (value - mean) * root))
    };
    let columns =
        Vec::from_iter(places.iter().map(|&place| &features[place][..]).chain([values]).map(centred));
    let products = Vec::from_iter(columns.iter().map(|a| Vec::from_iter(columns.iter().map(|b| dot(a, b)))));
    let mut table = Table { swept: vec![false; places.len()], entries: products.clone() };
    let (last, whole) = (places.len(), products[places.len()][places.len()]);
    if !(whole > 0.0 && whole.is_finite()) {
        return Vec::new();
    }

    // All are tried together, since some help only beside each other. Then the idle ones go, one at a time.
    for (index, products) in products[..last].iter().enumerate() {
        if table.entries[index][index] > DISTINCT * products[index] {
            table.sweep(index);
        }
    }
    loop {
        let loss = |index: &usize| table.entries[*index][last].powi(2) / table.entries[*index][*index].abs();
        let idlest = (0..last).filter(|&index| table.swept[index]).min_by(|a, b| loss(a).total_cmp(&loss(b)));
        match idlest
            .filter(|index| loss(index) < HELPFUL * table.entries[last][last].max(0.0) + ROUNDING * whole)
        {
            Some(index) => table.sweep(index),
            None => break,
        }
    }
    let is_worthwhile = table.entries[last][last] < WORTHWHILE * whole;
    let kept = (0..last).filter(|&index| table.swept[index] && is_worthwhile);
    kept.map(|index| Term { place: places[index], coefficient: table.entries[index][last] }).collect()
}

/// Sums of products, with the values last, on which regressors are swept in and out (Goodnight 1979).
struct Table {
    entries: Vec<Vec<f64>>,
    swept: Vec<bool>,
}

impl Table {
    /// Takes a feature into the fit, or out again.
    fn sweep(&mut self, index: usize) {
        let pivot = self.entries[index][index];
        let mut own = Vec::from_iter(self.entries[index].iter().map(|entry| entry / pivot));
        own[index] = pivot.recip();
        for row in &mut self.entries {
            let factor = std::mem::take(&mut row[index]);
            row.iter_mut().zip(&own).for_each(|(entry, own)| *entry -= factor * own);
        }
        self.entries[index] = own;
        self.swept[index] ^= true;
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum()
}
