//! Simple changes of the normal scores' law that lead to where some [particles](super::particles) lie.
//!
//! As in the cross-entropy method (Rubinstein 1997), the best shift is the particles' mean. But noise in each of many
//! scores would ruin the weights, so the mean is fitted with a few flat legs, by binary segmentation. An event may have
//! several parts, so that is also done for each cluster of the particles.

use std::ops::Range;

const CLUSTERS: usize = 4;
const FEWEST_IN_A_CLUSTER: usize = 6;
const CLUSTERING_ROUNDS: usize = 6;
/// A guide is given after each of these numbers of cuts. The survey shows which is best.
const CUTS: [usize; 4] = [0, 2, 5, 12];
/// A leg or a cut must add at least this to the squared length of the shift, whatever the noise.
const LEAST_GAIN: f64 = 0.05;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Guide {
    /// Moves each run of one driver's scores by so many deviations in all. The runs are in order, and apart.
    Shift(Vec<(Range<usize>, f64)>),
    /// Multiplies a run of scores by a factor.
    Spread(Range<usize>, f64),
}

/// From each particle's scores, and the mean square of each score. Each driver has this many `steps`.
pub(super) fn fit(particles: &[Vec<f64>], squares: &[f64], steps: usize) -> Vec<Guide> {
    let mut guides = Vec::new();
    for centre in [centres(particles, 1), centres(particles, CLUSTERS)].concat() {
        guides.extend(shifts(&centre, steps));
    }
    guides.extend(spreads(squares, steps));
    guides.dedup();
    guides
}

/// By Lloyd's algorithm, from the particles that are furthest apart.
fn centres(particles: &[Vec<f64>], count: usize) -> Vec<Vec<f64>> {
    let distance = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
    let nearest = |centres: &[Vec<f64>], particle: &[f64]| {
        let all = centres.iter().map(|centre| distance(centre, particle)).enumerate();
        all.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.0))
    };
    let mut centres = vec![particles[0].clone()];
    while centres.len() < count {
        let apart = particles.iter().map(|particle| (nearest(&centres, particle).1, particle));
        let furthest = apart.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, particle)| particle.clone());
        centres.extend(furthest);
    }
    for _ in 0..CLUSTERING_ROUNDS {
        let mut clusters = vec![Vec::new(); centres.len()];
        particles.iter().for_each(|particle| clusters[nearest(&centres, particle).0].push(particle));
        clusters.retain(|members| members.len() >= FEWEST_IN_A_CLUSTER);
        let mean = |members: &Vec<&Vec<f64>>| {
            let of_score =
                |score: usize| members.iter().map(|member| member[score]).sum::<f64>() / members.len() as f64;
            Vec::from_iter((0..members[0].len()).map(of_score))
        };
        centres = clusters.iter().map(mean).collect();
    }
    centres
}

/// The sum over a run, in deviations of that sum.
fn strength(values: &[f64], run: &Range<usize>) -> f64 {
    values[run.clone()].iter().sum::<f64>() / (run.len() as f64).sqrt()
}

/// The variance of the noise in each value, from the median change between neighbours; 0 if they are few.
fn noise(values: &[f64], steps: usize) -> f64 {
    let pairs = values.chunks(steps).filter(|_| steps >= 8).flat_map(|driver| driver.windows(2));
    let mut squares = Vec::from_iter(pairs.map(|pair| (pair[1] - pair[0]).powi(2)));
    squares.sort_by(f64::total_cmp);
    // The median of the square of a difference of two standard normals.
    squares.get(squares.len() / 2).map_or(0.0, |median| median / 0.91)
}

/// The runs after each cut in turn, from one for each driver. Each cut is the one that gains most.
fn segmentations(values: &[f64], steps: usize, most_cuts: usize) -> Vec<Vec<Range<usize>>> {
    let least = LEAST_GAIN.max(2.0 * (values.len() as f64).ln() * noise(values, steps));
    let best_cut = |(place, run): (usize, &Range<usize>)| {
        let (total, length, mut sum) = (values[run.clone()].iter().sum::<f64>(), run.len() as f64, 0.0);
        let gains = (1..run.len()).map(|before| {
            sum += values[run.start + before - 1];
            let share = before as f64 / length;
            ((sum - share * total).powi(2) / (length * share * (1.0 - share)), place, run.start + before)
        });
        gains.max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let mut runs = Vec::from_iter((0..values.len()).step_by(steps).map(|first| first..first + steps));
    let mut all = vec![runs.clone()];
    while all.len() <= most_cuts {
        let best = runs.iter().enumerate().filter_map(best_cut).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, place, cut)) = best.filter(|best| best.0 > least) else { break };
        runs.insert(place + 1, cut..runs[place].end);
        runs[place].end = cut;
        all.push(runs.clone());
    }
    all
}

fn shifts(centre: &[f64], steps: usize) -> Vec<Guide> {
    let (all, least) =
        (segmentations(centre, steps, CUTS[CUTS.len() - 1]), LEAST_GAIN.max(4.0 * noise(centre, steps)));
    let guide = |cuts: usize| {
        let legs = all[cuts.min(all.len() - 1)].iter().map(|run| (run.clone(), strength(centre, run)));
        let legs = Vec::from_iter(legs.filter(|(_, strength)| strength * strength > least));
        (legs.iter().map(|(_, strength)| strength * strength).sum::<f64>() > 1.0)
            .then_some(Guide::Shift(legs))
    };
    CUTS.into_iter().filter_map(guide).collect()
}

/// For all the scores, and for the run whose squares stand out most.
fn spreads(squares: &[f64], steps: usize) -> Vec<Guide> {
    // The square of a standard normal has the variance 2.
    let excesses = Vec::from_iter(squares.iter().map(|square| (square - 1.0) / 2f64.sqrt()));
    let size = |run: &Range<usize>| strength(&excesses, run).abs();
    let runs = segmentations(&excesses, steps, 2).concat();
    let best = runs.into_iter().max_by(|a, b| size(a).total_cmp(&size(b)));
    let guide = |run: Range<usize>| {
        let variance = squares[run.clone()].iter().sum::<f64>() / run.len() as f64;
        Guide::Spread(run, variance.sqrt())
    };
    best.into_iter()
        .chain(std::iter::once(0..squares.len()))
        .filter(|run| size(run) > 1.0)
        .map(guide)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Particles about each of some shifts of 64 scores, with a little noise.
    fn about(shifts: &[fn(usize) -> f64]) -> Vec<Vec<f64>> {
        let noise = |place: usize| 0.1 * ((place * place) as f64).sin();
        let particle =
            |place: usize| (0..64).map(|i| shifts[place % shifts.len()](i) + noise(64 * place + i)).collect();
        (0..60).map(particle).collect()
    }

    fn has_leg(guides: &[Guide], run: Range<usize>, strength: f64) -> bool {
        guides.iter().any(|guide| {
            matches!(guide, Guide::Shift(legs) if legs.len() == 1 && legs[0].0 == run && (legs[0].1 - strength).abs() < 0.1)
        })
    }

    #[test]
    fn each_part_of_an_event_gets_a_shift_of_its_own() {
        let particles = about(&[|i| if i >= 60 { 2.0 } else { 0.0 }, |i| if i < 9 { -1.0 } else { 0.0 }]);
        let guides = fit(&particles, &[1.0; 64], 32);
        assert!(has_leg(&guides, 60..64, 4.0) && has_leg(&guides, 0..9, -3.0), "{guides:?}");
    }

    #[test]
    fn large_squares_get_a_spread_and_noise_gets_nothing() {
        let squares = Vec::from_iter((0..64).map(|i| if (16..48).contains(&i) { 2.25 } else { 1.0 }));
        assert_eq!(fit(&about(&[|_| 0.0]), &squares, 64)[0], Guide::Spread(16..48, 1.5));
        assert_eq!(fit(&about(&[|_| 0.0]), &[1.0; 64], 64), []);
    }
}
