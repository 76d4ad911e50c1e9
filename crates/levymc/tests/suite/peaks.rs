//! Greeks of means that change over far less than the deviation of X(T), by which their first steps are sized.

use super::*;
use crate::greeks::{assert_greek, greeks};

/// Merton's model. Each `[f64; 3]` is the spot, the rate and the time left.
struct Pegged {
    sigma: f64,
    intensity: f64,
    jump_mean: f64,
    jump_std: f64,
}

impl Pegged {
    fn problem(&self, [_, rate, time]: [f64; 3], functional: Value) -> Problem {
        let Self { sigma, intensity, jump_mean, jump_std } = self;
        let model = json!({"type": "merton", "sigma": sigma, "intensity": intensity, "jump_mean": jump_mean, "jump_std": jump_std});
        priced(&model, time, rate, functional)
    }

    /// Merton's series, of a payoff's mean given the price's mean and the deviation of its logarithm.
    fn price(&self, [spot, rate, time]: [f64; 3], given: impl Fn(f64, f64) -> f64) -> f64 {
        let (growth, count) = (self.jump_mean + self.jump_std.powi(2) / 2.0, self.intensity * time);
        let mut chance = (-count).exp();
        let term = |jumps: u8| {
            let jumps = f64::from(jumps);
            let mean = spot * (rate * time - count * growth.exp_m1() + jumps * growth).exp();
            let term =
                chance * given(mean, (self.sigma.powi(2) * time + jumps * self.jump_std.powi(2)).sqrt());
            chance *= count / (jumps + 1.0);
            term
        };
        (-rate * time).exp() * (0..20).map(term).sum::<f64>()
    }

    fn greek(&self, name: &str, at: [f64; 3], given: impl Fn(f64, f64) -> f64) -> f64 {
        let place = ["delta", "rho", "theta"].iter().position(|known| *known == name).unwrap();
        let moved = |by: f64| {
            self.price(std::array::from_fn(|index| at[index] + if index == place { by } else { 0.0 }), &given)
        };
        (moved(1e-6) - moved(-1e-6)) / if name == "theta" { -2e-6 } else { 2e-6 }
    }
}

#[test]
fn a_narrow_range_on_a_pegged_price_is_not_stepped_over() {
    for (sigma, intensity, at, [low, high]) in
        [(0.002, 0.1, [100.0, 0.02, 0.5], [102.0, 103.0]), (0.01, 1.0, [100.0, 0.03, 0.25], [110.0, 111.0])]
    {
        let model = Pegged { sigma, intensity, jump_mean: -0.5, jump_std: 0.2 };
        let problem = model.problem(at, formula(&format!("discount * (s_end > {low}) * (s_end < {high})")));
        let within = |mean: f64, deviation: f64| {
            let below = |edge: f64| normal_cdf((edge / mean).ln() / deviation + deviation / 2.0);
            below(high) - below(low)
        };
        for name in ["delta", "rho"] {
            assert_greek(&greeks(&problem, &[name], 0.03, seeded())[0], model.greek(name, at, within));
        }
    }
}

#[test]
fn a_strike_beside_the_peak_of_a_pegged_price_has_its_own_slopes() {
    let (model, at) =
        (Pegged { sigma: 0.001, intensity: 1.0, jump_mean: -0.1, jump_std: 0.15 }, [100.0, 0.03, 0.25]);
    for strike in [102.92, 102.94, 102.96] {
        let problem = model.problem(at, json!({"type": "european", "option": "call", "strike": strike}));
        let call = |mean: f64, deviation: f64| {
            mean / 100.0 * black_scholes_call(100.0 * strike / mean, 0.0, deviation, 1.0)
        };
        for name in ["rho", "theta"] {
            assert_greek(&greeks(&problem, &[name], 0.01, on_the_ladder())[0], model.greek(name, at, call));
        }
    }
}

/// The sum of n squared returns over their variance is chi-squared, and has a deviation of only √(2 / n) of its mean.
#[test]
fn a_call_on_realised_variance_has_its_vega() {
    let dates = 504;
    let events = json!([
        {"dates": dates, "script": "sum = sum + (x - last)^2; last = x"},
        {"dates": [1], "script": "pay 1e4 * max(sum - 0.35^2, 0)"},
    ]);
    for sigma in [0.345, 0.35, 0.353, 0.356f64] {
        // The call's vega is 2 sigma times the chance that a chi-squared with n + 2 degrees is above n (0.35 / sigma)².
        let half = f64::from(dates) * (0.35 / sigma).powi(2) / 2.0;
        let terms = (0..=dates / 2).scan((-half).exp(), |term, count| {
            Some(std::mem::replace(term, *term * half / f64::from(count + 1)))
        });
        // At this rate the returns have no mean.
        let rate = sigma * sigma / 2.0;
        let functional = json!({"type": "contract", "state": {"last": 0, "sum": 0}, "event": events});
        let found = greeks(&priced(&brownian(sigma), 1.0, rate, functional), &["sigma"], 0.01, seeded());
        assert_greek(&found[0], 2e4 * sigma * (-rate).exp() * terms.sum::<f64>());
    }
}
