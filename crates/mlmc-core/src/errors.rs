//! From moments to the error of one output, and to the work that is left.

mod forecast;
mod reading;

use crate::{
    Hierarchy, Moments, State, Tail, Target,
    bias::{self, BiasModel, Mean},
    round::Levels,
};

/// The largest share of the target RMSE left to the bias, which is known less well than the variance.
pub(crate) const BIAS_SHARE: f64 = 0.7;
/// The same when no level can be added.
pub(crate) const LAST_BIAS_SHARE: f64 = 0.8;
/// Noisy means often ask for a level that is not needed. A dear one waits until the standard error is this
/// share of the target, unless the bias is this multiple of it.
pub(crate) const DEAR_LEVEL_ERROR: f64 = 0.8;
const DEAR_LEVEL_BIAS: f64 = 2.0;
/// While sharper level means may yet show the bias to be small enough, the standard error is taken down to this
/// share of the target. A bias that is still half the target on the last level needs that.
pub(crate) const HOPEFUL_ERROR: f64 = 0.25;
/// A value that is still within this many errors of 0 after this much work is taken to be 0. Fewer paths
/// than these on level 0 need ten times the work, and so does a level 0 that is clearly not 0.
const ZERO_ERRORS: f64 = 4.0;
const ZERO_WORK: f64 = 3e8;
const ZERO_PATHS: f64 = 1e5;
/// Samples that are spread over the levels as planned have an error within this factor of the least.
const UNEVEN: f64 = 1.5;
/// The noise of the means raises the bias by at most so many standard errors, even at a slow rate: means that fall
/// by 5% a level leave a remainder of twenty times the last.
const NOISE_IN_BIAS: f64 = 20.0;
/// Below this many effective samples, a level's variance is not believed.
const FEW_EVENTS: f64 = 5.0;
/// Corrections with more kurtosis than this come from rare events, such as a payoff's jump, and those may
/// be rarer by this factor on the next level. A run that forgets this is up to 1.7 targets off in the mean square.
const SPIKY_KURTOSIS: f64 = 15.0;
const SPIKES_RARER: f64 = 4.0;
pub(crate) const PILOT_SAMPLES: u64 = 32;

/// One level, with a group counted as independent paths that have the same joint error.
struct Term {
    paths: f64,
    group: f64,
    /// The variance of the samples.
    seen: f64,
    /// A cautious variance, of which `unseen` will fade as samples are added.
    variance: f64,
    unseen: f64,
    /// The kurtosis seen, or the one suspected if the samples are too few to show it.
    kurtosis: f64,
    /// The size of the events that carry its variance.
    height: f64,
    cost: f64,
    /// That of its mean in the estimate, which is above 1 for the last if the bias is extrapolated.
    weight: f64,
}

impl Term {
    /// The variance that one of its paths brings to the estimate.
    fn weighted_variance(&self) -> f64 {
        self.weight * self.weight * self.variance
    }
}

/// A quantile as a run has it so far.
pub(crate) struct Reading {
    pub tail: Tail,
    pub estimate: f64,
    /// The error that the chances' errors make, and that of reading between two points.
    pub spread: f64,
    pub between: f64,
    /// In the quantile's own unit.
    pub target: f64,
    pub gap: Option<[f64; 2]>,
}

/// What is known of one output's error.
pub(crate) struct Errors<'h> {
    pub hierarchy: &'h dyn Hierarchy,
    pub output: usize,
    estimate: f64,
    /// The quantile that it decides, if the run is for one.
    pub reading: Option<Reading>,
    /// Whether that quantile would not reach its target with any number of samples.
    pub is_out_of_reach: bool,
    /// The error allowed. For a relative target it is cautious, and 0 until the value stands out from its error.
    pub target: f64,
    /// What it would be if the value were above the estimate by its error.
    loosest_target: f64,
    /// Whether only a relative target was given, and it is time to give up on it.
    pub near_zero: bool,
    /// See [`bias::is_not_falling`].
    not_falling: bool,
    terms: Vec<Term>,
    /// `None` if the bias cannot be judged yet.
    pub model: Option<BiasModel>,
    /// The bias that more levels would not remove.
    pub floor: f64,
    /// The number of levels that removes the rest, if there is one.
    exact_levels: Option<usize>,
}

impl<'h> Errors<'h> {
    fn assess(hierarchy: &'h dyn Hierarchy, levels: &Levels, state: &State, output: usize) -> Self {
        let exact_levels = hierarchy.exact_level(output).map(|level| level + 1);
        let sampled = state.levels.iter().zip(levels).take(exact_levels.unwrap_or(usize::MAX));
        let (mut terms, mut means, mut floor) =
            (Vec::<Term>::new(), Vec::new(), hierarchy.numerical_error(output));
        let (mut scale, goal, mut estimate) = (hierarchy.scale(output), state.target(output), 0.0);
        for (tally, level) in sampled.map(|(s, l)| (&s.tally, l)).take_while(|(t, _)| t.samples() > 1) {
            let (moments, spread) = (&tally.corrections[output], tally.fine[output].variance().sqrt());
            let (samples, group) = (moments.count() as f64, level.group().max(1) as f64);
            let (paths, seen) = (samples * group, moments.variance() * group);
            estimate += moments.mean();
            // With no scale and no variation, only a large sample earns trust.
            let guess = if spread > 0.0 { spread * group.sqrt() } else { 1e5 * goal.at(estimate) };
            let scale = *scale.get_or_insert(guess);
            // What a new level may have missed is at least what those before it have met.
            let height = terms.iter().skip(1).map(|term| term.height).fold(scale, f64::max);
            let missed = 2.0 * height * height / paths;
            let (doubt, kurtosis) = doubt(&terms, moments, group);
            // Groups may have removed variance that single paths still have.
            let comparable = terms.last().filter(|previous| previous.group == 1.0 || group > 1.0);
            let missed = comparable.map_or(missed, |previous| missed.min(previous.variance / 2.0));
            let unseen = level.unseen_variance(output, samples) * group + doubt * missed;
            let variance = cautious_variance(moments) * group + unseen;
            if !terms.is_empty() {
                let depths = [terms.len() - 1, terms.len()].map(|level| hierarchy.depth(level));
                let std_error = (variance / paths).sqrt().hypot(level.numerical_error(output));
                means.push(Mean { value: moments.mean(), std_error, depths });
            }
            floor += level.relative_error() * spread + level.numerical_error(output);
            let (height, cost) = ((moments.kurtosis() * seen).sqrt().max(0.0), level.cost() / group);
            terms.push(Term { paths, group, seen, variance, unseen, kurtosis, height, cost, weight: 1.0 });
        }
        let model = if exact_levels == Some(terms.len()) {
            Some(BiasModel::default())
        } else {
            let has_target = goal != Target::default();
            let may_extrapolate =
                has_target && hierarchy.quantile().is_none() && hierarchy.may_extrapolate(output);
            (!means.is_empty()).then(|| BiasModel::fit(&means, hierarchy.expected_alpha(), may_extrapolate))
        };
        let extrapolation = model.as_ref().and_then(BiasModel::extrapolation);
        if let (Some(extrapolation), Some(last)) = (extrapolation, terms.last_mut()) {
            estimate += extrapolation.remainder;
            last.weight += extrapolation.weight;
        }
        let not_falling = exact_levels != Some(terms.len()) && bias::is_not_falling(&means);
        let mut errors = Self {
            hierarchy,
            output,
            estimate,
            reading: None,
            is_out_of_reach: false,
            target: 0.0,
            loosest_target: 0.0,
            near_zero: false,
            not_falling,
            terms,
            model,
            floor,
            exact_levels,
        };
        let error = errors.std_error().hypot(errors.fitted_bias().max(0.0));
        errors.target = goal.at((estimate.abs() - error).max(0.0));
        errors.loosest_target = goal.at(estimate.abs() + error);
        if goal.rmse.is_none() && goal.relative.is_some() {
            // Samples that are all 0 give no scale, and more of them would be 0 too.
            let blank = estimate == 0.0 && error == 0.0 && hierarchy.scale(output).is_none();
            errors.near_zero = blank
                || (estimate.abs() < ZERO_ERRORS * error
                    && errors
                        .has_tried_hard(state.levels.first().map(|level| &level.tally.corrections[output])));
        }
        errors
    }

    pub(crate) fn is_pursued(&self) -> bool {
        !self.near_zero && !self.is_out_of_reach
    }

    /// Whether it is the bias that hides the value, and not the noise. A level may then tell it from 0.
    pub(crate) fn is_hidden_by_bias(&self) -> bool {
        self.near_zero && self.planning_bias(0, 0.0) > ZERO_ERRORS * self.std_error()
    }

    fn work_done(&self) -> f64 {
        self.terms.iter().map(|term| term.paths * term.cost).sum()
    }

    /// Σ √(variance × cost), whose square is the least work for a standard error of 1.
    fn root_work(&self) -> f64 {
        self.terms.iter().map(|term| (term.weighted_variance() * term.cost).sqrt()).sum()
    }

    fn has_tried_hard(&self, first: Option<&Moments>) -> bool {
        let looks_like_zero = first.zip(self.terms.first()).is_some_and(|(first, term)| {
            term.paths >= ZERO_PATHS && first.mean().abs() <= ZERO_ERRORS * first.std_error()
        });
        self.has_spent(if looks_like_zero { ZERO_WORK } else { 10.0 * ZERO_WORK })
    }

    /// Whether the error is what so much work leaves. A new level's first samples can raise it far above
    /// that, and a few more bring it down again, so nothing is given up then.
    fn has_spent(&self, work: f64) -> bool {
        self.work_done() >= work && self.std_error() <= UNEVEN * self.root_work() / work.sqrt()
    }

    /// How many levels enter the estimate.
    pub(crate) fn levels(&self) -> usize {
        self.terms.len()
    }

    pub(crate) fn std_error(&self) -> f64 {
        let variance =
            self.terms.iter().map(|term| term.weighted_variance() / term.paths).reduce(|a, b| a + b);
        variance.map_or(f64::NAN, f64::sqrt)
    }

    /// What the estimate takes the levels beyond the last to add up to.
    pub(crate) fn extrapolation(&self) -> f64 {
        self.model.as_ref().and_then(BiasModel::extrapolation).map_or(0.0, |found| found.remainder)
    }

    pub(crate) fn bias(&self) -> f64 {
        if self.not_falling { f64::NAN } else { self.fitted_bias() }
    }

    fn fitted_bias(&self) -> f64 {
        self.model.as_ref().map_or(f64::NAN, |model| model.bias(0.0) + self.floor)
    }

    /// What further samples may well bring the bias down to; infinite if it cannot be judged.
    pub(crate) fn least_bias(&self) -> f64 {
        let least = |model: &BiasModel| if model.is_seen { model.hopeful_bias(0.0) } else { 0.0 };
        self.model.as_ref().map_or(f64::INFINITY, least) + self.floor
    }

    fn is_exact(&self) -> bool {
        self.exact_levels == Some(self.terms.len())
    }

    /// The depth that `more` levels would add.
    fn further(&self, more: usize) -> f64 {
        let last = self.terms.len().saturating_sub(1);
        self.hierarchy.depth(last + more) - self.hierarchy.depth(last)
    }

    pub(crate) fn planning_bias(&self, more: usize, tolerance: f64) -> f64 {
        let Some(model) = &self.model else { return 0.0 };
        let rest = match self.exact_levels {
            Some(levels) if self.terms.len() + more >= levels => 0.0,
            _ if self.std_error() > tolerance => {
                // Doubt that comes from means which fit no rate is not noise, and no samples would remove it.
                let beyond_noise = model.bias(self.further(more)) - NOISE_IN_BIAS * self.std_error();
                model.firm_bias(self.further(more)).max(beyond_noise)
            }
            _ => model.bias(self.further(more)),
        };
        rest + self.floor
    }

    /// The work to reach `tolerance` with `more` levels, whose variances and costs are extrapolated.
    pub(crate) fn work(&self, more: usize, tolerance: f64) -> f64 {
        let mut weight = self.root_work();
        let mut pilots = 0.0;
        if let [_, .., last] = &self.terms[..] {
            // The last levels have few samples, so their rates are taken over several.
            let span = self.terms.len().saturating_sub(2).clamp(1, 4);
            let [first, end] = [self.terms.len() - 1 - span, self.terms.len() - 1];
            let (before, steps) =
                (&self.terms[first], self.hierarchy.depth(end) - self.hierarchy.depth(first));
            let rate = |ratio: f64| ratio.powf(steps.recip());
            let decay = rate((last.variance - last.unseen) / (before.variance - before.unseen)).min(1.0);
            let growth = rate(last.cost / before.cost).max(1.0);
            for step in (1..=more).map(|more| self.further(more)) {
                let cost = last.cost * growth.powf(step);
                weight += (last.variance * decay.powf(step) * cost).sqrt();
                pilots += PILOT_SAMPLES as f64 * last.group * cost;
            }
        }
        let bias = self.planning_bias(more, tolerance).min(LAST_BIAS_SHARE * tolerance);
        weight * weight / (tolerance * tolerance - bias * bias) + pilots
    }

    /// Whether the bias is mostly the noise of a last level that is noisier than the one before. A further level
    /// would be noisier still, so it is more samples that can tell.
    pub(crate) fn is_blurred(&self, tolerance: f64) -> bool {
        self.is_next_level_dear()
            && self.terms.last_chunk().is_some_and(|[before, last]| last.variance > before.variance)
            && self.model.as_ref().is_some_and(|model| !model.is_seen)
            && self.std_error() > HOPEFUL_ERROR * tolerance
    }

    fn is_next_level_dear(&self) -> bool {
        self.terms.len() >= self.hierarchy.cheap_levels()
    }

    pub(crate) fn needs_level(&self, tolerance: f64) -> bool {
        let bias = self.planning_bias(0, tolerance);
        let in_doubt = self.is_next_level_dear() && self.std_error() > DEAR_LEVEL_ERROR * tolerance;
        let share = if in_doubt { DEAR_LEVEL_BIAS } else { BIAS_SHARE };
        !self.is_exact()
            && (self.terms.len() < self.hierarchy.min_levels().max(2)
                || self.not_falling
                || (bias > share * tolerance && bias > 1.25 * self.floor && !self.is_blurred(tolerance)))
    }

    /// Samples for each level that bring the standard error to `std_error` at the least cost.
    pub(crate) fn allocate(&self, std_error: f64) -> impl Iterator<Item = f64> {
        let weight = self.root_work();
        self.terms.iter().map(move |term| {
            // The margin saves a trickle of tiny rounds at the end.
            let per_variance =
                1.005 * term.weight * weight / (std_error * std_error * (term.variance * term.cost).sqrt());
            // Unseen variance falls like 1/n, which makes the count the root of a quadratic.
            let (seen, unseen) = (per_variance * (term.variance - term.unseen), per_variance * term.unseen);
            let paths = (seen + (seen * seen + 4.0 * unseen * term.paths).sqrt()) / 2.0;
            if paths.is_nan() { 0.0 } else { (paths.min(16.0 * term.paths) / term.group).ceil() }
        })
    }
}

/// How likely it is, from 0 to 1, that a level's samples have missed the events that carry its variance,
/// and the kurtosis to assume. Samples that have missed them look perfectly healthy, so beyond the first
/// correction it is the level before that tells how many are needed.
fn doubt(earlier: &[Term], moments: &Moments, group: f64) -> (f64, f64) {
    let (paths, kurtosis) = (moments.count() as f64 * group, path_kurtosis(moments, group));
    let few_events = kurtosis.is_nan() || moments.count() as f64 / moments.kurtosis() < FEW_EVENTS;
    let [_, .., previous] = earlier else { return (1.0, kurtosis.min(paths)) };
    let suspected = SPIKES_RARER * (previous.kurtosis - SPIKY_KURTOSIS).max(0.0);
    let doubt = if few_events { 1.0 } else { (-paths / (3.0 * suspected)).exp() };
    (doubt, kurtosis.min(paths).max(if doubt > 0.2 { suspected } else { 0.0 }))
}

/// Spikes that show in the means of groups are rarer among single paths.
fn path_kurtosis(moments: &Moments, group: f64) -> f64 {
    moments.kurtosis() + (group - 1.0) * (moments.kurtosis() - SPIKY_KURTOSIS).max(0.0)
}

/// The sample variance, raised by its own standard error, and further if a few samples make it up. Without the second
/// margin, the error is a tenth larger where corrections are rare steps.
fn cautious_variance(moments: &Moments) -> f64 {
    let (kurtosis, samples) = (moments.kurtosis(), moments.count() as f64);
    let margin = ((kurtosis - 1.0).max(0.0) / samples).sqrt() + 4.0 * (kurtosis - 3.0).max(0.0) / samples;
    moments.variance() * (1.0 + margin.min(10.0))
}
