//! A result says what it is the answer to, and that problem gives the same result again.

use super::*;
use levymc::{
    Average, Builtin, Claims, ClaimsFormat, CompoundPoisson, CouplingPlan, Insurer, Knock, LevyMeasure,
    Market, Meixner, Needs, Nig, OptionType, Process, Target, TemperedStable, TruncatedStable,
};

/// The result, after checking that its problem gives the same.
#[track_caller]
fn repeated(given: &Problem, rmse: f64) -> Estimate {
    let first = given.estimate(rmse, &seeded()).unwrap();
    let second = problem(json!(first)["problem"].clone()).estimate(rmse, &seeded()).unwrap();
    assert_eq!(bits(&first), bits(&second));
    first
}

fn of(measure: Result<impl LevyMeasure + 'static, levymc::ModelError>) -> Process {
    Process::new(measure.unwrap()).unwrap()
}

fn claims_model(jumps: Value) -> Value {
    let model = json!({"type": "compound-poisson", "intensity": 3, "jumps": jumps});
    json!({"model": model, "functional": {"type": "supremum"}})
}

#[test]
fn every_model_of_a_file_is_recorded_as_it_was_given() {
    for model in models() {
        let run = repeated(&priced(&model, 0.5, 0.03, json!({"type": "lookback", "option": "put"})), 1.0);
        for (key, value) in model.as_object().unwrap() {
            let recorded = &run.provenance.problem["model"][key];
            assert!(
                recorded == value || recorded.as_f64().is_some_and(|x| Some(x) == value.as_f64()),
                "{key}"
            );
        }
        let text = run.to_string();
        assert!(text.contains(&format!("Model: {}", model["type"].as_str().unwrap())), "{text}");
        assert!(
            text.contains("Drift: risk-neutral") && text.contains("spot = 100, rate = 0.03, dividend = 0")
        );
        assert!(text.contains("Functional: lookback (option = put, monitoring = continuous)"), "{text}");
    }
}

#[test]
fn every_built_in_model_made_in_code_is_recorded() {
    let processes = [
        of(TemperedStable::cgmy(0.1, 3.0, 8.0, 1.3)).with_diffusion(0.1).unwrap(),
        of(TemperedStable::new((0.4, 0.6, 9.0), (0.0, 0.0, 0.0))).with_drift(-0.3).unwrap(),
        of(TemperedStable::variance_gamma(0.2, 0.3, -0.15)).with_mean(0.1).unwrap(),
        of(TemperedStable::gamma(3.0, 10.0)),
        of(TruncatedStable::new(1.5, 0.06, 0.02, 0.01, 0.3)),
        of(Nig::new(15.0, -5.0, 0.5)),
        of(Meixner::new(0.4, -1.5, 0.35)),
        Process::brownian(0.3).unwrap().with_drift(1.0 / 3.0).unwrap(),
        of(CompoundPoisson::normal(2.0, -0.1, 0.12)).with_diffusion(0.15).unwrap(),
        of(CompoundPoisson::normal(2.0, -0.1, 0.0)),
        of(CompoundPoisson::double_exponential(3.0, 0.2, 25.0, 10.0)),
        of(CompoundPoisson::exponential(4.0, 0.1)),
        of(CompoundPoisson::lognormal(4.0, -2.0, 0.5)),
        of(CompoundPoisson::constant(4.0, -0.1)),
        of(CompoundPoisson::empirical(4.0, &[0.1, 0.3, 1.0 / 7.0])),
    ];
    for process in processes {
        repeated(&Problem::new(process, 2.0).unwrap().with(Builtin::supremum()).unwrap(), 0.05);
    }
}

#[test]
fn every_functional_is_recorded_with_its_defaults_and_its_target() {
    let (call, market) = (OptionType::Call, Market::new(100.0, 0.05, 0.01).unwrap());
    let builtins = [
        Builtin::terminal(),
        Builtin::supremum().monitoring(4),
        Builtin::supremum(),
        Builtin::infimum().named("lowest \"point\""),
        Builtin::range(),
        Builtin::max_drawdown().monitoring(4).grid_exponent(1.0),
        Builtin::integral(),
        Builtin::crossing(0.1),
        Builtin::expression("x_max - x_end"),
        Builtin::european(call, 90.0),
        Builtin::digital(OptionType::Put, 110.0),
        Builtin::asian(call, 100.0, Average::Geometric).monitoring(4).include_start(),
        Builtin::asian(call, 100.0, Average::Arithmetic).monitoring(4),
        Builtin::lookback(call, None),
        Builtin::barrier(call, 100.0, Knock::Out, Some(80.0), None),
    ];
    let empty = Problem::in_market(Process::brownian(0.2).unwrap(), 1.0, market).unwrap();
    let all = builtins.into_iter().try_fold(empty, Problem::with).unwrap();
    let run = repeated(&all.with_target(Target::relative(0.01).or_rmse(0.05)).unwrap(), 0.5);
    let tables = run.provenance.functionals();
    assert_eq!(tables[2], json!({"type": "supremum", "name": "supremum", "monitoring": "continuous"}));
    assert_eq!(tables[12]["include_start"], false);
    assert!(tables[14]["relative"] == 0.01 && tables[14]["rmse"] == 0.05);
}

#[test]
fn the_drift_of_claims_is_stated_however_it_was_set() {
    for (setting, mean, slope, words) in [
        (json!({}), 0.0, -6.0, "Drift: centred, E X(1) = 0, with a slope of -6 between jumps"),
        (json!({"drift": 0}), 6.0, 0.0, "Drift: E X(1) = 6, with a slope of 0 between jumps"),
        (json!({"mean": -1}), -1.0, -7.0, "Drift: E X(1) = -1, with a slope of -7 between jumps"),
    ] {
        let mut file = claims_model(json!({"type": "exponential", "mean": 2}));
        file["model"].as_object_mut().unwrap().extend(setting.as_object().unwrap().clone());
        let found = repeated(&problem(file), 0.5).provenance;
        assert!((found.drift.mean - mean).abs() < 1e-8 && (found.drift.slope - slope).abs() < 1e-8);
        assert!(found.to_string().contains(words), "{found}");
    }
}

#[test]
fn claims_are_named_by_their_file_and_a_change_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let write =
        |rows: &str| std::fs::write(folder.path().join("a.csv"), format!("id;amount\n{rows}")).unwrap();
    write("a;1,500\nb;2,250\nc;0\n");
    let file = claims_model(
        json!({"type": "empirical", "file": "a.csv", "column": "amount", "decimal": "comma", "skip_zeros": true}),
    );
    let recorded =
        repeated(&Problem::from_text(&file.to_string(), folder.path()).unwrap(), 0.5).provenance.problem;
    assert_eq!(recorded["model"]["jumps"]["count"], 2);
    write("a;1,500\nb;2,251\n");
    assert!(refusal(recorded.clone()).starts_with("model.jumps.checksum = "));
    write("a;1,500\n");
    assert!(refusal(recorded).starts_with("model.jumps.count = 2"));
}

#[test]
fn listed_claims_stay_listed_and_a_large_array_is_only_counted() {
    let sizes = Vec::from_iter((1..=2000).map(|n| f64::from(n) / 1000.0));
    repeated(&problem(claims_model(json!({"type": "empirical", "values": sizes}))), 0.5);

    let array = Problem::new(of(CompoundPoisson::empirical(3.0, &sizes)), 1.0).unwrap();
    let recorded =
        array.with(Builtin::supremum()).unwrap().estimate(0.5, &seeded()).unwrap().provenance.problem;
    assert!(recorded["model"]["jumps"]["count"] == 2000 && recorded.to_string().len() < 500);
    assert!(refusal(recorded).contains("too many to list"));

    for bad in [json!([]), json!([1, "x"]), json!(3)] {
        let message = refusal(claims_model(json!({"type": "empirical", "values": bad})));
        assert!(message.starts_with("model.jumps.values"), "{message}");
    }
}

#[test]
fn code_is_marked_as_code_and_is_not_run_as_something_else() {
    let own_measure = Process::new(|x: f64| (-x.abs()).exp()).unwrap();
    let own_drift = Process::brownian(1.0).unwrap().with_growth(0.1).unwrap();
    let with_end = |process| Problem::new(process, 1.0).unwrap().with(Builtin::terminal());
    let plain = Problem::new(Process::brownian(1.0).unwrap(), 1.0).unwrap();
    for (own, key) in [
        (with_end(own_measure), "model.type"),
        (with_end(own_drift), "model.type"),
        (plain.with_fn("square", Needs::new(), |path| path.end().powi(2)), "functional.type"),
    ] {
        let message = refusal(own.unwrap().estimate(0.5, &seeded()).unwrap().provenance.problem);
        assert!(message.starts_with(key) && message.contains("stands for code"), "{message}");
    }
}

#[test]
fn every_job_records_its_problem() {
    let given = problem(json!({"model": cgmy(0.05, 1.0, 1.0, 1.5), "functional": [{"type": "supremum"}]}));
    let levels = given.levels(16, &[0.5, 0.25], &seeded()).unwrap();
    let study = given.couple(&CouplingPlan::new().paths(8).grid(16), &seeded()).unwrap();
    let comparison = given.compare(&[0.05], &["independent"], &seeded()).unwrap();
    let recorded = repeated(&given, 0.05).provenance.problem;
    for result in [json!(levels), json!(study), json!(comparison)] {
        assert!(result["version"] == env!("CARGO_PKG_VERSION") && result["problem"] == recorded);
    }
}

#[test]
fn the_problem_of_a_model_risk_study_has_its_ruin_probability() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/claims.csv");
    let claims = Claims::read(file, &ClaimsFormat::new("amount").date_column("date")).unwrap();
    let risk = claims.model_risk(&Insurer::new(0.1, 0.1, 2e4), &seeded()).unwrap();
    let again = &repeated(&problem(risk.provenance.problem), 2e-3).results[0];
    let error = again.rmse.hypot(risk.ruin.compound_poisson_rmse);
    assert!((again.estimate - risk.ruin.compound_poisson).abs() < 3.5 * error);
}
