//! Probabilities and prices under the law of an increment, or of a sum of them.

use super::{
    Bounded, Increment, Transform,
    line::{Fineness, Kernel, Line},
    sum::Sum,
};
use crate::{
    Error,
    error::{check, finite},
};
use std::{cell::RefCell, collections::BTreeMap};

/// Tilts lie on a ladder with two steps to a doubling, so that laws over different times share them.
const STEPS: std::ops::RangeInclusive<i32> = -280..=200;
/// The share of a tail's rate that a tilt may reach.
const STRONGEST: f64 = 0.9;
/// A mean whose logarithm is below this is 0 in floating point.
const UNDERFLOW: f64 = -740.0;
const DEFAULT_TOLERANCE: f64 = 1e-12;
/// A line is used for a level if it has at most this many times the error of the best line.
const DEFAULT_LOSS: f64 = 30.0;

/// A function of a random Y and a level x.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Payoff {
    /// 1 if Y > x.
    Above,
    /// 1 if Y < x. Its mean is the distribution function.
    Below,
    /// max(Y − x, 0).
    Excess,
    /// max(x − Y, 0).
    Shortfall,
    /// max(e^Y − e^x, 0).
    Call,
    /// max(e^x − e^Y, 0).
    Put,
    /// If Y > x, the mean of e^X over the ends of the increments, in their order and weighted by their times.
    PriceAbove,
    /// The same if Y < x.
    PriceBelow,
}

impl Payoff {
    /// With the side on which it pays.
    fn kernel(self) -> (Kernel, f64) {
        match self {
            Self::Above => (Kernel::Step, 1.0),
            Self::Below => (Kernel::Step, -1.0),
            Self::PriceAbove => (Kernel::PricedStep, 1.0),
            Self::PriceBelow => (Kernel::PricedStep, -1.0),
            Self::Excess => (Kernel::Ramp, 1.0),
            Self::Shortfall => (Kernel::Ramp, -1.0),
            Self::Call => (Kernel::Price, 1.0),
            Self::Put => (Kernel::Price, -1.0),
        }
    }
}

/// The mean of a kernel's payoff on one side of a level.
#[derive(Clone, Copy)]
pub(super) struct Beyond {
    pub sign: f64,
    pub mean: Bounded,
}

/// A tilt, with what it costs in precision.
#[derive(Clone, Copy)]
struct Rung {
    tilt: f64,
    cumulant: f64,
    /// The logarithm of the integrand's size on the real axis, for the level 0.
    height: f64,
}

impl Rung {
    fn height_at(&self, level: f64) -> f64 {
        self.height - self.tilt * level
    }
}

/// The tilts on one side of a kernel's poles. The height is convex along them.
struct Ladder {
    kernel: Kernel,
    sign: f64,
    /// The furthest from the pole that a tilt may be.
    room: f64,
    last_step: i32,
    /// The step that was best for the last level.
    step: i32,
    known: BTreeMap<i32, Rung>,
}

impl Ladder {
    fn new(sum: &Sum, kernel: Kernel, sign: f64) -> Self {
        let step_of = |gap: f64| ((2.0 * gap.log2()).ceil() as i32).clamp(*STEPS.start(), *STEPS.end());
        // A tail with no exponential moment gets a tilt too slight for any jump to feel.
        let room = (STRONGEST * (sum.tail_rate(sign, kernel.further_tilt()) - kernel.pole(sign)))
            .max(gap_at(*STEPS.start()));
        let last_step = step_of(room);
        Self {
            kernel,
            sign,
            room,
            last_step,
            step: step_of(sum.deviation.recip()).min(last_step),
            known: BTreeMap::new(),
        }
    }

    fn rung(&mut self, sum: &Sum, step: i32) -> Rung {
        if let Some(rung) = self.known.get(&step) {
            return *rung;
        }
        let tilt = self.kernel.pole(self.sign) + self.sign * gap_at(step).min(self.room);
        let cumulant = sum.rough_cumulant(tilt);
        let height = (cumulant + self.kernel.at(tilt.into()).norm().ln()).min(f64::INFINITY);
        self.known.insert(step, Rung { tilt, cumulant, height });
        Rung { tilt, cumulant, height }
    }

    fn best(&mut self, sum: &Sum, level: f64) -> Rung {
        let mut best = self.rung(sum, self.step);
        for direction in [-1, 1] {
            while (*STEPS.start()..=self.last_step).contains(&(self.step + direction)) {
                let next = self.rung(sum, self.step + direction);
                let overflows = direction < 0 && best.height == f64::INFINITY;
                let is_better =
                    next.height_at(level) < best.height_at(level) && best.height_at(level) > 2.0 * UNDERFLOW;
                if !(is_better || overflows) {
                    break;
                }
                (best, self.step) = (next, self.step + direction);
            }
        }
        best
    }
}

fn gap_at(step: i32) -> f64 {
    (f64::from(step) / 2.0).exp2()
}

/// The law of a weighted sum Y of independent increments, from [`Transform`].
pub struct Distribution<'a> {
    pub(super) sum: Sum<'a>,
    fineness: Fineness,
    log_loss: f64,
    ladders: RefCell<Vec<[Ladder; 2]>>,
    lines: RefCell<Vec<(Rung, Line)>>,
}

impl Transform {
    /// The law of X(`time`).
    pub fn increment(&self, time: f64) -> Result<Distribution<'_>, Error> {
        self.sum(&[Increment::new(time, 1.0)])
    }

    /// The law of a sum of independent increments, such as an average of X over dates.
    pub fn sum(&self, increments: &[Increment]) -> Result<Distribution<'_>, Error> {
        check("increments", 0.0, !increments.is_empty(), "there must be at least one")?;
        for &Increment { time, weight } in increments {
            check("time", finite("time", time)?, time > 0.0, "must be positive")?;
            check("weight", finite("weight", weight)?, weight > 0.0, "must be positive")?;
        }
        check("variance", self.variance, self.variance > 0.0, "the process must be random")?;
        Ok(Distribution::new(Sum::new(self, increments)))
    }
}

impl<'a> Distribution<'a> {
    pub(super) fn new(sum: Sum<'a>) -> Self {
        let fineness = Fineness { tolerance: DEFAULT_TOLERANCE, resolution: 1e-15 * sum.deviation };
        Self {
            sum,
            fineness,
            log_loss: DEFAULT_LOSS.ln(),
            ladders: RefCell::default(),
            lines: RefCell::default(),
        }
    }

    /// Does less work, for errors of about this share of the smaller tail's mean. The default is 1e-12.
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        let resolution = self.fineness.resolution;
        self.within(tolerance, resolution)
    }

    pub(super) fn within(self, tolerance: f64, resolution: f64) -> Self {
        // A tail that cannot be tilted is only as precise as the middle is. Elsewhere, some of the slack
        // goes to having fewer lines.
        let is_heavy =
            [-1.0, 1.0].into_iter().any(|sign| self.sum.tail_rate(sign, 0.0) * self.sum.deviation < 1e-20);
        let slack = if is_heavy { 1.0 } else { (tolerance / DEFAULT_TOLERANCE).clamp(1.0, 1e8) };
        let fineness = Fineness { tolerance: DEFAULT_TOLERANCE * slack.sqrt(), resolution };
        Self { fineness, log_loss: (DEFAULT_LOSS * slack.sqrt().sqrt()).ln(), ..Self::new(self.sum) }
    }

    /// The mean of a payoff at each level. A small mean keeps its relative precision, except in a tail that is
    /// heavier than exponential.
    pub fn means(&self, payoff: Payoff, levels: &[f64]) -> Vec<Bounded> {
        let ((kernel, wanted), location) = (payoff.kernel(), self.sum.location);
        let levels = Vec::from_iter(levels.iter().map(|level| level - location));
        let (whole, unit) = (self.whole(kernel), if kernel == Kernel::Price { location.exp() } else { 1.0 });
        let mean_at = |(Beyond { sign, mean: found }, &level): (Beyond, &f64)| {
            // Parity gives one side from the other.
            let strike = if kernel == Kernel::Price { level.exp() } else { level };
            let (value, error) = match kernel {
                _ if sign == wanted => (found.value, 0.0),
                Kernel::Step | Kernel::PricedStep => (whole.value - found.value, whole.error),
                _ => (
                    found.value + wanted * (whole.value - strike),
                    whole.error + rounding(level) * strike.abs(),
                ),
            };
            Bounded::new(
                unit * value.max(0.0),
                unit * (found.error + error + rounding(location) * value.abs()),
            )
        };
        if kernel == Kernel::PricedStep && whole.error.is_infinite() {
            return vec![whole; levels.len()];
        }
        self.beyond(kernel, &levels).into_iter().zip(&levels).map(mean_at).collect()
    }

    /// The mean of what a kernel's payoffs are made of: 1, the mean of e^X, or without the drift Y or e^Y.
    fn whole(&self, kernel: Kernel) -> Bounded {
        let (value, relative_error) = match kernel {
            Kernel::Step => (1.0, 0.0),
            Kernel::Ramp => (self.sum.mean, 0.0),
            Kernel::Price if self.sum.tail_rate(1.0, 0.0) > 1.0 => {
                let logs = self.sum.on_panel(1.0, 0.0, 0.0);
                (logs.values.re[0].exp(), logs.error)
            }
            Kernel::PricedStep if self.sum.tail_rate(1.0, 1.0) > 0.0 => {
                let (logs, factor) = self.sum.priced_on_panel(0.0, 0.0, 0.0);
                (factor.re[0], logs.error + 1e-13)
            }
            Kernel::Price | Kernel::PricedStep => (f64::INFINITY, 0.0),
        };
        Bounded::new(value, value.abs() * (relative_error + rounding(0.0)))
    }

    /// For levels that are measured from the drift, the mean on whichever side is found more precisely.
    pub(super) fn beyond(&self, kernel: Kernel, levels: &[f64]) -> Vec<Beyond> {
        let unknown = Beyond { sign: 1.0, mean: Bounded::new(0.0, f64::INFINITY) };
        let (mut found, mut served) = (vec![unknown; levels.len()], Vec::<Vec<usize>>::new());
        for (index, &level) in levels.iter().enumerate().filter(|(_, level)| !level.is_nan()) {
            let best = level.is_finite().then(|| self.best_rung(kernel, level));
            match best.filter(|best| best.cumulant - (best.tilt - kernel.pole(1.0)) * level > UNDERFLOW) {
                Some(best) => {
                    let line = self.line_near(kernel, best, level);
                    served.resize(served.len().max(line + 1), Vec::new());
                    served[line].push(index);
                }
                None => {
                    let sign = best.map_or(level, |best| best.tilt).signum();
                    found[index] = Beyond { sign, mean: Bounded::new(0.0, 0.0) };
                }
            }
        }
        for ((_, line), indices) in self.lines.borrow().iter().zip(served) {
            let (sign, own) =
                (line.tilt.signum(), Vec::from_iter(indices.iter().map(|&index| levels[index])));
            for (index, Bounded { value, error }) in indices.into_iter().zip(line.integrals(&own)) {
                let value = if kernel.is_step() { sign * value } else { value };
                found[index] = Beyond { sign, mean: Bounded { value, error } };
            }
        }
        found
    }

    fn best_rung(&self, kernel: Kernel, level: f64) -> Rung {
        let mut ladders = self.ladders.borrow_mut();
        let index = ladders.iter().position(|[ladder, _]| ladder.kernel == kernel).unwrap_or_else(|| {
            ladders.push([-1.0, 1.0].map(|sign| Ladder::new(&self.sum, kernel, sign)));
            ladders.len() - 1
        });
        let [down, up] = ladders[index].each_mut().map(|ladder| ladder.best(&self.sum, level));
        if up.height_at(level) < down.height_at(level) { up } else { down }
    }

    /// The index of a line that is nearly as good as the best.
    fn line_near(&self, kernel: Kernel, best: Rung, level: f64) -> usize {
        let mut lines = self.lines.borrow_mut();
        let loss = |rung: &Rung| rung.height_at(level) - best.height_at(level);
        let own = lines.iter().enumerate().filter(|(_, (_, line))| line.kernel == kernel);
        match own.map(|(index, (rung, _))| (index, loss(rung))).min_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((index, loss)) if loss <= self.log_loss => index,
            _ => {
                lines.push((best, Line::new(&self.sum, kernel, best.tilt, best.cumulant, self.fineness)));
                lines.len() - 1
            }
        }
    }
}

/// The relative error of e^x in floating point.
fn rounding(x: f64) -> f64 {
    4.0 * f64::EPSILON * (1.0 + x.abs().min(-UNDERFLOW))
}
