//! Prices without sampling, against formulas that use no transform.

use crate::{black_scholes_call, brownian, cgmy, models, normal_cdf, priced, seeded};
use levymc::{Builtin, Market, OptionType, Outcome, Problem, Process, Stop, Target, TemperedStable};
use serde_json::{Value, json};

fn prices(problem: &Problem, target: Target) -> Vec<Outcome> {
    let run = problem.estimate_to(target, &seeded()).unwrap();
    assert!(run.converged && run.method == "fourier", "{} {:?}", run.method, run.warnings);
    run.results
}

#[track_caller]
fn assert_within_bias(found: &Outcome, exact: f64) {
    let Outcome { name, estimate, bias, .. } = found;
    assert!((estimate - exact).abs() <= bias + 2e-12 * exact, "{name}: {estimate} ± {bias} against {exact}");
}

fn option(kind: &str, side: &str, strike: f64) -> Value {
    json!({"type": kind, "option": side, "strike": strike})
}

#[test]
fn merton_s_series_is_met_for_a_day_and_for_thirty_years() {
    let model = json!({"type": "merton", "sigma": 0.15, "intensity": 2, "jump_mean": -0.1, "jump_std": 0.12});
    let jump_growth = (-0.1f64 + 0.12 * 0.12 / 2.0).exp();
    for (horizon, strike) in [1.0 / 365.0, 1.0, 30.0]
        .into_iter()
        .flat_map(|horizon| [60.0, 100.0, 140.0].map(|strike| (horizon, strike)))
    {
        let (mut chance, mut exact) = ((-2.0 * jump_growth * horizon).exp(), 0.0);
        for jumps in (0..250).map(f64::from) {
            let rate = 0.03 - 2.0 * (jump_growth - 1.0) + jumps * jump_growth.ln() / horizon;
            exact += chance
                * black_scholes_call(strike, rate, (0.0225 + jumps * 0.0144 / horizon).sqrt(), horizon);
            chance *= 2.0 * jump_growth * horizon / (jumps + 1.0);
        }
        let found =
            prices(&priced(&model, horizon, 0.03, option("european", "call", strike)), Target::rmse(1e-8));
        assert_within_bias(&found[0], exact);
    }
}

#[test]
fn far_digitals_reach_a_tight_relative_target() {
    for strike in [20.0, 49.0, 101.0, 300.0, 900.0] {
        let score = ((100.0f64 / strike).ln() + 0.05 - 0.02) / 0.2;
        let both = json!([option("digital", "call", strike), option("digital", "put", strike)]);
        let found = prices(&priced(&brownian(0.2), 1.0, 0.05, both), Target::relative(1e-8));
        assert_within_bias(&found[0], (-0.05f64).exp() * normal_cdf(score));
        assert_within_bias(&found[1], (-0.05f64).exp() * normal_cdf(-score));
    }
}

#[test]
fn geometric_asians_are_lognormal_under_brownian_motion() {
    // The mean and the variance of the average, over those of the end.
    let dated = |n: f64, start: f64| {
        ((n + 1.0) / (2.0 * (n + start)), (n + 1.0) * (2.0 * n + 1.0) / (6.0 * (n + start).powi(2)))
    };
    for (keys, (mean, variance)) in [
        (json!({}), (0.5, 1.0 / 3.0)),
        (json!({"monitoring": 252}), dated(252.0, 0.0)),
        (json!({"monitoring": 5, "include_start": true}), dated(5.0, 1.0)),
    ] {
        let mut asian = json!({"type": "asian", "option": "call", "strike": 105, "average": "geometric"});
        asian.as_object_mut().unwrap().extend(keys.as_object().unwrap().clone());
        let (mean, variance) = (2.0 * (0.05 - 0.045) * mean, 2.0 * 0.09 * variance);
        let growth = mean + variance / 2.0;
        let exact = (growth - 0.1).exp() * black_scholes_call(105.0, growth, variance.sqrt(), 1.0);
        assert_within_bias(&prices(&priced(&brownian(0.3), 2.0, 0.05, asian), Target::rmse(1e-8))[0], exact);
    }
}

#[test]
fn a_user_s_density_gives_the_built_in_model_s_prices() {
    let density = |x: f64| 0.4 * (if x > 0.0 { -7.0 * x } else { 3.0 * x }).exp() / x.abs().powf(1.8);
    let processes = [Process::new(density), Process::new(TemperedStable::cgmy(0.4, 3.0, 7.0, 0.8).unwrap())];
    let [own, built_in] = processes.map(|process| {
        let problem =
            Problem::in_market(process.unwrap(), 0.25, Market::new(100.0, 0.05, 0.01).unwrap()).unwrap();
        let with =
            |problem: Problem, strike| problem.with(Builtin::european(OptionType::Put, strike)).unwrap();
        prices(&[30.0, 100.0, 170.0].into_iter().fold(problem, with), Target::rmse(1e-6))
    });
    for (own, built_in) in own.iter().zip(built_in) {
        assert!((own.estimate - built_in.estimate).abs() <= own.bias + built_in.bias, "{own:?}");
    }
}

#[test]
fn a_thousand_strikes_integrate_to_the_second_moment_under_every_model() {
    // Twice the integral of the calls over the strike is E S², which quadrature of the density gives.
    let (step, strikes) = (0.008, (0..1000).map(|index| 100.0 * (0.008 * (f64::from(index) - 499.5)).exp()));
    for model in models() {
        let calls = Vec::from_iter(strikes.clone().map(|strike| option("european", "call", strike)));
        let problem = priced(&model, 1.0, 0.0, json!(calls));
        let areas = prices(&problem, Target::rmse(1e-5))
            .into_iter()
            .zip(strikes.clone())
            .map(|(call, strike)| call.estimate * strike * step);
        let lowest = 100.0 * (-4f64).exp();
        let second_moment = 2.0 * (areas.sum::<f64>() + 100.0 * lowest) - lowest * lowest;
        assert!(
            (second_moment / (1e4 * problem.process().cumulant(2.0).exp()) - 1.0).abs() < 1e-5,
            "{model}: {second_moment}"
        );
    }
}

#[test]
fn a_target_beyond_rounding_is_not_called_reached() {
    let run = priced(&cgmy(1.0, 5.0, 5.0, 0.5), 1.0, 0.05, option("european", "call", 100.0))
        .estimate(1e-18, &seeded())
        .unwrap();
    assert_eq!((run.converged, run.stop, &*run.method), (false, Stop::BiasFloor, "fourier"));
}
