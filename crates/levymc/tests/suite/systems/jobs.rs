//! All that can be done with one process, on a system.

use super::*;
use crate::greeks::{assert_greek, greeks};

fn nonlinear() -> Value {
    equation(&cgmy(0.05, 1.0, 1.0, 1.5), 0.0, "-y", "1 + sin(y) / 2", json!({"type": "supremum"}))
}

#[test]
fn each_asset_has_a_delta() {
    let slope = |a: f64, b: f64| (exchange(100.0 + a, 90.0 + b) - exchange(100.0 - a, 90.0 - b)) / 0.02;
    let gamma = (exchange(100.1, 90.0) + exchange(99.9, 90.0) - 2.0 * exchange(100.0, 90.0)) / 0.01;
    let at = |sigma: f64| black_scholes_call(90.0, 0.0, f64::hypot(0.18, 0.16 * sigma), 1.0);
    let theta = (black_scholes_call(90.0, 0.0, f64::hypot(0.18, 0.16), 0.999)
        - black_scholes_call(90.0, 0.0, f64::hypot(0.18, 0.16), 1.001))
        / 0.002;
    let wants = [
        ("delta.a", slope(0.01, 0.0)),
        ("delta.b", slope(0.0, 0.01)),
        ("gamma.a", gamma),
        ("theta", theta),
        ("v.sigma", (at(1.001) - at(0.999)) / 0.002),
    ];
    let problem = problem(pair(json!({"type": "european", "option": "call", "strike": 0, "on": "a - b"})));
    for method in ["increments", "coupled"] {
        let found =
            greeks(&problem, &["delta", "gamma.a", "theta", "v.sigma"], 0.03, seeded().method(method));
        assert_eq!(Vec::from_iter(found.iter().map(|greek| &greek.name)), wants.map(|want| want.0));
        found.iter().zip(wants).for_each(|(found, want)| assert_greek(found, want.1));
    }
}

#[test]
fn a_state_has_greeks_by_its_start_its_driver_and_time() {
    // E Y(1)² = (start e^-1)² + variance (1 − e^-2) / 2, and the variance is 2 c / 25.
    let (problem, decay) =
        (problem(equation(&cgmy(4.0, 5.0, 5.0, 0.0), 2.0, "-y", "1", formula("x_end^2"))), (-2f64).exp());
    let found = greeks(&problem, &["delta", "gamma", "z.c", "theta"], 0.1, seeded());
    let wants = [4.0 * decay, 2.0 * decay, 0.04 * (1.0 - decay), (8.0 - 0.32) * decay];
    found.iter().zip(wants).for_each(|(found, want)| assert_greek(found, want));
}

#[test]
fn levels_are_consistent_and_a_good_coupler_has_far_less_variance() {
    let cutoffs = [0.1, 0.03, 0.01, 0.003];
    let finest = COUPLERS.map(|coupler| {
        let run = problem(nonlinear()).levels(4000, &cutoffs, &seeded().coupler(coupler)).unwrap();
        assert!(run.results[0].levels[1..].iter().all(|row| row.consistency < 1.0), "{run:?}");
        run.results[0].levels[3].variance
    });
    assert!(finest[0] > 10.0 * finest[1] && finest[0] > 100.0 * finest[3], "{finest:?}");
}

#[test]
#[ignore = "long"]
fn couplers_are_compared() {
    let comparison =
        problem(nonlinear()).compare(&[3e-3], &["plain", "independent", "dyadic"], &seeded()).unwrap();
    let [plain, independent, dyadic] = &comparison.runs[..] else { panic!("{comparison:?}") };
    assert!(
        [plain, independent]
            .iter()
            .all(|run| (run.estimate - dyadic.estimate).abs() < 3.5 * 3e-3 * 2f64.sqrt())
    );
    assert!(comparison.exponents[1].beta + 0.8 < comparison.exponents[2].beta, "{comparison:?}");
}

#[test]
fn sampled_paths_share_their_drivers_and_have_the_right_means() {
    let draw =
        |on: &str| problem(pair(json!([]))).on(on).unwrap().sample_paths(4000, 4, None, &seeded()).unwrap();
    let (a, b, spread) = (draw("a"), draw("b"), draw("a - b"));
    assert!(
        (0..4000)
            .all(|path| (0..5).all(|date| (a[path][date] - b[path][date] - spread[path][date]).abs() < 1e-9))
    );
    for date in 0..5 {
        let (mean, time) = (a.iter().map(|path| path[date]).sum::<f64>() / 4000.0, date as f64 / 4.0);
        let (want, deviation) = (100.0 * (0.05 * time).exp(), (0.09 * time).exp_m1().sqrt());
        assert!((mean / want - 1.0).abs() <= 3.5 * deviation / 4000f64.sqrt() + 1e-12, "{mean} at {time}");
    }
}

#[test]
fn a_run_resumes_and_its_record_runs_again_to_the_same_bits() {
    for (file, rmse) in [
        (nonlinear(), 1e-3),
        (pair(json!({"type": "asian", "option": "put", "monitoring": 12, "on": "min(a, b)"})), 3e-3),
    ] {
        let (folder, whole) =
            (tempfile::tempdir().unwrap(), problem(file.clone()).estimate(rmse, &seeded()).unwrap());
        let (saving, recorded) =
            (seeded().checkpoint(folder.path().join("run.json")), problem(whole.provenance.problem.clone()));
        assert!(
            !problem(file.clone())
                .estimate(rmse, &saving.clone().max_cost(0.3 * whole.cost))
                .unwrap()
                .converged
        );
        assert_eq!(bits(&recorded.estimate(rmse, &saving.clone().threads(3)).unwrap()), bits(&whole));

        let other = file.to_string().replace("-y", "-2 * y").replace("0.16", "0.17");
        assert!(
            other
                .parse::<Problem>()
                .unwrap()
                .estimate(rmse, &saving)
                .unwrap_err()
                .to_string()
                .contains("asset or state")
        );
    }
}

/// A monthly Asian on the mean of some assets, which have a driver each and one in common.
fn basket(count: usize) -> Problem {
    let nig = || json!({"type": "nig", "alpha": 15, "beta": -5, "delta": 0.3});
    let drivers = Vec::from_iter((0..=count).map(|index| named(&format!("z{index}"), nig())));
    let asset = |index| json!({"name": format!("a{index}"), "spot": 100, "loadings": {"z0": 1, format!("z{index}"): 0.7}});
    let sum = Vec::from_iter((1..=count).map(|index| format!("a{index}"))).join(" + ");
    let asian = json!({"type": "asian", "option": "call", "strike": 100, "monitoring": 12, "on": format!("({sum}) / {count}")});
    let assets = Vec::from_iter((1..=count).map(asset));
    problem(json!({"market": {"rate": 0.04}, "driver": drivers, "asset": assets, "functional": asian}))
}

#[test]
fn many_drivers_are_coupled_at_the_dates_as_closely_as_few() {
    let variance = |count| {
        let run = basket(count).levels(2000, &[8e-3, 2e-3], &seeded().coupler("comonotonic")).unwrap();
        run.results[0].levels[1].variance
    };
    assert!([4, 10].map(variance).iter().all(|&many| many < variance(1)));
}

#[test]
fn the_work_grows_no_faster_than_the_assets() {
    let [one, ten] = [1, 10].map(|count| basket(count).estimate(0.02, &on_the_ladder()).unwrap());
    assert!(
        one.converged && ten.converged && ten.cost < 12.0 * one.cost,
        "{} against {}",
        ten.cost,
        one.cost
    );
    assert_agree(&ten.results[0], &converged_with(&basket(10), 0.01, &seeded().method("increments"))[0]);
}

#[test]
fn a_european_on_one_asset_has_its_implied_volatility() {
    let options =
        ["a", " B ", "a - b"].map(|on| json!({"type": "european", "option": "call", "strike": 95, "on": on}));
    let mut file = pair(json!(options));
    file["asset"][1]["dividend"] = 0.03.into();
    let found = problem(file.clone()).estimate(0.01, &seeded()).unwrap().results;
    for (found, want) in found.iter().zip([0.3, 0.2]) {
        // Each option's vega is above 30.
        assert!((found.implied_volatility - want).abs() < 3.5 * found.rmse / 30.0, "{found:?}");
    }
    assert!(found[2].implied_volatility.is_nan());
    assert!(refusal_with(file, &seeded().method("fourier")).contains("on a system"));
}
