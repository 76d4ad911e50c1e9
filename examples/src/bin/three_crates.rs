//! The paper's estimator of E sup X, put together from `levy-sim`, `couplers` and `mlmc-core` alone.

use couplers::{Coupling, Independent, Pair, Reordering};
use levy_sim::{Approximation, Process, SmallJumps, TemperedStable};
use mlmc_core::{BoxError, Estimator, Hierarchy, Level, Recorder, Stream, Threads};

const HORIZON: f64 = 1.0;

struct Supremum<'a> {
    process: &'a Process,
    coupling: &'a dyn Coupling,
}

enum Term {
    First(Approximation),
    Correction(Box<Pair>),
}

impl Hierarchy for Supremum<'_> {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        let at = |level: usize| {
            self.process.approximate(0.125 / f64::powi(2.0, level as i32), SmallJumps::Brownian)
        };
        Ok(Box::new(match index {
            0 => Term::First(at(0)?),
            _ => Term::Correction(Pair::new(&at(index)?, &at(index - 1)?, HORIZON, self.coupling)?.into()),
        }))
    }
}

impl Level for Term {
    fn cost(&self) -> f64 {
        match self {
            Self::First(approximation) => approximation.cost(HORIZON),
            Self::Correction(pair) => pair.cost(),
        }
    }

    fn sample(&self, count: usize, rng: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        let (fine, coarse) = match self {
            Self::First(approximation) => {
                (approximation.paths(HORIZON, count, rng)?.supremum(), vec![0.0; count])
            }
            Self::Correction(pair) => {
                let paths = pair.paths(count, rng)?;
                (paths.fine.supremum(), paths.coarse.supremum())
            }
        };
        let corrections: Vec<f64> = fine.iter().zip(coarse).map(|(fine, coarse)| fine - coarse).collect();
        out.record(0, &corrections, &fine)
    }
}

fn main() -> Result<(), BoxError> {
    let process = &Process::new(TemperedStable::cgmy(0.05, 1.0, 1.0, 1.5)?)?;
    for coupling in [&Independent::new() as &dyn Coupling, &Reordering::default()] {
        let run = Estimator::new(5e-4).seed(1).run(&Supremum { process, coupling }, &mut Threads::new(0)?)?;
        let (name, found) = (coupling.name(), &run.outputs[0]);
        println!("{name}: E sup X = {:.5} ± {:.5} at a cost of {:.2e}", found.estimate, found.rmse, run.cost);
    }
    Ok(())
}
