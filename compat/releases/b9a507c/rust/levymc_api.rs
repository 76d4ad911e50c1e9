//! Every public item of `levymc`. It only has to compile.

use super::{Plain, Shared};
use levymc::{
    Average, BatchFunctional, BoxError, Builtin, Claims, ClaimsFormat, ComparedRun, Comparison, CoupledPath,
    CouplingPlan, CouplingRow, CouplingStudy, DateOrder, DecimalMark, Endpoint, Error, Estimate, Exponent,
    Functional, Insurer, Knock, LevelRow, Market, ModelRisk, Needs, OptionType, Options, Outcome, Path,
    Paths, Problem, Process, Progress, Rates, Ruin, Stop, couplers::Coupling,
};
use serde::Serialize;
use std::{
    fmt::{Debug, Display},
    ops::ControlFlow,
    panic::UnwindSafe,
    path::PathBuf,
    str::FromStr,
};

fn average() {
    implements!(Average: Debug, Serialize, Copy, Eq, Plain);
}

fn date_order() {
    implements!(DateOrder: Debug, Copy, Eq, Plain);
}

fn decimal_mark() {
    implements!(DecimalMark: Debug, Copy, Eq, Plain);
}

fn error() {
    implements!(Error: Debug, Display, std::error::Error, Shared);
}

fn knock() {
    implements!(Knock: Debug, Serialize, Copy, Eq, Plain);
}

fn option_type() {
    implements!(OptionType: Debug, Serialize, Copy, Eq, Plain);
}

fn builtin() {
    implements!(Builtin: Clone, Debug, PartialEq, Serialize, Plain);
    let _: fn() -> Builtin = Builtin::terminal;
    let _: fn() -> Builtin = Builtin::supremum;
    let _: fn() -> Builtin = Builtin::infimum;
    let _: fn() -> Builtin = Builtin::range;
    let _: fn() -> Builtin = Builtin::max_drawdown;
    let _: fn() -> Builtin = Builtin::integral;
    let _: fn(f64) -> Builtin = Builtin::crossing;
    let _: fn(&str) -> Builtin = Builtin::expression;
    let _: fn(OptionType, f64) -> Builtin = Builtin::european;
    let _: fn(OptionType, f64) -> Builtin = Builtin::digital;
    let _: fn(OptionType, f64, Average) -> Builtin = Builtin::asian;
    let _: fn(OptionType, Option<f64>) -> Builtin = Builtin::lookback;
    let _: fn(OptionType, f64, Knock, Option<f64>, Option<f64>) -> Builtin = Builtin::barrier;
    let _: fn(Builtin, usize) -> Builtin = Builtin::monitoring;
    let _: fn(Builtin) -> Builtin = Builtin::include_start;
    let _: fn(Builtin, f64) -> Builtin = Builtin::grid_exponent;
    let _: fn(Builtin, &str) -> Builtin = Builtin::named;
}

fn claims() {
    implements!(Claims: Clone, Debug, PartialEq, Plain);
    let _: fn(Vec<f64>) -> Result<Claims, Error> = Claims::new;
    let _: fn(&Claims) -> &[f64] = Claims::sizes;
    let _: fn(&Claims) -> Option<f64> = Claims::per_year;
    let _: fn(&Claims) -> &[String] = Claims::warnings;
    let _: fn(&Claims, &Insurer, &Options) -> Result<ModelRisk, Error> = Claims::model_risk;
}

fn claims_format() {
    implements!(ClaimsFormat: Clone, Debug, Eq, Plain);
    let _: fn(ClaimsFormat, DecimalMark) -> ClaimsFormat = ClaimsFormat::decimal;
    let _: fn(ClaimsFormat, DateOrder) -> ClaimsFormat = ClaimsFormat::date_order;
    let _: fn(ClaimsFormat, char) -> ClaimsFormat = ClaimsFormat::delimiter;
    let _: fn(&mut ClaimsFormat, &str, &str) -> Result<(), Error> = ClaimsFormat::set;
}

fn compared_run() {
    implements!(ComparedRun: Clone, Debug, Serialize, Plain);
    fields!(ComparedRun {
        coupler: String,
        rmse: f64,
        estimate: f64,
        cost: f64,
        seconds: f64,
        predicted: bool,
    });
}

fn comparison() {
    implements!(Comparison: Clone, Debug, Serialize, Plain);
    fields!(Comparison {
        seed: u64,
        interrupted: bool,
        runs: Vec<ComparedRun>,
        exponents: Vec<Exponent>,
        warnings: Vec<String>,
    });
}

fn coupled_path() {
    implements!(CoupledPath: Clone, Debug, Plain);
    fields!(CoupledPath { levy: Vec<f64>, brownian: Vec<f64>, distance: f64 });
}

fn coupling_plan() {
    implements!(CouplingPlan: Clone, Debug, Default, Plain);
    let _: fn() -> CouplingPlan = CouplingPlan::new;
    let _: fn(CouplingPlan, usize) -> CouplingPlan = CouplingPlan::paths;
    let _: fn(CouplingPlan, usize) -> CouplingPlan = CouplingPlan::grid;
    let _: fn(CouplingPlan, usize) -> CouplingPlan = CouplingPlan::keep_paths;
}

fn coupling_row() {
    implements!(CouplingRow: Clone, Debug, Serialize, Plain);
    fields!(CouplingRow { k: String, rms_distance: f64, std_error: f64, endpoint_rms: f64 });
}

fn coupling_study() {
    implements!(CouplingStudy: Clone, Debug, Serialize, Plain);
    fields!(CouplingStudy {
        seed: u64,
        coupler: String,
        mu4: f64,
        best: String,
        corollary_k: f64,
        paths: usize,
        grid: usize,
        interrupted: bool,
        warnings: Vec<String>,
        rows: Vec<CouplingRow>,
        kept: Vec<CoupledPath>,
    });
}

fn estimate() {
    implements!(Estimate: Clone, Debug, Display, Serialize, Plain);
    fields!(Estimate {
        seed: u64,
        coupler: String,
        converged: bool,
        stop: Stop,
        target_rmse: f64,
        cost: f64,
        seconds: f64,
        warnings: Vec<String>,
        results: Vec<Outcome>,
    });
}

fn exponent() {
    implements!(Exponent: Clone, Debug, Serialize, Plain);
    fields!(Exponent { coupler: String, fitted: f64, paper: f64 });
}

fn insurer() {
    implements!(Insurer: Debug, Copy, Plain);
    let _: fn(f64, f64, f64) -> Insurer = Insurer::new;
    let _: fn(Insurer, f64) -> Insurer = Insurer::claims_per_year;
}

fn level_row() {
    implements!(LevelRow: Debug, Serialize, Copy, Plain);
    fields!(LevelRow {
        level: usize,
        cutoff: f64,
        samples: u64,
        mean: f64,
        variance: f64,
        fine_mean: f64,
        fine_variance: f64,
        kurtosis: f64,
        consistency: f64,
        cost: f64,
        cells: usize,
        grid: usize,
    });
}

fn market() {
    implements!(Market: Debug, PartialEq, Serialize, Copy, Plain);
    let _: fn(f64, f64, f64) -> Result<Market, Error> = Market::new;
    let _: fn(&Market) -> f64 = Market::spot;
    let _: fn(&Market) -> f64 = Market::rate;
    let _: fn(&Market) -> f64 = Market::dividend;
    let _: fn(&Market, f64) -> f64 = Market::discount;
}

fn model_risk() {
    implements!(ModelRisk: Clone, Debug, Serialize, Plain);
    fields!(ModelRisk {
        seed: u64,
        claims: usize,
        mean_claim: f64,
        claims_per_year: f64,
        horizon: f64,
        loading: f64,
        capital: f64,
        mu4: f64,
        k: String,
        radius: f64,
        radius_std_error: f64,
        relative_radius: f64,
        ruin: Ruin,
        interrupted: bool,
        warnings: Vec<String>,
        search: Vec<CouplingRow>,
        kept: Vec<CoupledPath>,
    });
}

fn needs() {
    implements!(Needs: Clone, Debug, Default, PartialEq, Plain);
    let _: fn() -> Needs = Needs::new;
    let _: fn(Needs) -> Needs = Needs::supremum;
    let _: fn(Needs) -> Needs = Needs::infimum;
    let _: fn(Needs) -> Needs = Needs::integral;
    let _: fn(Needs) -> Needs = Needs::mean_exp;
    let _: fn(Needs) -> Needs = Needs::drawdown;
    let _: fn(Needs, f64, f64) -> Needs = Needs::survival;
    let _: fn(Needs, usize) -> Needs = Needs::monitoring;
    let _: fn(Needs, usize) -> Needs = Needs::dates;
    let _: fn(Needs) -> Needs = Needs::grid;
    let _: fn(Needs, f64) -> Needs = Needs::grid_exponent;
}

fn options() {
    implements!(Options: Clone, Debug, Default, Shared);
    let _: fn() -> Options = Options::new;
    let _: fn(Options, u64) -> Options = Options::seed;
    let _: fn(Options, usize) -> Options = Options::threads;
    let _: fn(Options, &str) -> Options = Options::coupler;
    let _: fn(Options, Endpoint) -> Options = Options::endpoint;
    let _: fn(Options, f64) -> Options = Options::max_seconds;
    let _: fn(Options, f64) -> Options = Options::max_cost;
    let _: fn(Options, usize) -> Options = Options::max_levels;
}

fn outcome() {
    implements!(Outcome: Clone, Debug, Serialize, Plain);
    fields!(Outcome {
        name: String,
        estimate: f64,
        rmse: f64,
        std_error: f64,
        bias: f64,
        interval: [f64; 2],
        rates: Rates,
        levels: Vec<LevelRow>,
    });
}

fn path<'a>() {
    implements!(Path<'static>: Copy, Unpin);
    let _: fn(&Path<'a>) -> f64 = Path::horizon;
    let _: fn(&Path<'a>) -> f64 = Path::end;
    let _: fn(&Path<'a>) -> f64 = Path::supremum;
    let _: fn(&Path<'a>) -> f64 = Path::infimum;
    let _: fn(&Path<'a>) -> f64 = Path::integral;
    let _: fn(&Path<'a>) -> f64 = Path::mean_exp;
    let _: fn(&Path<'a>) -> f64 = Path::drawdown;
    let _: fn(&Path<'a>) -> f64 = Path::survival;
}

fn paths<'a>() {
    implements!(Paths<'static>: Send, Unpin, UnwindSafe);
    let _: fn(&Paths<'a>) -> &'a [f64] = Paths::end;
    let _: fn(&Paths<'a>) -> &'a [f64] = Paths::supremum;
    let _: fn(&Paths<'a>) -> &'a [f64] = Paths::infimum;
    let _: fn(&Paths<'a>) -> &'a [f64] = Paths::integral;
    let _: fn(&Paths<'a>) -> &'a [f64] = Paths::mean_exp;
    let _: fn(&Paths<'a>) -> &'a [f64] = Paths::drawdown;
    let _: fn(&Paths<'a>) -> &'a [f64] = Paths::survival;
}

fn problem() {
    implements!(Problem: Clone, Debug, FromStr, Shared);
    let _: fn(&Problem, &[f64], &[&str], &Options) -> Result<Comparison, Error> = Problem::compare;
    let _: fn(&Problem, &CouplingPlan, &Options) -> Result<CouplingStudy, Error> = Problem::couple;
    let _: fn(&Problem, f64, &Options) -> Result<Estimate, Error> = Problem::estimate;
    let _: fn(&Problem, u64, &[f64], &Options) -> Result<Estimate, Error> = Problem::levels;
    let _: fn(Process, f64) -> Result<Problem, Error> = Problem::new;
    let _: fn(Process, f64, Market) -> Result<Problem, Error> = Problem::in_market;
    let _: fn(Problem, Builtin) -> Result<Problem, Error> = Problem::with;
    let _: fn(&Problem) -> &Process = Problem::process;
    let _: fn(&Problem) -> f64 = Problem::horizon;
    let _: fn(&Problem) -> Option<Market> = Problem::market;
    let _: fn(&Problem, usize, usize, Option<f64>, &Options) -> Result<Vec<Vec<f64>>, Error> =
        Problem::sample_paths;
}

fn progress() {
    implements!(Progress: Debug, Copy, Plain);
    fields!(Progress { fraction: f64, seconds_left: f64, estimate: f64, rmse: f64, checkpoint_failed: bool });
}

fn ruin() {
    implements!(Ruin: Debug, Serialize, Copy, Plain);
    fields!(Ruin { brownian: f64, compound_poisson: f64, compound_poisson_rmse: f64, worst_case: f64 });
}

fn re_exports() {
    use levymc::guide as _;
    same!(levymc::couplers::Increments, couplers::Increments);
    same!(Endpoint, couplers::Endpoint);
    same!(BoxError, mlmc_core::BoxError);
    same!(Rates, mlmc_core::Rates);
    same!(Stop, mlmc_core::Stop);
    same!(Process, levy_sim::Process);
    same!(levymc::ModelError, levy_sim::Error);
    same!(Box<dyn levymc::LevyMeasure>, Box<dyn levy_sim::LevyMeasure>);
    same!(levymc::CompoundPoisson, levy_sim::CompoundPoisson);
    same!(levymc::Meixner, levy_sim::Meixner);
    same!(levymc::Nig, levy_sim::Nig);
    same!(levymc::TemperedStable, levy_sim::TemperedStable);
    same!(levymc::TruncatedStable, levy_sim::TruncatedStable);
}

fn variants(error: Error) {
    let _ = [Average::Arithmetic, Average::Geometric];
    let _ = [DateOrder::DayMonthYear, DateOrder::MonthDayYear, DateOrder::YearMonthDay];
    let _ = [DecimalMark::Point, DecimalMark::Comma];
    let _: [Error; 2] = [Error::Malformed(String::new()), Error::Resolution];
    let _: fn(BoxError) -> Error = Error::Executor;
    match error {
        Error::Invalid { key, value, allowed, .. } => drop::<[String; 3]>([key, value, allowed]),
        Error::Read { path, source, .. } | Error::Write { path, source, .. } => {
            drop::<(PathBuf, std::io::Error)>((path, source))
        }
        Error::NotSaved { estimate, cause, .. } => drop::<(Box<Estimate>, Box<Error>)>((estimate, cause)),
        Error::Sampling { level, source, .. } => drop::<(usize, BoxError)>((level, source)),
        _ => {}
    }
}

/// These two are exhaustive, so a new variant would break a user's `match`.
fn exhaustive(knock: Knock, option: OptionType) {
    let (Knock::Out | Knock::In) = knock;
    let (OptionType::Call | OptionType::Put) = option;
}

fn conversions() {
    implements!(Error: From<levy_sim::Error>, From<couplers::Error>, From<mlmc_core::Error>);
    implements!(Problem: FromStr<Err = Error>);
}

fn generic_claims(
    column: impl Into<String>,
    dates: impl Into<String>,
    encoding: impl Into<String>,
    path: impl AsRef<std::path::Path>,
) -> Result<Claims, Error> {
    let format: ClaimsFormat = ClaimsFormat::new(column).date_column(dates).encoding(encoding);
    Claims::read(path, &format)
}

fn generic_plan(k: impl IntoIterator<Item: ToString>) -> CouplingPlan {
    CouplingPlan::new().k(k)
}

fn generic_options(
    coupling: impl Coupling + 'static,
    path: impl Into<PathBuf>,
    observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static,
) -> Options {
    Options::new().coupling(coupling).checkpoint(path).observe(observer)
}

fn generic_problem(
    file: impl AsRef<std::path::Path>,
    directory: impl AsRef<std::path::Path>,
    value: impl Fn(&Path) -> f64 + Send + Sync + 'static,
    functional: impl BatchFunctional + 'static,
) -> [Result<Problem, Error>; 2] {
    [
        Problem::from_file(file).and_then(|problem| problem.with_fn("a", Needs::new(), value)),
        Problem::from_text("", directory).and_then(|problem| problem.with_functional("b", functional)),
    ]
}

fn at_dates<'a>(path: &Path<'a>) -> impl ExactSizeIterator<Item = f64> + use<'a> {
    path.at_dates()
}

fn points<'a>(path: &Path<'a>) -> impl Iterator<Item = (f64, f64)> + use<'a> {
    path.points()
}

fn each_path<'a>(paths: &'a Paths) -> impl ExactSizeIterator<Item = Path<'a>> {
    paths.iter()
}

fn functionals_are_batch_functionals(functional: impl Functional) -> impl BatchFunctional {
    functional
}

fn trait_objects() {
    implements!(dyn Functional: Send, Sync);
    implements!(dyn BatchFunctional: Send, Sync);
    implements!(Box<dyn Functional>: Functional);
}
