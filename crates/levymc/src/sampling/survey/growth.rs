//! Whether a functional grows too fast for the tail of the jumps, so that its mean or variance is infinite.
//!
//! The trouble may begin only at sizes whose chance is too small to be written down. So the growth is read
//! off jumps that go on to where the functional overflows, in units of the deviation of X(T).

use crate::{
    error::Error,
    paths::{Layout, Stat},
    problem::{Output, Problem, straight},
    watch::Watch,
};
use levy_kernels::{StraightPath, TimedJump};
use std::sync::Arc;

/// Each size is this many times the one before.
const RATIO: f64 = 2.0;
const SIZES: i32 = 60;
/// A functional that users wrote is also tried with the jump in each of up to this many periods between its dates.
const PERIODS: usize = 12;
/// The kernels' e^X stops growing a little above this.
const LARGEST_EXPONENT: f64 = 600.0;
/// A logarithm that gains less than this from one size to the next is that of a modest power.
const STEEP: f64 = 8.0;
/// A power this near a tail's rate cannot be told from it.
const NEAR_RATE: f64 = 1e-3;

/// How the logarithm of a functional grows between the last sizes at which it is finite.
struct Growth {
    /// Its slope.
    power: f64,
    /// Its last gain over the gain before: 1 for a power of X, and [`RATIO`] for an exponential.
    acceleration: f64,
    /// That last gain.
    gain: f64,
}

impl Growth {
    /// Or faster.
    fn is_exponential(&self) -> bool {
        self.gain > STEEP && self.acceleration > 1.25
    }
}

/// How one output's moments stand.
#[derive(Clone, Default)]
pub(crate) struct Moments {
    /// Why its mean may be infinite, if so.
    pub doubt: Option<String>,
    /// The drivers X and powers p, one for each tail at most, for which it grows like e^(pX) with an infinite variance.
    /// Tilting the large jumps by p removes that.
    pub infinite_variance: Vec<(usize, f64)>,
}

impl Moments {
    /// Why plain samples give it no error bar, if so.
    pub(crate) fn doubt_if_plain(&self, name: &str) -> Option<String> {
        let reason = |(_, power): &(usize, f64)| {
            format!(
                "`{name}` grows like e^({:?} X), whose variance under this model is infinite, so samples without \
                 weights give it no error bar",
                rounded(*power)
            )
        };
        self.doubt.clone().or_else(|| self.infinite_variance.first().map(reason))
    }
}

/// Those of each output. A mean that is plainly infinite is an error.
pub(crate) fn moments(
    problem: &Problem,
    layout: &Arc<Layout>,
    watch: &dyn Watch,
) -> Result<Vec<Moments>, Error> {
    let (mut all, times) = (vec![Moments::default(); problem.outputs.len()], inner_times(problem, layout));
    let sides = problem.model.drivers().iter().enumerate().flat_map(|(place, driver)| {
        let ((down, up), indices) =
            (driver.process.jumps().tail_rates(), driver.process.jumps().tail_indices());
        [(place, driver, 1.0, up, indices.1), (place, driver, -1.0, down, indices.0)]
    });
    for (place, driver, sign, rate, index) in sides.filter(|side| side.3.is_finite()) {
        let deviation = driver.deviation();
        let sizes = Vec::from_iter((-4..SIZES).map(|step| deviation.min(1.0 / rate) * RATIO.powi(step)));
        let paths = Vec::from_iter(
            sizes.iter().flat_map(|size| timings(sign * size, deviation, driver.horizon, &times)),
        );
        let values = straight::evaluate(problem, layout, place, &paths, watch)?;
        for ((output, values), moments) in problem.outputs.iter().zip(values).zip(&mut all) {
            let Some(growth) = growth(output, &sizes, &values) else { continue };
            if !growth.is_exponential() {
                check_degree(output, &growth, index)?;
                continue;
            }
            match judge(&output.name, &growth, sign, rate)? {
                Some(doubt) => moments.doubt = Some(doubt),
                None if 2.0 * growth.power >= rate * (1.0 - NEAR_RATE) => {
                    moments.infinite_variance.push((place, sign * growth.power))
                }
                None => {}
            }
        }
    }
    // Tilts of one driver at a time leave the variance of a product of two such tails infinite.
    for (moments, output) in all.iter_mut().zip(&problem.outputs) {
        if moments.infinite_variance.windows(2).any(|pair| pair[0].0 != pair[1].0) {
            moments.doubt = moments.doubt_if_plain(&output.name);
            moments.infinite_variance.clear();
        }
    }
    Ok(all)
}

fn rounded(power: f64) -> f64 {
    format!("{power:.3e}").parse().unwrap_or(power)
}

/// An early jump has the most effect on most functionals, and a late one on the rest. A later move, either
/// way, wakes payoffs such as max S − S(T).
fn timings(size: f64, deviation: f64, horizon: f64, inner: &[f64]) -> Vec<StraightPath> {
    let at = |share: f64, size: f64| TimedJump { time: share * horizon, size };
    let (early, late) = (1e-9, 1.0 - 1e-9);
    let woken = [1.0, -1.0].map(|sign| [at(early, size), at(0.51, sign * deviation / 4.0)]);
    let alone =
        [0.51, late].into_iter().chain(inner.iter().copied()).map(|share| [at(early, 0.0), at(share, size)]);
    woken.into_iter().chain(alone).map(|jumps| StraightPath { slope: 0.0, jumps }).collect()
}

/// The middles of some periods, as shares of the horizon: a script may grow too fast in one of them alone.
fn inner_times(problem: &Problem, layout: &Layout) -> Vec<f64> {
    let periods = layout.periods();
    let middles = periods.windows(2).map(|ends| (ends[0].value() + ends[1].value()) / 2.0);
    let is_wanted = periods.len() > 2 && problem.outputs.iter().any(|output| output.is_arbitrary);
    middles.step_by(periods.len().div_ceil(PERIODS + 1)).filter(|_| is_wanted).collect()
}

fn growth(output: &Output, sizes: &[f64], values: &[f64]) -> Option<Growth> {
    let saturates = output.model.origin().is_none()
        && (output.needs.exponentials || output.needs.asks_for(Stat::MeanExp));
    let mut logarithms = Vec::new();
    for (&size, values) in sizes.iter().zip(values.chunks(values.len() / sizes.len())) {
        if values.iter().any(|value| !value.is_finite()) || (saturates && size > LARGEST_EXPONENT) {
            break;
        }
        logarithms.push(values.iter().map(|value| value.abs()).fold(0.0, f64::max).ln());
    }
    let [.., first, second, third] = logarithms[..] else { return None };
    let (gain, size) = (third - second, sizes[logarithms.len() - 1]);
    let growth = Growth { power: gain / (size - size / RATIO), acceleration: gain / (second - first), gain };
    gain.is_finite().then_some(growth)
}

/// Under a tail that falls as a power, so high a power has no mean. A lower one's variance may be infinite too,
/// but the survey follows such a tail out to where it no longer matters.
fn check_degree(output: &Output, growth: &Growth, tail_index: f64) -> Result<(), Error> {
    let degree = growth.gain / RATIO.ln();
    if degree < tail_index * (1.0 - 1e-6) {
        return Ok(());
    }
    Err(Error::Malformed(format!(
        "`{}` grows like a jump's size to the power {}, and the jumps' tail falls as the power {}, so its mean and \
         its shortfall are infinite; its quantiles are not",
        output.name,
        rounded(degree),
        rounded(tail_index)
    )))
}

fn judge(name: &str, growth: &Growth, sign: f64, rate: f64) -> Result<Option<String>, Error> {
    let exponential = (growth.acceleration / RATIO - 1.0).abs() < 0.1;
    let power = rounded(sign * growth.power);
    if exponential && growth.power > rate * (1.0 + NEAR_RATE) {
        return Err(Error::Malformed(format!(
            "`{name}` grows like e^({power:?} X), whose mean is infinite under this model"
        )));
    }
    let outgrows = growth.power >= rate * (1.0 - NEAR_RATE) || (!exponential && growth.acceleration > RATIO);
    Ok(outgrows.then(|| {
        format!(
            "`{name}` grows as fast as the tail of the jumps falls, or faster, so its mean may be infinite and the \
             estimate has no error bar"
        )
    }))
}
