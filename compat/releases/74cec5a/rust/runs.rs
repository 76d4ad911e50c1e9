//! The new jobs and building blocks, against values that are known. Most are Black and Scholes's, with a spot and a
//! strike of 100, a volatility of 0.2, a rate of 0.05 and one year.

use couplers::{Dyadic, Pair, Stream};
use levy_sim::{Band, Complex64, Payoff, Precision, SmallJumps, Supremum, Transform};
use levymc::{
    BoxError, Builtin, CalibrationPlan, Coefficient, CompoundPoisson, Curve, Error, Market, Needs,
    OptionType, Options, Outcome, Problem, Process, Quotes, Statistic, System, Target, TemperedStable,
};
use mlmc_core::{Estimator, Hierarchy, Level, Moments, Recorder, Threads};
use rand::{RngExt, SeedableRng};
use std::path::{Path, PathBuf};

const CALL: f64 = 10.450583572;
const DELTA: f64 = 0.636830651;
const GAMMA: f64 = 0.018762017;
const VEGA: f64 = 37.524034692;

fn seeded() -> Options {
    Options::new().seed(1).threads(2)
}

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("releases/74cec5a/problems").join(name)
}

#[track_caller]
fn assert_near(found: &Outcome, exact: f64) {
    assert!(found.reached && found.rmse <= found.target_rmse, "{found:?}");
    assert!((found.estimate - exact).abs() <= 4.0 * found.rmse + 1e-8, "{exact} is not in {found:?}");
}

fn black_scholes() -> Result<Problem, Error> {
    Problem::in_market(Process::brownian(0.2)?, 1.0, Market::new(100.0, 0.05, 0.0)?)
}

fn call() -> Builtin {
    Builtin::european(OptionType::Call, 100.0)
}

#[test]
fn a_call_has_its_greeks_under_each_method() -> Result<(), Error> {
    for method in ["fourier", "increments", "coupled"] {
        let options = seeded().method(method).greeks(["delta", "gamma", "sigma"]).greek_relative(0.03);
        let run = black_scholes()?.with(call())?.estimate_to(Target::relative(5e-3), &options)?;
        let found = &run.results[0];
        assert_eq!((run.converged, run.target_relative, found.method.as_str()), (true, 5e-3, method));
        assert_near(found, CALL);
        assert!((found.implied_volatility - 0.2 - (found.estimate - CALL) / VEGA).abs() < 1e-4);
        for (name, exact) in [("delta", DELTA), ("gamma", GAMMA), ("sigma", VEGA)] {
            let greek = found.greek(name).unwrap();
            assert!(greek.reached && greek.rmse <= 0.04 * exact, "{greek:?}");
            assert!((greek.estimate - exact).abs() <= 4.0 * greek.rmse + 1e-8, "{greek:?}");
        }
    }
    Ok(())
}

#[test]
fn a_result_states_its_problem() -> Result<(), Error> {
    let run = black_scholes()?.with(call())?.estimate(0.02, &seeded())?;
    assert_eq!(run.provenance.functionals()[0]["type"], "european");
    assert!((run.provenance.drift.mean - 0.03).abs() < 1e-9);
    let again: Problem = run.provenance.problem.to_string().parse()?;
    assert_near(&again.estimate(0.02, &seeded())?.results[0], CALL);
    assert!(levymc::catalogue().contains("contract"));
    Ok(())
}

#[test]
fn a_script_on_a_curve_pays_a_call() -> Result<(), Error> {
    let maturity = levymc::years_between("2027-01-15", "2028-01-15")?;
    let rate = Curve::new(&[(0.5, 0.02), (1.0, 0.05)])?;
    let script = Builtin::contract(&[("strike", 100.0)]).event_at(&[maturity], "pay max(s - strike, 0)");
    let run = Problem::on_curves(Process::brownian(0.2)?, 2.0, 100.0, &rate, &Curve::flat(0.0))?
        .with(script.maturity(maturity))?
        .with_target(Target::rmse(0.05))?
        .estimate_to(Target::default(), &seeded())?;
    assert_near(&run.results[0], CALL);
    Ok(())
}

/// The supremum is the size of a standard normal number.
#[test]
fn a_brownian_supremum_has_its_statistics_and_its_passage() -> Result<(), Error> {
    let run = Problem::new(Process::brownian(1.0)?, 1.0)?
        .with(Builtin::supremum().named("quantile"))?
        .with_statistic(Statistic::Quantile(0.95))?
        .with(Builtin::supremum().named("shortfall"))?
        .with_statistic(Statistic::Shortfall(0.95))?
        .with_fn("crossed", Needs::new().passage(1.0), |path| f64::from(path.crossed()))?
        .estimate(1e-2, &seeded())?;
    assert_eq!(run.results.len(), 3);
    for (found, exact) in run.results.iter().zip([1.959963985, 2.337802792, 0.317310508]) {
        assert_near(found, exact);
    }
    Ok(())
}

#[test]
fn an_asset_and_a_state_have_the_price_of_a_call() -> Result<(), Error> {
    let system = System::new()
        .rate(0.05)
        .driver("w", Process::brownian(1.0)?)
        .asset("a", 100.0, 0.0, &[("w", 0.2)])
        .state("p", 100.0, "0.05 * p")
        .noise("p", "w", Coefficient::function("proportional", |_, states| 0.2 * states[0]));
    for path in ["a", "p"] {
        let run = Problem::of_system(&system, 1.0)?.on(path)?.with(call())?.estimate(0.1, &seeded())?;
        assert_near(&run.results[0], CALL);
    }
    Ok(())
}

#[test]
fn a_book_is_read() -> Result<(), Error> {
    let book = Problem::from_file(stored("market.toml"))?.with_trades(stored("trades.csv"))?;
    let run = book.estimate(0.1, &seeded())?;
    assert_eq!((run.results.len(), run.results[1].name.as_str()), (4, "double barrier"));
    // By convolution from date to date.
    assert!((run.results[1].estimate - 6.44790608).abs() <= 4.0 * run.results[1].rmse + 2e-4);
    Ok(())
}

#[test]
fn a_fit_gives_its_quote_back() -> Result<(), Error> {
    let plan = CalibrationPlan::new(["brownian"]).spot(100.0).rate(0.05).dividend(0.0);
    let found = Quotes::new([(1.0, 100.0, OptionType::Call, CALL)]).calibrate(&plan, &seeded())?;
    let fit = &found.fits[0];
    assert!((fit.model["sigma"].as_f64().unwrap() - 0.2).abs() < 1e-5);
    for problem in [fit.problem()?, fit.to_toml().parse()?] {
        let price = &problem.with(call())?.estimate(0.02, &seeded())?.results[0];
        assert!((price.estimate - CALL).abs() <= 4.0 * price.rmse + 1e-3);
    }
    Ok(())
}

#[test]
fn a_method_refuses_what_it_cannot_do() -> Result<(), Error> {
    let own = black_scholes()?.with_fn("own", Needs::new().drawdown(), |path| path.drawdown())?;
    let refusal = own.estimate(0.01, &seeded().method("fourier"));
    assert!(matches!(refusal, Err(Error::Refused { method, .. }) if method == "fourier"));
    Ok(())
}

#[test]
fn a_transform_gives_the_normal_law() -> Result<(), BoxError> {
    let transform = Transform::new(&Process::brownian(2.0)?)?;
    assert!((transform.exponent(Complex64::new(0.0, 1.0)) + 2.0).norm() < 1e-12);
    let chance = transform.increment(0.25)?.means(Payoff::Below, &[1.0])[0];
    assert!((chance.value - 0.841344746).abs() <= chance.error + 1e-9 && chance.error < 1e-6);
    let quantiles = transform.increment(0.25)?.quantiles(Precision::new(1e-5, 1.0));
    assert!((quantiles.at(1.5) - 1.5).abs() < 1e-3);
    Ok(())
}

/// Breuer and Badescu's table of ruin with exponential claims.
#[test]
fn a_supremum_gives_the_chance_of_ruin() -> Result<(), BoxError> {
    let claims = Process::new(CompoundPoisson::exponential(1.0, 1.0)?)?.with_drift(-1.1)?;
    let ruin = Supremum::new(&claims, 100.0)?.means(Payoff::Above, &[10.0], 1e-6)?[0];
    assert!((ruin.value - 0.260392).abs() < 3e-4);
    Ok(())
}

#[test]
fn both_paths_of_a_pair_have_the_variance_of_the_process() -> Result<(), BoxError> {
    let process = Process::new(TemperedStable::cgmy(0.05, 5.0, 5.0, 1.5)?)?;
    // 2 c Γ(2 − y) m^(y − 2).
    let variance = 0.1 * (std::f64::consts::PI / 5.0).sqrt();
    assert!((process.jumps().moment(2, Band::ALL) - variance).abs() < 1e-8);
    let [fine, coarse] = [0.02, 0.05].map(|cutoff| process.approximate(cutoff, SmallJumps::Brownian));
    let (fine, coarse) = (fine?, coarse?);
    let pairs = Pair::new(&fine, &coarse, 1.0, &Dyadic::new())?.paths(4000, &mut Stream::seed_from_u64(1))?;
    for paths in [pairs.fine, pairs.coarse] {
        let squares = Moments::of(&Vec::from_iter(paths.end().iter().map(|end| end * end)));
        assert!((squares.mean() - variance).abs() <= 4.0 * squares.std_error());
    }
    Ok(())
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

#[test]
fn an_estimator_reaches_a_relative_target() -> Result<(), BoxError> {
    let run =
        Estimator::with_targets(vec![Target::relative(4e-3)]).seed(1).run(&Bits, &mut Threads::new(2)?)?;
    let found = &run.outputs[0];
    assert!(run.converged() && found.reached && found.rmse <= 4e-3 * found.estimate);
    assert!((found.estimate - 0.5).abs() < 8e-3);
    Ok(())
}
