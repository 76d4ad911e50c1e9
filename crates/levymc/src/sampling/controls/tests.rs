//! Both uses of the regression, on made-up features.

use super::{choice::sparse_fit, path_fit};
use levy_kernels::{LANES, Lanes};

const PATHS: usize = 1024;

/// Waves of different frequencies are as good as independent.
fn wave(frequency: f64) -> Vec<f64> {
    (0..PATHS).map(|path| (frequency * path as f64).sin()).collect()
}

fn sum(terms: &[(f64, &[f64])]) -> Vec<f64> {
    (0..PATHS)
        .map(|path| 7.0 + terms.iter().map(|(factor, column)| factor * column[path]).sum::<f64>())
        .collect()
}

/// The coefficient of each feature in each use; 0 for those left out.
fn both(values: &[f64], features: &[Vec<f64>]) -> [Vec<f64>; 2] {
    let of_survey = sparse_fit(values, features.iter(), &[1.0; PATHS]);
    let block = |block: usize| features.iter().map(move |column| Lanes(column.as_chunks().0[block]));
    let blocks = Vec::from_iter((0..PATHS / LANES).flat_map(block));
    let of_pilot = path_fit::fit(&blocks, &vec![1e-9; features.len()], &[values.into()]).remove(0);
    [of_survey, of_pilot.unwrap_or(vec![0.0; features.len()])]
}

#[test]
fn they_find_the_coefficients_in_any_units() {
    for unit in [1e-6, 1.0, 1e9] {
        let features =
            [1.0, 2.3, 0.37].map(|frequency| Vec::from_iter(wave(frequency).iter().map(|x| unit * x)));
        let values = sum(&[(2.0 / unit, &features[0]), (-0.5 / unit, &features[2]), (0.1, &wave(1.7))]);
        for found in both(&values, &features) {
            for (found, want) in found.iter().zip([2.0, 0.0, -0.5]) {
                assert!((found * unit - want).abs() < 0.01, "{unit}: {found}");
            }
        }
    }
}

#[test]
fn features_that_explain_little_are_left_out() {
    let features = [wave(1.0), wave(2.3)];
    assert_eq!(both(&sum(&[(0.2, &features[0]), (1.0, &wave(1.7))]), &features), [[0.0; 2]; 2]);
}

#[test]
fn a_repeated_feature_gets_no_wild_coefficient() {
    let first = wave(1.0);
    let nearly = Vec::from_iter(first.iter().zip(wave(1.7)).map(|(x, other)| x + 1e-7 * other));
    let values = sum(&[(3.0, &first), (0.1, &wave(1.7))]);
    for found in both(&values, &[first, nearly]) {
        assert!(
            (found[0] + found[1] - 3.0).abs() < 0.01 && found[0].abs() + found[1].abs() < 3.1,
            "{found:?}"
        );
    }
}

#[test]
fn a_survey_is_fitted_under_its_weights() {
    let feature = wave(1.0);
    let slope = |path: usize| if path.is_multiple_of(2) { 1.0 } else { 5.0 };
    let values = Vec::from_iter((0..PATHS).map(|path| slope(path) * feature[path]));
    let weights = Vec::from_iter((0..PATHS).map(|path| if path.is_multiple_of(2) { 3.0 } else { 1.0 }));
    assert!((sparse_fit(&values, [feature].iter(), &weights)[0] - 2.0).abs() < 0.01);
}
