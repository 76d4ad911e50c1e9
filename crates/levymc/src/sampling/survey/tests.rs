//! Profiles and selections on a made-up survey of one standard normal, whose paths lie evenly over ±8.

use super::{Profile, Survey, select, single};
use crate::watch::Unhurried;
use mlmc_core::Target;
use std::f64::consts::{SQRT_2, TAU};

const PATHS: usize = 8192;
/// The means of the proposals. The first is the true law.
const SHIFTS: [f64; 7] = [0.0, -4.0, -2.0, 1.0, 2.0, 4.0, 6.0];

fn survey(payoffs: &[&dyn Fn(f64) -> f64]) -> Survey {
    // The stride spreads the first few, on which the median is found.
    let points = Vec::from_iter(
        (0..PATHS).map(|path| 16.0 * ((path * 5063 % PATHS) as f64 + 0.5) / PATHS as f64 - 8.0),
    );
    let density =
        |shift: f64| points.iter().map(move |x| 16.0 * (-(x - shift).powi(2) / 2.0).exp() / TAU.sqrt());
    Survey {
        weights: density(0.0).collect(),
        values: payoffs.iter().map(|payoff| points.iter().map(|&x| payoff(x)).collect()).collect(),
        densities: SHIFTS.iter().map(|&shift| density(shift).map(single).collect()).collect(),
        ..Survey::default()
    }
}

fn profiles(survey: &Survey, target: Target) -> Vec<Profile> {
    let plain = |values: &Vec<f64>| Profile::new(values, &survey.weights, &survey.weights, None, target);
    survey.values.iter().map(plain).collect()
}

fn profile(payoff: impl Fn(f64) -> f64, target: Target) -> Profile {
    profiles(&survey(&[&payoff]), target).remove(0)
}

fn tail(level: f64) -> f64 {
    libm::erfc(level / SQRT_2) / 2.0
}

#[test]
fn a_profile_has_the_variance_and_the_spread_of_the_true_law() {
    for (mean, deviation) in [(0.0, 1.0), (1e6, 3.0), (-2e-9, 1e-9)] {
        let found = profile(|x| mean + deviation * x, Target::rmse(deviation / 100.0));
        assert!((found.variance / deviation.powi(2) - 1.0).abs() < 0.01);
        assert!((found.spread / deviation / (4.0 / TAU).sqrt() - 1.0).abs() < 0.01);
        assert!((found.paths_needed() / 1e4 - 1.0).abs() < 0.01);
        assert!(!found.is_noisy && !found.rests_on_outliers && !found.reaches_edge);
    }
}

#[test]
fn a_rare_event_counts_until_the_paths_are_enough_to_have_met_it() {
    for level in [3.0, 4.0, 5.0] {
        let (chance, found) =
            (tail(level), profile(|x| f64::from(x > level), Target::rmse(tail(level) / 10.0)));
        assert!((found.variance / chance - 1.0).abs() < 0.01 && (found.scale - 1.0).abs() < 0.01);
        assert!(found.unseen_variance(0.1 / chance) > 0.9 * chance);
        assert!(found.unseen_variance(20.0 / chance) < 1e-3 * chance);
        assert!((1.0..100.0).contains(&(found.fewest_paths() * chance)));
    }
}

#[test]
fn an_event_too_rare_to_matter_adds_no_variance() {
    let found = profile(|x| x + 1e6 * f64::from(x > 7.0), Target::rmse(0.01));
    // It would add 1.3, but only 1.3e-6 to the mean.
    assert!((found.variance - 1.0).abs() < 0.01);
}

#[test]
fn failures_are_counted_and_leave_the_rest_as_it_is() {
    let found = profile(|x| if x > 7.0 { f64::NAN } else { x }, Target::rmse(0.01));
    assert_eq!(found.failures, 1.0 / 16.0);
    assert!((found.variance - 1.0).abs() < 0.01);
}

/// The share of each proposal, and the gain over the true law.
fn selected(payoffs: &[&dyn Fn(f64) -> f64]) -> ([f64; SHIFTS.len()], f64) {
    let survey = survey(payoffs);
    let selection = select(&survey, &profiles(&survey, Target::relative(0.01)), &[1.0], &Unhurried).unwrap();
    let mut shares = [0.0; SHIFTS.len()];
    selection.picks.iter().for_each(|pick| shares[pick.index] = pick.share);
    assert!((shares.iter().sum::<f64>() - 1.0).abs() < 1e-9);
    (shares, selection.paths_needed_before / selection.paths_needed)
}

#[test]
fn the_proposal_that_is_centred_on_an_event_gets_most_and_the_true_law_keeps_a_tenth() {
    for (place, level) in [(1, -4.0), (5, 4.0), (6, 6.0)] {
        let (shares, gain) = selected(&[&|x| f64::from(x / level > 1.0)]);
        assert!(shares[place] > 0.7 && shares[0] > 0.099, "{level}: {shares:?}");
        assert!(gain > 0.05 / tail(f64::abs(level)), "{level}: {gain}");
    }
}

#[test]
fn events_on_both_sides_are_both_covered() {
    let (up, down) = (|x: f64| f64::from(x > 4.0), |x: f64| f64::from(x < -4.0));
    for (shares, gain) in [selected(&[&up, &down]), selected(&[&|x| up(x) + down(x)])] {
        assert!(shares[1] > 0.3 && shares[5] > 0.3 && gain > 500.0, "{shares:?}, {gain}");
    }
}
