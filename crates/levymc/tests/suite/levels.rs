//! Each level on its own. A coarse path with the wrong law would bias every estimate and look right.

use super::*;
use levymc::Complex64;
use levymc::{Endpoint, LevelRow, Needs};

/// Some 400 means are tested here, so four standard errors fail by chance once in 40 times.
#[track_caller]
fn assert_mean(row: &LevelRow, want: f64, label: &str) {
    let error = (row.variance / row.samples as f64).sqrt();
    assert!(
        (row.mean - want).abs() <= 4.0 * error + 1e-12,
        "{label}, level {}: {} ± {error:e} against {want}",
        row.level,
        row.mean
    );
}

/// `data/levels.json` has E sup of each approximation, by Spitzer's identity and Fourier inversion.
fn assert_level_means(options: &Options, stages: &[(std::ops::Range<usize>, u64)]) {
    for model in serde_json::from_str::<Vec<Value>>(include_str!("../data/levels.json")).unwrap() {
        let [cutoffs, exact] = ["cutoffs", "mean_supremum"]
            .map(|key| serde_json::from_value::<Vec<f64>>(model[key].clone()).unwrap());
        for (levels, samples) in stages {
            let run = problem(model["problem"].clone())
                .levels(*samples, &cutoffs[levels.clone()], options)
                .unwrap();
            let exact = &exact[levels.clone()];
            for (index, row) in run.results[0].levels.iter().enumerate() {
                assert_mean(row, exact[index] - if index > 0 { exact[index - 1] } else { 0.0 }, &run.coupler);
            }
        }
    }
}

#[test]
#[ignore = "long"]
fn level_means_match_the_exact_ones() {
    for coupler in COUPLERS {
        assert_level_means(&seeded().coupler(coupler), &[(0..6, 2_000_000), (5..9, 100_000), (8..12, 3000)]);
    }
}

#[test]
fn every_endpoint_keeps_the_level_means() {
    for endpoint in [Endpoint::Empirical, Endpoint::Batch, Endpoint::Independent] {
        assert_level_means(&seeded().endpoint(endpoint), &[(1..7, 200_000)]);
    }
}

#[test]
fn the_independent_coupler_is_the_one_in_the_paper() {
    // Fine minus coarse is the band's martingale less an independent Brownian motion of the same variance.
    let model =
        json!({"type": "truncated-stable", "alpha": 1, "c_up": 1, "c_down": 1, "min_jump": 0, "max_jump": 1});
    let functionals =
        problem(json!({"model": model, "functional": [{"type": "terminal"}, {"type": "integral"}]}));
    let run = functionals.levels(200_000, &[1.0, 0.5], &seeded().coupler("independent")).unwrap();
    for (result, want) in run.results.iter().zip([2.0, 2.0 / 3.0]) {
        let row = &result.levels[1];
        assert!(
            (row.variance / want - 1.0).abs() < 4.0 * ((row.kurtosis - 1.0) / 200_000.0).sqrt(),
            "{row:?}"
        );
    }
}

#[test]
fn dyadic_level_variance_falls_faster_than_the_cutoff_to_the_power_1_8() {
    for y in [1.2, 1.5, 1.8] {
        let supremum = problem(json!({"model": cgmy(0.05, 1.0, 1.0, y), "functional": {"type": "supremum"}}));
        let cutoffs: Vec<f64> =
            (0..7).map(|level| (0.1 / y / 3.0f64).powf(y.recip()) / 2f64.powi(level)).collect();
        let beta =
            supremum.levels(4000, &cutoffs, &seeded().coupler("dyadic")).unwrap().results[0].rates.beta;
        assert!(beta > 1.8, "y = {y}: {beta}");
    }
}

/// The characteristic exponent of the zero-mean process, in closed form or by a series.
fn exponent(model: &Value, u: f64) -> Complex64 {
    let (key, iu) = (|key: &str| model[key].as_f64().unwrap_or(0.0), Complex64::new(0.0, u));
    let tempered = |c: f64, y: f64, rate: f64, iu: Complex64| {
        c * libm::tgamma(-y) * ((rate - iu).powf(y) - rate.powf(y) + iu * y * rate.powf(y - 1.0))
    };
    let exponential = |rate: f64, iu: Complex64| rate / (rate - iu) - 1.0 - iu / rate;
    let (alpha, beta, delta, gaussian) =
        (key("alpha"), key("beta"), key("delta"), iu * iu * key("sigma").powi(2) / 2.0);
    match model["type"].as_str().unwrap() {
        "cgmy" => tempered(key("c"), key("y"), key("m"), iu) + tempered(key("c"), key("y"), key("g"), -iu),
        "tempered-stable" => {
            tempered(key("c_up"), key("alpha_up"), key("lambda_up"), iu)
                + tempered(key("c_down"), key("alpha_down"), key("lambda_down"), -iu)
        }
        "truncated-stable" => (2..40)
            .map(|k| {
                (iu.powi(k) * key("c_up") + (-iu).powi(k) * key("c_down"))
                    * key("max_jump").powf(f64::from(k) - alpha)
                    / (libm::tgamma(f64::from(k + 1)) * (f64::from(k) - alpha))
            })
            .sum(),
        "variance-gamma" => {
            -(1.0 - (iu * key("theta") + gaussian) * key("nu")).ln() / key("nu") - iu * key("theta")
        }
        "nig" => {
            let root = |beta: Complex64| (alpha * alpha - beta * beta).sqrt();
            delta * (root(beta.into()) - root(beta + iu) - iu * beta / root(beta.into()))
        }
        "meixner" => {
            2.0 * delta * ((beta / 2.0).cos() / ((alpha * iu + beta) / 2.0).cos()).ln()
                - iu * alpha * delta * (beta / 2.0).tan()
        }
        "gamma" => -key("shape") * ((1.0 - iu / key("rate")).ln() + iu / key("rate")),
        "brownian" => gaussian,
        "merton" => {
            gaussian
                + key("intensity")
                    * ((iu * key("jump_mean") + iu * iu * key("jump_std").powi(2) / 2.0).exp()
                        - 1.0
                        - iu * key("jump_mean"))
        }
        "kou" => {
            gaussian
                + key("intensity")
                    * (key("p_up") * exponential(key("eta_up"), iu)
                        + (1.0 - key("p_up")) * exponential(key("eta_down"), -iu))
        }
        _ => key("intensity") * exponential(model["jumps"]["mean"].as_f64().unwrap().recip(), iu),
    }
}

#[test]
fn each_model_has_its_characteristic_function() {
    // At this cutoff, that of X_n differs from that of X by under 1e-4, a twentieth of the sampling error.
    for model in models() {
        let (mut waves, mut want) = (problem(json!({"model": model, "horizon": 0.8})), Vec::new());
        for u in [3.0, 8.0] {
            waves = waves.with_fn("cos", Needs::new(), move |path| (u * path.end()).cos()).unwrap();
            waves = waves.with_fn("sin", Needs::new(), move |path| (u * path.end()).sin()).unwrap();
            let value = (0.8 * exponent(&model, u)).exp();
            want.extend([value.re, value.im]);
        }
        let run = waves.levels(100_000, &[0.004], &seeded()).unwrap();
        run.results
            .iter()
            .zip(want)
            .for_each(|(result, want)| assert_mean(&result.levels[0], want, &model.to_string()));
    }
}

#[test]
#[ignore = "long"]
fn level_means_telescope_for_each_model_and_kind_of_functional() {
    let functionals = json!([
        {"type": "supremum"},
        {"type": "max-drawdown"},
        {"type": "asian", "option": "put", "strike": 100},
        {"type": "digital", "option": "put", "strike": 95},
        {"type": "barrier", "option": "call", "strike": 95, "knock": "out", "lower": 85, "upper": 130},
        {"type": "barrier", "option": "put", "strike": 105, "knock": "in", "lower": 90, "monitoring": 5},
        {"type": "expression", "formula": "x_max * x_min + x_max * x_integral"},
    ]);
    for (index, model) in models().iter().enumerate() {
        let options = seeded().coupler(COUPLERS[index % 4]);
        let run = priced(model, 1.0, 0.03, functionals.clone())
            .levels(100_000, &[0.3, 0.1, 0.04], &options)
            .unwrap();
        for (result, row) in
            run.results.iter().flat_map(|result| result.levels[1..].iter().map(move |row| (result, row)))
        {
            assert!(row.consistency < 1.0, "{model}, {}: {row:?}", result.name);
        }
    }
}

#[test]
fn smoothing_makes_the_variances_of_discontinuous_payoffs_fall() {
    let formula = |formula: &str, monitoring| json!({"type": "expression", "formula": formula, "monitoring": monitoring});
    // With the least rate and gain. A continuous barrier also feels the gap between the paths within cells.
    for (smooth, rough, rate, gain) in [
        (
            json!({"type": "digital", "option": "call", "strike": 100}),
            formula("discount * (s_end > 100)", json!(1)),
            1.4,
            20.0,
        ),
        (
            json!({"type": "crossing", "level": 0.2, "monitoring": 4}),
            formula("x_max > 0.2", json!(4)),
            1.4,
            20.0,
        ),
        (json!({"type": "crossing", "level": -0.2}), formula("x_min < -0.2", json!("continuous")), 1.0, 5.0),
    ] {
        let problem = priced(&cgmy(0.05, 5.0, 10.0, 1.5), 1.0, 0.05, json!([smooth, rough]));
        let run = problem.levels(40_000, &[0.04, 0.02, 0.01, 0.005], &seeded()).unwrap();
        let [smooth, rough] = [&run.results[0], &run.results[1]];
        let total = |result: &Outcome| result.levels[1..].iter().map(|row| row.variance).sum::<f64>();
        assert!(smooth.rates.beta > rate && total(smooth) < total(rough) / gain, "{}", smooth.name);
        assert!((smooth.estimate - rough.estimate).abs() < 3.5 * rough.std_error);
    }
}
