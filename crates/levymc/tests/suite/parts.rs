//! The choice of method, and runs of several parts with budgets, threads, checkpoints and workers.

use super::*;
use levymc::{
    Endpoint, Error, Needs,
    couplers::Dyadic,
    remote::{self, Executor, Round, RunError, Worker},
};
use std::{
    fs,
    ops::ControlFlow,
    path::Path,
    sync::atomic::{AtomicUsize, Ordering},
};

/// By Spitzer's identity and Fourier inversion.
const LOOKBACK_PUT: f64 = 18.634_396_3;
const RMSE: f64 = 0.02;
/// A target that no test could wait for.
const ENDLESS: f64 = 1e-4;

/// A functional for which this method is the fastest.
fn suited(method: &str) -> Value {
    match method {
        "fourier" => json!({"type": "european", "option": "call", "strike": 100}),
        "increments" => {
            json!({"type": "asian", "option": "call", "strike": 100, "monitoring": 12, "rmse": 1e-3})
        }
        "sticks" => json!({"type": "lookback", "option": "put"}),
        _ => json!({"type": "max-drawdown", "rmse": 1e-3}),
    }
}

fn in_market(functional: Value) -> Problem {
    let market = json!({"spot": 100, "rate": 0.05, "dividend": 0.02});
    problem(json!({"model": cgmy(0.05, 5.0, 10.0, 1.5), "market": market, "functional": functional}))
}

/// The first functional's part has the last one too, which is a closure for the same payoff.
fn mixed() -> Problem {
    let put = |path: &levymc::Path| 100.0 * (-0.05f64).exp() * (path.supremum().exp() - path.end().exp());
    let builtins = in_market(json!(["sticks", "fourier", "coupled", "increments"].map(suited)));
    builtins.with_fn("own", Needs::new().supremum(), put).unwrap()
}

/// Each method on what suits it, and `auto` on all of them.
fn runs() -> Vec<(Problem, Options)> {
    let alone = METHODS.map(|method| (in_market(suited(method)), seeded().method(method)));
    alone.into_iter().chain([(mixed(), seeded())]).collect()
}

fn read(file: &Path) -> Value {
    serde_json::from_slice(&fs::read(file).unwrap()).unwrap()
}

fn message(run: Result<Estimate, Error>) -> String {
    run.unwrap_err().to_string()
}

#[test]
fn each_functional_keeps_its_place_and_names_its_method() {
    let [run, ladder] = [seeded(), on_the_ladder()].map(|options| mixed().estimate(RMSE, &options).unwrap());
    assert!(run.converged && run.warnings.is_empty() && run.seed == 1, "{run}");
    assert_eq!((&*run.method, &*ladder.method), ("sticks, fourier, coupled, increments", "coupled"));
    assert!(COUPLERS.contains(&&*run.coupler));
    for (found, coupled) in run.results.iter().zip(&ladder.results) {
        assert_eq!((&found.name, found.target_rmse), (&coupled.name, coupled.target_rmse));
        assert!((found.estimate - coupled.estimate).abs() <= 3.5 * found.rmse.hypot(coupled.rmse), "{run}");
    }
    for put in [&run.results[0], &run.results[4]] {
        assert_eq!(put.method, "sticks");
        assert_near(put, LOOKBACK_PUT);
    }
}

#[test]
fn a_transform_has_one_row_and_no_samples_whatever_the_limits() {
    let run = in_market(suited("fourier")).estimate(1e-8, &seeded().max_cost(1.0)).unwrap();
    assert!(run.converged && run.warnings.is_empty(), "{run}");
    assert_eq!((&*run.method, &*run.coupler, run.cost), ("fourier", "none", 0.0));
    let [row] = run.results[0].levels[..] else { panic!("{run:?}") };
    assert_eq!((row.samples, row.mean, row.variance), (0, run.results[0].estimate, 0.0));

    let beyond = in_market(suited("fourier")).estimate(1e-30, &seeded().method("fourier")).unwrap();
    assert!(beyond.stop == Stop::BiasFloor && beyond.warnings[0].contains("method `fourier`"), "{beyond}");
}

#[test]
fn a_method_says_what_it_cannot_do() {
    for method in ["increments", "sticks", "fourier"] {
        let both = in_market(json!([suited(method), suited("coupled")]));
        let error = both.estimate(RMSE, &seeded().method(method)).unwrap_err();
        assert!(matches!(error, Error::Refused { .. }), "{error}");
        assert!(
            error.to_string().starts_with(&format!("method = \"{method}\": cannot do `max-drawdown`: ")),
            "{error}"
        );
    }
    let unknown = message(mixed().estimate(RMSE, &seeded().method("best")));
    assert!(unknown.starts_with("method = best") && METHODS.iter().all(|name| unknown.contains(name)));
}

#[test]
fn the_settings_of_the_ladder_imply_it() {
    let call = in_market(suited("fourier"));
    for (options, setting) in [
        (seeded().coupler("dyadic"), "coupler = dyadic"),
        (seeded().coupling(Dyadic::new()), "coupling dyadic"),
        (seeded().endpoint(Endpoint::Batch), "endpoint = batch"),
    ] {
        assert_eq!(call.estimate(0.5, &options).unwrap().method, "coupled");
        let refusal = message(call.estimate(0.5, &options.method("fourier")));
        assert!(refusal.starts_with("method = fourier") && refusal.contains(setting), "{refusal}");
    }
    assert_eq!(call.estimate(0.5, &seeded().max_levels(9)).unwrap().method, "coupled");
    assert_eq!(call.levels(8, &[], &seeded().method("fourier")).unwrap().method, "coupled");
    assert!(message(call.levels(8, &[0.1], &seeded().method("fourier"))).contains("cutoffs"));
}

#[test]
fn a_stop_leaves_every_functional_an_estimate() {
    const BUDGET: f64 = 3e8;
    let endless = ["sticks", "fourier", "coupled", "increments"].map(|method| {
        let mut functional = suited(method);
        functional["rmse"] = json!(if method == "coupled" { ENDLESS / 10.0 } else { ENDLESS });
        functional
    });
    let when = |fraction: f64| {
        seeded().max_cost(BUDGET).observe(move |progress| match progress.fraction > fraction {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        })
    };
    let stopped = |options: Options| {
        let run = in_market(json!(endless)).estimate_to(Target::default(), &options.threads(1)).unwrap();
        assert!(!run.converged && run.results.iter().all(|found| found.estimate > 0.0), "{run}");
        run
    };
    let spent = stopped(seeded().max_cost(BUDGET));
    assert!(spent.stop == Stop::CostLimit && (0.9 * BUDGET..=BUDGET).contains(&spent.cost), "{spent:?}");
    assert_eq!(spent.warnings, ["the target was not reached: the limit on cost came first"]);
    assert_near(&spent.results[0], LOOKBACK_PUT);
    for seconds in [1e-9, 0.4] {
        assert_eq!(stopped(seeded().max_seconds(seconds)).stop, Stop::TimeLimit);
    }
    assert_eq!(stopped(when(0.0)).stop, Stop::Interrupted);
    // Progress is that of the whole run, and not of the part whose turn it is.
    assert!(stopped(when(0.7)).cost > 0.7 * BUDGET);
}

#[test]
fn a_short_part_passes_on_the_work_that_it_does_not_need() {
    let whole = mixed().estimate(RMSE, &seeded()).unwrap();
    assert_eq!(bits(&mixed().estimate(RMSE, &seeded().max_cost(1.001 * whole.cost)).unwrap()), bits(&whole));
}

#[test]
fn threads_and_stops_do_not_change_a_bit() {
    for (problem, options) in runs() {
        let (folder, whole) =
            (tempfile::tempdir().unwrap(), problem.estimate(RMSE, &options.clone().threads(1)).unwrap());
        let file = folder.path().join("run.json");
        let saving = options.checkpoint(&file);
        for budget in [0.01, 0.3].map(|share| share * whole.cost).into_iter().filter(|&budget| budget > 0.0) {
            let piece = problem.estimate(RMSE, &saving.clone().max_cost(budget)).unwrap();
            assert!(piece.stop == Stop::CostLimit && piece.cost <= budget, "{piece}");
        }
        problem.estimate(RMSE, &saving.observe(|_| ControlFlow::Break(()))).unwrap();
        // The seed and the methods come from the file.
        let resumed = problem.estimate(RMSE, &Options::new().checkpoint(&file).threads(3)).unwrap();
        assert!(whole.converged && bits(&resumed) == bits(&whole), "{whole}\n{resumed}");
        assert_eq!(read(&file)["levymc_checkpoint"], if whole.method == "coupled" { 1 } else { 2 });
    }
}

#[test]
fn a_tighter_target_keeps_the_plans_and_the_samples() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.json");
    let of_parts = |key: &str| {
        Vec::from_iter(read(&file)["body"]["parts"].as_array().unwrap().iter().map(|part| part[key].clone()))
    };
    let first = mixed().estimate(RMSE, &seeded().checkpoint(&file)).unwrap();
    let (plans, states) = (of_parts("plan"), of_parts("state"));
    let seeds = Vec::from_iter(states.iter().filter_map(|state| state["seed"].as_u64()));
    assert!(seeds.len() >= 3 && (1..seeds.len()).all(|at| !seeds[..at].contains(&seeds[at])), "{seeds:?}");

    // With no budget for anything new, all that it shows was saved.
    let opened = mixed().estimate(RMSE / 4.0, &seeded().checkpoint(&file).max_cost(first.cost)).unwrap();
    assert_eq!((opened.cost, opened.results[0].estimate), (first.cost, first.results[0].estimate));
    let tighter = mixed().estimate(RMSE / 4.0, &seeded().checkpoint(&file)).unwrap();
    assert!(tighter.converged && of_parts("plan") == plans, "{tighter}");
    assert_near(&tighter.results[0], LOOKBACK_PUT);
}

#[test]
fn a_checkpoint_keeps_its_methods() {
    let (folder, put) = (tempfile::tempdir().unwrap(), in_market(suited("sticks")));
    for (made, other) in [("coupled", "sticks"), ("sticks", "coupled")] {
        let saving = seeded().checkpoint(folder.path().join(made));
        put.estimate(0.5, &saving.clone().method(made)).unwrap();
        assert_eq!(put.estimate(0.5, &saving).unwrap().method, made);
        let refusal = message(put.estimate(0.5, &saving.method(other)));
        assert!(refusal.contains(&format!("made with the method {made}, not {other}")), "{refusal}");
    }
}

#[test]
fn parts_that_do_not_fit_are_refused_despite_a_good_checksum() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.json");
    let run = || mixed().estimate(RMSE, &seeded().checkpoint(&file).max_cost(1e7));
    run().unwrap();
    let good = read(&file)["body"].take();
    let rewritten = |pointer: &str, value: Value| {
        let mut body = good.clone();
        *body.pointer_mut(pointer).unwrap() = value;
        let fnv = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        let checksum = format!("{:016x}", body.to_string().bytes().fold(0xcbf2_9ce4_8422_2325, fnv));
        fs::write(&file, json!({"levymc_checkpoint": 2, "checksum": checksum, "body": body}).to_string())
            .unwrap();
        run()
    };
    assert!(rewritten("/seed", json!(1)).is_ok());
    for (pointer, value, reason) in [
        ("/parts", json!([]), "each functional once"),
        ("/parts/0/outputs/0", json!(5), "each functional once"),
        ("/parts/0/outputs/0", good["parts"][1]["outputs"][0].clone(), "each functional once"),
        ("/parts/0/method", json!("magic"), "method magic"),
        ("/parts/0/state", json!(7), "damaged"),
    ] {
        let refusal = message(rewritten(pointer, value));
        assert!(refusal.starts_with("checkpoint = ") && refusal.contains(reason), "{pointer}: {refusal}");
    }
    // Each method that has a plan is given one that is none.
    let parts = good["parts"].as_array().unwrap();
    for index in (0..parts.len()).filter(|&index| parts[index]["method"] != "fourier") {
        let refusal = message(rewritten(&format!("/parts/{index}/plan"), json!({"seed": 1})));
        assert!(refusal.starts_with("checkpoint = ") && refusal.contains("damaged plan"), "{refusal}");
    }
}

/// Draws every batch as another machine would, knowing only the problem and a plan's text.
struct Elsewhere<'a> {
    worker: Worker,
    batches: &'a AtomicUsize,
}

impl Executor for Elsewhere<'_> {
    fn execute(&mut self, round: &mut Round) -> Result<(), RunError> {
        while let Some(batch) = round.next_batch() {
            round.accept(&batch, &self.worker.sample(&batch).unwrap())?;
            self.batches.fetch_add(1, Ordering::Relaxed);
        }
        Ok(())
    }
}

#[test]
fn workers_give_the_same_bits_and_are_spared_the_transforms() {
    for (problem, options) in runs() {
        let batches = &AtomicUsize::new(0);
        let elsewhere = |plan: String| Elsewhere { worker: Worker::new(&problem, &plan).unwrap(), batches };
        let there = remote::estimate(&problem, Target::rmse(RMSE), &options, elsewhere).unwrap();
        assert_eq!(bits(&there), bits(&problem.estimate(RMSE, &options).unwrap()));
        assert_eq!(batches.load(Ordering::Relaxed) == 0, there.method == "fourier");
    }
}

/// Upward jumps are ten deviations out, so a nearby model may have none, and no method can then do this Greek.
#[test]
fn what_every_method_refuses_is_an_error_and_is_not_left_out() {
    let model =
        json!({"type": "merton", "sigma": 0.1, "intensity": 0.05, "jump_mean": -0.5, "jump_std": 0.05});
    let functional = json!({"type": "asian", "option": "put", "strike": 95, "monitoring": 5});
    let market = json!({"spot": 100, "rate": 0});
    let problem =
        problem(json!({"horizon": 0.02, "model": model, "market": market, "functional": functional}));
    let error = problem.estimate_to(Target::relative(0.1), &seeded().greeks(["jump_mean"])).unwrap_err();
    assert!(
        matches!(error, Error::Refused { .. }) && error.to_string().contains("jump_mean of asian"),
        "{error}"
    );
}
