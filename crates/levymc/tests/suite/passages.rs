//! First passages, and what is paid at them.

use super::*;
use levymc::Needs;

fn passage(level: f64, text: &str) -> Value {
    json!({"type": "expression", "level": level, "formula": text})
}

/// E e^(−qτ) if τ ≤ T, for the passage of a Brownian motion with this drift over a level above 0.
fn discounted_passage(drift: f64, sigma: f64, level: f64, q: f64, horizon: f64) -> f64 {
    let (speed, deviation) = ((drift * drift + 2.0 * q * sigma * sigma).sqrt(), sigma * horizon.sqrt());
    let term = |speed: f64| {
        (level * (drift - speed) / (sigma * sigma)).exp() * normal_cdf((speed * horizon - level) / deviation)
    };
    term(speed) + term(-speed)
}

#[test]
fn a_brownian_passage_has_its_exact_time() {
    for (drift, level) in [(0.0, 0.3), (1.5, 1.0), (0.5, -0.2f64)] {
        let functionals = [0.0, 1.0, 8.0]
            .map(|q| passage(level, &format!("crossed * exp(-{q} * crossing_time) + overshoot")));
        let problem = problem(
            json!({"model": {"type": "brownian", "sigma": 0.8, "mean": drift}, "functional": functionals}),
        );
        for (found, q) in converged_with(&problem, 4e-4, &seeded()).iter().zip([0.0, 1.0, 8.0]) {
            assert_eq!(found.levels.len(), 1);
            assert_near(found, discounted_passage(drift * level.signum(), 0.8, level.abs(), q, 1.0));
        }
    }
}

#[test]
fn exponential_claims_ruin_with_the_known_time_and_deficit() {
    let model = json!({"type": "compound-poisson", "intensity": 1, "jumps": {"type": "exponential", "mean": 1}, "drift": -1.5});
    // The root in (0, 1) of θ / (1 − θ) − 1.5 θ = 0.4.
    let root = (0.1 + (0.01f64 + 2.4).sqrt()) / 3.0;
    let problem = problem(json!({"horizon": 50, "model": model}));
    let discounted = |path: &levymc::Path| f64::from(path.crossed()) * (-0.4 * path.crossing_time()).exp();
    let problem = problem.with_fn("time", Needs::new().passage(1.0), discounted).unwrap();
    let problem = problem.with_fn("deficit", Needs::new().passage(1.0), move |path| {
        discounted(path) * path.overshoot().powi(2)
    });
    let [time, deficit] = &converged_with(&problem.unwrap(), 2e-3, &seeded())[..] else { panic!() };
    assert_near(time, (1.0 - root) * (-root).exp());
    assert_near(deficit, 2.0 * (1.0 - root) * (-root).exp());
}

#[test]
fn wald_s_identity_holds_at_a_passage_under_every_model() {
    // X less its mean is a martingale, also when it is stopped at the passage or at the horizon.
    for (mut model, monitoring) in
        models().into_iter().zip([json!("continuous"), json!([0.1, 0.35, 0.9])].iter().cycle())
    {
        model["mean"] = json!(-0.2);
        let mut stopped = passage(-0.1, "if(crossed, -0.1 - overshoot, x_end) + 0.2 * crossing_time");
        stopped["monitoring"] = monitoring.clone();
        let problem = problem(json!({"model": model, "functional": stopped}));
        let accepting = if monitoring.is_array() { FOR_DATES } else { &["coupled"] };
        by_every_method(&problem, 1.5e-3, accepting).iter().for_each(|results| assert_near(&results[0], 0.0));
    }
}

#[test]
fn a_touch_earns_interest_from_its_hit() {
    for (rate, upper) in [(0.6, 130.0), (-0.03, 105.0), (0.2, 100.5f64)] {
        let touch = json!({"type": "touch", "knock": "in", "upper": upper, "paid": "hit"});
        let want = discounted_passage(rate - 0.125, 0.5, (upper / 100.0).ln(), rate, 2.0);
        let all = by_every_method(&priced(&brownian(0.5), 2.0, rate, touch), 5e-4, FOR_AN_EXTREME);
        all.iter().for_each(|results| assert_near(&results[0], want));
    }
}

#[test]
fn a_double_touch_is_paid_at_the_exit() {
    // With no drift in X, and so long a horizon that every path has left.
    let (rate, lower, upper) = (0.5f64, 0.9f64, 1.3f64);
    let touch = json!({"type": "touch", "knock": "in", "lower": 100.0 * lower, "upper": 100.0 * upper, "paid": "hit"});
    let file = json!({"horizon": 3, "model": brownian(0.3), "market": {"spot": 100, "rate": rate, "dividend": rate - 0.045}, "functional": touch});
    let bent = |x: f64| ((2.0 * rate).sqrt() / 0.3 * x / 2.0).cosh();
    assert_near_known(
        &converged_with(&problem(file), 5e-4, &seeded())[0],
        bent((upper * lower).ln()) / bent((upper / lower).ln()),
        1e-5,
    );
}

#[test]
fn a_knock_in_and_its_knock_out_make_a_european_and_a_rebate() {
    let watches = [
        ("window", json!([0.3, 0.8])),
        ("monitoring", json!([0.2, 0.5, 0.55])),
        ("monitoring", json!("continuous")),
    ];
    for (model, (key, value)) in [&models()[4], &models()[0], &models()[8]].into_iter().zip(watches) {
        // A window that opens later does not see that the spot is past the barrier.
        let lower = if key == "window" { 102 } else { 90 };
        let option = |knock: &str| json!({"type": "barrier", "option": "call", "strike": 95, "lower": lower, "knock": knock, "rebate": 4, "rebate_paid": "expiry", key: value});
        let whole = &converged_with(
            &priced(model, 1.0, 0.05, json!({"type": "european", "option": "call", "strike": 95})),
            1e-6,
            &seeded(),
        )[0];
        let accepting = if value.is_array() && key == "monitoring" { FOR_DATES } else { FOR_AN_EXTREME };
        let [ins, outs] = ["in", "out"]
            .map(|knock| by_every_method(&priced(model, 1.0, 0.05, option(knock)), 0.04, accepting));
        for (knock_in, knock_out) in ins.iter().zip(outs.iter().rev()).map(|(a, b)| (&a[0], &b[0])) {
            let gap = knock_in.estimate + knock_out.estimate - whole.estimate - 4.0 * (-0.05f64).exp();
            assert!(
                gap.abs() < 3.5 * knock_in.rmse.hypot(knock_out.rmse) && knock_out.estimate > 5.0,
                "{model}: {gap}"
            );
        }
    }
}

#[test]
fn what_is_paid_for_no_hit_cannot_be_paid_at_one() {
    let file = |functional: Value| json!({"model": brownian(0.2), "market": {"spot": 100, "rate": 0.05}, "functional": functional});
    let knock_in = json!({"type": "barrier", "option": "put", "strike": 90, "knock": "in", "lower": 80, "rebate": 1, "rebate_paid": "hit"});
    assert!(refusal(file(knock_in)).starts_with("functional.rebate_paid = \"hit\""));
    assert!(
        refusal(file(json!({"type": "touch", "knock": "out", "lower": 80, "paid": "hit"})))
            .starts_with("functional.paid = \"hit\"")
    );
    assert!(refusal(file(formula("overshoot"))).ends_with("`overshoot` needs a `level`"));
}
