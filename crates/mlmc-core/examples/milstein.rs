//! A European call under geometric Brownian motion, by Milstein steps: the estimator with no Lévy
//! process in sight. Run it with `cargo run --release -p mlmc-core --example milstein`.

#[path = "../tests/milstein/mod.rs"]
mod milstein;

use mlmc_core::{Error, Estimator, Threads};

fn main() -> Result<(), Error> {
    let run = Estimator::new(0.005).seed(1).run(&milstein::Call, &mut Threads::new(0)?)?;
    let call = &run.outputs[0];
    println!("call {:.4} ± {:.4} (Black–Scholes: 10.4506), {:.2?}", call.estimate, call.rmse, call.rates);
    for (index, level) in call.levels.iter().enumerate() {
        let moments = level.correction;
        println!(
            "{index:>2} {:>10} {:>10.2e} {:>10.2e}",
            moments.count(),
            moments.mean(),
            moments.variance()
        );
    }
    Ok(())
}
