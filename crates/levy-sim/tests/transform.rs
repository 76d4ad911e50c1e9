//! Transforms against closed forms that do not use them.

use levy_sim::{
    Bounded, Complex64, CompoundPoisson, Increment, LevyMeasure, Meixner, Nig, Payoff, Precision, Process,
    TemperedStable, Transform, TruncatedStable,
};
use statrs::function::gamma::{gamma_lr, gamma_ur, ln_gamma};

const TIMES: [f64; 5] = [1e-6, 1.0 / 365.0, 0.1, 1.0, 30.0];

fn upper_tail(z: f64) -> f64 {
    libm::erfc(z / 2f64.sqrt()) / 2.0
}

/// The same measure with no closed form.
struct Bare<M>(M);

impl<M: LevyMeasure> LevyMeasure for Bare<M> {
    fn density(&self, x: f64) -> f64 {
        self.0.density(x)
    }

    fn log_density(&self, x: f64) -> f64 {
        self.0.log_density(x)
    }

    fn landmarks(&self) -> Vec<f64> {
        self.0.landmarks()
    }
}

fn both(measure: impl LevyMeasure + Clone + 'static) -> [Process; 2] {
    [Process::new(measure.clone()).unwrap(), Process::new(Bare(measure)).unwrap()]
}

fn pairs() -> Vec<[Process; 2]> {
    let mut pairs = Vec::from_iter(
        [-2.5, 0.0, 0.5, 1.0, 1.5, 1.9].map(|y| both(TemperedStable::cgmy(0.3, 4.0, 9.0, y).unwrap())),
    );
    pairs.extend([
        both(TemperedStable::new((0.4, 0.6, 9.0), (0.05, 1.4, 4.0)).unwrap()),
        both(TemperedStable::variance_gamma(0.12, 0.2, -0.14).unwrap()),
        both(Nig::new(15.0, -5.0, 0.5).unwrap()),
        both(Meixner::new(0.4, -1.5, 0.35).unwrap()),
        both(CompoundPoisson::normal(2.0, -0.1, 0.12).unwrap()),
        both(CompoundPoisson::double_exponential(3.0, 0.2, 25.0, 10.0).unwrap()),
    ]);
    pairs
}

/// `slack` is the relative error of `exact`.
#[track_caller]
fn assert_bounded(found: Bounded, exact: f64, slack: f64, most: f64, context: impl std::fmt::Debug) {
    let is_within = (found.value - exact).abs() <= found.error + slack * exact;
    assert!(is_within && found.error <= most, "{context:?}: {found:?} against {exact:e}");
}

#[test]
fn closed_forms_are_the_integrals_of_their_densities() {
    for (index, pair) in pairs().into_iter().enumerate() {
        let [closed, numerical] =
            pair.map(|process| Transform::new(&process.with_growth(0.03).unwrap()).unwrap());
        for (re, im) in [(0.0, 1e-3), (1.0, 0.0), (-2.0, 3.0), (3.0, -40.0), (0.5, 1e4), (0.0, 1e9)] {
            let [closed, numerical] = [&closed, &numerical].map(|one| one.exponent(Complex64::new(re, im)));
            assert!(
                (closed - numerical).norm() < 1e-8 * closed.norm(),
                "{index} at {re} {im}: {closed} {numerical}"
            );
        }
    }
}

#[test]
fn a_tilt_near_the_tails_rate_reaches_past_where_the_density_underflows() {
    for (rate, gap) in [(1.0, 1e-2), (1.0, 1e-4), (30.0, 0.1), (0.05, 1e-4)] {
        let pair = both(TemperedStable::cgmy(0.01, 5.0, rate + gap, 0.5).unwrap());
        let [closed, numerical] =
            pair.map(|process| Transform::new(&process).unwrap().exponent(rate.into()).re);
        assert!((closed - numerical).abs() < 1e-9 * closed.abs(), "{rate} {gap}: {closed} {numerical}");
    }
}

#[test]
fn normal_tails_and_prices_keep_their_digits_far_out() {
    let transform = Transform::new(&Process::brownian(0.3).unwrap().with_growth(0.0).unwrap()).unwrap();
    for time in TIMES {
        let (law, deviation) = (transform.increment(time).unwrap(), 0.3 * time.sqrt());
        for z in [-20.0, -7.0, -1.0, 0.0, 0.3, 4.0, 12.0] {
            let level = deviation * (z - deviation / 2.0);
            let call = upper_tail(z - deviation) - level.exp() * upper_tail(z);
            let put = level.exp() * upper_tail(-z) - upper_tail(deviation - z);
            let excess =
                deviation * ((-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt() - z * upper_tail(z));
            for (payoff, exact) in [
                (Payoff::Above, upper_tail(z)),
                (Payoff::Below, upper_tail(-z)),
                (Payoff::Excess, excess),
                (Payoff::Call, call),
                (Payoff::Put, put),
            ] {
                let slack = 1e-13 * (1.0 + z * z) / deviation.min(1.0);
                assert_bounded(law.means(payoff, &[level])[0], exact, slack, 1e-7 * exact, (time, z, payoff));
            }
        }
    }
}

#[test]
fn gamma_laws_hold_from_a_moment_to_thirty_years() {
    for process in both(TemperedStable::gamma(5.0, 10.0).unwrap()) {
        let transform = Transform::new(&process.with_drift(0.0).unwrap()).unwrap();
        for time in TIMES {
            let (law, shape) = (transform.increment(time).unwrap(), 5.0 * time);
            for x in [1e-9, 1e-3, 0.3 * shape + 0.01, shape + 1.0, 2.0 * shape + 25.0] {
                let (below, above) = (gamma_lr(shape, x), gamma_ur(shape, x));
                let most = |exact: f64| 1e-5 * exact / shape.min(1.0) + 1e-300;
                assert_bounded(law.means(Payoff::Below, &[x / 10.0])[0], below, 1e-9, most(below), (time, x));
                assert_bounded(law.means(Payoff::Above, &[x / 10.0])[0], above, 1e-9, most(above), (time, x));
            }
        }
    }
}

/// P(the sum of a Poisson number of unit exponentials > x).
fn claims_tail(count: f64, x: f64) -> f64 {
    let reach = 12.0 * count.sqrt() + 60.0;
    let numbers = ((count - reach).max(1.0) as u64..(count + reach) as u64).map(|n| n as f64);
    numbers.map(|n| (n * count.ln() - count - ln_gamma(n + 1.0)).exp() * gamma_ur(n, x)).sum()
}

#[test]
fn claims_have_their_law_beside_the_atom_and_in_their_thousands() {
    for count in [0.01, 3.0, 2e4] {
        let process = Process::new(CompoundPoisson::exponential(count, 1.0).unwrap()).unwrap();
        let transform = Transform::new(&process.with_drift(0.0).unwrap()).unwrap();
        for x in [1e-7, count, count + 5.0 * (2.0 * count).sqrt() + 9.0] {
            let (found, exact) =
                (transform.increment(1.0).unwrap().means(Payoff::Above, &[x])[0], claims_tail(count, x));
            assert_bounded(found, exact, 1e-8, 1e-6 * exact, (count, x));
        }
    }
}

#[test]
fn a_transform_that_dies_and_comes_back_is_followed_or_owned_up_to() {
    // Jumps of nearly one size, so that the law is nearly on a lattice.
    for (count, spread) in [(40.0, 0.02), (40.0, 1e-3), (300.0, 5e-3), (40.0, 1e-6)] {
        let process = Process::new(CompoundPoisson::normal(count, 1.0, spread).unwrap()).unwrap();
        let transform = Transform::new(&process.with_drift(0.0).unwrap()).unwrap();
        let level = count + 0.25;
        let term = |n: f64| {
            (n * count.ln() - count - ln_gamma(n + 1.0)).exp() * upper_tail((level - n) / (spread * n.sqrt()))
        };
        let exact: f64 = (1..1000).map(f64::from).map(term).sum();
        let found = transform.increment(1.0).unwrap().means(Payoff::Above, &[level])[0];
        assert_bounded(
            found,
            exact,
            1e-11,
            if spread > 1e-3 { 1e-6 } else { f64::INFINITY },
            (count, spread),
        );
    }
}

#[test]
fn an_average_of_a_brownian_motion_is_normal() {
    let transform = Transform::new(&Process::brownian(0.2).unwrap().with_mean(0.1).unwrap()).unwrap();
    let steps = Vec::from_iter((1..=12).rev().map(|left| Increment::new(1.0 / 12.0, f64::from(left) / 12.0)));
    let (mean, deviation) = (0.1 * 13.0 / 24.0, 0.2 * (13.0 * 25.0 / 864f64).sqrt());
    for z in [-3.0, 0.5, 6.0] {
        let found = transform.sum(&steps).unwrap().means(Payoff::Above, &[mean + z * deviation])[0];
        assert_bounded(found, upper_tail(z), 1e-12, 1e-9 * upper_tail(z), z);
        // Weighting by e^X at a date shifts the average by their covariance.
        let priced = |sign: f64| {
            let at_date = |date: f64| {
                let covariance = 0.04 * date * (25.0 - date) / 288.0;
                (0.12 * date / 12.0).exp() * upper_tail(sign * (z - covariance / deviation)) / 12.0
            };
            (1..=12).map(f64::from).map(at_date).sum::<f64>()
        };
        for (payoff, exact) in [(Payoff::PriceAbove, priced(1.0)), (Payoff::PriceBelow, priced(-1.0))] {
            let found = transform.sum(&steps).unwrap().means(payoff, &[mean + z * deviation])[0];
            assert_bounded(found, exact, 1e-12, 1e-9 * exact, (z, payoff));
        }
    }
}

#[test]
fn quantiles_invert_the_distribution_function_within_their_error() {
    let heavy = |x: f64| 0.1 * x.abs().powf(-2.2) / (1.0 + x.powi(4));
    let mut processes = Vec::from_iter(pairs().into_iter().map(|[closed, _]| closed));
    processes.extend([
        Process::new(heavy).unwrap(),
        Process::new(TemperedStable::gamma(5.0, 10.0).unwrap()).unwrap(),
        Process::new(CompoundPoisson::lognormal(50.0, 0.0, 1.2).unwrap()).unwrap(),
        Process::new(CompoundPoisson::exponential(1e7, 1.0).unwrap()).unwrap(),
        Process::new(CompoundPoisson::constant(3.0, 0.2).unwrap()).unwrap().with_diffusion(0.3).unwrap(),
        Process::new(TruncatedStable::new(1.5, 0.06, 0.02, 0.0, 0.3).unwrap()).unwrap(),
    ]);
    for (index, process) in processes.iter().enumerate() {
        let transform = Transform::new(process).unwrap();
        for time in &TIMES[1..] {
            let (deviation, law) =
                ((process.variance() * time).sqrt(), || transform.increment(*time).unwrap());
            let quantiles = law().quantiles(Precision::new(1e-6, deviation));
            // The mean and the variance are known without any transform.
            let centred =
                |z: f64| (quantiles.at(z) + (transform.drift() - process.mean()) * time) / deviation;
            let values = Vec::from_iter((0..180_001).map(|step| centred(f64::from(step) / 1e4 - 9.0)));
            let (mut mean, mut square, mut slack) = (0.0, 0.0, 0.0);
            for (step, x) in values.windows(3).enumerate() {
                let z = (step + 1) as f64 / 1e4 - 9.0;
                let chance = 1e-4 * (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt();
                (mean, square) = (mean + chance * x[1], square + chance * x[1] * x[1]);
                slack += chance * (x[0] - 2.0 * x[1] + x[2]).abs() / 4.0;
            }
            let context =
                format!("{index} at {time}: {mean:e} {:e} with error {:e}", square - 1.0, quantiles.error());
            // A tail that cannot be tilted is known only to an absolute error, over a long way.
            let (down, up) = process.jumps().tail_rates();
            assert!(quantiles.error() < if down.min(up) < 1e-9 { 1e-4 } else { 3e-6 }, "{context}");
            assert!(mean.abs() < quantiles.error() + slack && (square - 1.0).abs() < 1e-3, "{context}");
        }
    }
}
