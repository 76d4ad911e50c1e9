//! Coupling whole paths, and comparing couplers.

use super::*;
use levymc::{CouplingPlan, Endpoint};

/// The process of the paper's §6.1.
fn truncated() -> Problem {
    problem(
        json!({"model": {"type": "truncated-stable", "alpha": 1.5, "c_up": 0.6, "c_down": 0.4, "min_jump": 0.03, "max_jump": 0.1}}),
    )
}

#[test]
fn distances_match_the_paper() {
    // From an independent NumPy implementation, taken to have 1,000 pairs like the paper, which has 0.40
    // at 128 and 0.34 at 64x16.
    let known = [("1", 1.25), ("64", 0.403), ("128", 0.401), ("4096", 0.98), ("64x16", 0.345)];
    let study =
        truncated().couple(&CouplingPlan::new().k(known.map(|row| row.0)).paths(4000), &seeded()).unwrap();
    for (row, (k, want)) in study.rows.iter().zip(known) {
        assert!(row.k == k && (row.rms_distance - want).abs() < 3.5 * row.std_error * 5f64.sqrt(), "{row:?}");
        assert!((0.004..0.012).contains(&row.endpoint_rms), "{row:?}");
    }
    let mu4 = (0.1f64.powf(2.5) - 0.03f64.powf(2.5)) / 2.5 / (2.0 * (0.1f64.sqrt() - 0.03f64.sqrt())).powi(2);
    assert!(study.best == "64x16" && study.corollary_k == 17.0 && (study.mu4 / mu4 - 1.0).abs() < 1e-9);
}

#[test]
fn endpoints_rank_as_expected() {
    let plan = CouplingPlan::new().k([16]).grid(64);
    let [fourier, empirical, batch, independent] =
        [Endpoint::Fourier, Endpoint::Empirical, Endpoint::Batch, Endpoint::Independent].map(|endpoint| {
            truncated().couple(&plan, &seeded().endpoint(endpoint)).unwrap().rows[0].endpoint_rms
        });
    assert!(fourier < empirical && empirical < batch && batch < 0.15, "{fourier}, {empirical}, {batch}");
    assert!((independent - 2f64.sqrt()).abs() < 3.5 / 1000f64.sqrt());
}

#[test]
fn kept_paths_are_those_that_were_measured_whatever_the_threads() {
    let plan = CouplingPlan::new().k([4, 32]).grid(256).paths(1500).keep_paths(1500);
    for coupler in COUPLERS {
        let [one, three] = [1, 3]
            .map(|threads| truncated().couple(&plan, &seeded().coupler(coupler).threads(threads)).unwrap());
        assert_eq!(json!(one), json!(three));
        let best = one.rows.iter().find(|row| row.k == one.best).unwrap();
        let square = one.kept.iter().map(|pair| pair.distance.powi(2)).sum::<f64>() / 1500.0;
        assert!((square.sqrt() - best.rms_distance).abs() < 1e-12);
    }
    for k in ["100", "0", "4x", "-4"] {
        assert!(
            truncated()
                .couple(&CouplingPlan::new().k([k]), &seeded())
                .unwrap_err()
                .to_string()
                .starts_with(&format!("k = {k}"))
        );
    }
}

#[test]
fn sampled_paths_have_the_variance_of_the_process() {
    let process = problem(json!({"model": cgmy(0.5, 5.0, 5.0, 1.2), "horizon": 2}));
    let middles: Vec<f64> = process
        .sample_paths(20_000, 4, Some(0.05), &seeded())
        .unwrap()
        .iter()
        .map(|path| path[2] * path[2])
        .collect();
    let moments = mlmc_core::Moments::of(&middles);
    assert!((moments.mean() - libm::tgamma(0.8) * 5f64.powf(-0.8)).abs() < 3.5 * moments.std_error());
}
