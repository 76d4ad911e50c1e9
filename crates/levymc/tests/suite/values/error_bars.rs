//! The promise: the error is within the target, or the result says that it is not.

use super::*;
use levymc::{BatchFunctional, BoxError, Error, Needs, Paths, Stop};
use std::ops::ControlFlow;

under_each_method! {
    a_call_far_out_of_the_money_is_never_a_confident_zero,
    a_rare_large_jump_is_not_overlooked,
    outputs_of_different_sizes_both_meet_the_target,
    constants_and_zero_corrections_finish_normally,
    a_functional_that_fails_ends_the_run_with_its_cause,
    corrections_that_hide_in_rare_paths_are_found,
    a_narrow_window_is_not_overlooked,
    level_means_that_stay_flat_are_followed_until_they_fall,
    control_variates_bring_no_rare_events_of_their_own,
}

fn paper() -> Problem {
    problem(json!({"model": cgmy(0.05, 1.0, 1.0, 1.5)}))
}

fn supremum() -> Problem {
    paper().with(levymc::Builtin::supremum()).unwrap()
}

/// How the runs of one case on many seeds met its value.
#[derive(Clone, Copy)]
struct Record {
    /// The real RMSE over the target.
    ratio: f64,
    /// The share of the intervals that hold the value.
    coverage: f64,
}

impl Record {
    const SEEDS: u64 = 100;

    fn of(case: &reference::Case, method: &str, coupler: &str) -> Self {
        let (target, seeds) = (4.0 * case.rmse, Self::SEEDS as f64);
        let (mut square, mut coverage) = (0.0, 0.0);
        for seed in 0..Self::SEEDS {
            let options = from_seed(method, seed).threads(1).coupler(coupler);
            let Outcome { estimate, interval: [low, high], .. } =
                case.problem.estimate(target, &options).unwrap().results[0];
            square += ((estimate - case.value) / target).powi(2) / seeds;
            coverage += f64::from((low - case.accuracy..=high + case.accuracy).contains(&case.value)) / seeds;
        }
        assert!(square < 1.0 + 3.0 * (2.0 / seeds).sqrt(), "{} under {method}: {}", case.id, square.sqrt());
        Self { ratio: square.sqrt(), coverage }
    }
}

/// A small version of `cargo run --release -p levymc-benches --bin calibrate`.
#[test]
#[ignore = "long"]
fn real_errors_match_the_target_and_the_intervals() {
    let ids = [
        "sup-pole-0",
        "sup-1.8",
        "sup-one-day",
        "crossing-cgmy",
        "geometric-asian-far",
        "eu-kou-surkov",
        "drawdown-brownian",
        "ruin-bb-u10-t100-c1.1",
    ];
    let (mut coupled, mut auto) = (Vec::new(), Vec::new());
    let cases = reference::cases().into_iter().filter(|case| ids.contains(&case.id.as_str()));
    for (case, coupler) in cases.zip(["auto", "reordering", "dyadic"].into_iter().cycle()) {
        let on_the_ladder = Record::of(&case, "coupled", coupler);
        coupled.push(on_the_ladder);
        // Where a coupler is named, `auto` means `coupled`.
        auto.push(if coupler == "auto" { Record::of(&case, "auto", coupler) } else { on_the_ladder });
    }
    let runs = (ids.len() as u64 * Record::SEEDS) as f64;
    for (method, records) in [("coupled", &coupled), ("auto", &auto)] {
        let coverage = records.iter().map(|record| record.coverage).sum::<f64>() / ids.len() as f64;
        assert!(coverage > 0.95 - 3.0 * (0.95 * 0.05 / runs).sqrt(), "{method}: {coverage}");
    }
    // Not under `auto`, whose transforms meet a target with no error to speak of.
    let mut ratios = Vec::from_iter(coupled.iter().map(|record| record.ratio));
    ratios.sort_by(f64::total_cmp);
    assert!(ratios[ids.len() / 2] > 0.6, "{ratios:?}");
}

fn a_call_far_out_of_the_money_is_never_a_confident_zero(method: &str) {
    let far = priced(
        &brownian(0.2),
        1.0,
        0.05,
        json!({"type": "asian", "average": "geometric", "option": "call", "strike": 140}),
    );
    for (seed, rmse) in (0..40).flat_map(|seed| [(seed, 1e-3), (seed, 0.05)]) {
        let found = &far.estimate(rmse, &from_seed(method, seed)).unwrap().results[0];
        assert!(
            (found.estimate - 0.012758).abs() < 4.0 * found.rmse + 5e-7,
            "seed {seed}: {} ± {}",
            found.estimate,
            found.rmse
        );
    }
}

fn a_rare_large_jump_is_not_overlooked(method: &str) {
    // One path in 100,000 jumps by 1,000, which is all of the mean.
    let model = json!({"type": "merton", "sigma": 0.01, "intensity": 1e-5, "jump_mean": 1000, "jump_std": 0, "drift": 0});
    assert_near(
        &converged(method, &problem(json!({"model": model, "functional": {"type": "terminal"}})), 2e-3)[0],
        0.01,
    );
}

fn outputs_of_different_sizes_both_meet_the_target(method: &str) {
    let both = supremum().with(levymc::Builtin::expression("100 * x_max")).unwrap();
    let found = converged(method, &both, 0.05);
    assert_near(&found[0], 0.271802329);
    assert_near(&found[1], 27.1802329);
}

fn constants_and_zero_corrections_finish_normally(method: &str) {
    for (formula, want) in
        [("12345678.9", 12345678.9), ("x_end - x_end", 0.0), ("1e8 + (x_end > 0) - 0.5", 1e8)]
    {
        let found = &converged(method, &paper().with(levymc::Builtin::expression(formula)).unwrap(), 0.01)[0];
        assert_near(found, want);
        // Sobol points leave less than the variance of one path.
        let (variance, of_a_path) = (found.levels[0].fine_variance, if want == 1e8 { 0.25 } else { 0.0 });
        assert!(variance < of_a_path + 2e-3 && (found.method != "coupled" || variance > of_a_path - 2e-3));
    }
}

fn a_functional_that_fails_ends_the_run_with_its_cause(method: &str) {
    let message = |problem: Result<Problem, Error>| {
        problem.unwrap().estimate(2e-4, &under(method)).unwrap_err().to_string()
    };
    let nan = message(paper().with_fn("log", Needs::new(), |path| (path.end() + 2.5).ln()));
    assert!(nan.starts_with("level ") && nan.contains("`log` gave NaN"), "{nan}");
    assert!(
        message(paper().with_fn("rare", Needs::new(), |path| if path.end() > 2.5 {
            panic!("too high")
        } else {
            path.end()
        }))
        .contains("too high")
    );
    assert!(
        message(paper().with_fn("forgetful", Needs::new(), |path| path.supremum().max(0.0)))
            .contains("reads `supremum`")
    );

    struct Failing;
    impl BatchFunctional for Failing {
        fn needs(&self) -> Needs {
            Needs::new()
        }
        fn values(&self, _: &Paths, _: &mut [f64]) -> Result<(), BoxError> {
            Err(Box::new(std::fmt::Error))
        }
    }
    let error =
        paper().with_functional("failing", Failing).unwrap().estimate(1e-3, &under(method)).unwrap_err();
    assert!(matches!(error, Error::Sampling { source, .. } if source.is::<std::fmt::Error>()));
}

#[test]
fn a_budget_on_the_ladder_gives_the_best_estimate_and_never_success() {
    for (options, stop) in [
        (seeded().max_cost(5e7), Stop::CostLimit),
        (seeded().max_levels(3), Stop::LevelLimit),
        (seeded().max_seconds(0.3), Stop::TimeLimit),
        (
            seeded().observe(|progress| {
                if progress.rmse < 1e-3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            }),
            Stop::Interrupted,
        ),
    ] {
        let run = supremum().estimate(2e-6, &options.method("coupled")).unwrap();
        assert!(
            !run.converged && run.stop == stop && run.warnings[0].contains("not reached"),
            "{:?}",
            run.warnings
        );
        // Where a clock stops the run, the seed does not decide the samples.
        if matches!(stop, Stop::CostLimit | Stop::LevelLimit) {
            assert_near(&run.results[0], 0.271802329);
        }
    }
}

fn corrections_that_hide_in_rare_paths_are_found(method: &str) {
    // Beyond level 1, fewer than one path in 250 is knocked out on one side only, and a pilot sees none.
    let case = reference::cases().into_iter().find(|case| case.id == "bar-dop-cont-cgmy-y0.5-s101").unwrap();
    let square = |seed| {
        ((case.problem.estimate(0.01, &from_seed(method, seed)).unwrap().results[0].estimate - case.value)
            / 0.01)
            .powi(2)
    };
    let mean_square = (0..50).map(square).sum::<f64>() / 50.0;
    assert!(mean_square < 1.0 + 3.0 * (2.0f64 / 50.0).sqrt(), "{mean_square}");
}

#[test]
fn a_coupler_whose_tables_fail_says_so_and_stays_right() {
    // The wide band has hardly any Brownian part beside its jumps, and they are few in each cell.
    let model = json!({"type": "gamma", "shape": 0.3, "rate": 1, "drift": 0});
    let run = problem(json!({"model": model, "functional": {"type": "terminal"}}))
        .with(levymc::Builtin::integral())
        .unwrap();
    let run = run.levels(100_000, &[2.0, 1e-4], &seeded().coupler("dyadic")).unwrap();
    assert!(
        run.warnings.iter().any(|warning| warning.contains("could not reach the accuracy")),
        "{:?}",
        run.warnings
    );
    assert!((run.results[1].estimate - 0.15).abs() < 3.5 * run.results[1].std_error);
}

fn a_narrow_window_is_not_overlooked(method: &str) {
    let above = |price: f64| libm::erfc(((price / 100.0).ln() - 0.03) / (0.2 * 2f64.sqrt())) / 2.0;
    // A window on top of an ordinary payoff, and a very narrow one alone.
    for (formula, want) in [
        (
            "s_end + 1e5 * (s_end > 200) * (s_end < 210)",
            100.0 * 0.05f64.exp() + 1e5 * (above(200.0) - above(210.0)),
        ),
        ("1e5 * (s_end > 160.3) * (s_end < 160.5)", 1e5 * (above(160.3) - above(160.5))),
    ] {
        let functional = json!({"type": "expression", "formula": formula});
        let problem = priced(&json!({"type": "brownian", "sigma": 0.2}), 1.0, 0.05, functional);
        for seed in 0..4 {
            assert_near(&problem.estimate(1.0, &from_seed(method, seed)).unwrap().results[0], want);
        }
    }
}

fn level_means_that_stay_flat_are_followed_until_they_fall(method: &str) {
    let drawdown = |sigma: f64| {
        let model = json!({"type": "brownian", "sigma": sigma, "mean": 1});
        // Magdon-Ismail's form for a long horizon.
        let want = 2.0 * sigma * sigma * ((50.0 / (sigma * sigma)).ln() / 4.0 + 0.49088);
        (json!({"horizon": 100, "model": model, "functional": {"type": "max-drawdown"}}), want)
    };
    let logarithm = |shape: f64| {
        let model = json!({"type": "gamma", "shape": shape, "rate": 1, "drift": 0});
        // The digamma function, to first order.
        let want = -1.0 / shape - 0.577_215_66 + 1.644_934 * shape;
        (json!({"model": model, "functional": formula("log(abs(x_end))")}), want)
    };
    for (file, want) in [drawdown(0.1), drawdown(0.3), logarithm(0.05), logarithm(0.1)] {
        for seed in 0..6 {
            let run = problem(file.clone()).estimate(0.1 * want.abs(), &from_seed(method, seed)).unwrap();
            assert!(run.converged, "{run}");
            assert_near(&run.results[0], want);
        }
    }
}

fn control_variates_bring_no_rare_events_of_their_own(method: &str) {
    // A pilot meets some twenty of these crashes, and never two in one path.
    for (intensity, crash) in [(0.006f64, -0.5f64), (0.005, -0.9), (0.012, -0.4)] {
        let model = json!({"type": "merton", "sigma": 0.003, "intensity": intensity, "jump_mean": crash, "jump_std": 0.05});
        let functional = json!({"type": "expression", "formula": "max(s_mean - s_end, 0)", "monitoring": 2});
        let problem = priced(&model, 1.0, 0.0, functional);
        // It is half a put at the money on the second half, which Merton's series gives.
        let (rate, fall) = (intensity / 2.0, (crash + 0.00125).exp_m1());
        let put_after = |jumps: i32| {
            let forward = (-rate * fall).exp() * (1.0 + fall).powi(jumps);
            let deviation = (0.003 * 0.003 / 2.0 + 0.0025 * f64::from(jumps)).sqrt();
            let call = forward * black_scholes_call(100.0 / forward, 0.0, deviation, 1.0);
            (-rate).exp() * rate.powi(jumps) / libm::tgamma(f64::from(jumps + 1))
                * (call + 100.0 * (1.0 - forward))
        };
        let want = (0..5).map(put_after).sum::<f64>() / 2.0;
        let square = |seed| {
            let run = problem.estimate(0.04 * want, &from_seed(method, seed).threads(1)).unwrap();
            ((run.results[0].estimate / want - 1.0) / 0.04).powi(2)
        };
        let mean_square = (0..40).map(square).sum::<f64>() / 40.0;
        assert!(mean_square < 1.0 + 3.0 * (2.0f64 / 40.0).sqrt(), "{intensity}: {mean_square}");
    }
}
