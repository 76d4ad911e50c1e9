//! The law of one output's samples, out to events that no run would meet.

use crate::{problem::Output, sampling::BUDGET};
use mlmc_core::Target;

/// The largest samples are left out of the variance while they add less than this share of the target to
/// the mean. Their sum goes into the error instead.
const NEGLIGIBLE: f64 = 1e-3;
/// Those that add less than this share do not set the scale, which tells the corrections what they may be
/// missing. A weighted level 0 has nearly the true tails, so its corrections change them by a small part.
/// To rule out more there takes four times the work for either tail of CGMY.
const MINOR: f64 = 0.1;
const MINOR_IF_WEIGHTED: f64 = 1.0;
/// Fewer paths than this cannot show that their values are negligible. They may have met a narrow window by an
/// unlikely way.
const FEW_PATHS: usize = 30;
/// In a smooth tail, each class has less than this share of the mass of the one before.
const FADING: f64 = 0.6;
/// Paths with a smaller weight are at the edge of what a survey reaches.
const EDGE_WEIGHT: f64 = 1e-20;
/// Without a target, the error that matters is this share of the spread.
const STUDY_TOLERANCE: f64 = 0.01;
/// A mean that is lost in the survey's noise is taken to be this share of it.
const LEAST_SIZE: f64 = 0.03;
/// A survey is clear if its noise is within this share of the spread.
const CLEAR_NOISE: f64 = 0.08;
/// With more noise than this share of the spread, the spread rests on fewer than about four paths.
const THIN_NOISE: f64 = 0.5;
/// The share of the target that is left to the events which a run may miss.
const UNSEEN_SHARE: f64 = 0.6;
/// The paths on which the median is found.
const MEDIAN_PATHS: usize = 512;
/// Values are held within this, so that their squares stay finite.
const HUGE: f64 = 1e100;

/// The samples whose distance from the mean is within a factor of about 1.4 of each other's.
#[derive(Clone, Copy, Default)]
struct Class {
    paths: usize,
    chance: f64,
    /// Its part of the mean distance, and of the variance.
    mass: f64,
    variance: f64,
}

impl Class {
    fn distance(&self) -> f64 {
        self.variance / self.mass
    }
}

#[derive(Clone, Default)]
pub(crate) struct Profile {
    /// The median, which weighted samples are measured from.
    pub baseline: f64,
    /// The size of the mean, less two standard errors.
    pub size: f64,
    /// Whether the survey had too few paths where the mean lies.
    pub is_noisy: bool,
    /// Whether nearly all its spread is from a handful of paths. However small beside the target, it may be far too small.
    pub is_thin: bool,
    /// Whether its scale is that of a few far paths, which more paths might show to be negligible.
    pub rests_on_outliers: bool,
    /// The error that the target allows.
    pub tolerance: f64,
    /// Of one sample, without the negligible ones.
    pub variance: f64,
    /// The mean distance from the baseline. Its square is the least variance that any weights could leave.
    pub spread: f64,
    /// How far a step in the functional may move a sample; 0 if none differed.
    pub scale: f64,
    /// The distance from the mean beyond which samples are negligible.
    pub ceiling: f64,
    /// The furthest that any of its values was from the baseline.
    pub furthest: f64,
    /// Whether a part of the mean that matters lies at the edge of the survey.
    pub reaches_edge: bool,
    /// The share of the paths on which the functional failed.
    pub failures: f64,
    negligible_mass: f64,
    /// Furthest first.
    classes: Vec<Class>,
}

impl Profile {
    /// `weights` are the true density over the survey's, and `density` is the run's over the survey's.
    /// A weighted run has its `baseline` already.
    pub(crate) fn new(
        values: &[f64],
        weights: &[f64],
        density: &[f64],
        baseline: Option<f64>,
        target: Target,
    ) -> Self {
        let is_weighted = baseline.is_some();
        let minor = if is_weighted { MINOR_IF_WEIGHTED } else { MINOR };
        let (baseline, count) = (baseline.unwrap_or_else(|| median(values, weights)), values.len() as f64);
        let terms = || values.iter().zip(weights).map(|(&value, weight)| weight * excess(value, baseline));
        let (mut mean, mut spread, mut square, mut edge) = (0.0, 0.0, 0.0, 0.0);
        for (term, &weight) in terms().zip(weights) {
            (mean, spread, square) = (mean + term / count, spread + term.abs() / count, square + term * term);
            edge += if weight < EDGE_WEIGHT { term.abs() / count } else { 0.0 };
        }
        let noise = square.sqrt() / count;
        let size = ((baseline + mean).abs() - 2.0 * noise).max(LEAST_SIZE * noise);
        let allowed = |size: f64| {
            Some(target.at(size))
                .filter(|&allowed| allowed > 0.0)
                .unwrap_or((STUDY_TOLERANCE * spread).max(f64::MIN_POSITIVE))
        };
        let tolerance = allowed(size);

        let samples = terms().zip(density).filter(|(_, density)| **density > 0.0);
        let mut classes =
            classes(samples.map(|(term, density)| ((term / density - mean).abs(), density / count)));
        let scale = step_height(&classes[count_within(&classes, minor * tolerance)..]);
        let ceiling =
            classes.get(count_within(&classes, NEGLIGIBLE * tolerance)).map_or(0.0, Class::distance);
        let negligible = Vec::from_iter(classes.drain(..count_within(&classes, NEGLIGIBLE * tolerance)));
        let negligible_mass = negligible.iter().map(|class| class.mass).sum();
        let far_out = negligible.iter().filter(|class| class.distance() > 2.0 * spread);
        let are_few = !is_weighted && (1..FEW_PATHS).contains(&far_out.map(|class| class.paths).sum());
        let outlier = negligible.first().filter(|_| are_few).map_or(0.0, Class::distance);
        let rests_on_outliers = outlier > 2.0 * ceiling;
        let is_noisy = noise > CLEAR_NOISE * spread.max(tolerance);
        let variance: f64 = classes.iter().map(|class| class.variance).sum();
        Self {
            baseline,
            size,
            is_noisy,
            is_thin: noise > THIN_NOISE * spread,
            rests_on_outliers,
            tolerance,
            variance,
            spread,
            scale: scale.max(outlier).max(variance.sqrt()).max(spread),
            ceiling: 1.5 * ceiling + mean.abs(),
            furthest: values.iter().map(|&value| excess(value, baseline).abs()).fold(0.0, f64::max),
            reaches_edge: edge > BUDGET.edge * allowed(size + 2.0 * noise),
            failures: values.iter().filter(|value| value.is_nan()).count() as f64 / count,
            negligible_mass,
            classes,
        }
    }

    /// Whether no path moved the output, though some might.
    pub(crate) fn is_blank(&self, output: &Output) -> bool {
        self.spread == 0.0 && self.failures == 0.0 && !output.constant && !output.is_controlled
    }

    /// Adds an error that no number of samples removes.
    pub(crate) fn allow_for(&mut self, error: f64) {
        self.negligible_mass += error / 2.0;
    }

    /// The variance in events that this many paths may have missed.
    pub(crate) fn unseen_variance(&self, paths: f64) -> f64 {
        // Twice the negligible mass, as a standard error, allows for the survey's own noise.
        paths * (2.0 * self.negligible_mass).powi(2) + self.rare_variance(paths)
    }

    /// The part of that which more paths would show.
    pub(crate) fn rare_variance(&self, paths: f64) -> f64 {
        let (mut chance, mut variance) = (0.0, 0.0);
        for class in &self.classes {
            chance += class.chance;
            variance += class.variance * (-paths * chance / 2.0).exp();
        }
        variance
    }

    /// The paths that it takes to have met the rare events that matter, however evenly they are spread.
    pub(crate) fn fewest_paths(&self) -> f64 {
        let unseen =
            |paths: f64| (self.unseen_variance(paths) / paths + 2.0 * (self.scale / paths).powi(2)).sqrt();
        let counts = (16..120).map(|power| (f64::from(power) / 2.0).exp2());
        counts.into_iter().find(|&paths| unseen(paths) < UNSEEN_SHARE * self.tolerance).unwrap_or(HUGE)
    }

    /// The number of paths that the target needs.
    pub(crate) fn paths_needed(&self) -> f64 {
        (self.variance.sqrt() / self.tolerance).powi(2)
    }
}

/// A value less the baseline. A failure tells nothing, and counts as 0.
pub(crate) fn excess(value: f64, baseline: f64) -> f64 {
    if value.is_nan() { 0.0 } else { (value - baseline).clamp(-HUGE, HUGE) }
}

fn median(values: &[f64], weights: &[f64]) -> f64 {
    let mut order =
        Vec::from_iter((0..values.len()).filter(|&path| values[path].abs() < HUGE).take(MEDIAN_PATHS));
    order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
    let mut rest = order.iter().map(|&path| weights[path]).sum::<f64>() / 2.0;
    let middle = order.into_iter().find(|&path| {
        rest -= weights[path];
        rest <= 0.0
    });
    middle.map_or(0.0, |path| values[path])
}

/// Takes each sample's distance from the mean, and its chance.
fn classes(samples: impl Iterator<Item = (f64, f64)>) -> Vec<Class> {
    // The exponent and the first bit after it.
    let mut classes = vec![Class::default(); 1 << 12];
    for (distance, chance) in samples {
        let class = &mut classes[(distance.to_bits() >> 51) as usize & 0xfff];
        class.paths += 1;
        class.chance += chance;
        class.mass += chance * distance;
        class.variance += chance * distance * distance;
    }
    classes.iter().rev().copied().filter(|class| class.mass > 0.0).collect()
}

/// How many of the furthest classes have at most this mass in all.
fn count_within(classes: &[Class], mass: f64) -> usize {
    let mut total = 0.0;
    let within = classes.iter().take_while(|class| {
        total += class.mass;
        total <= mass
    });
    within.count()
}

/// The distance of the furthest class that may hold a step of the functional: one that is not just the fading
/// tail of the class before it.
fn step_height(classes: &[Class]) -> f64 {
    let stands_out = |pair: &&[Class]| {
        pair[0].mass > FADING * pair[1].mass || pair[0].distance() > 2.0 * pair[1].distance()
    };
    classes.windows(2).find(stands_out).map(|pair| &pair[0]).or(classes.last()).map_or(0.0, Class::distance)
}
