//! Scripts against built-ins, and books of trades.

use super::{Outcome, Programs, race, ratio_row};
use serde_json::{Value, json};

const AUTOCALL: &str = "called = alive * (s >= 100); pay called * (100 + 8 * t); alive = alive - called";

fn under_nig(rate: Value, functional: Value) -> Value {
    let model = json!({"type": "nig", "alpha": 15, "beta": -5, "delta": 0.5});
    json!({"model": model, "market": {"spot": 100, "rate": rate, "dividend": 0.01}, "functional": functional})
}

fn contract(state: Value, dates: usize, each: &str, last: &str) -> Value {
    json!({"type": "contract", "state": state, "event": [{"dates": dates, "script": each}, {"dates": 1, "script": last}]})
}

/// `levels` draws the same number of paths for both, and uses no controls.
pub fn scripts(programs: &Programs) -> Outcome {
    for dates in [12, 252] {
        let asian = json!({"type": "asian", "option": "call", "strike": 100, "monitoring": dates});
        let average = format!("pay max(total / {dates} - 100, 0)");
        let barrier = json!({"type": "barrier", "option": "call", "strike": 100, "knock": "out", "lower": 85, "monitoring": dates});
        let knock_out =
            contract(json!({"alive": 1}), dates, "alive = alive * (s > 85)", "pay alive * max(s - 100, 0)");
        let problem = |functional: &Value| under_nig(json!(0.05), functional.clone());
        for (name, built_in, script) in [
            ("Asian", &asian, &contract(json!({"total": 0}), dates, "total = total + s", &average)),
            ("knock-out", &barrier, &knock_out),
        ] {
            let options = format!("--samples {} --cutoffs 0.1 --threads 1", 40_000_000 / dates);
            let run = |functional, seed| programs.levymc("levels", &problem(functional), &options, seed);
            let times = race(3, [&|seed| run(script, seed), &|seed| run(built_in, seed)])?;
            ratio_row(
                &format!("a script over the built-in {name}, {dates} dates, as many paths on `coupled`"),
                times,
            );
        }
        let run = |functional, seed| {
            programs.levymc("estimate", &problem(functional), "--rmse 0.003 --threads 1", seed)
        };
        let times = race(3, [&|seed| run(&knock_out, seed), &|seed| run(&barrier, seed)])?;
        ratio_row(
            &format!("a script over the built-in knock-out, {dates} dates, `increments`, RMSE 0.003"),
            times,
        );
    }
    Ok(())
}

/// Equal numbers of Europeans, Asians, barriers and autocallables. Half the barriers are continuous. No two
/// trades in a thousand have the same maturity, so none share their paths.
fn trade(index: usize) -> Value {
    let maturity = (30 + index * 389 % 1066) as f64 / 365.0;
    let (months, strike) = ((12.0 * maturity).round() as usize, 80 + index * 7 % 41);
    let option = ["call", "put"][index / 4 % 2];
    let mut trade = match index % 4 {
        0 => json!({"type": "european", "option": option, "strike": strike}),
        1 => json!({"type": "asian", "option": option, "strike": strike, "monitoring": months}),
        2 => {
            let monitoring = if index % 16 < 8 { json!("continuous") } else { json!(months) };
            let (knock, side, level) =
                if index.is_multiple_of(3) { ("in", "upper", 125) } else { ("out", "lower", 75) };
            json!({"type": "barrier", "option": option, "strike": strike, "knock": knock, side: level, "monitoring": monitoring})
        }
        _ => contract(json!({"alive": 1}), months.div_ceil(3), AUTOCALL, "pay alive * if(s < 70, s, 100)"),
    };
    trade["maturity"] = maturity.into();
    trade
}

pub fn books(programs: &Programs) -> Outcome {
    let run = |trades: usize, rate: &Value, seed| {
        programs.levymc(
            "estimate",
            &under_nig(rate.clone(), (0..trades).map(trade).collect()),
            "--rmse 0.01 --threads 2",
            seed,
        )
    };
    let (flat, curve) = (json!(0.04), json!([[0.25, 0.045], [1, 0.035], [2, 0.03]]));
    let [on_flat, on_curve] = race(3, [&|seed| run(200, &flat, seed), &|seed| run(200, &curve, seed)])?;
    println!("| a book of 200 trades, RMSE 0.01, two threads | {on_flat:.2} s; on a curve {on_curve:.2} s |");
    let (small, large) = (run(200, &flat, 4)?, run(2000, &flat, 4)?);
    ratio_row("time of 2,000 trades over 200", [large.seconds, small.seconds]);
    let (large, small) = (large.megabytes, small.megabytes);
    println!("| their memory | {:.1}× ({large:.0} MB against {small:.0} MB) |", large / small);
    Ok(())
}
