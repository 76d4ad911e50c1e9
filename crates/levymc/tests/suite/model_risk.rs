//! From claims to a bound on the ruin probability.

use super::*;
use levymc::{Claims, Insurer};

/// The quantiles of the unit exponential law.
fn exponential_claims() -> Claims {
    Claims::new((0..20_000).map(|i| -((f64::from(i) + 0.5) / 20_000.0).ln()).collect()).unwrap()
}

#[test]
fn exponential_claims_have_their_known_ruin_probability() {
    let risk = exponential_claims()
        .model_risk(&Insurer::new(100.0, 0.1, 10.0).claims_per_year(1.0), &seeded())
        .unwrap();
    // Breuer and Badescu's value, known to 2e-4, as in the reference cases.
    assert!((risk.ruin.compound_poisson - 0.260392).abs() < 3.5 * risk.ruin.compound_poisson_rmse + 2e-4);
    let deviation = 200f64.sqrt();
    let brownian = normal_cdf(-20.0 / deviation) + (-1f64).exp() * normal_cdf(0.0);
    assert!((risk.ruin.brownian - brownian).abs() < 1e-3 && (risk.mu4 - 0.06).abs() < 1e-3);
    assert!((risk.radius / risk.relative_radius - deviation).abs() < 0.01);
    assert!(risk.ruin.worst_case > risk.ruin.compound_poisson);
    assert!(risk.warnings.iter().any(|warning| warning.contains("mu4")));
}

#[test]
#[ignore = "long"]
fn the_worst_case_is_never_exceeded() {
    let lumpy = Claims::new([vec![1.0; 200], vec![80.0]].concat()).unwrap();
    for (capital, loading) in [(0.0, 0.2), (150.0, -0.1), (300.0, 0.05)] {
        let ruin = lumpy
            .model_risk(&Insurer::new(2.0, loading, capital).claims_per_year(30.0), &seeded())
            .unwrap()
            .ruin;
        assert!(ruin.compound_poisson <= ruin.worst_case && ruin.brownian <= ruin.worst_case, "{ruin:?}");
        assert!(capital < 300.0 || ruin.worst_case < 0.1, "{ruin:?}");
    }
}

#[test]
fn bad_terms_are_named() {
    let message =
        |claims: &Claims, insurer: Insurer| claims.model_risk(&insurer, &seeded()).unwrap_err().to_string();
    let (claims, terms) = (exponential_claims(), |horizon, loading, capital| {
        Insurer::new(horizon, loading, capital).claims_per_year(10.0)
    });
    assert!(message(&claims, terms(-1.0, 0.1, 1.0)).starts_with("horizon = -1"));
    assert!(message(&claims, terms(1.0, f64::NAN, 1.0)).starts_with("loading = NaN"));
    assert!(message(&claims, terms(1.0, 0.1, -2.0)).starts_with("capital = -2"));
    assert!(message(&claims, Insurer::new(1.0, 0.1, 1.0)).contains("claims_per_year is missing"));
    assert!(
        message(&Claims::new(vec![1.0, -3.0]).unwrap(), terms(1.0, 0.1, 1.0)).starts_with("claims[1] = -3")
    );
}

#[test]
fn a_placeholder_date_and_a_recovery_are_named_by_their_rows() {
    let folder = tempfile::tempdir().unwrap();
    let read = |last_row: &str| {
        let rows: String = (1..=28).map(|day| format!("2024-02-{day:02},{}\n", 100 + day)).collect();
        let path = folder.path().join("claims.csv");
        std::fs::write(&path, format!("date,amount\n\n{rows}{last_row}")).unwrap();
        Claims::read(path, &levymc::ClaimsFormat::new("amount").date_column("date")).unwrap()
    };
    assert!(read("2024-03-01,5").warnings().is_empty());
    assert!(read("1900-01-01,5").warnings()[0].starts_with("row 31: \"1900-01-01\" is far from"));
    let refusal = read("2024-03-01,-5").model_risk(&Insurer::new(1.0, 0.1, 1e3), &seeded()).unwrap_err();
    assert!(refusal.to_string().contains("row 31 = -5"), "{refusal}");
}

/// Ruin by a whole `horizon`, for claims of 1 at the rate 1 against a premium of 2.
fn ruin_by_unit_claims(capital: f64, horizon: usize) -> f64 {
    // The claims that can be paid rise by one each half year, so ruin shows just before each rise.
    let poisson = |mean: f64, n: usize| (1..=n).fold((-mean).exp(), |p, k| p * mean / k as f64);
    let (mut alive, mut ruin, mut time) = (vec![1.0], 0.0, 0.0);
    for most in (capital as usize..).take(2 * horizon + 1) {
        let step = ((most as f64 + 1.0 - capital) / 2.0).min(horizon as f64) - time;
        let reach = |count: usize| -> f64 {
            alive.iter().take(count + 1).enumerate().map(|(from, p)| p * poisson(step, count - from)).sum()
        };
        ruin += (most + 1..most + 40).map(reach).sum::<f64>();
        (alive, time) = ((0..=most).map(reach).collect(), time + step);
    }
    ruin
}

#[test]
fn small_ruin_probabilities_are_found_along_the_whole_curve() {
    let (insurer, own) = (Insurer::new(3.0, 1.0, 12.0).claims_per_year(1.0), ruin_by_unit_claims(12.0, 3));
    let risk = Claims::new(vec![1.0]).unwrap().model_risk(&insurer, &seeded()).unwrap();
    assert!(own < 1e-7 && risk.ruin.compound_poisson_rmse < 0.011 * own, "{own}: {:?}", risk.ruin);
    assert!(risk.curve.iter().any(|point| point.capital == 12.0));
    for point in &risk.curve {
        let (ruin, exact) = (point.ruin, ruin_by_unit_claims(point.capital, 3));
        assert!(
            (ruin.compound_poisson - exact).abs() < 3.5 * ruin.compound_poisson_rmse,
            "{exact}: {point:?}"
        );
        assert!(exact < ruin.worst_case);
    }
}
