//! Paths step at their dates and jumps whatever the grid, which must not hide the scheme's bias.

use super::*;

fn script(dates: impl Into<Value>, script: &str) -> Value {
    json!({"type": "contract", "state": {"last": 0, "begun": 0}, "event": {"dates": dates.into(), "script": script}})
}

/// Regular ones, ones that lie on no modest grid, and ones that crowd into a short span.
fn schedules() -> [Vec<f64>; 4] {
    let spread = |count: u32, place: fn(f64) -> f64| {
        Vec::from_iter((0..=count).map(|date| place(f64::from(date) / f64::from(count))))
    };
    [
        spread(256, |share| share),
        spread(365, |share| share),
        spread(300, |share| share.powf(1.1)),
        spread(16, |share| 0.5 + 0.01 * share),
    ]
}

#[test]
fn a_variance_swap_has_its_value_on_any_dates() {
    for dates in schedules() {
        let (first, span) = (dates[0], dates[dates.len() - 1] - dates[0]);
        let swap = script(dates.clone(), "pay begun * (y - last)^2; last = y; begun = 1");
        let mut file = equation(&brownian(1.0), 0.0, "0", &format!("t - {first}"), swap);
        file["market"]["rate"] = 0.into();
        // By Itô's isometry. One step between dates would be ten targets short of it.
        let want = span.powi(3) / 3.0;
        assert_near(&converged_with(&problem(file), 0.15 * want / dates.len() as f64, &seeded())[0], want);
    }
}

#[test]
fn each_level_removes_much_of_the_bias_however_many_dates_or_jumps_there_are() {
    let jumps = |intensity: f64| claims(intensity, json!({"type": "exponential", "mean": 0.01}), 0.0);
    let of_dates = schedules().map(|dates| (dates, jumps(1.0)));
    for (dates, model) in
        of_dates.into_iter().chain([30.0, 200.0].map(|count| (vec![0.0, 1.0], jumps(count))))
    {
        let (first, last) = (dates[0], dates[dates.len() - 1]);
        let growth = script(dates, "pay begun * (log(y) - last); last = log(y); begun = 1");
        let mut file = equation(&model, 1.0, "y", "1e-30", growth);
        file["market"]["rate"] = 0.into();
        let run = problem(file).levels(400, &[], &seeded()).unwrap();
        let mut bias = first - last + run.results[0].levels[0].mean;
        for level in &run.results[0].levels[1..4] {
            assert!((bias + level.mean).abs() < 0.7 * bias.abs(), "{model}, from {first}: {bias}, {level:?}");
            bias += level.mean;
        }
    }
}

#[test]
fn rounding_is_not_taken_for_a_bias_that_grows() {
    for dates in [3, 7, 12] {
        let mut file =
            equation(&brownian(1.0), 0.0, &format!("1 + (t > 1 / {dates})"), "0.2", script(dates, "pay y"));
        file["market"]["rate"] = 0.into();
        assert_near(&converged_with(&problem(file), 0.01, &seeded().max_cost(1e8))[0], dates.into());
    }
}
