//! The library as its users meet it. One program holds all these tests, so that it links once.

mod books;
mod calibration;
mod checkpoints;
mod claim_laws;
mod comparisons;
mod contracts;
mod couplings;
mod exact_methods;
mod explanations;
mod files;
mod fourier;
mod greeks;
mod imports;
mod levels;
mod likelihoods;
mod limits;
mod listed_barriers;
mod model_risk;
mod parts;
mod passages;
mod peaks;
mod portfolios;
mod properties;
mod provenance;
mod reference;
mod slips;
mod sobol;
mod statistics;
mod stopping;
mod stored_rules;
mod systems;
mod times;
mod trades;
mod values;

use levymc::{Estimate, Options, Outcome, Problem, Stop, Target};
use serde_json::{Value, json};

const METHODS: [&str; 4] = ["coupled", "increments", "sticks", "fourier"];
/// Those that do any functional of the end alone, of dates, and of one continuous extreme.
const FOR_THE_END: &[&str] = &["coupled", "increments", "sticks"];
const FOR_DATES: &[&str] = &["coupled", "increments"];
const FOR_AN_EXTREME: &[&str] = &["coupled", "sticks"];
const COUPLERS: [&str; 4] = ["independent", "reordering", "comonotonic", "dyadic"];

fn problem(file: Value) -> Problem {
    file.to_string().parse().unwrap()
}

fn refusal(file: Value) -> String {
    refusal_with(file, &seeded())
}

fn refusal_with(file: Value, options: &Options) -> String {
    file.to_string()
        .parse::<Problem>()
        .and_then(|problem| problem.estimate(0.1, options))
        .unwrap_err()
        .to_string()
}

fn seeded() -> Options {
    Options::new().seed(1)
}

fn on_the_ladder() -> Options {
    seeded().method("coupled")
}

fn cgmy(c: f64, g: f64, m: f64, y: f64) -> Value {
    json!({"type": "cgmy", "c": c, "g": g, "m": m, "y": y})
}

fn brownian(sigma: f64) -> Value {
    json!({"type": "brownian", "sigma": sigma})
}

fn claims(intensity: f64, jumps: Value, premium: f64) -> Value {
    json!({"type": "compound-poisson", "intensity": intensity, "jumps": jumps, "drift": -premium})
}

/// A functional's table, for a statistic other than its mean.
fn at(statistic: &str, probability: impl Into<Value>, mut table: Value) -> Value {
    (table["statistic"], table["probability"]) = (statistic.into(), probability.into());
    table
}

/// Options on a spot of 100.
fn priced(model: &Value, horizon: f64, rate: f64, functional: Value) -> Problem {
    problem(
        json!({"horizon": horizon, "model": model, "market": {"spot": 100, "rate": rate}, "functional": functional}),
    )
}

/// One of each type of model.
fn models() -> Vec<Value> {
    vec![
        cgmy(0.1, 3.0, 8.0, 1.3),
        json!({"type": "tempered-stable", "c_up": 0.4, "alpha_up": 0.6, "lambda_up": 9, "c_down": 0.05, "alpha_down": 1.4, "lambda_down": 4}),
        json!({"type": "truncated-stable", "alpha": 1.5, "c_up": 0.06, "c_down": 0.02, "min_jump": 0, "max_jump": 0.3}),
        json!({"type": "variance-gamma", "sigma": 0.2, "nu": 0.3, "theta": -0.15}),
        json!({"type": "nig", "alpha": 15, "beta": -5, "delta": 0.5}),
        json!({"type": "meixner", "alpha": 0.4, "beta": -1.5, "delta": 0.35}),
        json!({"type": "gamma", "shape": 3, "rate": 10}),
        brownian(0.25),
        json!({"type": "merton", "sigma": 0.15, "intensity": 2, "jump_mean": -0.1, "jump_std": 0.12}),
        json!({"type": "kou", "sigma": 0.15, "intensity": 3, "p_up": 0.2, "eta_up": 25, "eta_down": 10}),
        json!({"type": "compound-poisson", "intensity": 4, "jumps": {"type": "exponential", "mean": 0.1}}),
    ]
}

fn converged_with(problem: &Problem, rmse: f64, options: &Options) -> Vec<Outcome> {
    let run = problem.estimate(rmse, options).unwrap();
    assert!(run.converged && run.results.iter().all(|result| result.rmse <= rmse), "{:?}", run.warnings);
    run.results
}

/// The run of each method that is `accepting`, in the order of [`METHODS`]. The others must refuse the problem.
#[track_caller]
fn runs_by_every_method(problem: &Problem, rmse: f64, accepting: &[impl AsRef<str>]) -> Vec<Estimate> {
    let mut runs = Vec::new();
    for method in METHODS {
        let run = problem.estimate(rmse, &seeded().method(method));
        if accepting.iter().any(|name| name.as_ref() == method) {
            let run = run.unwrap();
            assert!(run.converged, "{run}");
            runs.push(run);
        } else {
            assert!(matches!(run, Err(levymc::Error::Refused { .. })), "{method} did not refuse: {run:?}");
        }
    }
    runs
}

/// The results of those runs.
#[track_caller]
fn by_every_method(problem: &Problem, rmse: f64, accepting: &[&str]) -> Vec<Vec<Outcome>> {
    runs_by_every_method(problem, rmse, accepting).into_iter().map(|run| run.results).collect()
}

#[track_caller]
fn assert_agree(first: &Outcome, second: &Outcome) {
    let gap = (first.estimate - second.estimate).abs();
    assert!(
        gap <= 3.5 * first.rmse.hypot(second.rmse) + 1e-12 * first.estimate.abs(),
        "{first:?} against {second:?}"
    );
}

#[track_caller]
fn assert_near(found: &Outcome, want: f64) {
    assert_near_known(found, want, 1e-12 * want.abs());
}

/// For a value that is known only to this `accuracy`, which a method without samples can beat.
#[track_caller]
fn assert_near_known(found: &Outcome, want: f64, accuracy: f64) {
    let Outcome { name, estimate, rmse, .. } = found;
    assert!((estimate - want).abs() <= 3.5 * rmse + accuracy, "{name}: {estimate} ± {rmse} against {want}");
}

/// A result's JSON, without the one field that a seed does not decide.
fn bits(estimate: &Estimate) -> Value {
    let mut json = json!(estimate);
    json["seconds"].take();
    json
}

fn normal_cdf(z: f64) -> f64 {
    libm::erfc(-z / 2f64.sqrt()) / 2.0
}

fn formula(text: &str) -> Value {
    json!({"type": "expression", "formula": text})
}

fn black_scholes_call(strike: f64, rate: f64, sigma: f64, horizon: f64) -> f64 {
    let deviation = sigma * horizon.sqrt();
    let d = ((100.0 / strike).ln() + rate * horizon) / deviation;
    100.0 * normal_cdf(d + deviation / 2.0)
        - strike * (-rate * horizon).exp() * normal_cdf(d - deviation / 2.0)
}
