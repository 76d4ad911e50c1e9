//! Each public trait with its required methods only, and each job, against values that are known.

use couplers::{Coupler, Coupling, Endpoint, Increments, Law, Martingale, Reordering, Stream};
use levymc::{
    BatchFunctional, BoxError, Builtin, Claims, CouplingPlan, Error, Functional, Insurer, LevyMeasure,
    Market, Needs, OptionType, Options, Outcome, Path, Paths, Problem, Process, Stop,
};
use mlmc_core::{Estimator, Executor, Hierarchy, Level, Moments, Recorder, Round, State, Threads};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use std::f64::consts::PI;

/// E sup X for `Cgmy`, by Spitzer's identity and Fourier inversion.
const SUPREMUM: f64 = 0.271802329;

fn seeded() -> Options {
    Options::new().seed(1).threads(2)
}

#[track_caller]
fn assert_near(found: &Outcome, exact: f64) {
    assert!((found.estimate - exact).abs() <= 4.0 * found.rmse + 1e-9, "{exact} is not in {found:?}");
}

/// A uniform number, rounded down to this many bits.
struct Rounded(i32);

impl Level for Rounded {
    fn cost(&self) -> f64 {
        10.0 * 2f64.powi(self.0)
    }

    fn sample(&self, count: usize, rng: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        let round = |u: f64, bits: i32| (u * 2f64.powi(bits)).floor() / 2f64.powi(bits);
        (0..count).try_for_each(|_| {
            let u = rng.random();
            out.record(0, &[round(u, self.0) - round(u, self.0 - 1)], &[round(u, self.0)])
        })
    }
}

struct Bits;

impl Hierarchy for Bits {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(Box::new(Rounded(index as i32 + 1)))
    }
}

struct OneByOne;

impl Executor for OneByOne {
    fn execute(&mut self, round: &mut Round) -> Result<(), mlmc_core::Error> {
        let sample = round.sampler();
        while let Some(batch) = round.next_batch() {
            round.accept(&batch, &sample(&batch)?)?;
            if !round.keep_going() {
                break;
            }
        }
        Ok(())
    }
}

#[test]
fn a_hierarchy_runs_on_an_executor() -> Result<(), BoxError> {
    let run = Estimator::new(1e-3).seed(1).run(&Bits, &mut OneByOne)?;
    assert!(run.converged() && (run.outputs[0].estimate - 0.5).abs() < 4e-3);
    let threaded = Estimator::new(1e-3).seed(1).run(&Bits, &mut Threads::new(2)?)?;
    assert_eq!(run.state, threaded.state);
    Ok(())
}

#[test]
fn a_serialised_state_resumes() -> Result<(), BoxError> {
    let text = include_str!("state.json");
    let (state, stored): (State, serde_json::Value) =
        (serde_json::from_str(text)?, serde_json::from_str(text)?);
    let opened =
        Estimator::new(1e-3).seed(3).resume(state.clone()).max_cost(1.0).run(&Bits, &mut OneByOne)?;
    assert_eq!(opened.outputs[0].levels.len(), stored["levels"].as_array().unwrap().len());
    for (index, level) in opened.outputs[0].levels.iter().enumerate() {
        let moments = &stored["levels"][index]["tally"]["corrections"][0];
        assert_eq!(level.correction, serde_json::from_value::<Moments>(moments.clone())?);
        assert_eq!(moments["count"], level.correction.count());
    }
    let run = Estimator::new(5e-4).seed(3).resume(state).run(&Bits, &mut OneByOne)?;
    assert!(run.converged() && (run.outputs[0].estimate - 0.5).abs() < 2e-3);
    Ok(())
}

struct Cgmy;

impl LevyMeasure for Cgmy {
    fn density(&self, x: f64) -> f64 {
        0.05 * (-x.abs()).exp() / x.abs().powf(2.5)
    }
}

fn supremum() -> Result<Problem, Error> {
    Problem::new(Process::new(Cgmy)?, 1.0)?.with(Builtin::supremum())
}

/// Keeps only the side of the median on which each increment falls.
struct Signs;
struct SignsFor(Law);

impl Coupling for Signs {
    fn name(&self) -> &str {
        "signs"
    }

    fn prepare(&self, z: &Martingale, cells: usize) -> Result<Box<dyn Coupler<Increments>>, couplers::Error> {
        Ok(Box::new(SignsFor(z.law(1.0 / cells as f64)?)))
    }
}

impl Coupler<Increments> for SignsFor {
    fn couple(&self, noise: &mut Increments, rng: &mut Stream) {
        let deviation = (noise.cells() as f64).sqrt().recip();
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        noise.for_each_path(|path| {
            for z in path {
                let score = self.0.score(*z + self.0.blur() * normal());
                *z = (deviation * normal()).copysign(score);
            }
        });
    }
}

#[test]
fn a_model_runs_with_any_coupling() -> Result<(), Error> {
    let reordering = seeded().coupling(Reordering::new(Endpoint::Fourier));
    for (options, name) in [(seeded().coupling(Signs), "signs"), (reordering, "reordering")] {
        let run = supremum()?.estimate(2e-3, &options)?;
        assert_eq!((run.converged, run.stop, run.coupler.as_str()), (true, Stop::Converged, name));
        assert_near(&run.results[0], SUPREMUM);
    }
    Ok(())
}

struct LastFall;

impl Functional for LastFall {
    fn needs(&self) -> Needs {
        Needs::new().supremum()
    }

    fn value(&self, path: &Path) -> f64 {
        path.supremum() - path.end()
    }
}

struct Survives;

impl BatchFunctional for Survives {
    fn needs(&self) -> Needs {
        Needs::new().survival(f64::NEG_INFINITY, 1.0)
    }

    fn values(&self, paths: &Paths, out: &mut [f64]) -> Result<(), BoxError> {
        out.copy_from_slice(paths.survival());
        Ok(())
    }
}

#[test]
fn functionals_read_a_brownian_path() -> Result<(), Error> {
    let run = Problem::new(Process::brownian(1.0)?, 1.0)?
        .with_functional("last fall", LastFall)?
        .with_functional("survives", Survives)?
        .with_fn("infimum", Needs::new().infimum(), |path| path.infimum())?
        .with_fn("integral", Needs::new().integral(), |path| path.integral().powi(2))?
        .with_fn("mean exp", Needs::new().mean_exp(), |path| path.mean_exp())?
        .with_fn("drawdown", Needs::new().drawdown(), |path| path.drawdown())?
        .with_fn("dates", Needs::new().dates(2), |path| path.at_dates().product())?
        .with_fn("points", Needs::new().grid(), |path| path.points().last().map_or(0.0, |(t, x)| t + x * x))?
        .estimate(1e-2, &seeded())?;
    let (half_normal, mean_exp) = ((2.0 / PI).sqrt(), 2.0 * 0.5f64.exp_m1());
    let exact = [half_normal, 0.682689492, -half_normal, 1.0 / 3.0, mean_exp, (PI / 2.0).sqrt(), 0.5, 2.0];
    assert!(run.converged && run.results.len() == exact.len());
    run.results.iter().zip(exact).for_each(|(found, exact)| assert_near(found, exact));
    Ok(())
}

#[test]
fn a_call_has_the_price_of_black_and_scholes() -> Result<(), Error> {
    let problem = Problem::in_market(Process::brownian(0.2)?, 1.0, Market::new(100.0, 0.05, 0.0)?)?;
    let run = problem.with(Builtin::european(OptionType::Call, 100.0))?.estimate(0.02, &seeded())?;
    assert_near(&run.results[0], 10.450583572);
    Ok(())
}

#[test]
fn the_studies_run() -> Result<(), Error> {
    let problem = supremum()?;
    let levels = problem.levels(400, &[0.2, 0.1], &seeded())?;
    let rows = Vec::from_iter(levels.results[0].levels.iter().map(|row| (row.cutoff, row.samples)));
    assert_eq!(rows, [(0.2, 400), (0.1, 400)]);

    let comparison = problem.compare(&[5e-3], &["comonotonic"], &seeded())?;
    assert!((comparison.runs[0].estimate - SUPREMUM).abs() < 4.0 * 5e-3);

    let study = problem.couple(&CouplingPlan::new().k([4]).paths(50).grid(16).keep_paths(2), &seeded())?;
    assert_eq!((study.best.as_str(), study.kept.len(), study.kept[0].brownian.len()), ("4", 2, 17));

    let paths = problem.sample_paths(3, 8, Some(0.05), &seeded())?;
    assert_eq!((paths.len(), paths[0].len(), paths[0][0]), (3, 9, 0.0));

    let insurer = Insurer::new(1.0, 0.1, 10.0).claims_per_year(20.0);
    let risk =
        Claims::new(Vec::from_iter((1..=39).map(|n| n as f64 / 10.0)))?.model_risk(&insurer, &seeded())?;
    assert!((risk.mean_claim - 2.0).abs() < 1e-12 && risk.ruin.brownian < risk.ruin.worst_case);
    Ok(())
}

#[test]
fn increments_are_reordered() -> Result<(), couplers::Error> {
    let w = couplers::reorder(&[0.3, -0.8, 0.1, 0.6], &[4], 0.2, &mut Stream::seed_from_u64(1))?;
    assert!(w[1] < w[2] && w[2] < w[0] && w[0] < w[3] && (w.iter().sum::<f64>() - 0.2).abs() < 1e-12);
    Ok(())
}

#[test]
fn failures_keep_their_kind() -> Result<(), Error> {
    assert!(
        matches!(supremum()?.estimate(-1.0, &seeded()), Err(Error::Invalid { key, .. }) if key == "rmse")
    );
    assert!(matches!("[model".parse::<Problem>(), Err(Error::Malformed(_))));
    assert!(matches!(Problem::from_file("no such file.toml"), Err(Error::Read { .. })));
    let short = supremum()?.estimate(1e-4, &seeded().coupler("dyadic").max_cost(1e6))?;
    assert_eq!((short.converged, short.stop), (false, Stop::CostLimit));
    Ok(())
}
