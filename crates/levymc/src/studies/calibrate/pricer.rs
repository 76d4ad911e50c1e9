//! Many European prices under one set of parameters, quickly enough to be asked for thousands of times.
//!
//! Lewis's formula integrates along the line Re z = 1/2, where every model with a forward has a transform. Its error
//! is a share of the forward, which swamps a price far from the money. Such a price gets a line through its saddle
//! point, on which the integrand is about as small as the price. Unlike `fourier`, this needs no tables of the
//! measure, and gives the logarithm of a price that underflows.

use super::line::Line;
use crate::{
    family::Triplet,
    quotes::{European, Quote},
};
use levy_kernels::NODES;
use levy_sim::Complex64;

/// A saddle point is sought between these distances from its pole, by halving their ratio's logarithm.
const GAPS: [f64; 2] = [1e-6, 1e13];
const BISECTIONS: usize = 36;

/// How closely to price.
#[derive(Clone, Copy)]
pub(super) struct Precision {
    /// Of any price, over the forward.
    pub absolute: f64,
    /// Of a time value that is to give a volatility, over itself.
    pub relative: f64,
}

fn expiries(quotes: &[Quote]) -> impl Iterator<Item = &[Quote]> {
    quotes.chunk_by(|a, b| a.european.maturity == b.european.maturity)
}

/// What each quote is worth above its intrinsic value, to the absolute precision. They must be in order of maturity.
pub(super) fn time_values(model: &Triplet, quotes: &[Quote], precision: Precision) -> Vec<f64> {
    let mut line = Line::new(model, 0.5, 0.5, precision.absolute / 4.0);
    let mut values = Vec::with_capacity(quotes.len());
    for expiry in expiries(quotes) {
        let options = || expiry.iter().map(|quote| &quote.european);
        let panels = line.panels(expiry[0].european.maturity);
        for (option, integral) in options().zip(line.integrals(&panels, options())) {
            let covered = line.log_unit(option).exp() * integral;
            values.push(option.discount * option.forward.min(option.strike) - covered);
        }
    }
    values
}

/// Their logarithms, to the relative precision. The quotes must be in order of maturity and strike.
pub(super) fn log_time_values(model: &Triplet, quotes: &[Quote], precision: Precision) -> Vec<f64> {
    let values = time_values(model, quotes, precision);
    let is_swamped = |&place: &usize| {
        let European { forward, strike, discount, .. } = quotes[place].european;
        precision.relative * values[place] < precision.absolute * discount * (forward * strike).sqrt()
    };
    let wing_of = |place: usize| {
        let option = quotes[place].european.out_of_the_money();
        (option.maturity, option.option)
    };
    let mut logs = Vec::from_iter(values.iter().map(|value| value.ln()));
    let swamped = Vec::from_iter((0..quotes.len()).filter(is_swamped));
    for wing in swamped.chunk_by(|&a, &b| wing_of(a) == wing_of(b)) {
        let options = Vec::from_iter(wing.iter().map(|&place| quotes[place].european));
        for (&place, log) in wing.iter().zip(wing_logs(model, &options, precision)) {
            logs[place] = log;
        }
    }
    logs
}

/// For one maturity and one side of the forward. Each line serves the following strikes for as long as it can.
fn wing_logs(model: &Triplet, options: &[European], precision: Precision) -> Vec<f64> {
    let mut logs = Vec::with_capacity(options.len());
    while let Some(first) = options.get(logs.len()) {
        let mut line = saddle_line(model, first, precision.absolute);
        let panels = line.panels(first.maturity);
        let mut integrals = options[logs.len()..]
            .chunks(NODES)
            .flat_map(|some| some.iter().zip(line.integrals(&panels, some.iter())));
        // No line is better for the first. If even this one cannot tell it from 0, its error bounds it.
        let own = integrals.next().map(|(option, integral)| (option, integral.abs() + line.tolerance()));
        let others = integrals.take_while(|(_, integral)| precision.relative * integral > line.tolerance());
        logs.extend(
            own.into_iter().chain(others).map(|(option, integral)| line.log_unit(option) + integral.ln()),
        );
    }
    logs
}

/// The line on which the integrand of the option out of the money is least, at the real axis.
fn saddle_line<'a>(model: &'a Triplet, option: &European, tolerance: f64) -> Line<'a> {
    let (maturity, level) = (option.maturity, option.level(model.exponent(Complex64::ONE).re));
    let (down, up) = model.tail_rates();
    let (pole, sign, room) =
        if option.strike < option.forward { (0.0, -1.0, down) } else { (1.0, 1.0, up - 1.0) };
    let falls_at = |gap: f64| {
        // A step along the imaginary axis gives a derivative without cancellation.
        let (tilt, step) = (pole + sign * gap, 1e-30);
        let mean = maturity * model.exponent(Complex64::new(tilt, step)).im / step;
        sign * (mean - level) < 1.0 / gap + 1.0 / (gap + 1.0)
    };
    // The transform is singular at the tail's rate. Stopping this far short of it costs a factor of e at most.
    let margin = level.abs().recip().min(room / 2.0);
    let (mut gap, mut too_far) = (GAPS[0], (room - margin).min(GAPS[1]));
    for _ in 0..BISECTIONS {
        let middle = (gap * too_far).sqrt();
        if falls_at(middle) {
            gap = middle;
        } else {
            too_far = middle;
        }
    }

    let tilt = pole + sign * gap;
    let cumulant = maturity * model.exponent(tilt.into()).re;
    // The first panel must not step over the integrand's peak.
    let mut width = gap.min(room - gap);
    while cumulant - maturity * model.exponent(Complex64::new(tilt, width)).re > 1.0 {
        width /= 2.0;
    }
    let rounding = f64::EPSILON * cumulant.abs();
    Line::new(model, tilt, width, width * (tolerance + rounding))
}
