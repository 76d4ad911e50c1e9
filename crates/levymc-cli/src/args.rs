//! The command line.

use clap::{Args, Parser, Subcommand};
use levymc::Endpoint;
use std::path::PathBuf;

/// Multilevel Monte Carlo for path functionals of Lévy processes.
#[derive(Parser)]
#[command(
    name = "levymc",
    version,
    after_help = "\
Run `levymc list` for the models and functionals of a problem file, with their keys.

Exit status: 0 done, 1 a file could not be written, 2 bad input, 3 target not reached or out of time,
130 Ctrl-C, 143 SIGTERM, 129 SIGHUP. After a signal, the result so far is still printed."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

impl Cli {
    /// Reads the command line, or exits with its fault. A wildcard can put any file's name in that message.
    pub fn read() -> Self {
        Self::try_parse().unwrap_or_else(|error| {
            let shown = std::env::args_os().map(|word| levymc_table::printable(&word.to_string_lossy()));
            Self::try_parse_from(shown).err().unwrap_or(error).exit()
        })
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Estimate a problem's functionals to a target error
    #[command(
        after_help = "Examples:\n  levymc estimate problem.toml --rmse 0.01\n  levymc estimate problem.toml --relative 0.001 --checkpoint run.json\n  levymc estimate market.toml --trades book.csv --rmse 0.01 --greeks delta,gamma --csv prices.csv"
    )]
    Estimate(EstimateArgs),
    /// Fit models to option quotes
    #[command(
        after_help = "Examples:\n  levymc calibrate chain.csv --model all --report smiles.html\n  levymc calibrate quotes.csv --model nig --spot 100 --rate 0.04 --out market.toml"
    )]
    Calibrate(CalibrateArgs),
    /// Show how the means and variances of the levels fall
    #[command(
        after_help = "Example:\n  levymc levels problem.toml --samples 20000 --cutoffs 0.25,0.125,0.0625"
    )]
    Levels(LevelsArgs),
    /// Compare the couplers' costs against the target error
    #[command(after_help = "Example:\n  levymc compare problem.toml --rmse 2e-3,1e-3,5e-4")]
    Compare(CompareArgs),
    /// Measure how closely a Brownian motion can follow the whole process
    #[command(after_help = "Example:\n  levymc couple problem.toml --k 64,128,64x16")]
    Couple(CoupleArgs),
    /// Bound a ruin probability under model risk, from a file of claims
    #[command(
        after_help = "Example:\n  levymc model-risk claims.csv --column amount --date-column date \\\n    \
        --horizon 5 --loading 0.1 --capital 3e5"
    )]
    ModelRisk(ModelRiskArgs),
    /// Compute every figure of the paper afresh
    #[command(after_help = "Example:\n  levymc paper --out figures --quick")]
    Paper(PaperArgs),
    /// List the models and functionals, with their keys
    #[command(after_help = "Example:\n  levymc list")]
    List,
}

#[derive(Args)]
pub struct Common {
    /// Fixes every number in the result [default: drawn at random and reported]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub seed: Option<u64>,
    /// Threads to use; they do not change the result [default: one for each core]
    #[arg(long, value_name = "N", allow_hyphen_values = true, value_parser = threads)]
    pub threads: Option<usize>,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct ReportArgs {
    /// Also write the result, with plots, as one HTML page that works offline
    #[arg(long = "report", value_name = "FILE.html")]
    pub path: Option<PathBuf>,
}

#[derive(Args)]
pub struct CouplerArgs {
    /// independent, reordering, comonotonic, dyadic or auto
    #[arg(long, value_name = "C", default_value = "auto")]
    pub coupler: String,
    /// How reordering couples the endpoints: fourier, empirical, batch or independent
    #[arg(long, value_name = "M", default_value = "fourier")]
    pub endpoint: Endpoint,
}

#[derive(Args)]
pub struct TableArgs {
    /// The decimal mark, if the file leaves it open: point or comma
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<String>,
    /// The order of dates, if the file leaves it open: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<String>,
    /// The character between columns, if the file leaves it open
    #[arg(long, value_name = "CHAR")]
    pub delimiter: Option<String>,
    /// The file's code page, such as windows-1251
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// The workbook's sheet, if several have the columns
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
}

impl TableArgs {
    /// The keys and values of those that were given.
    pub fn settings(&self) -> Vec<(&str, &str)> {
        let all = [
            ("decimal", &self.decimal),
            ("date_order", &self.date_order),
            ("delimiter", &self.delimiter),
            ("encoding", &self.encoding),
            ("sheet", &self.sheet),
        ];
        all.into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?))).collect()
    }
}

#[derive(Args)]
#[command(mut_group("TableArgs", |group| group.requires("trades")))]
pub struct EstimateArgs {
    /// A TOML or JSON problem file
    pub problem: PathBuf,
    /// Add the functionals of a CSV or .xlsx table: one a row, with keys as the names of the columns
    #[arg(long, value_name = "FILE")]
    pub trades: Option<PathBuf>,
    /// The root-mean-square error to reach
    #[arg(long, value_name = "E", allow_hyphen_values = true, value_parser = number)]
    pub rmse: Option<f64>,
    /// The same as a share of the value, such as 0.01; with --rmse too, the looser of the two holds
    #[arg(long, value_name = "R", allow_hyphen_values = true, value_parser = number)]
    pub relative: Option<f64>,
    /// Also find these: delta, gamma, rho, theta, a key of the model, or model for all its keys
    #[arg(long, value_name = "G1,G2,...", value_delimiter = ',')]
    pub greeks: Vec<String>,
    /// The Greeks' error to reach, as a share of each [default: 0.01]
    #[arg(long, value_name = "R", allow_hyphen_values = true, value_parser = number, requires = "greeks")]
    pub greek_relative: Option<f64>,
    /// coupled, increments, sticks, fourier, or auto for the fastest that can do each functional
    #[arg(long, value_name = "M", default_value = "auto")]
    pub method: String,
    #[command(flatten)]
    pub coupler: CouplerArgs,
    /// Stop after this long, with the best estimate so far
    #[arg(long, value_name = "S", allow_hyphen_values = true, value_parser = number)]
    pub max_seconds: Option<f64>,
    /// Use at most this many levels; under --method auto, those of coupled
    #[arg(long, value_name = "N", allow_hyphen_values = true, value_parser = count)]
    pub max_levels: Option<usize>,
    /// Save to this file about once a second, and resume from it if it exists
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// Print the levels of every functional, and not only of a single one
    #[arg(long)]
    pub show_levels: bool,
    /// Also print each decision of the planner, with the numbers behind it
    #[arg(long)]
    pub explain: bool,
    /// Also write a row of results for each functional
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    #[command(flatten)]
    pub table: TableArgs,
    #[command(flatten)]
    pub report: ReportArgs,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
#[command(mut_arg("seed", |seed| seed.help("Has no effect, since a fit is not random")))]
pub struct CalibrateArgs {
    /// A CSV or .xlsx file: a yfinance chain, a CBOE download, or a table with the columns maturity, strike,
    /// option, and price, or bid and ask, or volatility
    pub quotes: PathBuf,
    /// brownian, merton, kou, variance-gamma, nig, meixner, cgmy, tempered-stable, or all
    #[arg(long, required = true, value_name = "M1,M2,...", value_delimiter = ',')]
    pub model: Vec<String>,
    /// The underlying's price [default: from the file, or implied by put-call parity]
    #[arg(long, value_name = "S", allow_hyphen_values = true, value_parser = number)]
    pub spot: Option<f64>,
    /// The continuously compounded interest rate, such as 0.04 [default: implied by put-call parity]
    #[arg(long, value_name = "R", allow_hyphen_values = true, value_parser = number)]
    pub rate: Option<f64>,
    /// The dividend yield [default: 0 for a plain table with a spot and a rate, and otherwise implied]
    #[arg(long, value_name = "Q", allow_hyphen_values = true, value_parser = number)]
    pub dividend: Option<f64>,
    /// The day of the quotes, such as 2027-01-15 [default: from the file]
    #[arg(long, value_name = "DATE")]
    pub today: Option<String>,
    /// What the least squares are of
    #[arg(long, default_value = "volatility", value_parser = ["volatility", "price"], ignore_case = true)]
    pub fit: String,
    /// Also write the best model and the market as the head of a problem file; in JSON if the name ends in .json
    #[arg(long, value_name = "FILE.toml")]
    pub out: Option<PathBuf>,
    /// Start no further model after this long
    #[arg(long, value_name = "S", allow_hyphen_values = true, value_parser = number)]
    pub max_seconds: Option<f64>,
    #[command(flatten)]
    pub table: TableArgs,
    #[command(flatten)]
    pub report: ReportArgs,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct LevelsArgs {
    /// A TOML or JSON problem file
    pub problem: PathBuf,
    /// The samples on each level
    #[arg(long, value_name = "N", allow_hyphen_values = true, value_parser = count)]
    pub samples: usize,
    #[command(flatten)]
    pub coupler: CouplerArgs,
    /// Falling jump cutoffs, one for each level [default: halving from a size that suits the model]
    #[arg(long, value_name = "E1,E2,...", value_delimiter = ',', allow_hyphen_values = true, value_parser = number)]
    pub cutoffs: Vec<f64>,
    #[command(flatten)]
    pub report: ReportArgs,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct CompareArgs {
    /// A TOML or JSON problem file
    pub problem: PathBuf,
    /// The targets; runs that would take more than a few seconds are predicted
    #[arg(long, required = true, value_name = "E1,E2,...", value_delimiter = ',', allow_hyphen_values = true, value_parser = number)]
    pub rmse: Vec<f64>,
    /// Any couplers, and `plain` for Monte Carlo on one level [default: all but auto]
    #[arg(long, value_name = "C1,C2,...", value_delimiter = ',')]
    pub couplers: Vec<String>,
    /// Stop after this long, and say what is left out
    #[arg(long, value_name = "S", allow_hyphen_values = true, value_parser = number)]
    pub max_seconds: Option<f64>,
    /// Also write the plot of RMSE² × cost against RMSE as a picture
    #[arg(long, value_name = "FILE.svg")]
    pub svg: Option<PathBuf>,
    #[command(flatten)]
    pub report: ReportArgs,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct CoupleArgs {
    /// A TOML or JSON problem file; it needs no functional
    pub problem: PathBuf,
    /// Numbers of cells, each dividing the grid. 64x16 reorders on two levels: 64 cells, and then 16 within
    /// each of them [default: every power of two]
    #[arg(long, value_name = "K1,K2,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub k: Vec<String>,
    /// The pairs of paths
    #[arg(long, value_name = "N", default_value = "1000", allow_hyphen_values = true, value_parser = count)]
    pub paths: usize,
    /// The steps at which they are compared
    #[arg(long, value_name = "N", default_value = "4096", allow_hyphen_values = true, value_parser = count)]
    pub grid: usize,
    /// Also write some pairs of paths with the best k, scaled to variance 1
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    /// The pairs in that file [default: 10, or all if there are fewer]
    #[arg(long, value_name = "N", requires = "csv", allow_hyphen_values = true, value_parser = count)]
    pub csv_pairs: Option<usize>,
    /// Stop after this long, with the pairs so far
    #[arg(long, value_name = "S", allow_hyphen_values = true, value_parser = number)]
    pub max_seconds: Option<f64>,
    #[command(flatten)]
    pub coupler: CouplerArgs,
    #[command(flatten)]
    pub report: ReportArgs,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("rate").args(["date_column", "claims_per_year"]).required(true))]
pub struct ModelRiskArgs {
    /// A CSV or .xlsx file of claims
    pub claims: PathBuf,
    /// The column with the amounts
    #[arg(long, value_name = "NAME")]
    pub column: String,
    /// The column with the dates, which give the claims per year
    #[arg(long, value_name = "NAME")]
    pub date_column: Option<String>,
    /// The rate of claims
    #[arg(long, value_name = "R", allow_hyphen_values = true, value_parser = number)]
    pub claims_per_year: Option<f64>,
    /// The horizon in years
    #[arg(long, value_name = "YEARS", allow_hyphen_values = true, value_parser = number)]
    pub horizon: f64,
    /// The premium is (1 + L) times the expected claims
    #[arg(long, value_name = "L", allow_hyphen_values = true, value_parser = number)]
    pub loading: f64,
    /// The starting capital, in the claims' unit
    #[arg(long, value_name = "U", allow_hyphen_values = true, value_parser = number)]
    pub capital: f64,
    /// Stop after this long, with the parts that are finished
    #[arg(long, value_name = "S", allow_hyphen_values = true, value_parser = number)]
    pub max_seconds: Option<f64>,
    #[command(flatten)]
    pub table: TableArgs,
    /// Leave out the rows whose amount is 0, as in a file with one row for each policy
    #[arg(long)]
    pub skip_zeros: bool,
    #[command(flatten)]
    pub report: ReportArgs,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct PaperArgs {
    /// The directory for index.html and each figure's SVG and CSV; it is made if need be
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Take seconds instead of minutes, with fewer samples and shorter ranges
    #[arg(long)]
    pub quick: bool,
    #[command(flatten)]
    pub common: Common,
}

fn number(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .map_err(|_| "must be a number such as 0.05 or 1e-4, with no percent sign or decimal comma")
}

fn threads(text: &str) -> Result<usize, &'static str> {
    count(text).map_err(|_| "must be a whole number from 1 to 1024")
}

/// A count, which may be written as 1e6.
fn count(text: &str) -> Result<usize, &'static str> {
    let whole = text
        .trim()
        .replace('_', "")
        .parse()
        .ok()
        .filter(|&n: &f64| n.fract() == 0.0 && (1.0..1e15).contains(&n));
    whole.map(|n| n as usize).ok_or("must be a whole number from 1 to 1e15, such as 1000 or 1e6")
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::CommandFactory;

    #[test]
    fn each_command_has_an_example_that_it_accepts() {
        for command in Cli::command().get_subcommands() {
            let help = command.get_after_help().unwrap().to_string().replace("\\\n", "");
            assert!(help.starts_with("Example") && help.lines().count() > 1);
            for line in help.lines().skip(1) {
                assert_eq!(line.split_whitespace().nth(1), Some(command.get_name()));
                assert!(Cli::try_parse_from(line.split_whitespace()).is_ok(), "{line}");
            }
        }
    }
}
