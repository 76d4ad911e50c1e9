//! Importance sampling: when it is chosen, that it is right, and that it keeps a run's bits.

use super::*;
use levymc::{Needs, remote::Worker};

under_each_method! {
    both_tails_and_an_ordinary_payoff_share_one_run,
    units_change_nothing,
    a_narrow_peak_has_its_own_tail_beside_rare_crashes,
    two_rare_jumps_in_turn_are_found,
    rare_jumps_do_not_hide_a_rare_diffusion,
    a_window_that_few_paths_meet_is_never_a_confident_zero,
    a_far_call_with_a_heavy_tail_drops_parity,
    ordinary_problems_take_no_weights,
    threads_and_checkpoints_keep_the_bits,
    windows_too_narrow_for_the_survey_are_not_missed,
}

fn one_percent(problem: &Problem, options: &Options) -> Estimate {
    let run = problem.estimate_to(Target::relative(0.01), options).unwrap();
    assert!(run.converged, "{run}");
    run
}

/// Claims of mean 1 at the rate 0.8, against a premium of 1.
fn ruin(capital: f64) -> Problem {
    let model = json!({"type": "compound-poisson", "intensity": 0.8, "jumps": {"type": "exponential", "mean": 1}, "drift": -1});
    problem(json!({"horizon": 2000, "model": model, "functional": {"type": "crossing", "level": capital}}))
}

/// With no jumps down, e^(θX) is a martingale at the level that X reaches downwards.
fn spectrally_positive(level: f64) -> (Problem, f64) {
    let model = json!({"type": "tempered-stable", "c_up": 0.1, "alpha_up": 1.2, "lambda_up": 3, "c_down": 0, "alpha_down": 1.2, "lambda_down": 3, "mean": 0.4});
    let cumulant = |theta: f64| {
        let jumps = (3.0 - theta).powf(1.2) - 3f64.powf(1.2) + 1.2 * theta * 3f64.powf(0.2);
        0.4 * theta + 0.1 * libm::tgamma(-1.2) * jumps
    };
    let (mut beyond, mut within) = (-1e3, -1e-3);
    for _ in 0..60 {
        let middle = (beyond + within) / 2.0;
        *(if cumulant(middle) > 0.0 { &mut beyond } else { &mut within }) = middle;
    }
    let file = json!({"horizon": 4, "model": model, "functional": {"type": "crossing", "level": -level}});
    (problem(file), (within * level).exp())
}

#[test]
#[ignore = "long"]
fn ruin_costs_little_more_at_1e_minus_9_than_at_1e_minus_3() {
    let cost = |method: &str, capital: f64| {
        let run = one_percent(&ruin(capital), &under(method));
        assert_near(&run.results[0], 0.8 * (-0.2 * capital).exp());
        run.cost
    };
    // Inversion has no cost to count, so the measure is a run that samples.
    let most = 10.0 * cost("coupled", 33.0);
    for (method, capital) in
        [("coupled", 67.0), ("coupled", 102.0), ("auto", 33.0), ("auto", 67.0), ("auto", 102.0)]
    {
        assert!(cost(method, capital) < most, "{method} {capital}");
    }
}

#[test]
fn every_coupler_takes_weights() {
    let (problem, want) = spectrally_positive(0.22);
    for coupler in COUPLERS {
        let run = problem.estimate_to(Target::relative(0.08), &seeded().coupler(coupler)).unwrap();
        assert!(run.converged && run.importance_sampling && run.results[0].levels.len() > 3, "{run}");
        assert_near(&run.results[0], want);
    }
}

fn both_tails_and_an_ordinary_payoff_share_one_run(method: &str) {
    let texts = ["x_end > 5.5", "(x_end < -6) + (x_end > 6.2)", "x_end^2", "x_max > 5"];
    let run = one_percent(
        &problem(json!({"model": brownian(1.0), "functional": texts.map(formula)})),
        &under(method),
    );
    let wanted = [normal_cdf(-5.5), normal_cdf(-6.0) + normal_cdf(-6.2), 1.0, 2.0 * normal_cdf(-5.0)];
    run.results.iter().zip(wanted).for_each(|(found, want)| assert_near(found, want));
}

fn units_change_nothing(method: &str) {
    for (unit, payoff) in [(1e-9, 1e12), (1.0, 1.0), (3e7, 1e-15)] {
        let closure = move |path: &levymc::Path| {
            payoff * (path.end() / unit - 3e4 * f64::from(path.end() > 4.2 * unit))
        };
        let problem =
            problem(json!({"model": brownian(unit)})).with_fn("penalty", Needs::new(), closure).unwrap();
        let run = one_percent(&problem, &under(method));
        assert_near(&run.results[0], -3e4 * payoff * normal_cdf(-4.2));
        assert!(run.cost < 1e8, "{run}");
    }
}

fn a_narrow_peak_has_its_own_tail_beside_rare_crashes(method: &str) {
    for (sigma, score) in [(0.007, 5.9), (0.002, 5.0), (0.02, 6.3)] {
        let model = json!({"type": "merton", "sigma": sigma, "intensity": 0.01, "jump_mean": -0.75, "jump_std": 0.1, "drift": 0});
        let problem = problem(
            json!({"model": model, "functional": formula(&format!("max(x_end / {sigma} - {score}, 0)"))}),
        );
        let want = (-0.01f64).exp()
            * ((-score * score / 2.0f64).exp() / std::f64::consts::TAU.sqrt() - score * normal_cdf(-score));
        let run = problem.estimate(0.1 * want, &under(method)).unwrap();
        assert!(run.converged, "{run}");
        assert_near_known(&run.results[0], want, 0.01 * want);
    }
}

fn two_rare_jumps_in_turn_are_found(method: &str) {
    for (up, down) in [(3.0f64, 3.0), (8.0, 1.0), (1.0, 6.0)] {
        let model = json!({"type": "kou", "sigma": 0, "intensity": 4e-3, "p_up": 0.5, "eta_up": 1, "eta_down": 1, "drift": 0});
        // Over two dates, the integral is the mean of X at the middle and at the end.
        let (first, second) = ("(2 * x_integral - x_end)", "(2 * x_end - 2 * x_integral)");
        let text = format!("({first} > {up}) * ({second} < -{down})");
        let file =
            json!({"model": model, "functional": {"type": "expression", "formula": text, "monitoring": 2}});
        // A second jump in either half changes this by less than 0.5%.
        let want = 1e-6 * (-up - down).exp();
        assert_near(&converged(method, &problem(file), 0.05 * want)[0], want);
    }
}

fn rare_jumps_do_not_hide_a_rare_diffusion(method: &str) {
    // The jumps fall by far more than the Brownian part can make up.
    let model = |intensity: f64| json!({"type": "merton", "sigma": 1, "intensity": intensity, "jump_mean": -100, "jump_std": 14, "drift": 0});
    for intensity in [0.03f64, 0.5] {
        let run = one_percent(
            &problem(json!({"model": model(intensity), "functional": formula("x_end > 5.5")})),
            &under(method),
        );
        assert_near(&run.results[0], (-intensity).exp() * normal_cdf(-5.5));
    }
    let turn = "(2 * x_integral - x_end < -2.4) * (2 * x_end - 2 * x_integral > 2.4)";
    let file =
        json!({"model": model(1e-4), "functional": {"type": "expression", "formula": turn, "monitoring": 2}});
    let leg = normal_cdf(-2.4 * 2f64.sqrt());
    assert_near(&one_percent(&problem(file), &under(method)).results[0], (leg + 5e-5) * leg);
}

fn a_window_that_few_paths_meet_is_never_a_confident_zero(method: &str) {
    let (problem, want) = (
        problem(json!({"model": brownian(1.0), "functional": formula("(x_end > 5) * (x_end < 5.005)")})),
        normal_cdf(-5.0) - normal_cdf(-5.005),
    );
    for seed in 0..20 {
        let run = problem.estimate(0.15 * want, &from_seed(method, seed).max_cost(5e7)).unwrap();
        assert_near(&run.results[0], want);
    }
}

fn a_far_call_with_a_heavy_tail_drops_parity(method: &str) {
    let (intensity, eta) = (1e-4f64, 1.8f64);
    let model = json!({"type": "kou", "sigma": 0.01, "intensity": intensity, "p_up": 1, "eta_up": eta, "eta_down": 1});
    for strike in [1e3, 1e6] {
        let run = one_percent(
            &priced(&model, 1.0, 0.0, json!({"type": "european", "option": "call", "strike": strike})),
            &under(method),
        );
        // The Brownian part multiplies a payoff's tail of the power η by this.
        let diffusion = (eta * (eta - 1.0) * 0.01 * 0.01 / 2.0).exp();
        let want = diffusion * upward_kou_call(intensity, eta, strike);
        assert_near_known(&run.results[0], want, 1e-7 * want);
        assert!(run.cost < 1e8, "{run}");
    }
}

fn ordinary_problems_take_no_weights(method: &str) {
    for case in reference::cases() {
        let run = case.problem.estimate(case.rmse, &under(method).max_cost(1e6)).unwrap();
        let is_rare = case.id.starts_with("ruin") || case.id.contains("far");
        assert!(is_rare || !run.importance_sampling, "{}", case.id);
    }
}

fn far_put() -> Problem {
    priced(
        &cgmy(0.05, 5.0, 10.0, 1.5),
        0.5,
        0.03,
        json!({"type": "asian", "option": "put", "strike": 40, "monitoring": 4}),
    )
}

fn threads_and_checkpoints_keep_the_bits(method: &str) {
    let (folder, target) =
        (tempfile::tempdir().unwrap(), Target::relative(if method == "auto" { 0.004 } else { 0.04 }));
    let whole = far_put().estimate_to(target, &under(method).threads(1)).unwrap();
    assert!(whole.converged && whole.importance_sampling, "{whole}");
    let saving = || under(method).checkpoint(folder.path().join("run.json"));
    for share in [0.02, 0.5] {
        assert!(!far_put().estimate_to(target, &saving().max_cost(share * whole.cost)).unwrap().converged);
    }
    assert_eq!(bits(&far_put().estimate_to(target, &saving().threads(3)).unwrap()), bits(&whole));
}

#[test]
fn a_plan_with_impossible_weights_is_refused() {
    let plan = std::cell::OnceCell::<Value>::new();
    levymc::remote::estimate(&far_put(), Target::relative(0.02), &on_the_ladder().max_cost(1e5), |text| {
        plan.get_or_init(|| serde_json::from_str(&text).unwrap());
        mlmc_core::Threads::new(1).unwrap()
    })
    .unwrap();
    let plan = plan.get().unwrap();
    assert!(Worker::new(&far_put(), &plan.to_string()).is_ok());
    for (pointer, value) in [
        ("/baselines", json!([])),
        ("/mixture/shares/0", json!(0)),
        ("/mixture/clip/0", json!(-1)),
        ("/mixture/distortions/1/phases/0/to/whole", json!(0)),
        ("/mixture/distortions/1/phases/0/jump", json!(0)),
    ] {
        let mut damaged = plan.clone();
        *damaged["plan"]["weighting"].pointer_mut(pointer).unwrap() = value;
        let message = Worker::new(&far_put(), &damaged.to_string()).err().unwrap().to_string();
        assert!(message.contains("damaged plan"), "{pointer}: {message}");
    }
}

fn windows_too_narrow_for_the_survey_are_not_missed(method: &str) {
    // Each summary of a Brownian motion is a multiple of a normal or of its size.
    let summaries = [("x_end", 1.0, 1.0), ("x_max", 1.0, 2.0), ("x_integral", 3f64.sqrt().recip(), 1.0)];
    for (summary, deviation, sides) in summaries {
        let (from, to) = (5.5, 5.502);
        let height = 1.0 / (sides * (normal_cdf(-from) - normal_cdf(-to)));
        let (from, to) = (from * deviation, to * deviation);
        let text = format!("x_end + {height} * ({summary} > {from}) * ({summary} < {to})");
        let problem = problem(json!({"model": brownian(1.0), "functional": formula(&text)}));
        for seed in 0..2 {
            assert_near(&problem.estimate(0.15, &from_seed(method, seed)).unwrap().results[0], 1.0);
        }
    }
}
