//! Least squares over the box of one family.

use super::pricer::{self, Precision};
use crate::{
    family::{Family, Fitting},
    quotes::Quote,
};
use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt, TerminationReason};
use nalgebra::{DMatrix, DVector, Dyn, Owned};

/// Starts are kept this share of the box from its faces, where an angle has no effect.
const INSIDE: f64 = 0.02;
/// The steps of the differences, in angles and in shares of the box.
const STEP: f64 = 1e-6;
/// A residual where a model has no price, which turns the optimiser back.
const FAILED: f64 = 1e6;

/// How closely to work.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    pricing: Precision,
    /// The relative gain in the sum of squares that ends the search.
    gain: f64,
    /// The most steps, for each coordinate.
    patience: usize,
}

impl Effort {
    /// Enough to tell which start leads lowest.
    pub(super) const SCOUTING: Self =
        Self { pricing: Precision { absolute: 1e-8, relative: 1e-2 }, gain: 1e-3, patience: 5 };
    pub(super) const FINAL: Self =
        Self { pricing: Precision { absolute: 1e-12, relative: 1e-5 }, gain: 1e-7, patience: 60 };
}

#[derive(Clone, Copy)]
pub(super) struct Squares<'a> {
    pub family: &'static Family,
    pub fitting: &'static Fitting,
    pub quotes: &'a [Quote],
    pub fits_prices: bool,
    pub effort: Effort,
}

/// A point of the box, each coordinate from 0 to 1, with its sum of squares.
#[derive(Clone)]
pub(super) struct Point {
    pub shares: Vec<f64>,
    pub squares: f64,
    /// Why the search ended here, unless it converged.
    pub shortfall: Option<String>,
}

/// The optimiser knows no bounds, so it turns angles, whose squared sines are the shares.
struct Angles<'a> {
    squares: Squares<'a>,
    angles: DVector<f64>,
    residuals: DVector<f64>,
}

impl Squares<'_> {
    pub(super) fn values(&self, shares: &[f64]) -> Vec<f64> {
        let coordinates =
            self.fitting.coordinates.iter().zip(shares).map(|(coordinate, &share)| coordinate.at(share));
        (self.fitting.values)(&Vec::from_iter(coordinates))
    }

    /// The model's price and volatility for each quote.
    pub(super) fn fitted(&self, values: &[f64], with_volatility: bool) -> Vec<[f64; 2]> {
        let Ok(model) = self.family.triplet(values) else { return vec![[f64::NAN; 2]; self.quotes.len()] };
        let options = self.quotes.iter().map(|quote| quote.european);
        if with_volatility {
            let logs = pricer::log_time_values(&model, self.quotes, self.effort.pricing);
            options
                .zip(logs)
                .map(|(option, log)| [option.intrinsic() + log.exp(), option.volatility_of_log(log)])
                .collect()
        } else {
            let values = pricer::time_values(&model, self.quotes, self.effort.pricing);
            options.zip(values).map(|(option, value)| [option.intrinsic() + value, f64::NAN]).collect()
        }
    }

    fn residuals(&self, shares: &[f64]) -> DVector<f64> {
        let residual = |(quote, [price, volatility]): (&Quote, [f64; 2])| {
            let residual =
                if self.fits_prices { price - quote.price } else { quote.volatility_error(volatility) };
            if residual.is_finite() { residual } else { FAILED * quote.european.forward.max(1.0) }
        };
        let fitted = self.fitted(&self.values(shares), !self.fits_prices);
        DVector::from_iterator(self.quotes.len(), self.quotes.iter().zip(fitted).map(residual))
    }

    pub(super) fn start(&self, coordinates: &[f64]) -> Vec<f64> {
        let shares = self
            .fitting
            .coordinates
            .iter()
            .zip(coordinates)
            .map(|(coordinate, &value)| coordinate.share(value));
        shares.map(|share| share.clamp(INSIDE, 1.0 - INSIDE)).collect()
    }

    pub(super) fn minimum_from(self, shares: &[f64]) -> Point {
        let angles = DVector::from_iterator(shares.len(), shares.iter().map(|share| share.sqrt().asin()));
        let optimiser = LevenbergMarquardt::new().with_ftol(self.effort.gain).with_xtol(1e-10);
        let optimiser =
            optimiser.with_patience(self.effort.patience).with_scale_diag(false).with_stepbound(0.1);
        let (found, report) =
            optimiser.minimize(Angles { squares: self, residuals: self.residuals(shares), angles });
        let shortfall = match report.termination {
            reason if reason.was_successful() => None,
            // It has converged as far as floating point can tell.
            TerminationReason::NoImprovementPossible(_) => None,
            TerminationReason::LostPatience => {
                Some(format!("it was still moving after {} steps", report.number_of_evaluations))
            }
            _ => Some("it met a number that is not finite".into()),
        };
        Point { shares: shares_of(&found.angles), squares: found.residuals.norm_squared(), shortfall }
    }

    /// The standard error of each share, if the residuals were noise of their own size, or at least of `least_noise`.
    pub(super) fn errors(&self, point: &Point, least_noise: f64) -> Vec<f64> {
        let (count, here) = (point.shares.len(), self.residuals(&point.shares));
        let slopes = slopes(&point.shares, &here, |shares| self.residuals(shares));
        let information = slopes.transpose() * &slopes;
        let ridge = DMatrix::identity(count, count) * (1e-13 * information.trace());
        let noise = (point.squares / (here.len() - count).max(1) as f64).sqrt().max(least_noise);
        let inverse = (information + ridge).try_inverse();
        (0..count)
            .map(|place| {
                inverse.as_ref().map_or(f64::INFINITY, |inverse| noise * inverse[(place, place)].sqrt())
            })
            .collect()
    }
}

fn shares_of(angles: &DVector<f64>) -> Vec<f64> {
    angles.iter().map(|angle| angle.sin().powi(2)).collect()
}

/// By differences towards the middle, which never leave the box.
fn slopes(at: &[f64], here: &DVector<f64>, residuals: impl Fn(&[f64]) -> DVector<f64>) -> DMatrix<f64> {
    let column = |place: usize| {
        let (mut moved, step) = (at.to_vec(), STEP.copysign(0.5 - at[place]));
        moved[place] += step;
        (residuals(&moved) - here) / step
    };
    DMatrix::from_columns(&Vec::from_iter((0..at.len()).map(column)))
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Angles<'_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, angles: &DVector<f64>) {
        (self.residuals, self.angles) = (self.squares.residuals(&shares_of(angles)), angles.clone());
    }

    fn params(&self) -> DVector<f64> {
        self.angles.clone()
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        Some(self.residuals.clone())
    }

    fn jacobian(&self) -> Option<DMatrix<f64>> {
        let at_angles =
            |angles: &[f64]| self.squares.residuals(&shares_of(&DVector::from_column_slice(angles)));
        Some(slopes(self.angles.as_slice(), &self.residuals, at_angles))
    }
}
