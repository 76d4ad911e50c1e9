//! Each command, from its arguments to its output.

use crate::{
    Failure, Status,
    args::{Command, Common, CompareArgs, CoupleArgs, CouplerArgs, EstimateArgs, LevelsArgs, ModelRiskArgs},
    output::{print, show},
    watch::Watch,
};
use levymc::{Claims, ClaimsFormat, CouplingPlan, Error, Insurer, Options, Problem};
use levymc_report::text;

pub fn run(command: Command) -> Result<Status, Failure> {
    match command {
        Command::Estimate(args) => estimate(args),
        Command::Levels(args) => levels(args),
        Command::Compare(args) => compare(args),
        Command::Couple(args) => couple(args),
        Command::ModelRisk(args) => model_risk(args),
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
    let (_watch, options) = Watch::start(options);
    job(options)
}

fn estimate(args: EstimateArgs) -> Result<Status, Failure> {
    let problem = Problem::from_file(&args.problem)?;
    let outcome = watched(&args.common, Some(&args.coupler), |options| {
        let options = args.max_seconds.into_iter().fold(options, Options::max_seconds);
        let options = args.max_levels.into_iter().fold(options, Options::max_levels);
        problem.estimate(args.rmse, &args.checkpoint.iter().fold(options, Options::checkpoint))
    });
    let estimate = match &outcome {
        Ok(estimate) => estimate,
        Err(Error::NotSaved { estimate, .. }) => estimate,
        Err(_) => return outcome.map(|_| Status::Done).map_err(Failure::from),
    };
    show(estimate, text::estimate, &estimate.warnings, &args.common)?;
    Ok(if outcome?.converged { Status::Done } else { Status::NotReached })
}

fn levels(args: LevelsArgs) -> Result<Status, Failure> {
    let problem = Problem::from_file(&args.problem)?;
    let levels = watched(&args.common, Some(&args.coupler), |options| {
        problem.levels(args.samples as u64, &args.cutoffs, &options)
    })?;
    show(&levels, text::estimate, &levels.warnings, &args.common)?;
    Ok(Status::Done)
}

fn compare(args: CompareArgs) -> Result<Status, Failure> {
    let (problem, couplers) =
        (Problem::from_file(&args.problem)?, Vec::from_iter(args.couplers.iter().map(|name| name.trim())));
    let comparison = watched(&args.common, None, |options| problem.compare(&args.rmse, &couplers, &options))?;
    show(&comparison, text::comparison, &comparison.warnings, &args.common)?;
    Ok(Status::Done)
}

fn couple(args: CoupleArgs) -> Result<Status, Failure> {
    let problem = Problem::from_file(&args.problem)?;
    let plan = CouplingPlan::new().k(&args.k).paths(args.paths).grid(args.grid);
    let study = watched(&args.common, Some(&args.coupler), |options| problem.couple(&plan, &options))?;
    show(&study, text::coupling, &study.warnings, &args.common)?;
    Ok(Status::Done)
}

fn model_risk(args: ModelRiskArgs) -> Result<Status, Failure> {
    let mut format = args
        .date_column
        .iter()
        .fold(ClaimsFormat::new(&args.column), |format, name| format.date_column(name));
    for (key, value) in [
        ("decimal", &args.decimal),
        ("date_order", &args.date_order),
        ("delimiter", &args.delimiter),
        ("encoding", &args.encoding),
    ] {
        value.iter().try_for_each(|value| format.set(key, value))?;
    }
    let claims = Claims::read(&args.claims, &format)?;
    let insurer = args
        .claims_per_year
        .into_iter()
        .fold(Insurer::new(args.horizon, args.loading, args.capital), Insurer::claims_per_year);
    let risk = watched(&args.common, None, |options| claims.model_risk(&insurer, &options))?;
    show(&risk, text::model_risk, &risk.warnings, &args.common)?;
    Ok(Status::Done)
}
