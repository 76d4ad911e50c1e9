//! Calendar dates, curves, windows and maturities.

use super::*;
use levymc::{Builtin, Curve, Needs, OptionType, Process};
use std::f64::consts::{LN_2, PI};

fn rate() -> Value {
    json!([[0.25, 0.3], [0.6, -0.1], [2, 0.08]])
}

/// The zero rate of that curve times the time.
fn accrued(t: f64) -> f64 {
    match t {
        ..0.25 => 0.3 * t,
        ..0.6 => 0.075 - 0.135 * (t - 0.25) / 0.35,
        ..2.0 => -0.06 + 0.22 * (t - 0.6) / 1.4,
        _ => 0.08 * t,
    }
}

fn on_curve(model: &Value, functional: Value) -> Problem {
    problem(json!({"model": model, "market": {"spot": 100, "rate": rate()}, "functional": functional}))
}

fn mean_over(from: f64, to: f64, f: impl Fn(f64) -> f64) -> f64 {
    (0..20_000).map(|step| f(from + (to - from) * (f64::from(step) + 0.5) / 20_000.0)).sum::<f64>() / 20_000.0
}

fn results(file: Value) -> Value {
    bits(&problem(file).estimate(0.05, &seeded()).unwrap())["results"].take()
}

#[test]
fn other_ways_of_writing_a_problem_give_its_bits() {
    let file = |rate: Value, monitoring: Value| {
        let asian = json!({"type": "asian", "option": "put", "strike": 100, "monitoring": monitoring});
        json!({"today": "2027-01-15", "horizon": 0.6, "model": models()[4], "market": {"spot": 100, "rate": rate}, "functional": asian})
    };
    let plain = results(file(json!(0.05), json!(3)));
    assert_eq!(results(file(json!([[0.1, 0.05], [0.4, 0.05]]), json!(3))), plain);
    assert_eq!(results(file(json!(0.05), json!([0.2, 0.4, 0.6]))), plain);
    assert_eq!(results(file(json!(0.05), json!(["2027-03-29", "2027-06-10T00:00:00", "2027-08-22"]))), plain);
    assert_ne!(results(file(json!(0.05), json!([0.2, 0.4, 0.59]))), plain);
}

#[test]
fn toml_dates_count_actual_days_and_a_result_can_be_run_again() {
    let text = "today = 2028-02-27\nhorizon = 2028-03-01\n[model]\ntype = 'brownian'\nsigma = 0.2\n\
                [market]\nspot = 100\nrate = [[2028-03-01, 0.01], [2029-02-26, 0.05]]\n\
                [functional]\ntype = 'european'\noption = 'call'\nstrike = [90, 110]\nmaturity = 2029-02-26";
    let problem: Problem = text.parse().unwrap();
    assert_eq!(problem.horizon(), 3.0 / 365.0);
    let run = problem.estimate(1e-6, &seeded()).unwrap();
    for (found, strike) in run.results.iter().zip([90.0, 110.0]) {
        assert_eq!(found.name, format!("european call {strike}"));
        assert_near(found, black_scholes_call(strike, 0.05, 0.2, 1.0));
    }
    assert_eq!(
        bits(&super::problem(run.provenance.problem.clone()).estimate(1e-6, &seeded()).unwrap()),
        bits(&run)
    );
}

#[test]
fn every_maturity_has_its_own_zero_rate() {
    let maturities = [0.1, 0.25, 0.5, 1.0, 3.0];
    let calls =
        maturities.map(|t| json!({"type": "european", "option": "call", "strike": 100, "maturity": t}));
    for results in by_every_method(&on_curve(&brownian(0.2), json!(calls)), 0.02, &METHODS) {
        for (found, t) in results.iter().zip(maturities) {
            assert_near(found, black_scholes_call(100.0, accrued(t) / t, 0.2, t));
        }
    }
}

#[test]
#[ignore = "long"]
fn averages_follow_the_curve_at_dates_and_between_them() {
    let times = [0.0, 0.2, 0.45, 0.9];
    let at_dates = times.iter().map(|&t| accrued(t).exp()).sum::<f64>() / 4.0;
    for model in [&models()[0], &models()[7], &models()[10]] {
        for (key, value, want, accepting) in [
            ("monitoring", json!(times), at_dates, FOR_DATES),
            ("monitoring", json!("continuous"), mean_over(0.0, 1.0, |t| accrued(t).exp()), &["coupled"]),
            ("window", json!([0.1, 0.7]), mean_over(0.1, 0.7, |t| accrued(t).exp()), &["coupled"]),
        ] {
            let problem =
                on_curve(model, json!({"type": "expression", "formula": "s_mean / 100", key: value}));
            // The study of levels has no controls, whose means would stand in for the paths'.
            let plain = problem.levels(40_000, &[], &seeded()).unwrap().results.remove(0);
            assert!(
                (plain.levels[0].mean - want).abs() < 3.5 * (plain.levels[0].variance / 4e4).sqrt() + 1e-3,
                "{model} {key}"
            );
            by_every_method(&problem, 5e-4, accepting)
                .iter()
                .for_each(|results| assert_near_known(&results[0], want, 1e-8));
        }
    }
}

#[test]
fn a_geometric_average_is_lognormal_in_a_window_and_with_past_fixings() {
    let mean = |t: f64| accrued(t) - 0.045 * t;
    let call = |mean: f64, variance: f64| {
        let growth = mean + variance / 2.0;
        black_scholes_call(100.0, growth, variance.sqrt(), 1.0) * (growth - accrued(1.0)).exp()
    };
    let continuous = call(mean_over(0.2, 0.8, mean), 0.09 * (0.2 + 0.6 / 3.0));
    let seasoned =
        call((mean(0.3) + mean(0.7) + 0.9f64.ln() + 1.2f64.ln()) / 4.0, 0.09 * (0.3 * 4.0 + 0.4) / 16.0);
    for (keys, want, accepting) in [
        (json!({"window": [0.2, 0.8]}), continuous, &["coupled", "fourier"][..]),
        (
            json!({"monitoring": [0.3, 0.7], "past_fixings": [90, 120]}),
            seasoned,
            &["coupled", "increments", "fourier"],
        ),
    ] {
        let mut asian = json!({"type": "asian", "option": "call", "strike": 100, "average": "geometric"});
        asian.as_object_mut().unwrap().extend(keys.as_object().unwrap().clone());
        let all = by_every_method(&on_curve(&brownian(0.3), asian), 0.01, accepting);
        all.iter().for_each(|results| assert_near_known(&results[0], want, 1e-7));
    }
}

#[test]
fn continuous_extremes_follow_the_curve() {
    // Until its first point the curve is flat, though the drift to the horizon is another.
    let touch = |key: &str, end: Value| json!({"type": "touch", "knock": "in", "upper": 112, "paid": "hit", key: end});
    for model in [&models()[4], &models()[7], &models()[9]] {
        let flat =
            &converged_with(&priced(model, 1.0, 0.3, touch("maturity", json!(0.25))), 1e-3, &seeded())[0];
        let all = by_every_method(&on_curve(model, touch("window", json!([0, 0.25]))), 2e-3, FOR_AN_EXTREME);
        all.iter().for_each(|results| assert_agree(&results[0], flat));

        let whole = on_curve(
            model,
            json!([{"type": "infimum"}, {"type": "supremum", "window": [0.3, 0.8]}, touch("maturity", json!(1))]),
        );
        let all = by_every_method(&whole, 2e-3, FOR_AN_EXTREME);
        all[0].iter().zip(&all[1]).for_each(|(coupled, sticks)| assert_agree(coupled, sticks));
    }
}

#[test]
fn a_window_that_opens_later_leaves_the_start_out() {
    let (mean, length) = (-3.0, 0.01f64);
    let file = |functional: Value| {
        problem(json!({"model": {"type": "brownian", "sigma": 1, "mean": mean}, "functional": functional}))
    };
    let score = mean * length.sqrt();
    let bell = (-score * score / 2.0).exp() / (2.0 * PI).sqrt();
    let within = length.sqrt() * (score * normal_cdf(score) + bell + (normal_cdf(score) - 0.5) / score);
    for (functional, want, accepting) in [
        (json!({"type": "supremum", "window": [0.5, 0.51]}), 0.5 * mean + within, FOR_AN_EXTREME),
        (json!({"type": "supremum", "window": [0.5, 0.9], "monitoring": 1}), 0.9 * mean, FOR_DATES),
        (
            json!({"type": "infimum", "window": [0.5, 0.9], "monitoring": [0.1, 0.6, 1]}),
            0.6 * mean,
            FOR_DATES,
        ),
        (json!({"type": "integral", "window": [0.5, 0.7]}), 0.2 * 0.6 * mean, &["coupled"]),
    ] {
        by_every_method(&file(functional), 3e-3, accepting)
            .iter()
            .for_each(|results| assert_near(&results[0], want));
    }
}

#[test]
fn a_short_window_gets_a_grid_of_its_own() {
    let length = 0.004f64;
    let of = |mut functional: Value| {
        functional["window"] = json!([0.301, 0.301 + length]);
        problem(json!({"model": brownian(1.0), "functional": functional}))
    };
    assert_near(
        &converged_with(&of(json!({"type": "max-drawdown"})), 1e-4, &seeded())[0],
        (PI / 2.0 * length).sqrt(),
    );
    assert_near(&converged_with(&of(formula("(x_max - x_min)^2")), 2e-5, &seeded())[0], 4.0 * LN_2 * length);
}

#[test]
fn users_functionals_have_dates_windows_and_maturities() {
    let curve = Curve::new(&[(0.25, 0.3), (0.6, -0.1), (2.0, 0.08)]).unwrap();
    let problem =
        Problem::on_curves(Process::brownian(0.2).unwrap(), 1.0, 100.0, &curve, &Curve::flat(0.0)).unwrap();
    let growth =
        |path: &levymc::Path| (path.at_dates().last().unwrap() - path.at_dates().next().unwrap()).exp();
    let problem =
        problem.with_fn("growth", Needs::new().dates_at(&[0.4, 1.7]).maturity(2.5), growth).unwrap();
    let needs = Needs::new().integral().window(0.1, 0.5).monitoring(2);
    let problem = problem.with_fn("late", needs, |path| path.integral() + path.horizon()).unwrap();
    for results in by_every_method(&problem, 1e-3, FOR_DATES) {
        assert_near(&results[0], (accrued(1.7) - accrued(0.4)).exp());
        assert_near(&results[1], 1.0 + 0.2 * (accrued(0.3) + accrued(0.5) - 0.02 * 0.8));
    }
    let paths = problem.sample_paths(4000, 4, None, &seeded()).unwrap();
    let early = paths.iter().map(|path| path[1]).sum::<f64>() / 4000.0;
    assert!((early - accrued(0.25) + 0.005).abs() < 3.5 * 0.1 / 4000f64.sqrt(), "{early}");
    let refusal = problem.levels(100, &[], &seeded()).unwrap_err().to_string();
    assert!(refusal.starts_with("maturity = 1: `levels` draws one ladder"), "{refusal}");
    let misplaced = problem.with(Builtin::european(OptionType::Call, 100.0).rebate(1.0)).unwrap_err();
    assert_eq!(misplaced.to_string(), "type = \"european\": has no `rebate`");
}

#[test]
fn bad_times_are_refused_by_key_and_value() {
    let asian =
        |key: &str, value: Value| json!({"type": "asian", "option": "call", "strike": 100, key: value});
    let file = |today: Value, rate: Value, functional: Value| json!({"today": today, "model": brownian(0.2), "market": {"spot": 100, "rate": rate}, "functional": functional});
    for (functional, message) in [
        (asian("monitoring", json!([0.5, 0.25])), "functional.monitoring = 0.25: is out of order"),
        (asian("monitoring", json!([0.5, 0.5])), "functional.monitoring = 0.5: is out of order"),
        (asian("monitoring", json!(["2027-01-14"])), "functional.monitoring = 2027-01-14: is in the past"),
        (
            asian("monitoring", json!(["2028-01-16"])),
            "functional.monitoring = 2028-01-16: is after the maturity, 1",
        ),
        (asian("monitoring", json!(["2027-02-30"])), "functional.monitoring = \"2027-02-30\": must be"),
        (asian("monitoring", json!(["2027-03-01T12:00:00"])), "must be a finite number of years, or a date"),
        (asian("monitoring", json!([])), "functional.monitoring = []"),
        (asian("window", json!([0.5, 1.5])), "functional.window = 1.5: is after the maturity"),
        (asian("window", json!([0.5, 0.2])), "functional.window = 0.2: is out of order"),
        (asian("window", json!(0.5)), "functional.window = 0.5: must be two times"),
        (
            asian("maturity", json!("2026-12-01")),
            "functional.maturity = \"2026-12-01\": is today or in the past",
        ),
        (asian("maturity", json!(-1)), "functional.maturity = -1: must be positive"),
        (asian("past_fixings", json!([100])), "functional.past_fixings = 1 prices"),
        (asian("strike", json!([])), "functional.strike = []"),
        (asian("exercise", json!("american")), "early exercise"),
        (json!({"type": "american", "option": "put", "strike": 100}), "early exercise"),
    ] {
        let refusal = refusal(file(json!("2027-01-15"), json!(0.05), functional));
        assert!(refusal.contains(message), "{refusal}");
    }
    for (today, rate, message) in [
        (json!(null), json!([["2027-06-01", 0.05]]), "market.rate = 2027-06-01: a date needs `today`"),
        (json!("15.1.2027"), json!(0.05), "today = \"15.1.2027\": must be a date"),
        (json!(null), json!([[1, 0.05], [0.5, 0.04]]), "market.rate = [0.5, 0.04]: is out of order"),
        (json!(null), json!([[-1, 0.05]]), "market.rate = [-1, 0.05]: is in the past"),
        (json!(null), json!([0.5, 0.04]), "market.rate = 0.5: a curve is a list of pairs"),
        (json!(null), json!([[1, "5%"]]), "write 5% as 0.05"),
    ] {
        let refusal = refusal(file(today, rate, asian("monitoring", json!(2))));
        assert!(refusal.contains(message), "{refusal}");
    }
}
