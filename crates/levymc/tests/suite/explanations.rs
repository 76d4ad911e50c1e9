//! What a run says of its plan.

use super::*;
use levymc::Decision;

/// Enough maturities to be planned side by side, on every method.
fn book() -> Problem {
    let mut functionals = vec![json!({"type": "european", "option": "call", "strike": 100})];
    for month in 1..=8 {
        let maturity = f64::from(month) / 12.0;
        functionals.push(
            json!({"type": "asian", "option": "put", "strike": 100, "monitoring": 4, "maturity": maturity}),
        );
    }
    functionals.extend([
        json!({"type": "lookback", "option": "put"}),
        json!({"type": "max-drawdown", "rmse": 2e-3}),
    ]);
    priced(&cgmy(0.05, 5.0, 10.0, 1.5), 1.0, 0.05, functionals.into())
}

fn last<'a>(run: &'a Estimate, name: &str, step: &str) -> &'a Decision {
    let found =
        run.explanation.iter().rfind(|decision| decision.functionals == name && decision.step == step);
    found.unwrap_or_else(|| panic!("{name} has no {step} in {:#?}", run.explanation))
}

#[test]
fn asking_changes_nothing_and_threads_change_no_explanation() {
    let plain = book().estimate(0.05, &seeded()).unwrap();
    let [one, two] =
        [1, 2].map(|threads| book().estimate(0.05, &seeded().explain().threads(threads)).unwrap());
    assert_eq!(bits(&one), bits(&two));
    assert!(plain.explanation.is_empty());
    assert_eq!(json!(plain.results), json!(one.results));
}

#[test]
fn it_names_the_choices_that_the_run_made() {
    let run = book().estimate(0.05, &seeded().explain()).unwrap();
    assert_eq!(run.method, "fourier, increments, sticks, coupled");
    for result in &run.results {
        assert_eq!(last(&run, &result.name, "method").choice, format!("trying {}", result.method));
    }
    let (drawdown, coupler) = (run.results.last().unwrap(), last(&run, "max-drawdown", "coupler"));
    assert_eq!(coupler.choice, run.coupler);
    assert_eq!(coupler.numbers[0], ("first_cutoff".into(), drawdown.levels[0].cutoff));
    assert!(last(&run, "max-drawdown", "survey").work > 0.0);
    let refusal = |decision: &Decision| {
        decision.functionals == "max-drawdown" && decision.choice.starts_with("not sticks: ")
    };
    assert!(run.explanation.iter().any(refusal));
    assert_eq!(run.explanation.last().unwrap().step, "budget");
}

#[test]
fn it_says_why_paths_are_weighted() {
    let crossing = json!({"type": "crossing", "level": 3, "monitoring": 4});
    let model = json!({"type": "merton", "sigma": 0.2, "intensity": 1, "jump_mean": 0, "jump_std": 0.3});
    let rare = problem(json!({"model": model, "functional": crossing}));
    for method in ["coupled", "increments"] {
        let run = rare.estimate_to(Target::relative(0.05), &seeded().explain().method(method)).unwrap();
        let decision = last(&run, "crossing", "importance sampling");
        let number = |name: &str| decision.numbers.iter().find(|number| number.0 == name).unwrap().1;
        assert!(run.importance_sampling && decision.choice.contains("mixture"), "{decision:?}");
        assert!(number("weighted_work") < number("plain_work"), "{decision:?}");
    }
}
