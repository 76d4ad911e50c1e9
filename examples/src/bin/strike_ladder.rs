//! Prices a ladder of Asian calls and a payoff of its own on the same paths.
//!
//!     cargo run --release -p levymc-examples --bin strike_ladder

use levymc::{Average, Builtin, Error, Market, Needs, Nig, OptionType, Options, Problem, Process};

fn main() -> Result<(), Error> {
    let market = Market::new(100.0, 0.05, 0.02)?;
    let mut problem = Problem::in_market(Process::new(Nig::new(15.0, -5.0, 0.5)?)?, 1.0, market)?;
    for strike in [90.0, 100.0, 110.0] {
        let asian = Builtin::asian(OptionType::Call, strike, Average::Arithmetic).monitoring(12);
        problem = problem.with(asian.named(&format!("Asian call {strike}")))?;
    }
    let problem = problem.with_fn("1 per month above the spot", Needs::new().dates(12), move |path| {
        market.discount(1.0) * path.at_dates().filter(|&x| x > 0.0).count() as f64
    })?;

    let run = problem.estimate(0.01, &Options::new())?;
    for result in &run.results {
        println!("{:<28}{:8.3} ± {:.3}", result.name, result.estimate, result.rmse);
    }
    run.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
