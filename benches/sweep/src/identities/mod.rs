//! Random problems whose answers nobody knows, judged by identities that hold for any problem.
//!
//! Each is stated in two ways that must agree. Unlike a family, it needs no closed form, so it can have any shape.

mod shape;
mod statement;

use crate::{Trial, dice::Dice, trial::ending};
use levymc::{Error, Estimate, Options, Target};
use shape::Shape;
use statement::{Statement, Wording};
use std::{fmt, time::Instant};

/// The ways in which the second statement differs from the first.
pub const IDENTITIES: [&str; 6] = ["restated", "units", "time-scale", "split-driver", "parity", "tighter"];
/// Under `tighter`, the first target is this many times the usual one, and the second the next many times less.
const LOOSER: f64 = 3.0;
const TIGHTER: f64 = 30.0;

/// One problem, stated twice.
pub struct Twins {
    /// One of the [`IDENTITIES`].
    pub identity: &'static str,
    shape: Shape,
    statements: [Statement; 2],
    /// Each one's target, as a share of the value or of its usual size.
    shares: [f64; 2],
    seed: u64,
}

impl Twins {
    /// Those with this `index` in the sweep with this `seed`.
    pub fn generate(seed: u64, index: u64) -> Self {
        let dice = &mut Dice::new(seed, index);
        let (identity, share) = (dice.pick(&IDENTITIES), dice.magnitude(0.03, 0.1));
        let shape = loop {
            let shape = Shape::draw(dice);
            if identity != "parity" || shape.has_complement() {
                break shape;
            }
        };
        let first = Wording { horizon: dice.magnitude(1e-2, 1e3), ..Wording::default() };
        let (mut second, mut shares) = (first, [share; 2]);
        match identity {
            "restated" => second.is_restated = true,
            "units" => second.unit = dice.magnitude(1e-5, 1e7),
            "time-scale" => second.horizon = dice.magnitude(1e-5, 1e6),
            "split-driver" => second.split = Some(dice.uniform(0.1, 0.9)),
            "parity" => second.is_complement = true,
            _ => shares = [LOOSER * share, LOOSER * share / TIGHTER],
        }
        let statements = [first, second].map(|wording| Statement::new(&shape, wording));
        Self { identity, shape, statements, shares, seed: dice.below(u32::MAX).into() }
    }

    /// The kind of its dynamics, and that of its functional.
    pub fn kinds(&self) -> [&'static str; 2] {
        self.shape.kinds()
    }

    /// Runs both. The error is their difference in the root of the sum of their squared targets, and the trial has
    /// converged if the first has and the second is nearly as precise.
    pub fn run(&self, limits: &Options) -> Trial {
        let start = Instant::now();
        let mut trial = self.compare(limits).unwrap_or_else(Trial::failed);
        trial.seconds = start.elapsed().as_secs_f64();
        trial
    }

    fn compare(&self, limits: &Options) -> Result<Trial, Error> {
        // A rare value has no usual size, so the second statement finds one for the first.
        let target =
            self.shape.size().map_or(Target::relative(self.shares[1]), |size| self.absolute(1, size));
        let second = self.estimate(1, target, limits)?;
        let [value, error, allowed] = self.in_shape_s_unit(1, &second);
        let size = self.shape.size().unwrap_or(value.abs());
        let is_yardstick = second.converged || error <= 2.0 * self.shares[0] * size;
        if !is_yardstick {
            return Ok(Trial { cost: second.cost, ..Trial::ended(ending(&second)) });
        }
        let first = self.estimate(0, self.absolute(0, size), limits)?;
        let [own, own_error, own_allowed] = self.in_shape_s_unit(0, &first);
        Ok(Trial {
            ending: ending(&first),
            methods: vec![first.method, second.method],
            errors: vec![(own - value) / own_allowed.hypot(allowed.max(error))],
            coverage: f64::from((own - value).abs() <= 2.1 * own_error.hypot(error)),
            cost: first.cost + second.cost,
            seconds: 0.0,
        })
    }

    fn absolute(&self, which: usize, size: f64) -> Target {
        Target::rmse(self.shares[which] * size * self.statements[which].unit)
    }

    fn estimate(&self, which: usize, target: Target, limits: &Options) -> Result<Estimate, Error> {
        self.statements[which]
            .problem()?
            .estimate_to(target, &limits.clone().seed(2 * self.seed + which as u64))
    }

    /// The estimate, its error and its target.
    fn in_shape_s_unit(&self, which: usize, estimate: &Estimate) -> [f64; 3] {
        let found = &estimate.results[0];
        [found.estimate, found.rmse, found.target_rmse].map(|number| number / self.statements[which].unit)
    }
}

impl fmt::Display for Twins {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "identity: {}\nshape: {:?}", self.identity, self.shape)?;
        for (which, statement) in self.statements.iter().enumerate() {
            let (size, seed) =
                (self.shape.size().map(|size| size * statement.unit), 2 * self.seed + which as u64);
            writeln!(
                f,
                "problem: {}\ntarget: {} of {size:?}\nseed: {seed}",
                statement.file, self.shares[which]
            )?;
        }
        Ok(())
    }
}
