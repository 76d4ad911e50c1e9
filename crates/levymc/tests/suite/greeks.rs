//! Derivatives of means.

use super::*;
use levymc::{Greek, Market, Needs, Process};

#[track_caller]
pub fn assert_greek(found: &Greek, want: f64) {
    let Greek { name, estimate, rmse, reached, .. } = found;
    assert!(
        *reached && (estimate - want).abs() <= 3.5 * rmse + 3e-5 * want.abs(),
        "{name}: {estimate} ± {rmse} against {want}"
    );
}

/// Of the first functional.
pub fn greeks(problem: &Problem, names: &[&str], relative: f64, options: Options) -> Vec<Greek> {
    let run = problem
        .estimate_to(Target::relative(0.05).or_rmse(1e-3), &options.greeks(names).greek_relative(relative))
        .unwrap();
    assert!(run.converged, "{run}");
    run.results[0].greeks.clone()
}

/// Delta, gamma, rho, theta and vega of a price of the spot, the rate, the time left and the volatility.
fn differences(price: impl Fn([f64; 4]) -> f64, at: [f64; 4]) -> [f64; 5] {
    let moved = |place: usize, share: f64| {
        price(std::array::from_fn(|index| at[index] * if index == place { 1.0 + share } else { 1.0 }))
    };
    let slope = |place: usize| (moved(place, 1e-4) - moved(place, -1e-4)) / (2e-4 * at[place]);
    [
        slope(0),
        (moved(0, 1e-4) + moved(0, -1e-4) - 2.0 * price(at)) / (1e-4 * at[0]).powi(2),
        slope(1),
        -slope(2),
        slope(3),
    ]
}

const ALL: [&str; 5] = ["delta", "gamma", "rho", "theta", "sigma"];

fn call([spot, rate, time, sigma]: [f64; 4], strike: f64) -> f64 {
    spot / 100.0 * black_scholes_call(strike * 100.0 / spot, rate, sigma, time)
}

fn reference_cases() -> impl Iterator<Item = (Problem, Vec<(String, f64)>)> {
    serde_json::from_str::<Vec<Value>>(include_str!("../data/greeks.json")).unwrap().into_iter().map(|case| {
        let known = case["greeks"]
            .as_object()
            .unwrap()
            .iter()
            .map(|(name, value)| (name.clone(), value.as_f64().unwrap()));
        (problem(case["problem"].clone()), known.collect())
    })
}

#[test]
fn the_reference_cases_land_by_default_and_on_the_ladder() {
    for (problem, known) in reference_cases() {
        let names = Vec::from_iter(known.iter().map(|(name, _)| name.as_str()));
        for (options, relative) in [(seeded(), 0.02), (on_the_ladder(), 0.25)] {
            greeks(&problem, &names, relative, options)
                .iter()
                .zip(&known)
                .for_each(|(found, want)| assert_greek(found, want.1));
        }
    }
}

#[test]
fn every_method_has_the_greeks_of_black_and_scholes() {
    for (strike, horizon) in [(80.0, 0.25), (100.0, 1.0), (130.0, 3.0)] {
        let want = differences(|at| call(at, strike), [100.0, 0.05, horizon, 0.2]);
        let problem = priced(
            &brownian(0.2),
            horizon,
            0.05,
            json!({"type": "european", "option": "call", "strike": strike}),
        );
        for method in METHODS {
            greeks(&problem, &ALL, 0.03, seeded().method(method))
                .iter()
                .zip(want)
                .for_each(|(found, want)| assert_greek(found, want));
        }
    }
}

#[test]
fn a_continuous_barrier_has_the_greeks_of_its_formula() {
    for barrier in [80.0, 97.0] {
        let price = |[spot, rate, time, sigma]: [f64; 4]| {
            let mirrored = call([barrier * barrier / spot, rate, time, sigma], 100.0);
            call([spot, rate, time, sigma], 100.0)
                - (barrier / spot).powf(2.0 * rate / (sigma * sigma) - 1.0) * mirrored
        };
        let option =
            json!({"type": "barrier", "option": "call", "strike": 100, "knock": "out", "lower": barrier});
        let [delta, _, rho, theta, vega] = differences(price, [100.0, 0.05, 1.0, 0.25]);
        let found = greeks(
            &priced(&brownian(0.25), 1.0, 0.05, option),
            &["delta", "rho", "theta", "sigma"],
            0.05,
            seeded(),
        );
        found.iter().zip([delta, rho, theta, vega]).for_each(|(found, want)| assert_greek(found, want));
    }
}

/// Its one fixing is at 0.1, so it has a short first step and then the rest.
#[test]
fn a_digital_on_an_early_date_has_its_gamma_from_weights_or_from_steps() {
    let digital = |[spot, rate, time, sigma]: [f64; 4]| {
        (-rate * (time + 0.9)).exp()
            * normal_cdf(((spot / 103.0).ln() + (rate - sigma * sigma / 2.0) * time) / (sigma * time.sqrt()))
    };
    let want = differences(digital, [100.0, 0.05, 0.1, 0.2]);
    // A script that reads x feels the spot itself, which rules the weights out.
    for script in ["won = s > 103", "won = s > 103 + 0 * x"] {
        let events = json!([{"dates": [0.1], "script": script}, {"dates": [1], "script": "pay won"}]);
        let problem = priced(&brownian(0.2), 1.0, 0.05, json!({"type": "contract", "event": events}));
        greeks(&problem, &ALL, 0.01, seeded().method("increments"))
            .iter()
            .zip(want)
            .for_each(|(found, want)| assert_greek(found, want));
    }
}

#[test]
fn a_closure_sees_the_moved_spot() {
    let problem =
        Problem::in_market(Process::brownian(0.2).unwrap(), 1.0, Market::new(100.0, 0.0, 0.0).unwrap())
            .unwrap();
    let knock_out = |path: &levymc::Path| (100.0 * path.end().exp() - 100.0).max(0.0) * path.survival();
    let problem =
        problem.with_fn("knock-out", Needs::new().survival(0.85f64.ln(), f64::INFINITY), knock_out).unwrap();
    let price = |[spot, ..]: [f64; 4]| {
        call([spot, 0.0, 1.0, 0.2], 100.0) - spot / 85.0 * call([85.0 * 85.0 / spot, 0.0, 1.0, 0.2], 100.0)
    };
    assert_greek(
        &greeks(&problem, &["delta"], 0.01, seeded())[0],
        differences(price, [100.0, 1.0, 1.0, 1.0])[0],
    );
}

#[test]
fn a_sum_of_claims_has_derivatives_by_their_rate_and_size() {
    let model = claims(3.0, json!({"type": "exponential", "mean": 0.5}), 0.0);
    let problem = problem(json!({"horizon": 2, "model": model, "functional": formula("x_end^2")}));
    // E X² = 2 λ T m² + (λ T m)².
    for method in ["coupled", "increments"] {
        let found = greeks(&problem, &["intensity", "jumps.mean", "theta"], 0.02, seeded().method(method));
        found.iter().zip([7.0, 48.0, -10.5]).for_each(|(found, want)| assert_greek(found, want));
    }
}

#[test]
fn a_greek_of_zero_has_an_absolute_target() {
    let forward = priced(&cgmy(0.05, 5.0, 10.0, 1.5), 1.0, 0.05, formula("discount * s_end"));
    let found = greeks(&forward, &["delta", "gamma", "y"], 0.05, seeded());
    found
        .iter()
        .zip([1.0, 0.0, 0.0])
        .for_each(|(found, want)| assert!((found.estimate - want).abs() <= 3.5 * found.target_rmse));
    assert!(found[1].target_rmse < 1e-3 && found[2].target_rmse < 1.0, "{found:?}");
}

#[test]
#[ignore = "long"]
fn a_run_in_pieces_ends_on_the_same_bits() {
    let option = json!({"type": "barrier", "option": "put", "strike": 100, "knock": "out", "lower": 80, "monitoring": 4});
    let problem = priced(&json!({"type": "nig", "alpha": 15, "beta": -5, "delta": 0.5}), 1.0, 0.05, option);
    for (method, relative) in [("auto", 0.05), ("coupled", 0.5)] {
        let options = seeded().method(method).greeks(["gamma", "alpha"]).greek_relative(relative);
        let (folder, whole) = (tempfile::tempdir().unwrap(), problem.estimate(0.05, &options).unwrap());
        let saving = options.checkpoint(folder.path().join("run.json"));
        assert!(!problem.estimate(0.05, &saving.clone().max_cost(0.3 * whole.cost)).unwrap().converged);
        assert_eq!(bits(&problem.estimate(0.05, &saving).unwrap()), bits(&whole));
        assert!(
            problem
                .estimate(0.05, &saving.greeks(["delta"]))
                .unwrap_err()
                .to_string()
                .contains("list of Greeks")
        );
    }
}

#[test]
fn what_has_no_greek_is_refused_by_name() {
    let plain = json!({"model": cgmy(0.05, 5.0, 10.0, 1.5), "functional": {"type": "supremum"}});
    let quantile =
        json!({"model": brownian(1.0), "functional": at("quantile", 0.9, json!({"type": "terminal"}))});
    for (file, name, words) in [
        (&plain, "delta", "needs a [market]"),
        (&plain, "vega", "must be one of"),
        (&quantile, "sigma", "only means"),
    ] {
        let message = refusal_with(file.clone(), &seeded().greeks([name]));
        assert!(message.contains(name) && message.contains(words), "{message}");
    }
    assert!(
        refusal_with(plain.clone(), &seeded().greeks(["y"]).greek_relative(1.0))
            .contains("greek_relative = 1")
    );
    assert!(
        problem(plain).levels(10, &[], &seeded().greeks(["y"])).unwrap_err().to_string().contains("greeks")
    );
}

#[test]
fn a_refusal_names_the_greeks_that_share_their_paths() {
    let lookback =
        priced(&cgmy(0.05, 5.0, 10.0, 1.5), 1.0, 0.05, json!({"type": "lookback", "option": "put"}));
    let error = lookback.estimate(0.01, &seeded().method("sticks").greeks(["delta", "gamma"])).unwrap_err();
    assert!(error.to_string().contains("`gamma and delta of lookback`"), "{error}");
}

#[test]
fn theta_holds_a_curves_forward_rates_and_a_scripts_times() {
    for first in [0.003, 0.02, 0.2] {
        // The first forward rate is what passes, and the zero rate to the end changes by that.
        let price =
            |passed: f64| call([100.0, (0.035 - 0.053 * passed) / (1.0 - passed), 1.0 - passed, 0.2], 100.0);
        let script = json!({"type": "contract", "event": [{"dates": [1], "script": "pay if(t == 1, max(s - 100, 0), 0)"}]});
        let market = json!({"spot": 100, "rate": [[first, 0.053], [1, 0.035]]});
        let problem = problem(json!({"model": brownian(0.2), "market": market, "functional": script}));
        for method in ["increments", "coupled"] {
            assert_greek(
                &greeks(&problem, &["theta"], 0.005, seeded().method(method))[0],
                (price(1e-4) - price(-1e-4)) / 2e-4,
            );
        }
    }
}

#[test]
fn a_strike_at_the_start_is_not_differenced_across() {
    let model = json!({"type": "nig", "alpha": 15, "beta": -5, "delta": 0.5});
    let lookbacks = [
        json!({"type": "lookback", "option": "put", "strike": 100}),
        formula("discount * max(100 - s_min, 0)"),
    ];
    for (horizon, lookback) in [0.25, 1.0].into_iter().zip(lookbacks) {
        // Up to the strike, the price is the discounted strike less a multiple of the spot.
        let problem = priced(&model, horizon, 0.05, lookback);
        let price = converged_with(&problem, 2e-3, &seeded())[0].estimate;
        for method in ["auto", "coupled"] {
            let found = greeks(&problem, &["delta"], 0.003, seeded().method(method));
            assert_greek(&found[0], price / 100.0 - (-0.05 * horizon).exp());
        }
        assert!(greeks(&problem, &["gamma"], 0.2, seeded())[0].estimate.abs() < 1e-9);
    }
}

#[test]
fn jumps_of_one_size_have_keys_too() {
    let problem = problem(
        json!({"model": claims(2.0, json!({"type": "constant", "size": 3}), 1.0), "functional": {"type": "terminal"}}),
    );
    let found = greeks(&problem, &["intensity", "jumps.size", "drift"], 0.02, seeded());
    found.iter().zip([3.0, 2.0, 1.0]).for_each(|(found, want)| assert_greek(found, want));
}

#[test]
fn a_strike_beside_the_path_with_no_jumps_is_not_differenced_across() {
    let model = json!({"type": "compound-poisson", "intensity": 4.3, "jumps": {"type": "exponential", "mean": 0.031}});
    let quiet_end = 100.0 * (0.5 * (0.1 - 4.3 * 0.031 / 0.969f64)).exp();
    for strike in [0.5, 1.0, 2.0].map(|distance| quiet_end + distance) {
        // A put's gamma is its discount, times (strike / spot)², times the density of the price at the strike.
        let x = (strike / quiet_end).ln() / 0.031;
        let terms = (1..30).scan((-2.15 - x).exp() * 2.15, |term, n| {
            Some(std::mem::replace(term, *term * 2.15 * x / f64::from(n * (n + 1))))
        });
        let want = (-0.05f64).exp() * strike / 1e4 * terms.sum::<f64>() / 0.031;
        let problem =
            priced(&model, 0.5, 0.1, json!({"type": "european", "option": "put", "strike": strike}));
        for method in ["fourier", "increments"] {
            assert_greek(&greeks(&problem, &["gamma"], 0.07, seeded().method(method))[0], want);
        }
    }
}

/// With jumps of one size, the price bends wherever a number of them ends on the strike.
#[test]
#[ignore = "long"]
fn a_strike_beside_any_number_of_fixed_jumps_has_the_slope_of_its_own_side() {
    let put = |intensity: f64, strike: f64| {
        let (mut chance, drift) = ((-intensity).exp(), -intensity * (-0.1f64).exp_m1());
        let term = |jumps: u8| {
            let paid = chance * (strike - 100.0 * (drift - 0.1 * f64::from(jumps)).exp()).max(0.0);
            chance *= intensity / f64::from(jumps + 1);
            paid
        };
        (0..60).map(term).sum::<f64>()
    };
    let model =
        json!({"type": "compound-poisson", "intensity": 2, "jumps": {"type": "constant", "size": -0.1}});
    for (jumps, gap) in [(2.0, 1e-3), (2.0, -1e-4), (1.0, 3e-4), (3.0, -2e-3), (0.0, -5e-4)] {
        let strike = 100.0 * f64::exp(-2.0 * (-0.1f64).exp_m1() - 0.1 * jumps + gap);
        let option = json!({"type": "european", "option": "put", "strike": strike});
        let mut driver = model.clone();
        driver["name"] = "z".into();
        let asset = json!({"name": "a", "spot": 100, "loadings": {"z": 1}});
        let system =
            problem(json!({"market": {"rate": 0}, "driver": driver, "asset": asset, "functional": option}));
        for (problem, key) in [(priced(&model, 1.0, 0.0, option), "intensity"), (system, "z.intensity")] {
            let want = (put(2.0 + 1e-6, strike) - put(2.0 - 1e-6, strike)) / 2e-6;
            assert_greek(&greeks(&problem, &[key], 0.02, seeded())[0], want);
        }
    }
}
