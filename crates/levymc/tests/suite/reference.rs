//! Problems with published or exactly computed values. Each has its source beside it in `data/`.

use super::*;
use std::collections::HashMap;

pub struct Case {
    pub id: String,
    pub problem: Problem,
    pub rmse: f64,
    pub value: f64,
    pub accuracy: f64,
}

pub fn cases() -> Vec<Case> {
    read(include_str!("../data/cases.json"))
}

pub fn read(text: &str) -> Vec<Case> {
    let cases: Vec<Value> = serde_json::from_str(text).unwrap();
    let case = |case: &Value| {
        let [rmse, value, accuracy] = ["rmse", "value", "accuracy"].map(|key| case[key].as_f64().unwrap());
        Case {
            id: case["id"].as_str().unwrap().into(),
            problem: problem(case["problem"].clone()),
            rmse,
            value,
            accuracy,
        }
    };
    cases.iter().map(case).collect()
}

/// The methods that do a case. The others refuse it.
fn accepting(case: &Case) -> Vec<String> {
    let mut all: HashMap<String, _> = serde_json::from_str(include_str!("../data/methods.json")).unwrap();
    all.remove(&case.id).unwrap()
}

pub fn assert_lands(case: &Case, rmse: f64, options: &Options) {
    assert_agrees(case, rmse, &case.problem.estimate(rmse, options).unwrap());
}

fn assert_agrees(case: &Case, rmse: f64, run: &Estimate) {
    let (Case { id, value, accuracy, .. }, estimate) = (case, run.results[0].estimate);
    assert!(
        run.converged && (estimate - value).abs() <= 3.5 * rmse + accuracy,
        "{id} by {} with {}: {estimate} against {value}",
        run.method,
        run.coupler
    );
}

#[test]
fn every_case_lands_with_the_default_settings() {
    cases().iter().for_each(|case| assert_lands(case, case.rmse, &seeded()));
}

#[test]
fn every_case_lands_with_each_method_that_accepts_it() {
    for case in cases() {
        for run in runs_by_every_method(&case.problem, case.rmse, &accepting(&case)) {
            assert_agrees(&case, case.rmse, &run);
        }
    }
}

#[test]
fn every_case_lands_with_each_coupler() {
    for coupler in COUPLERS {
        let factor = if coupler == "independent" { 5.0 } else { 1.5 };
        cases().iter().for_each(|case| assert_lands(case, factor * case.rmse, &seeded().coupler(coupler)));
    }
}

#[test]
fn threads_do_not_change_a_bit() {
    let case = &cases()[0];
    for coupler in COUPLERS.into_iter().chain(["auto"]) {
        let rmse = if coupler == "independent" { 2e-3 } else { 2e-4 };
        let [one, two, seven] = [1, 2, 7].map(|threads| {
            bits(&case.problem.estimate(rmse, &on_the_ladder().coupler(coupler).threads(threads)).unwrap())
        });
        assert!(one == two && one == seven, "{coupler}");
    }
}

#[test]
fn every_instruction_set_lands() {
    let ids = ["sup-skewed", "asian-cgmy-fm-n12", "bar-bs-doc-h98-n50", "asian-bs-cont-t1"];
    levy_kernels::with_simd_level(|_| {
        for case in cases().iter().filter(|case| ids.contains(&case.id.as_str())) {
            assert_lands(case, 2.0 * case.rmse, &seeded().threads(1).coupler("dyadic"));
            assert_lands(case, 2.0 * case.rmse, &seeded().threads(1));
        }
    });
}

#[test]
fn every_contract_lands_by_default_and_with_each_method_that_accepts_it() {
    for case in read(include_str!("../data/contracts.json")) {
        assert_lands(&case, case.rmse, &seeded());
        for run in runs_by_every_method(&case.problem, 4.0 * case.rmse, &accepting(&case)) {
            assert_near_known(&run.results[0], case.value, case.accuracy);
        }
    }
}
