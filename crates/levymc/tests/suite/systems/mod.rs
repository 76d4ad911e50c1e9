//! Several assets, and stochastic differential equations.

mod inputs;
mod jobs;
mod kinks;
mod methods;
mod nearby;
mod seasons;
mod steps;
mod unseen;
mod values;

use super::*;

fn named(name: &str, mut model: Value) -> Value {
    model["name"] = name.into();
    model
}

/// dY = `drift` dt + `noise` dZ.
fn equation(model: &Value, start: f64, drift: &str, noise: &str, functional: Value) -> Value {
    let state = json!({"name": "y", "start": start, "drift": drift, "noise": {"z": noise}});
    json!({"market": {"rate": 0.05}, "driver": named("z", model.clone()), "state": state, "functional": functional})
}

/// Two Black–Scholes assets, with volatilities 0.3 and 0.2 and a correlation of 0.6.
fn pair(functional: Value) -> Value {
    let assets = json!([
        {"name": "a", "spot": 100, "loadings": {"u": 0.3}},
        {"name": "b", "spot": 90, "loadings": {"u": 0.12, "v": 0.16}},
    ]);
    json!({"market": {"rate": 0.05}, "driver": [named("u", brownian(1.0)), named("v", brownian(1.0))], "asset": assets, "functional": functional})
}

/// Margrabe's price of the right to exchange the second of those for the first.
fn exchange(a: f64, b: f64) -> f64 {
    a / 100.0 * black_scholes_call(100.0 * b / a, 0.0, f64::hypot(0.18, 0.16), 1.0)
}
