//! Jobs that are cut short, and runs that would share a checkpoint.

use super::*;
use levymc::{Claims, CouplingPlan, Insurer};
use std::{
    ops::ControlFlow,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicUsize, Ordering},
    },
};

fn supremum() -> Problem {
    problem(json!({"model": cgmy(0.05, 1.0, 1.0, 1.5), "functional": {"type": "supremum"}}))
}

#[test]
fn a_coupling_study_heeds_the_limit_on_time() {
    let plan = CouplingPlan::new().k([16]).grid(64).paths(10_000_000);
    let study = supremum().couple(&plan, &seeded().max_seconds(1e-6)).unwrap();
    assert!(study.interrupted && study.paths < 10_000_000 && study.rows[0].rms_distance > 0.0);
    assert!(study.warnings[0].contains("the limit on time"), "{:?}", study.warnings);
    assert!(supremum().couple(&plan, &seeded().max_seconds(0.0)).is_err());
}

#[test]
fn a_model_risk_study_that_is_stopped_anywhere_has_only_true_figures() {
    let claims = Claims::new(vec![1.0, 2.0]).unwrap();
    let study =
        |options: Options| claims.model_risk(&Insurer::new(1.0, 0.1, 8.0).claims_per_year(20.0), &options);
    let whole = study(seeded()).unwrap();
    let stopped_at = |last: usize| {
        let calls = AtomicUsize::new(0);
        seeded().threads(1).observe(move |_| match calls.fetch_add(1, Ordering::Relaxed) < last {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        })
    };
    for options in [seeded().max_seconds(1e-9), stopped_at(0), stopped_at(3), stopped_at(20)] {
        let part = study(options).unwrap();
        assert!(part.interrupted && part.warnings[0].starts_with("stopped early"), "{:?}", part.warnings);
        assert_eq!(part.ruin.brownian, whole.ruin.brownian);
        assert!(part.radius.is_nan() || part.radius == whole.radius);
        assert_eq!(part.radius.is_nan(), part.ruin.worst_case.is_nan());
        let (found, want) = (part.ruin, whole.ruin);
        let error = found.compound_poisson_rmse.hypot(want.compound_poisson_rmse);
        assert!(
            found.compound_poisson.is_nan()
                || (found.compound_poisson - want.compound_poisson).abs() < 3.5 * error
        );
    }
}

#[test]
fn a_checkpoint_serves_one_run_at_a_time() {
    let folder = tempfile::tempdir().unwrap();
    let (file, other_spelling) = (folder.path().join("run"), folder.path().join("./run"));
    let second = Arc::new(OnceLock::new());
    let meanwhile = second.clone();
    let first = on_the_ladder().checkpoint(&file).observe(move |_| {
        meanwhile.get_or_init(|| supremum().estimate(0.01, &seeded().checkpoint(&other_spelling)));
        ControlFlow::Break(())
    });
    supremum().estimate(1e-7, &first).unwrap();
    let message = second.get().unwrap().as_ref().unwrap_err().to_string();
    assert!(message.contains("in use by another run"), "{message}");
    assert!(supremum().estimate(0.01, &seeded().checkpoint(&file)).unwrap().converged);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_set_up_that_outlasts_its_limit_is_given_up_and_claims_nothing() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counted = calls.clone();
    let slow = move |path: &levymc::Path| {
        counted.fetch_add(1, Ordering::Relaxed);
        std::thread::sleep(std::time::Duration::from_millis(2));
        path.at_dates().sum::<f64>()
    };
    let walk = Problem::new(levymc::Process::brownian(1.0).unwrap(), 1.0).unwrap();
    let problem = walk.with_fn("slow", levymc::Needs::new().dates(500), slow).unwrap();
    let run = problem.estimate(0.1, &on_the_ladder().threads(1).max_seconds(0.01)).unwrap();
    assert!(!run.converged && run.stop == Stop::TimeLimit && run.results[0].rmse.is_nan(), "{run}");
    // The scan for narrow windows alone has ten times as many paths.
    assert!(calls.load(Ordering::Relaxed) < 4000, "{calls:?}");
}
