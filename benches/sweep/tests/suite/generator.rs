//! What the generator promises of its cases.

use levymc_sweep::{FAMILIES, family_of, generate};

#[test]
fn cases_are_valid_repeatable_and_known_well_enough() {
    for family in FAMILIES {
        for index in (0..).filter(|&index| family_of(2, index).name == family.name).take(4) {
            let case = generate(2, index);
            assert_eq!(case.label, family.name);
            assert_eq!(case.to_string(), generate(2, index).to_string());
            assert!(case.problem().is_ok(), "{case}");
            assert!(
                case.values.iter().all(|exact| exact.accuracy <= 0.02 * case.target.rmse(exact.value)),
                "{case}"
            );
        }
    }
    assert_ne!(generate(2, 0).to_string(), generate(3, 0).to_string());
}

#[test]
fn a_third_of_the_cases_are_ordinary() {
    let (cases, share) = (10_000, 1.0_f64 / 3.0);
    let ordinary = (0..cases).filter(|&index| family_of(2, index).name.starts_with("ordinary")).count();
    let noise = (share * (1.0 - share) / cases as f64).sqrt();
    assert!((ordinary as f64 / cases as f64 - share).abs() < 4.0 * noise, "{ordinary}");
}
