//! Today's program against the last release's.

use super::{Outcome, Programs, race, ratio_row, supremum, systems};
use serde_json::json;

const RELEASE: &str = "74cec5a";
const SEEDS: u64 = 15;

pub fn gains(programs: &Programs) -> Outcome {
    let released = programs.at_commit(RELEASE)?;
    let mut drawdown = supremum(1.5);
    drawdown["functional"] = json!({"type": "max-drawdown"});
    let asian = json!({
        "model": {"type": "nig", "alpha": 15, "beta": -5, "delta": 0.5},
        "market": {"spot": 100, "rate": 0.05},
        "functional": {"type": "asian", "option": "call", "strike": 100, "monitoring": 12},
    });
    for (measure, problem, options) in [
        ("E sup X under `coupled`, RMSE 5e-5", supremum(1.5), "--rmse 5e-5 --method coupled"),
        ("the same with `reordering`, 1e-4", supremum(1.5), "--rmse 1e-4 --coupler reordering"),
        ("E sup Y of the SDE, 2e-4", systems::nonlinear(1.5), "--rmse 2e-4"),
        ("the maximum drawdown of X, 3e-4", drawdown, "--rmse 3e-4"),
        ("a 12-date NIG Asian, 0.01", asian, "--rmse 0.01"),
    ] {
        let options = format!("{options} --threads 1");
        let run = |programs: &Programs, seed| programs.levymc("estimate", &problem, &options, seed);
        ratio_row(measure, race(SEEDS, [&|seed| run(&released, seed), &|seed| run(programs, seed)])?);
    }
    Ok(())
}
