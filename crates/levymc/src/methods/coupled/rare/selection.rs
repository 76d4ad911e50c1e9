//! Choosing the few distortions, and their shares, that leave the least variance.
//!
//! On a survey's paths, the second moment under any mixture of its distortions is known, and is convex in
//! the shares. Distortions are added one at a time, each where it lowers that moment fastest.

use super::{
    profile::{Profile, excess},
    survey::Survey,
};
use levy_kernels::LANES;

/// The true law keeps at least this share, so no weight is above 10.
const TRUE_SHARE: f64 = 0.1;
const MOST_PICKS: usize = 48;
/// The choice is good enough when no distortion beats the mixture by this factor.
const NEARLY_BEST: f64 = 1.15;
/// A new distortion starts with this share, and is dropped again if it falls below the next.
const FIRST_SHARE: f64 = 0.1;
const LEAST_SHARE: f64 = 2e-3;
const ITERATIONS: usize = 6;

/// A distortion's place in the survey, and its share.
#[derive(Clone, Copy)]
pub(super) struct Pick {
    pub index: usize,
    pub share: f64,
}

pub(super) struct Selection {
    /// The first is the true law.
    pub picks: Vec<Pick>,
    /// The paths that the hardest output would need.
    pub paths_needed: f64,
}

struct Selector<'a> {
    survey: &'a Survey,
    /// For each output and path, the squared weighted value in units of the target.
    squares: Vec<Vec<f64>>,
    /// How much each output counts. The hardest come to count most.
    priorities: Vec<f64>,
    picks: Vec<Pick>,
}

pub(super) fn select(survey: &Survey, profiles: &[Profile]) -> Selection {
    let squares_of = |(values, profile): (&Vec<f64>, &Profile)| {
        let excesses = values.iter().map(|&value| excess(value, profile.baseline));
        let square = |(excess, weight): (f64, &f64)| {
            if excess.abs() > profile.ceiling { 0.0 } else { (weight * excess / profile.tolerance).powi(2) }
        };
        excesses.zip(&survey.weights).map(square).collect()
    };
    let squares = survey.values.iter().zip(profiles).map(squares_of).collect();
    let picks = vec![Pick { index: 0, share: 1.0 }];
    let mut selector = Selector { survey, squares, priorities: vec![1.0; profiles.len()], picks };
    for _ in 0..MOST_PICKS {
        let combined = selector.combined_squares();
        selector.balance(&combined);
        if !selector.add_best(&combined) {
            break;
        }
        selector.balance(&combined);
    }
    let paths_needed = selector.moments().into_iter().fold(0.0, f64::max);
    Selection { picks: selector.picks, paths_needed }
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
        let moment = |squares: &Vec<f64>| {
            squares.iter().zip(&sparsity).map(|(square, sparsity)| square * sparsity).sum::<f64>()
        };
        self.squares.iter().map(|squares| moment(squares) / sparsity.len() as f64).collect()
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

    /// How fast the moment falls as the density on each path grows, up to a factor.
    fn needs(&self, combined: &[f64]) -> Vec<f32> {
        let needs = Vec::from_iter(
            self.sparsity().iter().zip(combined).map(|(sparsity, square)| square * sparsity * sparsity),
        );
        let greatest = needs.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        needs
            .iter()
            .map(|need| need / greatest)
            .map(|need| if need > 1e-15 { need as f32 } else { 0.0 })
            .collect()
    }

    /// How fast it falls as one distortion's share grows.
    fn gain(&self, index: usize, needs: &[f32]) -> f64 {
        let mut sums = [0.0; LANES];
        for (densities, needs) in
            self.survey.densities[index].as_chunks::<LANES>().0.iter().zip(needs.as_chunks::<LANES>().0)
        {
            (0..LANES).for_each(|lane| sums[lane] += densities[lane] * needs[lane]);
        }
        sums.iter().map(|&sum| f64::from(sum)).sum()
    }

    /// Returns whether any distortion was worth adding.
    fn add_best(&mut self, combined: &[f64]) -> bool {
        let needs = self.needs(combined);
        let gains = Vec::from_iter((0..self.survey.densities.len()).map(|index| self.gain(index, &needs)));
        let present = self.picks.iter().map(|pick| gains[pick.index]).fold(0.0, f64::max);
        let best = (0..gains.len()).max_by(|&a, &b| gains[a].total_cmp(&gains[b]));
        let Some(index) = best.filter(|&best| gains[best] > NEARLY_BEST * present) else { return false };
        self.picks.push(Pick { index, share: FIRST_SHARE });
        self.normalise();
        true
    }

    /// Moves the shares towards those at which all the picks gain alike.
    fn balance(&mut self, combined: &[f64]) {
        for _ in 0..ITERATIONS {
            let needs = self.needs(combined);
            let gains = Vec::from_iter(self.picks.iter().map(|pick| self.gain(pick.index, &needs)));
            let greatest = gains.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            self.picks
                .iter_mut()
                .zip(gains)
                .for_each(|(pick, gain)| pick.share *= (gain / greatest).sqrt().max(0.3));
            self.normalise();
        }
        self.picks.retain(|pick| pick.share >= LEAST_SHARE);
        self.normalise();
    }

    fn normalise(&mut self) {
        let [true_law, others @ ..] = &mut self.picks[..] else { return };
        let rest: f64 = others.iter().map(|pick| pick.share).sum();
        true_law.share = (true_law.share / (true_law.share + rest)).max(TRUE_SHARE);
        others.iter_mut().for_each(|pick| pick.share *= (1.0 - true_law.share) / rest);
    }
}
