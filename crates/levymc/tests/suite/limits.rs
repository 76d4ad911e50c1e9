//! Past a limit comes a refusal, and below it the work grows in proportion.

use super::*;

fn ladder(strikes: usize) -> Problem {
    let calls = (0..strikes).map(|i| json!({"type": "european", "option": "call", "strike": 100.0 + (i as f64 - (strikes / 2) as f64) * 40.0 / strikes as f64}));
    priced(&cgmy(0.05, 5.0, 10.0, 1.5), 1.0, 0.05, calls.collect())
}

#[test]
fn each_limit_is_named_when_it_is_passed() {
    let supremum = |dates: u64| json!({"type": "supremum", "monitoring": dates});
    let claims =
        json!({"type": "compound-poisson", "intensity": 1e12, "jumps": {"type": "exponential", "mean": 1}});
    let overshoot = json!({"type": "expression", "formula": "overshoot", "level": 1});
    let formula = |formula: String| json!({"model": brownian(1.0), "functional": {"type": "expression", "formula": formula}});
    for (file, expected) in [
        (json!({"model": brownian(1.0), "functional": supremum(1_000_000_000_000)}), "from 1 to 100000"),
        (
            json!({"model": brownian(1.0), "functional": [supremum(99_999), supremum(99_998), supremum(99_997)]}),
            "200000 dates",
        ),
        (json!({"model": brownian(1.0), "functional": vec![supremum(1); 10_001]}), "at most 10000"),
        (json!({"model": claims, "functional": overshoot}), "jumps per path"),
        (json!({"model": cgmy(1e9, 1.0, 1.0, 1.5), "functional": supremum(1)}), "jumps per path"),
        (formula("(".repeat(4000) + "1" + &")".repeat(4000)), "100"),
        (formula("1+".repeat(100_000) + "1"), "characters"),
        (formula(" ".repeat(9 << 20)), "bytes"),
    ] {
        let message = refusal_with(file, &on_the_ladder());
        assert!(message.contains(expected) && message.len() < 600, "{message}");
    }
    for nested in ["a = ".to_string() + &"[".repeat(100_000), "{\"a\":".repeat(100_000)] {
        assert!(nested.parse::<Problem>().is_err());
    }
    assert!(
        ladder(1)
            .levels(10, &[1e-9], &seeded())
            .unwrap_err()
            .to_string()
            .starts_with("cutoffs = 0.000000001")
    );
}

#[test]
fn ten_times_the_size_is_at_most_about_ten_times_the_work() {
    let per_sample = |problem: Problem| problem.levels(2, &[], &seeded()).unwrap().results[0].levels[0].cost;
    let dates = |n: usize| {
        problem(json!({"model": brownian(1.0), "functional": {"type": "supremum", "monitoring": n}}))
    };
    let jumps = |n: usize| {
        problem(
            json!({"model": {"type": "compound-poisson", "intensity": n, "jumps": {"type": "constant", "size": 1}}, "functional": {"type": "supremum"}}),
        )
    };
    for ratio in [
        per_sample(dates(100_000)) / per_sample(dates(10_000)),
        per_sample(jumps(100_000)) / per_sample(jumps(10_000)),
        per_sample(ladder(1000)) / per_sample(ladder(100)),
    ] {
        assert!(ratio < 10.5, "{ratio}");
    }
}

#[test]
fn twenty_strikes_cost_less_than_three_times_one() {
    let [one, twenty] =
        [1, 20].map(|strikes| ladder(strikes).estimate(0.003, &on_the_ladder()).unwrap().cost);
    assert!(twenty < 3.0 * one, "{}", twenty / one);
}
