//! Relations that must hold between prices, and closed forms.

use super::*;
use levymc::{Builtin, Needs, Process};
use std::f64::consts::PI;

under_each_method! {
    puts_and_calls_keep_parity,
    knock_in_and_knock_out_make_a_european,
    variance_gamma_is_cgmy_with_y_zero,
    discrete_monitoring_tends_to_continuous,
    brownian_double_barriers_match_the_series,
    brownian_summaries_have_their_joint_law,
    finitely_many_jumps_are_exact_and_report_no_bias,
    a_barrier_at_the_start_is_not_hidden_by_the_brownian_part,
    the_grid_is_refined_as_a_power_of_the_cutoff,
    a_path_can_end_exactly_at_its_extreme,
    comparisons_on_a_lattice_are_those_of_the_counts,
}

#[track_caller]
fn assert_sum(terms: &[(f64, &Outcome)], want: f64) {
    let (sum, error) = terms
        .iter()
        .fold((0.0, 0.0), |(sum, error), (sign, term)| (sum + sign * term.estimate, error + term.rmse));
    assert!((sum - want).abs() <= 3.5 * error + 1e-9, "{sum} ± {error} against {want}");
}

fn puts_and_calls_keep_parity(method: &str) {
    for model in models() {
        let pair =
            |kind: &str| ["call", "put"].map(|option| json!({"type": kind, "option": option, "strike": 95}));
        let found = converged(
            method,
            &priced(&model, 0.5, 0.04, json!([pair("european"), pair("digital"), pair("asian")].concat())),
            0.01,
        );
        let discount = (-0.02f64).exp();
        assert_sum(&[(1.0, &found[0]), (-1.0, &found[1])], 100.0 - 95.0 * discount);
        assert_sum(&[(1.0, &found[2]), (1.0, &found[3])], discount);
        assert_sum(
            &[(1.0, &found[4]), (-1.0, &found[5])],
            discount * (100.0 * 0.02f64.exp_m1() / 0.02 - 95.0),
        );
    }
}

fn knock_in_and_knock_out_make_a_european(method: &str) {
    // The second model's tail is heavy enough for calls to go through parity.
    for model in [cgmy(0.1, 4.0, 9.0, 1.2), cgmy(0.3, 4.0, 3.0, 0.5)] {
        for (option, monitoring) in [
            ("call", json!("continuous")),
            ("call", json!(6)),
            ("put", json!("continuous")),
            ("put", json!(6)),
        ] {
            let barrier = |knock| json!({"type": "barrier", "option": option, "strike": 100, "knock": knock, "lower": 80, "upper": 125, "monitoring": monitoring});
            let both =
                converged(method, &priced(&model, 1.0, 0.05, json!([barrier("in"), barrier("out")])), 0.04);
            let european = converged(
                method,
                &priced(&model, 1.0, 0.05, json!({"type": "european", "option": option, "strike": 100})),
                0.01,
            );
            assert_sum(&[(1.0, &both[0]), (1.0, &both[1]), (-1.0, &european[0])], 0.0);
        }
    }
}

fn variance_gamma_is_cgmy_with_y_zero(method: &str) {
    let (c, g, m): (f64, f64, f64) = (4.0, 10.0, 20.0);
    let same = json!({"type": "variance-gamma", "sigma": (2.0 * c / (g * m)).sqrt(), "nu": 1.0 / c, "theta": c * (1.0 / m - 1.0 / g)});
    // The value is that of the reference case for this CGMY model.
    assert_near(
        &converged(method, &problem(json!({"model": same, "functional": {"type": "supremum"}})), 1e-4)[0],
        0.141738678,
    );
}

fn discrete_monitoring_tends_to_continuous(method: &str) {
    // By Spitzer's identity, the mean maximum of a random walk is the sum of E X(t_k)⁺ / k.
    let suprema: Vec<Value> = [json!(1), json!(10), json!(37), json!(1000), json!("continuous")]
        .map(|n| json!({"type": "supremum", "monitoring": n}))
        .into();
    let found = converged(method, &problem(json!({"model": brownian(1.0), "functional": suprema})), 1.5e-3);
    for (found, n) in found.iter().zip([1, 10, 37, 1000]) {
        assert_near(found, (1..=n).map(|k| (2.0 * PI * f64::from(k * n)).sqrt().recip()).sum());
    }
    assert_near(&found[4], (2.0 / PI).sqrt());

    let puts: Vec<Value> = [json!(4), json!(32), json!(256), json!("continuous")]
        .map(|n| json!({"type": "lookback", "option": "put", "monitoring": n}))
        .into();
    let found = converged(method, &priced(&cgmy(0.05, 5.0, 10.0, 1.5), 1.0, 0.05, json!(puts)), 0.05);
    let gaps: Vec<f64> = found[..3].iter().map(|put| found[3].estimate - put.estimate).collect();
    assert!(gaps[0] > 2.0 * gaps[1] && gaps[1] > 2.0 * gaps[2] && gaps[2] > 0.0, "{gaps:?}");
}

fn brownian_double_barriers_match_the_series(method: &str) {
    for (sigma, lower, upper) in [(0.25, 80.0, 130.0), (0.15, 92.0, 109.0), (0.6, 30.0, 400.0)] {
        // The density of the killed motion as a sine series, tilted to its drift, against the payoff.
        let (drift, low, high): (f64, f64, f64) =
            (0.05 - sigma * sigma / 2.0, f64::ln(lower / 100.0), f64::ln(upper / 100.0));
        let density = |x: f64| {
            let mode = |k: f64| {
                2.0 / (high - low)
                    * (-k * low).sin()
                    * (k * (x - low)).sin()
                    * (-(k * sigma).powi(2) / 2.0).exp()
            };
            (1..100).map(|n| mode(f64::from(n) * PI / (high - low))).sum::<f64>()
                * ((drift * x - drift * drift / 2.0) / (sigma * sigma)).exp()
        };
        let points = (0..4000).map(|i| high * (f64::from(i) + 0.5) / 4000.0);
        let want =
            points.map(|x| 100.0 * x.exp_m1() * density(x)).sum::<f64>() * high / 4000.0 * (-0.05f64).exp();
        let functionals = json!([
            {"type": "barrier", "option": "call", "strike": 100, "knock": "out", "lower": lower, "upper": upper},
            {"type": "expression", "formula": format!("discount * max(s_end - 100, 0) * (s_min > {lower}) * (s_max < {upper})")},
        ]);
        for functional in functionals.as_array().unwrap() {
            let found =
                converged(method, &priced(&brownian(sigma), 1.0, 0.05, functional.clone()), want / 100.0);
            assert_near(&found[0], want);
            assert_eq!(found[0].bias, 0.0);
        }
    }
}

fn brownian_summaries_have_their_joint_law(method: &str) {
    let formulas = [
        // Feller's second moment of the range, and covariances with the supremum by the arcsine law.
        ("(x_max - x_min)^2", 4.0 * 2f64.ln()),
        ("x_integral^2", 1.0 / 3.0),
        ("x_max * x_integral", 5.0 / 16.0),
        ("x_max * x_end", 0.5),
    ];
    for (formula, want) in formulas {
        let functional = json!({"type": "expression", "formula": formula});
        assert_near(
            &converged(
                method,
                &problem(json!({"model": brownian(1.0), "functional": functional})),
                want / 1000.0,
            )[0],
            want,
        );
    }
}

fn finitely_many_jumps_are_exact_and_report_no_bias(method: &str) {
    // A Poisson process with rate 3: its drawdown about the mean slope has no closed form, but these do.
    let model = json!({"type": "compound-poisson", "intensity": 3, "jumps": {"type": "constant", "size": 0.1}, "drift": 0});
    let functionals = json!([{"type": "crossing", "level": 0.3}, {"type": "expression", "formula": "x_max * x_integral"}, {"type": "max-drawdown"}]);
    let found = converged(method, &problem(json!({"model": model, "functional": functionals})), 5e-4);
    assert_near(&found[0], 1.0 - (-3f64).exp() * (1.0 + 3.0 + 4.5 + 4.5));
    assert_near(&found[1], 0.01 * 12.0 / 2.0);
    assert_near(&found[2], 0.0);
    assert!(found.iter().all(|found| found.bias == 0.0 && found.levels.len() == 1));
}

fn a_barrier_at_the_start_is_not_hidden_by_the_brownian_part(method: &str) {
    // By the ballot theorem, a gamma process stays under the line ct with probability E(1 − G/c)⁺.
    let model = json!({"type": "gamma", "shape": 1, "rate": 1, "drift": -1.5});
    let want = (1.0 - (-1.5f64).exp()) / 1.5;
    for functional in [
        json!({"type": "crossing", "level": 0}),
        json!({"type": "crossing", "level": 1e-7}),
        json!({"type": "expression", "formula": "x_max > 0"}),
    ] {
        assert_near(
            &converged(method, &problem(json!({"model": model, "functional": functional})), 1e-3)[0],
            want,
        );
    }
}

fn highest(path: &levymc::Path) -> f64 {
    path.points().map(|point| point.1).fold(0.0, f64::max)
}

#[test]
fn the_grid_removes_its_own_bias() {
    let on_grid = Problem::new(Process::brownian(1.0).unwrap(), 1.0)
        .unwrap()
        .with_fn("highest", Needs::new().grid(), highest)
        .unwrap();
    let found = converged_with(&on_grid.with(Builtin::supremum()).unwrap(), 0.01, &on_the_ladder());
    found.iter().for_each(|found| assert_near(found, (2.0 / PI).sqrt()));
    assert!(found[0].bias > 0.0 && found[1].bias == 0.0);
}

fn the_grid_is_refined_as_a_power_of_the_cutoff(method: &str) {
    for p in [1.0, 2.0] {
        let paper = problem(json!({"model": cgmy(0.05, 1.0, 1.0, 1.5)})).with_fn(
            "highest",
            Needs::new().grid().grid_exponent(p),
            highest,
        );
        let found = &converged(method, &paper.unwrap(), 4e-3)[0];
        assert_near(found, 0.271802329);
        let (first, last) = (&found.levels[0], &found.levels[3]);
        assert!(((last.grid / first.grid) as f64 / (first.cutoff / last.cutoff).powf(p)).log2().abs() <= 0.5);
    }
}

fn a_path_can_end_exactly_at_its_extreme(method: &str) {
    // Sparre Andersen: C(24, 12) / 4^12 for any symmetric walk with a continuous law.
    let nig = json!({"type": "nig", "alpha": 15, "beta": 0, "delta": 0.5});
    let merton = json!({"type": "merton", "sigma": 0.2, "intensity": 9, "jump_mean": 0, "jump_std": 0.1});
    for model in [nig, merton] {
        let needs = levymc::Needs::new().supremum().infimum().monitoring(12);
        let at_ends = problem(json!({"model": model}))
            .with_fn("highest", needs.clone(), |path| f64::from(path.end() == path.supremum()))
            .and_then(|problem| {
                problem.with_fn("lowest", needs, |path| f64::from(path.end() <= path.infimum()))
            });
        converged(method, &at_ends.unwrap(), 5e-3).iter().for_each(|found| assert_near(found, 0.161_180_258));
    }
    // By the ballot theorem, E max(1 - claims / 7, 0).
    let model = json!({"type": "compound-poisson", "intensity": 5, "jumps": {"type": "exponential", "mean": 1}, "drift": -7});
    let lowest = problem(json!({"model": model}))
        .with_fn("lowest", levymc::Needs::new().infimum(), |path| f64::from(path.end() == path.infimum()));
    assert_near(&converged(method, &lowest.unwrap(), 5e-3)[0], 0.3699);
}

fn comparisons_on_a_lattice_are_those_of_the_counts(method: &str) {
    let at_least = |count: i32| {
        1.0 - (0..count).map(|k| (-5f64).exp() * 5f64.powi(k) / libm::tgamma(f64::from(k + 1))).sum::<f64>()
    };
    for size in [0.1, 0.7, 1e-7] {
        let model = json!({"type": "compound-poisson", "intensity": 5, "jumps": {"type": "constant", "size": size}, "drift": 0});
        let texts = [
            format!("x_end >= {:.3e}", 8.0 * size),
            format!("x_end > {:.3e}", 3.0 * size),
            format!("x_max == {:.3e}", 6.0 * size),
        ];
        let found = converged(
            method,
            &problem(json!({"model": model, "functional": texts.map(|text| formula(&text))})),
            5e-3,
        );
        found
            .iter()
            .zip([at_least(8), at_least(4), at_least(6) - at_least(7)])
            .for_each(|(found, want)| assert_near(found, want));
    }
}
