//! Several assets, and stochastic differential equations.

use super::{Outcome, Programs, race, ratio_row, slope};
use levymc::{LevelRow, Options, Problem};
use serde_json::{Value, json};

const CASES: &str = include_str!("../../../../crates/levymc/tests/data/systems.json");
const COUPLERS: [&str; 4] = ["independent", "reordering", "comonotonic", "dyadic"];

pub fn cases(programs: &Programs) -> Outcome {
    let mut slowest = (0.0, String::new());
    for case in serde_json::from_str::<Vec<Value>>(CASES)? {
        let options = format!("--rmse {} --threads 2", case["rmse"]);
        let [seconds] = race(3, [&|seed| programs.levymc("estimate", &case["problem"], &options, seed)])?;
        slowest = if seconds > slowest.0 { (seconds, case["id"].to_string()) } else { slowest };
    }
    println!("| slowest case of `systems.json` | {:.2} s ({}) |", slowest.0, slowest.1.trim_matches('"'));
    Ok(())
}

/// An option on the mean of some assets. They share one driver, and each may have its own too.
fn basket(assets: usize, has_own: bool, mut option: Value) -> Value {
    let driver = |name: String| json!({"name": name, "type": "nig", "alpha": 15, "beta": -5, "delta": 0.3});
    let own = (0..assets).filter(|_| has_own).map(|asset| driver(format!("z{asset}")));
    let asset = |asset: usize| {
        let mut loadings = json!({"common": 1.0 + 0.01 * asset as f64});
        if has_own {
            loadings[format!("z{asset}")] = 0.7.into();
        }
        json!({"name": format!("a{asset}"), "spot": 100, "loadings": loadings})
    };
    option["on"] =
        format!("({}) / {assets}", Vec::from_iter((0..assets).map(|asset| format!("a{asset}"))).join(" + "))
            .into();
    let drivers = Value::from_iter(own.chain([driver("common".into())]));
    json!({"market": {"rate": 0.04}, "driver": drivers, "asset": Value::from_iter((0..assets).map(asset)), "functional": option})
}

pub fn assets(programs: &Programs) -> Outcome {
    let (asian, lookback) = (
        json!({"type": "asian", "option": "call", "strike": 100, "monitoring": 12}),
        json!({"type": "lookback", "option": "put"}),
    );
    for (measure, has_own, option, options) in [
        ("monthly Asian, a driver each, `increments`", true, &asian, "--rmse 0.002"),
        ("the same, `coupled`", true, &asian, "--rmse 0.01 --method coupled"),
        ("continuous lookback, one driver", false, &lookback, "--rmse 0.01"),
        ("continuous lookback, a driver each", true, &lookback, "--rmse 0.02"),
    ] {
        let run = |assets, seed| {
            programs.levymc(
                "estimate",
                &basket(assets, has_own, option.clone()),
                &format!("{options} --threads 2"),
                seed,
            )
        };
        // The work of these runs varies twofold with the seed.
        ratio_row(
            &format!("ten assets over one: {measure}"),
            race(9, [&|seed| run(10, seed), &|seed| run(1, seed)])?,
        );
    }
    Ok(())
}

pub fn basket_greeks(programs: &Programs) -> Outcome {
    let problem = basket(10, true, json!({"type": "european", "option": "call", "strike": 100}));
    let run =
        |greeks: &str, seed| programs.levymc("estimate", &problem, &format!("--rmse 0.01 {greeks}"), seed);
    let times =
        race(5, [&|seed| run("--greeks delta,gamma --greek-relative 0.05", seed), &|seed| run("", seed)])?;
    ratio_row("a call on ten assets to 0.01: with every delta and gamma to 5%, over the price alone", times);
    Ok(())
}

pub fn nonlinear(y: f64) -> Value {
    let state = json!({"name": "y", "start": 0, "drift": "-y", "noise": {"z": "1 + sin(y) / 2"}});
    json!({"driver": {"name": "z", "type": "cgmy", "c": 0.05, "g": 1, "m": 1, "y": y}, "state": state, "functional": {"type": "supremum"}})
}

/// The power of the cutoff that something goes as, over the last three corrections.
fn power(rows: &[LevelRow], of: impl Fn(&LevelRow) -> f64) -> f64 {
    slope(&Vec::from_iter(rows[rows.len() - 3..].iter().map(|row| (row.cutoff, of(row).abs()))))
}

/// Each coupler's rates, its exponent by Giles's theorem, and its time.
pub fn equation(_: &Programs) -> Outcome {
    for (y, first) in [(1.5, 4), (1.8, 3)] {
        let problem: Problem = nonlinear(y).to_string().parse()?;
        let cutoffs = Vec::from_iter((first..first + 6).map(|halvings| f64::from(-halvings).exp2()));
        let levels = |coupler: &str, samples| {
            problem.levels(samples, &cutoffs, &Options::new().seed(1).coupler(coupler))
        };
        // The means are the same under every coupler, and the best shows them best.
        let alpha = power(&levels("dyadic", 300_000)?.results[0].levels, |row| row.mean);
        let times =
            problem.compare(&[2e-4], &COUPLERS, &Options::new().seed(1).threads(2).max_cost(2e10))?.runs;
        for (coupler, run) in COUPLERS.into_iter().zip(times) {
            let rows = &levels(coupler, 20_000)?.results[0].levels;
            let (variance, cost) = (power(rows, |row| row.variance), -power(rows, |row| row.cost));
            let (exponent, mark) =
                (2.0 + (cost - variance).max(0.0) / alpha, if run.predicted { "*" } else { "" });
            println!(
                "| {y} | {coupler} | {alpha:.2} | {variance:.2} | {cost:.2} | {exponent:.2} | {:.2}{mark} |",
                run.seconds
            );
        }
    }
    Ok(())
}
