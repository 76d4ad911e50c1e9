//! Delta and gamma from the weights of increments.

use super::{
    greeks::{assert_greek, greeks},
    *,
};
use levymc::{Error, Greek, Market, Needs, Process};
use std::f64::consts::TAU;

const SIGMA: f64 = 0.2;
const JUMP_MEAN: f64 = -0.1;
const JUMP_STD: f64 = 0.1;

/// A down-and-out option struck at the spot of 100, under Merton's model. The rate is `rates[0]` for half a year, and
/// `rates[1]` for the other half.
#[derive(Clone, Copy)]
struct KnockOut {
    option: &'static str,
    barrier: f64,
    dates: usize,
    intensity: f64,
    rates: [f64; 2],
}

impl KnockOut {
    fn table(self) -> Value {
        json!({"type": "barrier", "option": self.option, "strike": 100, "knock": "out", "lower": self.barrier, "monitoring": self.dates})
    }

    fn with(self, functional: Value) -> Problem {
        let model = match self.intensity {
            0.0 => brownian(SIGMA),
            intensity => {
                json!({"type": "merton", "sigma": SIGMA, "intensity": intensity, "jump_mean": JUMP_MEAN, "jump_std": JUMP_STD})
            }
        };
        let rate = json!([[0.5, self.rates[0]], [1, (self.rates[0] + self.rates[1]) / 2.0]]);
        problem(json!({"model": model, "market": {"spot": 100, "rate": rate}, "functional": functional}))
    }

    /// Of the step that ends at a date, counted from 0.
    fn density(self, date: usize, x: f64) -> f64 {
        let (time, rate) = (1.0 / self.dates as f64, self.rates[2 * date / self.dates]);
        let drift =
            rate - SIGMA * SIGMA / 2.0 - self.intensity * (JUMP_MEAN + JUMP_STD * JUMP_STD / 2.0).exp_m1();
        let mut chance = (-self.intensity * time).exp();
        let given = |jumps: f64| {
            let (mean, variance) =
                (drift * time + jumps * JUMP_MEAN, SIGMA * SIGMA * time + jumps * JUMP_STD * JUMP_STD);
            let term = chance * (-(x - mean).powi(2) / (2.0 * variance)).exp() / (TAU * variance).sqrt();
            chance *= self.intensity * time / (jumps + 1.0);
            term
        };
        (0..12).map(f64::from).map(given).sum()
    }

    /// By convolution from date to date, with the midpoint rule on cells that start at the barrier.
    fn delta_and_gamma(self) -> [f64; 2] {
        const CELLS: usize = 1500;
        const WIDTH: f64 = 1e-3;
        let place = |cell: usize| (self.barrier / 100.0).ln() + WIDTH * (cell as f64 + 0.5);
        let (sign, discount) =
            (if self.option == "call" { 1.0 } else { -1.0 }, (-(self.rates[0] + self.rates[1]) / 2.0).exp());
        let mut values = Vec::from_iter(
            (0..CELLS).map(|cell| discount * f64::max(sign * 100.0 * place(cell).exp_m1(), 0.0)),
        );
        for date in (1..self.dates).rev() {
            let moves = (0..2 * CELLS).map(|cells| WIDTH * (cells as f64 - CELLS as f64));
            let chances = Vec::from_iter(moves.map(|x| WIDTH * self.density(date, x)));
            let earlier = |cell: usize| {
                values.iter().zip(&chances[CELLS - cell..]).map(|(value, chance)| value * chance).sum()
            };
            values = (0..CELLS).map(earlier).collect();
        }
        let [below, at, above] = [99.99, 100.0, 100.01].map(|spot: f64| {
            let term = |(cell, value): (usize, &f64)| {
                value * WIDTH * self.density(0, place(cell) - (spot / 100.0).ln())
            };
            values.iter().enumerate().map(term).sum::<f64>()
        });
        [(above - below) / 0.02, (above + below - 2.0 * at) / 1e-4]
    }

    /// Gives the number of paths.
    fn check(self, problem: &Problem, relative: f64) -> u64 {
        let found = greeks(problem, &["delta", "gamma"], relative, seeded().max_cost(2e9));
        found.iter().zip(self.delta_and_gamma()).for_each(|(found, want)| assert_greek(found, want));
        found[1].samples
    }
}

const MONTHLY: KnockOut =
    KnockOut { option: "put", barrier: 80.0, dates: 12, intensity: 0.0, rates: [0.05; 2] };

#[test]
fn a_discrete_barrier_has_the_greeks_of_its_convolution() {
    for case in [
        MONTHLY,
        KnockOut { dates: 2, ..MONTHLY },
        KnockOut { dates: 4, intensity: 1.0, rates: [0.3, -0.2], ..MONTHLY },
        KnockOut { barrier: 70.0, dates: 52, intensity: 0.5, rates: [-0.1, 0.2], ..MONTHLY },
        KnockOut { option: "call", barrier: 95.0, rates: [0.2, 0.0], ..MONTHLY },
        KnockOut { option: "call", barrier: 99.5, dates: 6, intensity: 2.0, ..MONTHLY },
    ] {
        case.check(&case.with(case.table()), 0.02);
    }
}

/// With the first increment's weight on the whole payoff, each would take at least eight million paths.
#[test]
fn stages_save_most_of_the_paths_however_the_barrier_is_written() {
    let events = json!([
        {"dates": 12, "script": "alive = alive * (s > 80)"},
        {"dates": [1], "script": "pay alive * max(100 - s, 0)"},
    ]);
    let script = json!({"type": "contract", "state": {"alive": 1}, "event": events});
    for problem in [MONTHLY.with(MONTHLY.table()), MONTHLY.with(script), of_dates(monthly_payoff)] {
        let paths = MONTHLY.check(&problem, 0.01);
        assert!(paths < 2_000_000, "{paths}");
    }
}

/// Differences would take a hundred times the work that this allows.
#[test]
fn a_functional_that_breaks_on_straight_stretches_keeps_its_weights() {
    fn is_straight(x: &[f64]) -> bool {
        (x[1] - 2.0 * x[0]).abs() < 1e-14
    }
    let failing = |x: &[f64]| if is_straight(x) { f64::NAN } else { monthly_payoff(x) };
    let wild = |x: &[f64]| monthly_payoff(x) + if is_straight(x) { 1e3 * x[11] } else { 0.0 };
    for payoff in [failing, wild] {
        MONTHLY.check(&of_dates(payoff), 0.04);
    }
}

/// The tables of weights end at about 7 deviations, and importance sampling goes on.
#[test]
fn a_payoff_beyond_the_weights_tables_is_not_taken_for_0() {
    for (deviations, horizon) in [(5.0, 0.02), (6.5, 1.0), (7.0, 0.02), (7.2, 0.3)] {
        let deviation = SIGMA * f64::sqrt(horizon);
        let strike = 100.0 * (-deviation * deviation / 2.0 - deviations * deviation).exp();
        let digital = json!({"type": "digital", "option": "put", "strike": strike, "relative": 0.2});
        let delta = -(-deviations * deviations / 2.0).exp() / (TAU.sqrt() * deviation * 100.0);
        let gamma = -delta * (1.0 + deviations / deviation) / 100.0;
        let options =
            seeded().method("increments").greeks(["delta", "gamma"]).greek_relative(0.02).max_cost(2e8);
        let run = match priced(&brownian(SIGMA), horizon, 0.0, digital).estimate(1.0, &options) {
            // `auto` would go on to the ladder.
            Err(Error::Refused { .. }) if deviations >= 7.0 => continue,
            other => other.unwrap(),
        };
        for (found, want) in run.results[0].greeks.iter().zip([delta, gamma]) {
            assert!(
                (found.estimate - want).abs() < 3.5 * found.rmse,
                "{deviations}: {found:?} against {want}"
            );
        }
    }
}

/// The pilot's differences are too noisy to tell gamma from 0 on some seeds, which must not set the length of the run.
#[test]
fn the_work_of_weighted_payoffs_does_not_hang_on_the_pilot_s_luck() {
    let problem = MONTHLY.with(MONTHLY.table());
    let paths = Vec::from_iter(
        (1..=16).map(|seed| greeks(&problem, &["gamma"], 0.01, Options::new().seed(seed))[0].samples),
    );
    assert!(paths.iter().all(|&paths| paths < 2_000_000), "{paths:?}");
}

fn monthly_payoff(x: &[f64]) -> f64 {
    let is_alive = x.iter().all(|&x| x > 0.8f64.ln());
    f64::from(is_alive) * (-0.05f64).exp() * f64::max(-100.0 * x[11].exp_m1(), 0.0)
}

fn of_dates(payoff: fn(&[f64]) -> f64) -> Problem {
    let market = Market::new(100.0, 0.05, 0.0).unwrap();
    let problem = Problem::in_market(Process::brownian(SIGMA).unwrap(), 1.0, market).unwrap();
    problem
        .with_fn("own", Needs::new().dates(12), move |path| payoff(&Vec::from_iter(path.at_dates())))
        .unwrap()
}

/// A pilot that takes gamma for nearly 0 asks as much of the weights as a tight target does.
#[test]
fn a_tight_target_does_not_rule_out_the_weights() {
    let model = json!({"type": "nig", "alpha": 15, "beta": -5, "delta": 0.5});
    let barrier = json!({"type": "barrier", "option": "put", "strike": 100, "knock": "out", "lower": 80, "monitoring": 12});
    let market = json!({"spot": 100, "rate": 0.05, "dividend": 0.02});
    let problem = problem(json!({"model": model, "market": market, "functional": barrier}));
    let errors = [0.01, 1e-3, 2e-4].map(|relative| {
        let options = seeded().greeks(["gamma"]).greek_relative(relative).max_cost(2e8);
        let Greek { estimate, rmse, .. } = problem.estimate(0.1, &options).unwrap().results[0].greeks[0];
        // By convolution from date to date.
        assert!((estimate + 0.003_127_1).abs() < 3.5 * rmse, "{relative}: {estimate} ± {rmse}");
        rmse
    });
    assert!(errors.iter().all(|&error| error < 1.5 * errors[0]), "{errors:?}");
}
