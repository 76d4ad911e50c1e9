//! Quantiles of a uniform number that each level rounds down to one more bit.

use mlmc_core::{BoxError, Estimator, Hierarchy, Level, Quantile, Recorder, Run, Stop, Stream, Threads};
use rand::RngExt;

struct Rounded {
    value: fn(f64) -> f64,
    points: Vec<f64>,
    quantile: Quantile,
}

struct Bits<'a>(&'a Rounded, i32);

impl Level for Bits<'_> {
    fn cost(&self) -> f64 {
        100.0 * f64::from(self.1)
    }

    fn sample(&self, count: usize, rng: &mut Stream, out: &mut Recorder) -> Result<(), BoxError> {
        let uniforms = Vec::from_iter((0..count).map(|_| rng.random::<f64>()));
        let at = |bits: i32| {
            Vec::from_iter(
                uniforms.iter().map(|u| (self.0.value)((u * 2f64.powi(bits)).floor() / 2f64.powi(bits))),
            )
        };
        let (fine, coarse) = (at(self.1 + 12), at(self.1 + 11));
        for (output, &point) in self.0.points.iter().enumerate() {
            let above = Vec::from_iter(fine.iter().map(|&value| f64::from(value > point)));
            let less_coarse =
                |(above, &coarse): (&f64, &f64)| above - f64::from(self.1 > 1 && coarse > point);
            out.record(output, &Vec::from_iter(above.iter().zip(&coarse).map(less_coarse)), &above)?;
        }
        Ok(())
    }
}

impl Hierarchy for Rounded {
    fn level(&self, index: usize) -> Result<Box<dyn Level + '_>, BoxError> {
        Ok(Box::new(Bits(self, index as i32 + 1)))
    }

    fn outputs(&self) -> usize {
        self.points.len()
    }

    fn quantile(&self) -> Option<&Quantile> {
        Some(&self.quantile)
    }

    fn scale(&self, _: usize) -> Option<f64> {
        Some(1.0)
    }
}

/// On forty points from `first`, to an RMSE of 0.005.
fn run(value: fn(f64) -> f64, probability: f64, first: f64, step: f64) -> Run {
    let points = Vec::from_iter((0..40).map(|place| first + step * f64::from(place)));
    let quantile = Quantile::new(probability, points.clone(), [0.0, f64::INFINITY]).unwrap();
    Estimator::new(0.005)
        .seed(1)
        .run(&Rounded { value, points, quantile }, &mut Threads::new(1).unwrap())
        .unwrap()
}

#[test]
fn a_quantile_is_found_in_a_smooth_law_and_at_an_atom() {
    let steps = |u: f64| (8.0 * u).floor() / 8.0;
    for (value, probability, exact) in
        [((|u| u * u) as fn(f64) -> f64, 0.7, 0.49), (f64::sqrt, 0.09, 0.3), (steps, 0.55, 0.5)]
    {
        let run = run(value, probability, exact - 0.0613, 0.003);
        let (found, [from, to]) = (&run.outputs[0], run.outputs[0].tail.as_ref().unwrap().bracket());
        assert!(run.converged() && found.rmse <= 0.005 && (from..=to).contains(&exact), "{found:?}");
        assert!((found.estimate - exact).abs() <= 3.5 * found.rmse, "{found:?}");
    }
}

#[test]
fn points_that_are_too_coarse_or_elsewhere_reach_no_target() {
    for (first, step) in [(0.0, 0.025), (0.1, 0.003), (0.8, 0.003)] {
        let run = run(|u| u, 0.6, first, step);
        let [from, to] = run.outputs[0].tail.as_ref().unwrap().bracket();
        assert!(
            run.stop == Stop::BiasFloor && !run.outputs[0].reached && (from..=to).contains(&0.6),
            "{first}"
        );
    }
}

#[test]
fn points_must_rise_within_the_bounds() {
    for (probability, points) in
        [(1.0, vec![0.5]), (0.5, vec![]), (0.5, vec![0.6, 0.5]), (0.5, vec![2.0]), (0.5, vec![f64::NAN])]
    {
        assert!(Quantile::new(probability, points, [0.0, 1.0]).is_err());
    }
}
