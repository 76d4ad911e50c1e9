//! Whether a grid resolves the functionals, judged against grids that are far finer than a run would reach.
//!
//! Coarse grids may all miss something, such as a brief dip below 0, and so agree on a wrong value. An audit draws a few
//! paths on each of some stages, where a stage is a grid and one with four times its steps, and looks at the difference d
//! of a functional between the two. Once a grid resolves the functional, E|d| and |E d| fall from stage to stage. So
//! the levels should start where those last rose. This is a heuristic: it cannot see what is rarer than its paths.
//!
//! A payoff may be 0 on every grid because they all put a state with little noise on the wrong side of its threshold. So the
//! states are compared too, and the levels start where the grid moves none by more than a part of its deviation.

use mlmc_core::Moments;

/// The standard errors by which two stages must differ.
const CLEAR: f64 = 2.5;
/// Differences below this share of the target do not matter, and those below the next share of the value are rounding.
const NEGLIGIBLE: f64 = 0.2;
const ROUNDING: f64 = 1e-9;
/// A grid whose errors are this many times the values themselves is unstable.
const UNSTABLE: f64 = 3.0;
/// E|d| falls at least as the root of the step where all is regular. A lower power than this is a singularity's.
const SLOW_RATE: f64 = 0.35;
const LEAST_RATE: f64 = 0.1;
/// A state that is off by this many deviations has an event three deviations out about half or twice as often.
const MISPLACED: f64 = 0.25;
/// Fewer paths than this say too little of a deviation.
const FEWEST_PATHS: u64 = 8;

/// One output on one stage.
#[derive(Clone, Copy, Default)]
pub(crate) struct Differences {
    signed: Moments,
    sizes: Moments,
    largest: f64,
    /// The values on the finer grid, and their sizes.
    fine: Moments,
    fine_sizes: Moments,
    coarse: Moments,
    /// Whether the coarser grid failed on a path on which the finer did not, and whether both did on one.
    has_coarse_failed: bool,
    have_both_failed: bool,
}

impl Differences {
    /// From the values of some paths on both grids, which are NaN where they failed.
    pub(crate) fn of(fine: &[f64], coarse: &[f64]) -> Self {
        let is_number = |value: f64| value.abs() < 1e70;
        let mut found = Self::default();
        let (mut signed, mut values, mut coarse_values) = (Vec::new(), Vec::new(), Vec::new());
        for (&fine, &coarse) in fine.iter().zip(coarse) {
            if is_number(fine) && is_number(coarse) {
                signed.push(fine - coarse);
                values.push(fine);
                coarse_values.push(coarse);
            }
            found.has_coarse_failed |= is_number(fine) && !is_number(coarse);
            found.have_both_failed |= !is_number(fine) && !is_number(coarse);
        }
        let sizes = |all: &[f64]| Moments::of(&Vec::from_iter(all.iter().map(|value| value.abs())));
        (found.signed, found.sizes) = (Moments::of(&signed), sizes(&signed));
        (found.fine, found.fine_sizes) = (Moments::of(&values), sizes(&values));
        found.coarse = Moments::of(&coarse_values);
        found.largest = signed.iter().fold(0.0, |largest, value| value.abs().max(largest));
        found
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.signed.merge(&other.signed);
        self.sizes.merge(&other.sizes);
        self.fine.merge(&other.fine);
        self.fine_sizes.merge(&other.fine_sizes);
        self.coarse.merge(&other.coarse);
        self.largest = self.largest.max(other.largest);
        self.has_coarse_failed |= other.has_coarse_failed;
        self.have_both_failed |= other.have_both_failed;
    }

    /// The size of the mean on the finer grid, and the deviation there.
    pub(crate) fn size_and_deviation(&self) -> [f64; 2] {
        [self.fine.mean().abs(), self.fine.variance().sqrt()]
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.has_coarse_failed || self.have_both_failed
    }

    /// Its own finer grid may be unstable too, so the values are those of the `finest` stage if that shows any.
    fn is_unstable(&self, finest: &Self, tolerance: f64) -> bool {
        let is_shown = finest.fine_sizes.mean() > CLEAR * finest.fine_sizes.std_error();
        let (error, size) = (self.sizes.mean(), if is_shown { finest } else { self }.fine_sizes.mean());
        self.has_failed()
            || (error > UNSTABLE * size
                && error > CLEAR * self.sizes.std_error()
                && self.matters(error, tolerance))
    }

    /// Whether the coarser grid gives every path one value, where the finer clearly does not.
    fn is_blind(&self, tolerance: f64) -> bool {
        let error = self.sizes.mean();
        let varies = |values: &Moments| values.variance().sqrt() > ROUNDING * self.fine_sizes.mean();
        varies(&self.fine)
            && !varies(&self.coarse)
            && error > CLEAR * self.sizes.std_error()
            && self.matters(error, tolerance)
    }

    /// Whether the coarser grid clearly shifts the values by too much of this deviation.
    fn is_misplaced(&self, deviation: f64) -> bool {
        self.signed.mean().abs() - CLEAR * self.signed.std_error() > MISPLACED * deviation
    }

    fn matters(&self, size: f64, tolerance: f64) -> bool {
        size > NEGLIGIBLE * tolerance && size > ROUNDING * self.fine_sizes.mean()
    }
}

/// What one output's stages show.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Verdict {
    /// The first stage whose coarser grid resolves it.
    pub resolved: usize,
    /// Whether the differences rose to that stage. Otherwise the grids before it are unstable or blind, if there are any.
    pub has_risen: bool,
    /// The power of the step at which its differences fall from there on, if that is slow.
    pub slow_rate: Option<f64>,
    /// A stage on which, with the resolved one, more paths might change this.
    pub unclear: Option<usize>,
}

pub(crate) fn judge(stages: &[Differences], tolerance: f64) -> Verdict {
    let last = stages.len() - 1;
    // What fails on the finest grids too is no fault of a grid's.
    if stages[last].have_both_failed {
        return Verdict::default();
    }
    let unstable = stages
        .iter()
        .rposition(|stage| stage.is_unstable(&stages[last], tolerance) || stage.is_blind(tolerance));
    let mut verdict = Verdict { resolved: unstable.map_or(0, |stage| stage + 1), ..Verdict::default() };
    for later in verdict.resolved + 1..=last {
        match rise(&stages[verdict.resolved], &stages[later], tolerance) {
            Evidence::Clear => verdict = Verdict { resolved: later, has_risen: true, ..Verdict::default() },
            Evidence::Unclear => verdict.unclear = verdict.unclear.or(Some(later)),
            Evidence::None => {}
        }
    }
    if verdict.resolved >= last {
        return verdict;
    }

    let (first, finest) = (&stages[verdict.resolved], &stages[last]);
    let doublings = 2.0 * (last - verdict.resolved) as f64;
    let slowest = first.sizes.mean() * (-SLOW_RATE * doublings).exp2();
    let (excess, noise) = (finest.sizes.mean() - slowest, error_of(&finest.sizes, first.largest));
    if excess.abs() < CLEAR * noise && finest.matters(slowest, tolerance) {
        verdict.unclear = verdict.unclear.or(Some(last));
    }
    if excess > noise && finest.matters(finest.sizes.mean(), tolerance) {
        let rate = (first.sizes.mean() / finest.sizes.mean()).log2() / doublings;
        verdict.slow_rate = Some(rate.max(LEAST_RATE));
    }
    verdict
}

/// The first stage from which on the grids put a state where it belongs, or the number of stages if none does yet.
pub(crate) fn placed(stages: &[Differences]) -> usize {
    let mut telling = stages.iter().rev().filter(|stage| stage.fine.count() >= FEWEST_PATHS);
    let Some([size, deviation]) = telling.next().map(Differences::size_and_deviation) else { return 0 };
    let earlier = telling.next().map_or(0.0, |stage| stage.size_and_deviation()[1]);
    // Steps at random times scatter even a state with no noise, but at least four times less on each stage.
    let has_noise = deviation > ROUNDING * size && deviation > earlier / 3.0;
    let misplaced = stages.iter().rposition(|stage| has_noise && stage.is_misplaced(deviation));
    misplaced.map_or(0, |stage| stage + 1)
}

enum Evidence {
    None,
    Unclear,
    Clear,
}

/// That E|d| or |E d| is larger on a `later` stage, or that E d has passed through 0 and risen on the other side.
fn rise(earlier: &Differences, later: &Differences, tolerance: f64) -> Evidence {
    let is_clear = |before: &Moments, after: &Moments| {
        let rise = after.mean().abs() - before.mean().abs();
        later.matters(rise, tolerance)
            && rise > CLEAR * after.std_error().hypot(error_of(before, later.largest))
    };
    let has_sign = earlier.signed.mean().abs() > CLEAR * earlier.signed.std_error();
    let opposite = -earlier.signed.mean().signum() * later.signed.mean();
    let may_have_turned = has_sign && later.matters(opposite, tolerance);
    let has_turned = may_have_turned && opposite > CLEAR * later.signed.std_error();
    if is_clear(&earlier.sizes, &later.sizes) || is_clear(&earlier.signed, &later.signed) || has_turned {
        Evidence::Clear
    } else if may_have_turned || later.matters(later.sizes.mean() - earlier.sizes.mean(), tolerance) {
        Evidence::Unclear
    } else {
        Evidence::None
    }
}

/// The standard error of a mean whose samples may have missed an event of this height.
fn error_of(samples: &Moments, height: f64) -> f64 {
    samples.std_error().hypot(height / samples.count() as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Values of 1, from which the coarse ones differ by a mean, and by a noise either way.
    fn stages(all: &[(f64, f64)]) -> Vec<Differences> {
        let stage = |&(mean, noise): &(f64, f64)| {
            let coarse = (0..4000).map(|path| 1.0 - mean + if path % 2 == 0 { noise } else { -noise });
            Differences::of(&[1.0; 4000], &Vec::from_iter(coarse))
        };
        all.iter().map(stage).collect()
    }

    fn resolved(all: &[(f64, f64)]) -> usize {
        judge(&stages(all), 1e-3).resolved
    }

    #[test]
    fn the_levels_start_where_the_differences_last_rose() {
        assert_eq!(resolved(&[(0.1, 0.4), (0.03, 0.2), (0.01, 0.1)]), 0);
        assert_eq!(resolved(&[(0.0, 0.0), (0.0, 0.0), (0.1, 0.2), (0.1, 0.3), (0.03, 0.1)]), 3);
        assert_eq!(
            resolved(&[(0.0, 0.8), (0.0, 0.4), (0.1, 0.2), (0.03, 0.1)]),
            2,
            "beside a noise that falls"
        );
        assert_eq!(resolved(&[(0.4, 0.4), (0.1, 0.2), (-0.05, 0.1), (-0.03, 0.05)]), 2, "through 0");
        assert_eq!(resolved(&[(0.0, 1e-9), (0.0, 1e-7), (0.0, 1e-5)]), 0, "far below the target");
    }

    #[test]
    fn an_unstable_grid_is_left_out_but_a_failure_on_every_grid_is_not() {
        assert_eq!(resolved(&[(0.0, 1e20), (0.0, 50.0), (0.0, 0.1), (0.0, 0.05)]), 2);
        let mut all = stages(&[(0.0, 0.4), (0.0, 0.2), (0.0, 0.1)]);
        all[0].merge(&Differences::of(&[1.0], &[f64::NAN]));
        assert_eq!(judge(&all, 1e-3).resolved, 1);
        all[2].merge(&Differences::of(&[f64::NAN], &[f64::NAN]));
        assert_eq!(judge(&all, 1e-3).resolved, 0);
    }

    #[test]
    fn a_fall_that_is_slower_than_a_root_s_is_measured() {
        for rate in [0.15, 0.3, 0.5, 1.0] {
            let all =
                Vec::from_iter((0..4).map(|stage| (0.0, 0.5 * (-2.0 * rate * f64::from(stage)).exp2())));
            let found = judge(&stages(&all), 1e-3).slow_rate;
            assert!(found.map_or(rate > 0.4, |found| (found - rate).abs() < 1e-6), "{rate}: {found:?}");
        }
    }

    #[test]
    fn one_event_on_a_fine_grid_calls_for_more_paths() {
        let mut all = stages(&[(0.0, 0.0); 3]);
        all[1] = Differences::of(&[1.0, 0.0, 0.0, 0.0], &[0.0; 4]);
        assert_eq!(judge(&all, 1e-3), Verdict { unclear: Some(1), ..Verdict::default() });
    }
}
