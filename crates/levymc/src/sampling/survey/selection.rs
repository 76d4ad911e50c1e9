//! Choosing the few proposals, and their shares, that leave the least variance.
//!
//! On a survey's paths, the second moment under any mixture of its proposals is known, and is convex in
//! the shares. Proposals are added one at a time, each time the one that lowers that moment most.

use super::{
    Survey,
    profile::{Profile, excess},
    single,
};
use crate::{error::Error, watch::Watch};
use levy_kernels::LANES;

/// The mixture is defensive: the true law keeps at least this share, so no weight is above 10.
const DEFENSIVE_SHARE: f64 = 0.1;
const MOST_PICKS: usize = 48;
/// The choice is good enough when every further proposal leaves this share of the moment.
const NEARLY_BEST: f64 = 0.975;
/// A new proposal starts with this share, and keeps the next: while one rare event is still not covered,
/// the proposals for the others seem not to matter.
const FIRST_SHARE: f64 = 0.1;
pub(crate) const LEAST_SHARE: f64 = 2e-3;
const ITERATIONS: usize = 4;

/// A proposal's place in the survey, and its share.
#[derive(Clone, Copy)]
pub(crate) struct Pick {
    pub index: usize,
    pub share: f64,
}

pub(crate) struct Selection {
    /// The first is the true law.
    pub picks: Vec<Pick>,
    /// The paths that the hardest output would need.
    pub paths_needed: f64,
    /// The same with the mixture that was to be improved on.
    pub paths_needed_before: f64,
}

struct Selector<'a> {
    survey: &'a Survey,
    /// For each output and path, the squared weighted value in units of the target.
    squares: Vec<Vec<f64>>,
    /// How much each output counts. The hardest come to count most.
    priorities: Vec<f64>,
    picks: Vec<Pick>,
}

/// How a mixture does on each path.
struct Standing {
    /// The path's share of the second moment.
    parts: Vec<f32>,
    /// One over the mixture's density.
    sparsity: Vec<f32>,
}

impl Standing {
    /// How fast the moment falls as the share of a proposal with these densities grows.
    fn slope(&self, densities: &[f32]) -> f64 {
        lane_sum([&self.parts, &self.sparsity, densities], |[part, sparsity, density]| {
            part * sparsity * density
        })
    }

    /// The share of the moment that is left if it joins the mixture.
    fn left_with(&self, densities: &[f32]) -> f64 {
        let share = FIRST_SHARE as f32;
        lane_sum([&self.parts, &self.sparsity, densities], |[part, sparsity, density]| {
            part / (1.0 - share + share * sparsity * density)
        })
    }
}

/// `before` holds the shares of the survey's first proposals in the best mixture so far.
pub(crate) fn select(
    survey: &Survey,
    profiles: &[Profile],
    before: &[f64],
    clock: &dyn Watch,
) -> Result<Selection, Error> {
    let squares_of = |(values, profile): (&Vec<f64>, &Profile)| {
        let excesses = values.iter().map(|&value| excess(value, profile.baseline));
        let square = |(excess, weight): (f64, &f64)| {
            if excess.abs() > profile.ceiling { 0.0 } else { (weight * excess / profile.tolerance).powi(2) }
        };
        excesses.zip(&survey.weights).map(square).collect()
    };
    let squares = survey.values.iter().zip(profiles).map(squares_of).collect();
    let picks = before.iter().enumerate().map(|(index, &share)| Pick { index, share }).collect();
    let mut selector = Selector { survey, squares, priorities: vec![1.0; profiles.len()], picks };
    let paths_needed_before = selector.greatest_moment();

    selector.picks = vec![Pick { index: 0, share: 1.0 }];
    let mut combined = selector.combined_squares();
    while selector.picks.len() < MOST_PICKS && selector.add_best(&combined) {
        clock.check()?;
        selector.balance(&combined);
        combined = selector.combined_squares();
    }
    selector.prune(&combined);
    Ok(Selection { paths_needed: selector.greatest_moment(), paths_needed_before, picks: selector.picks })
}

impl Selector<'_> {
    /// One over the mixture's density, on each path.
    fn sparsity(&self) -> Vec<f64> {
        let density = self.survey.density_of(self.picks.iter().map(|pick| (pick.index, pick.share)));
        density.into_iter().map(|density| density.max(1e-100).recip()).collect()
    }

    /// Each output's second moment.
    fn moments(&self) -> Vec<f64> {
        let sparsity = self.sparsity();
        self.squares.iter().map(|squares| moment(squares, &sparsity)).collect()
    }

    fn greatest_moment(&self) -> f64 {
        self.moments().into_iter().fold(0.0, f64::max)
    }

    fn combined_squares(&mut self) -> Vec<f64> {
        let (moments, mut combined) = (self.moments(), vec![0.0; self.survey.weights.len()]);
        let hardest = moments.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        self.priorities
            .iter_mut()
            .zip(moments)
            .for_each(|(priority, moment)| *priority *= (moment / hardest).max(0.25).sqrt());
        let highest = self.priorities.iter().copied().fold(0.0, f64::max);
        for (priority, squares) in self.priorities.iter_mut().zip(&self.squares) {
            *priority = (*priority / highest).max(1e-3);
            combined.iter_mut().zip(squares).for_each(|(sum, square)| *sum += *priority * square);
        }
        combined
    }

    fn standing(&self, combined: &[f64]) -> Standing {
        let sparsity = self.sparsity();
        let total = (moment(combined, &sparsity) * combined.len() as f64).max(f64::MIN_POSITIVE);
        Standing {
            parts: combined
                .iter()
                .zip(&sparsity)
                .map(|(square, sparsity)| single(square * sparsity / total))
                .collect(),
            sparsity: sparsity.iter().map(|sparsity| sparsity.min(1e19) as f32).collect(),
        }
    }

    /// Returns whether any proposal was worth adding. The slope of the moment would be no guide: it is
    /// steepest for proposals that go far beyond the paths that matter.
    fn add_best(&mut self, combined: &[f64]) -> bool {
        let standing = self.standing(combined);
        let left =
            Vec::from_iter(self.survey.densities.iter().map(|densities| standing.left_with(densities)));
        let is_new = |index: &usize| self.picks.iter().all(|pick| pick.index != *index);
        let best = (0..left.len()).filter(is_new).min_by(|&a, &b| left[a].total_cmp(&left[b]));
        let Some(index) = best.filter(|&best| 0.0 < left[best] && left[best] < NEARLY_BEST) else {
            return false;
        };
        self.picks.push(Pick { index, share: FIRST_SHARE });
        self.normalise();
        true
    }

    /// Moves the shares towards those at which all the picks gain alike.
    fn balance(&mut self, combined: &[f64]) {
        for _ in 0..ITERATIONS {
            let standing = self.standing(combined);
            let gains = Vec::from_iter(
                self.picks.iter().map(|pick| standing.slope(&self.survey.densities[pick.index])),
            );
            let greatest = gains.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            self.picks
                .iter_mut()
                .zip(gains)
                .for_each(|(pick, gain)| pick.share *= (gain / greatest).sqrt().max(0.3));
            self.normalise();
        }
    }

    /// Drops the picks that later ones have made needless.
    fn prune(&mut self, combined: &[f64]) {
        let allowed = moment(combined, &self.sparsity()) / NEARLY_BEST;
        for place in (1..self.picks.len()).rev() {
            let kept = self.picks.clone();
            self.picks.remove(place);
            self.normalise();
            if moment(combined, &self.sparsity()) > allowed {
                self.picks = kept;
            }
        }
        self.balance(combined);
    }

    fn normalise(&mut self) {
        let [true_law, others @ ..] = &mut self.picks[..] else { return };
        let rest: f64 = others.iter().map(|pick| pick.share).sum();
        true_law.share = (true_law.share / (true_law.share + rest)).max(DEFENSIVE_SHARE);
        others
            .iter_mut()
            .for_each(|pick| pick.share = (pick.share * (1.0 - true_law.share) / rest).max(LEAST_SHARE));
    }
}

fn moment(squares: &[f64], sparsity: &[f64]) -> f64 {
    squares.iter().zip(sparsity).map(|(square, sparsity)| square * sparsity).sum::<f64>()
        / squares.len() as f64
}

/// The sum of a term over the paths, in an order that the compiler can vectorise.
fn lane_sum<const N: usize>(columns: [&[f32]; N], term: impl Fn([f32; N]) -> f32) -> f64 {
    let (columns, mut sums) = (columns.map(|column| column.as_chunks::<LANES>().0), [0.0; LANES]);
    for block in 0..columns[0].len() {
        let blocks = columns.map(|column| &column[block]);
        (0..LANES).for_each(|lane| sums[lane] += term(blocks.map(|block| block[lane])));
    }
    sums.iter().map(|&sum| f64::from(sum)).sum()
}
