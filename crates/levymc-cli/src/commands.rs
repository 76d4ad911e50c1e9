//! Each command, from its arguments to its output.

use crate::{
    args::{
        CalibrateArgs, Command, Common, CompareArgs, CoupleArgs, CouplerArgs, EstimateArgs, LevelsArgs,
        ModelRiskArgs, PaperArgs,
    },
    destination::{Directory, Reserved},
    ending::{Failure, Status},
    output::{print, show},
    watch::Watch,
};
use levymc::{
    CalibrationPlan, Claims, ClaimsFormat, CouplingPlan, Error, Insurer, Options, Problem, Quotes, Target,
};
use levymc_report::{
    calibration, csv, html,
    paper::{self, Reproduction},
    plots, text,
};
use std::path::Path;

const DEFAULT_CSV_PAIRS: usize = 10;

pub fn run(command: Command) -> Result<Status, Failure> {
    match command {
        Command::Estimate(args) => estimate(args),
        Command::Calibrate(args) => calibrate(args),
        Command::Levels(args) => levels(args),
        Command::Compare(args) => compare(args),
        Command::Couple(args) => couple(args),
        Command::ModelRisk(args) => model_risk(args),
        Command::Paper(args) => paper(args),
        Command::List => print(levymc::catalogue().trim_end()).map(|()| Status::Done),
    }
}

/// Runs a job under a progress bar.
fn watched<T>(common: &Common, coupler: Option<&CouplerArgs>, job: impl FnOnce(Options) -> T) -> T {
    let mut options =
        common.seed.into_iter().fold(Options::new(), Options::seed).threads(common.threads.unwrap_or(0));
    if let Some(CouplerArgs { coupler, endpoint }) = coupler {
        options = options.coupler(coupler).endpoint(*endpoint);
    }
    let (_watch, observer) = Watch::start();
    job(options.observe(observer))
}

/// Reads a problem, and keeps its files from being overwritten.
fn read_problem(path: &Path) -> Result<(Problem, Reserved), Failure> {
    let problem = Problem::from_file(path)?;
    let reserved = Reserved::inputs([path].into_iter().chain(problem.claims_file()));
    Ok((problem, reserved))
}

/// The first failure of a command's outputs, all of which have been tried.
fn delivered<const N: usize>(outputs: [Result<(), Failure>; N]) -> Result<Status, Failure> {
    outputs.into_iter().collect::<Result<(), _>>().map(|()| Status::Done)
}

fn estimate(args: EstimateArgs) -> Result<Status, Failure> {
    let (mut problem, reserved) = read_problem(&args.problem)?;
    if let Some(trades) = &args.trades {
        problem = problem.with_trades_as(trades, &args.table.settings())?;
    }
    let mut reserved = reserved.and("an input", &args.trades).and("the checkpoint", &args.checkpoint);
    let (report, table) =
        (reserved.claim("--report", &args.report.path)?, reserved.claim("--csv", &args.csv)?);
    let outcome = watched(&args.common, Some(&args.coupler), |options| {
        let options = args.max_seconds.into_iter().fold(options.method(&args.method), Options::max_seconds);
        let options = args.max_levels.into_iter().fold(options, Options::max_levels);
        let options =
            args.greek_relative.into_iter().fold(options.greeks(&args.greeks), Options::greek_relative);
        let options = if args.explain { options.explain() } else { options };
        let target = args
            .relative
            .into_iter()
            .fold(args.rmse.map_or(Target::default(), Target::rmse), Target::or_relative);
        problem.estimate_to(target, &args.checkpoint.iter().fold(options, Options::checkpoint))
    });
    let estimate = match &outcome {
        Ok(estimate) => estimate,
        Err(Error::NotSaved { estimate, .. }) => estimate,
        Err(_) => return outcome.map(|_| Status::Done).map_err(Failure::from),
    };
    let as_text = if args.show_levels { text::estimate_with_levels } else { text::estimate };
    delivered([
        show(estimate, as_text, &estimate.warnings, &args.common),
        report.save(|| html::estimate(estimate)),
        table.save(|| csv::estimate(estimate)),
    ])?;
    Ok(Status::done_if(outcome?.converged))
}

fn calibrate(args: CalibrateArgs) -> Result<Status, Failure> {
    let quotes = Quotes::read_as(&args.quotes, &args.table.settings())?;
    let mut reserved = Reserved::inputs([&*args.quotes]);
    let (report, head) =
        (reserved.claim("--report", &args.report.path)?, reserved.claim("--out", &args.out)?);
    let plan = args.spot.into_iter().fold(CalibrationPlan::new(&args.model), CalibrationPlan::spot);
    let plan = args.rate.into_iter().fold(plan, CalibrationPlan::rate);
    let plan = args.dividend.into_iter().fold(plan, CalibrationPlan::dividend);
    let plan = args.today.as_deref().into_iter().fold(plan, CalibrationPlan::today);
    let plan = if args.fit.eq_ignore_ascii_case("price") { plan.fit_prices() } else { plan };
    let found = watched(&args.common, None, |options| {
        quotes.calibrate(&plan, &args.max_seconds.into_iter().fold(options, Options::max_seconds))
    })?;
    let is_json = args
        .out
        .as_deref()
        .and_then(Path::extension)
        .is_some_and(|ending| ending.eq_ignore_ascii_case("json"));
    delivered([
        show(&found, calibration::text, &found.warnings, &args.common),
        report.save(|| calibration::html(&found)),
        head.save(|| if is_json { format!("{:#}\n", found.problem) } else { found.fits[0].to_toml() }),
    ])?;
    Ok(Status::done_if(!found.interrupted))
}

fn levels(args: LevelsArgs) -> Result<Status, Failure> {
    let (problem, mut reserved) = read_problem(&args.problem)?;
    let report = reserved.claim("--report", &args.report.path)?;
    let levels = watched(&args.common, Some(&args.coupler), |options| {
        problem.levels(args.samples as u64, &args.cutoffs, &options)
    })?;
    delivered([
        show(&levels, text::estimate, &levels.warnings, &args.common),
        report.save(|| html::estimate(&levels)),
    ])
}

fn compare(args: CompareArgs) -> Result<Status, Failure> {
    let (problem, mut reserved) = read_problem(&args.problem)?;
    let (report, picture) =
        (reserved.claim("--report", &args.report.path)?, reserved.claim("--svg", &args.svg)?);
    let couplers = Vec::from_iter(args.couplers.iter().map(|name| name.trim()));
    let comparison = watched(&args.common, None, |options| {
        problem.compare(
            &args.rmse,
            &couplers,
            &args.max_seconds.into_iter().fold(options, Options::max_seconds),
        )
    })?;
    delivered([
        show(&comparison, text::comparison, &comparison.warnings, &args.common),
        report.save(|| html::comparison(&comparison)),
        picture.save(|| plots::costs(&comparison).svg()),
    ])?;
    Ok(if comparison.interrupted { Status::NotReached } else { Status::Done })
}

fn couple(args: CoupleArgs) -> Result<Status, Failure> {
    let (problem, mut reserved) = read_problem(&args.problem)?;
    let (report, table) =
        (reserved.claim("--report", &args.report.path)?, reserved.claim("--csv", &args.csv)?);
    let written = args.csv_pairs.unwrap_or(if args.csv.is_some() { DEFAULT_CSV_PAIRS } else { 0 });
    if args.csv_pairs.is_some_and(|pairs| pairs > args.paths) {
        return Err(Failure::Input(format!(
            "--csv-pairs {written}: must be at most --paths, here {}",
            args.paths
        )));
    }
    let plotted = if args.report.path.is_some() { html::PLOTTED_PAIRS } else { 0 };
    let plan = CouplingPlan::new()
        .k(&args.k)
        .paths(args.paths)
        .grid(args.grid)
        .keep_paths(written.max(plotted).min(args.paths));
    let study = watched(&args.common, Some(&args.coupler), |options| {
        problem.couple(&plan, &args.max_seconds.into_iter().fold(options, Options::max_seconds))
    })?;
    delivered([
        show(&study, text::coupling, &study.warnings, &args.common),
        report.save(|| html::coupling(&study)),
        table.stream(|out| csv::write_pairs(&study.kept[..written.min(study.kept.len())], out)),
    ])?;
    Ok(Status::done_if(!study.interrupted))
}

fn model_risk(args: ModelRiskArgs) -> Result<Status, Failure> {
    let mut format = args
        .date_column
        .iter()
        .fold(ClaimsFormat::new(&args.column), |format, name| format.date_column(name));
    args.table.settings().into_iter().try_for_each(|(key, value)| format.set(key, value))?;
    if args.skip_zeros {
        format = format.skip_zeros();
    }
    let claims = Claims::read(&args.claims, &format)?;
    let report = Reserved::inputs([&*args.claims]).claim("--report", &args.report.path)?;
    let insurer = args
        .claims_per_year
        .into_iter()
        .fold(Insurer::new(args.horizon, args.loading, args.capital), Insurer::claims_per_year);
    let risk = watched(&args.common, None, |options| {
        claims.model_risk(&insurer, &args.max_seconds.into_iter().fold(options, Options::max_seconds))
    })?;
    delivered([
        show(&risk, text::model_risk, &risk.warnings, &args.common),
        report.save(|| html::model_risk(&risk)),
    ])?;
    Ok(Status::done_if(!risk.interrupted))
}

fn paper(args: PaperArgs) -> Result<Status, Failure> {
    let directory = Directory::claim("--out", &args.out, paper::PAGE)?;
    let Common { seed, threads, .. } = args.common;
    let (watch, observer) = Watch::start();
    let found = paper::reproduce(
        paper::Settings { seed, threads: threads.unwrap_or(0), quick: args.quick },
        observer,
    )?;
    drop(watch);
    delivered([
        show(&found, Reproduction::text, &[], &args.common),
        found.files().try_for_each(|(name, text)| directory.save(&name, text)),
    ])
}
