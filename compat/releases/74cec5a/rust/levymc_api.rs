//! Every new public item of `levymc`. It only has to compile.

use super::{Plain, Shared};
use levymc::{
    Average, Builtin, Calibration, CalibrationPlan, ClaimsFormat, Coefficient, Comparison, CouplingStudy,
    Curve, Drift, Error, Estimate, Exponent, Fit, FittedQuote, Greek, Knock, ModelRisk, Needs, OptionType,
    Options, Outcome, Paid, Path, Paths, Problem, Process, Progress, Provenance, Quotes, Ruin, RuinAtCapital,
    Statistic, System, Target,
};
use serde::Serialize;
use serde_json::Value;
use std::fmt::{Debug, Display};

fn builtin() {
    let _: fn(OptionType, Average) -> Builtin = Builtin::average_strike;
    let _: fn(Knock, Option<f64>, Option<f64>) -> Builtin = Builtin::touch;
    let _: fn(&[(&str, f64)]) -> Builtin = Builtin::contract;
    let _: fn(Builtin, usize, &str) -> Builtin = Builtin::event;
    let _: fn(Builtin, &[f64], &str) -> Builtin = Builtin::event_at;
    let _: fn(Builtin, &[f64]) -> Builtin = Builtin::monitoring_at;
    let _: fn(Builtin, f64, f64) -> Builtin = Builtin::window;
    let _: fn(Builtin, f64) -> Builtin = Builtin::maturity;
    let _: fn(Builtin, &[f64]) -> Builtin = Builtin::past_fixings;
    let _: fn(Builtin, f64) -> Builtin = Builtin::extreme_so_far;
    let _: fn(Builtin, f64) -> Builtin = Builtin::rebate;
    let _: fn(Builtin, Paid) -> Builtin = Builtin::paid;
    let _: fn(Builtin, f64) -> Builtin = Builtin::level;
}

fn calibration() {
    implements!(Calibration: Clone, Debug, Serialize, Plain);
    fields!(Calibration { version: String, problem: Value, fit: String, fits: Vec<Fit>, interrupted: bool, seconds: f64, warnings: Vec<String>, });
}

fn calibration_plan() {
    implements!(CalibrationPlan: Clone, Debug, Plain);
    let _: fn(CalibrationPlan, f64) -> CalibrationPlan = CalibrationPlan::spot;
    let _: fn(CalibrationPlan, &str) -> CalibrationPlan = CalibrationPlan::today;
    let _: fn(CalibrationPlan) -> CalibrationPlan = CalibrationPlan::fit_prices;
}

fn claims_format(sheet: impl Into<String>) -> ClaimsFormat {
    let _: fn(ClaimsFormat) -> ClaimsFormat = ClaimsFormat::skip_zeros;
    ClaimsFormat::new("amount").sheet(sheet)
}

fn coefficient() {
    implements!(Coefficient: Clone, Debug, From<f64>, From<String>, Shared);
    let _: fn(&str) -> Coefficient = |formula| Coefficient::from(formula);
}

fn curve() {
    implements!(Curve: Clone, Debug, From<f64>, PartialEq, Serialize, Plain);
    let _: fn(&[(f64, f64)]) -> Result<Curve, Error> = Curve::new;
    let _: fn(f64) -> Curve = Curve::flat;
    let _: fn(&Curve, f64) -> f64 = Curve::discount;
}

fn drift() {
    implements!(Drift: Copy, Debug, Serialize, Plain);
    fields!(Drift { mean: f64, slope: f64 });
}

fn fit() {
    implements!(Fit: Clone, Debug, Serialize, Plain);
    fields!(Fit { model: Value, market: Value, today: Option<String>, price_rmse: f64, volatility_rmse: f64, quotes: usize, warnings: Vec<String>, points: Vec<FittedQuote>, });
    let _: fn(&Fit) -> String = Fit::to_toml;
    let _: fn(&Fit) -> Result<Problem, Error> = Fit::problem;
}

fn fitted_quote() {
    implements!(FittedQuote: Copy, Debug, Serialize, Plain);
    fields!(FittedQuote {
        maturity: f64,
        strike: f64,
        option: OptionType,
        price: f64,
        volatility: f64,
        fitted_price: f64,
        fitted_volatility: f64,
    });
}

fn greek() {
    implements!(Greek: Clone, Debug, Serialize, Plain);
    fields!(Greek {
        name: String,
        method: String,
        estimate: f64,
        rmse: f64,
        interval: [f64; 2],
        target_rmse: f64,
        reached: bool,
        samples: u64,
    });
}

fn needs() {
    let _: fn(Needs, f64) -> Needs = Needs::passage;
    let _: fn(Needs, &[f64]) -> Needs = Needs::monitoring_at;
    let _: fn(Needs, f64, f64) -> Needs = Needs::window;
    let _: fn(Needs, f64) -> Needs = Needs::maturity;
    let _: fn(Needs, &[f64]) -> Needs = Needs::dates_at;
    let _: fn(Needs) -> Needs = Needs::large_batches;
}

fn options(greeks: impl IntoIterator<Item: AsRef<str>>) -> Options {
    let _: fn(Options, &str) -> Options = Options::method;
    let _: fn(Options, f64) -> Options = Options::greek_relative;
    Options::new().greeks(greeks)
}

fn outcome() {
    fields!(Outcome { method: String, target_rmse: f64, reached: bool, implied_volatility: f64, greeks: Vec<Greek>, });
    let _: for<'a> fn(&'a Outcome, &str) -> Option<&'a Greek> = Outcome::greek;
}

fn paid() {
    implements!(Paid: Copy, Debug, Eq, Serialize, Plain);
    let _: [Paid; 2] = [Paid::Hit, Paid::Expiry];
}

fn paths<'a>() {
    let _: fn(&Path<'a>) -> bool = Path::crossed;
    let _: fn(&Path<'a>) -> f64 = Path::crossing_time;
    let _: fn(&Path<'a>) -> f64 = Path::overshoot;
    let _: fn(&Paths<'a>) -> &'a [f64] = Paths::crossed;
    let _: fn(&Paths<'a>) -> &'a [f64] = Paths::crossing_time;
    let _: fn(&Paths<'a>) -> &'a [f64] = Paths::overshoot;
}

fn problem() {
    let _: fn(&System, f64) -> Result<Problem, Error> = Problem::of_system;
    let _: fn(Process, f64, f64, &Curve, &Curve) -> Result<Problem, Error> = Problem::on_curves;
    let _: fn(Problem, &str) -> Result<Problem, Error> = Problem::on;
    let _: fn(Problem, Statistic) -> Result<Problem, Error> = Problem::with_statistic;
    let _: fn(Problem, Target) -> Result<Problem, Error> = Problem::with_target;
    let _: fn(&Problem) -> Option<&std::path::Path> = Problem::claims_file;
    let _: fn(&Problem, Target, &Options) -> Result<Estimate, Error> = Problem::estimate_to;
}

fn provenance() {
    implements!(Provenance: Clone, Debug, Display, Serialize, Plain);
    fields!(Provenance { version: String, problem: Value, drift: Drift });
    let _: fn(&Provenance) -> &[Value] = Provenance::functionals;
}

fn quotes() {
    implements!(Quotes: Clone, Debug, Plain);
    let _: fn(&Quotes, &CalibrationPlan, &Options) -> Result<Calibration, Error> = Quotes::calibrate;
}

fn results() {
    fields!(Comparison { functional: String, cutoffs: Vec<f64>, provenance: Provenance });
    fields!(CouplingStudy { provenance: Provenance });
    fields!(Estimate {
        method: String,
        target_relative: f64,
        importance_sampling: bool,
        provenance: Provenance,
    });
    fields!(Exponent { std_error: f64, alpha: f64, beta: f64, gamma: f64 });
    fields!(ModelRisk { curve: Vec<RuinAtCapital>, provenance: Provenance });
    fields!(Progress { least_seconds_left: f64 });
}

fn ruin_at_capital() {
    implements!(RuinAtCapital: Copy, Debug, Serialize, Plain);
    fields!(RuinAtCapital { capital: f64, ruin: Ruin });
}

fn statistic() {
    implements!(Statistic: Copy, Debug, PartialEq, Plain);
    let _: [fn(f64) -> Statistic; 2] = [Statistic::Quantile, Statistic::Shortfall];
}

fn system() {
    implements!(System: Clone, Debug, Default, Shared);
    let _: fn() -> System = System::new;
    let _: fn(System, &str, Process) -> System = System::driver;
}

fn functions() {
    let _: fn() -> String = levymc::catalogue;
    let _: fn(&str, &str) -> Result<f64, Error> = levymc::years_between;
}

fn re_exports() {
    same!(levymc::Complex64, levy_sim::Complex64);
    same!(Target, mlmc_core::Target);
    same!(levymc::couplers::Pair, couplers::Pair);
    same!(levymc::couplers::PairPaths, couplers::PairPaths);
    same!(levymc::couplers::PairSettings, couplers::PairSettings);
}

fn variants(error: Error) {
    if let Error::Refused { method, functional, reason, .. } = error {
        let _: [String; 3] = [method, functional, reason];
    }
}

fn generic_calibration_plan(
    models: impl IntoIterator<Item: ToString>,
    rate: impl Into<Curve>,
    dividend: impl Into<Curve>,
) -> CalibrationPlan {
    CalibrationPlan::new(models).rate(rate).dividend(dividend)
}

fn generic_coefficient(
    name: &str,
    function: impl Fn(f64, &[f64]) -> f64 + Send + Sync + 'static,
) -> Coefficient {
    Coefficient::function(name, function)
}

fn generic_problem(
    problem: Problem,
    book: impl AsRef<std::path::Path>,
    other: impl AsRef<std::path::Path>,
    settings: &[(&str, &str)],
) -> [Result<Problem, Error>; 2] {
    [problem.clone().with_trades(book), problem.with_trades_as(other, settings)]
}

fn generic_quotes(
    quotes: impl IntoIterator<Item = (f64, f64, OptionType, f64)>,
    file: impl AsRef<std::path::Path>,
    other: impl AsRef<std::path::Path>,
    settings: &[(&str, &str)],
) -> [Result<Quotes, Error>; 3] {
    [Ok(Quotes::new(quotes)), Quotes::read(file), Quotes::read_as(other, settings)]
}

fn generic_system(
    name: &str,
    number: f64,
    loadings: &[(&str, f64)],
    rate: impl Into<Curve>,
    dividend: impl Into<Curve>,
    drift: impl Into<Coefficient>,
    noise: impl Into<Coefficient>,
) -> System {
    System::new()
        .rate(rate)
        .asset(name, number, dividend, loadings)
        .state(name, number, drift)
        .noise(name, name, noise)
}
