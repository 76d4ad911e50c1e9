//! Which functionals share their paths.

use super::{method::Method, part::Part};
use crate::{
    problem::{Output, Problem},
    sampling::{Demands, PLAN_WORK},
};
use serde_json::json;

/// More on the same paths would save nothing, and surveys would hold too many values.
const MOST_IN_A_GROUP: usize = 1000;
/// Roughly the work of an ordinary output on one path.
const OUTPUT_COST: f64 = 0.7;

/// Those that end together and have the same dates. Other dates would only make each other's paths longer.
/// Only a general method draws several paths of a system together.
pub(super) fn groups(
    problem: &Problem,
    places: impl IntoIterator<Item = usize>,
    method: Method,
) -> Vec<Vec<usize>> {
    let times = |Output { needs, model, .. }: &Output| {
        let mut dates = Vec::from_iter(needs.all_dates());
        dates.dedup();
        let times = matches!(method, Method::Engine(_))
            .then(|| json!([dates, needs.window.filter(|_| needs.is_continuous())]).to_string());
        (times, (!method.is_general()).then(|| model.key()))
    };
    let groups = problem.grouped(places, times);
    groups.iter().flat_map(|group| group.chunks(MOST_IN_A_GROUP)).map(Vec::from).collect()
}

/// The hard outputs of a part and the rest, if they would take less work apart.
pub(super) fn split(part: &Part) -> Option<[Vec<usize>; 2]> {
    let facts = &part.scheme()?.facts;
    let Demands { work, path_cost } = &facts.demands;
    let shares = facts.problem.outputs.iter().map(|output| (OUTPUT_COST + output.further_cost) / path_cost);
    let groups = hard_and_easy(work, &Vec::from_iter(shares))?;
    Some(groups.map(|indices| {
        let mut places = Vec::from_iter(indices.iter().map(|&index| part.outputs[index]));
        places.sort_unstable();
        places
    }))
}

/// From the `work` of a run that each output would decide, and its share of the cost of a path.
fn hard_and_easy(work: &[f64], shares: &[f64]) -> Option<[Vec<usize>; 2]> {
    let mut order = Vec::from_iter(0..work.len());
    order.sort_by(|&a, &b| work[b].total_cmp(&work[a]));
    let most = work[*order.first()?];
    let all: f64 = order.iter().map(|&index| shares[index]).sum();

    // The easy ones stop early, but then need paths of their own.
    let (mut most_saved, mut best_count, mut easy_share) = (PLAN_WORK, None, all);
    for count in 1..order.len() {
        easy_share -= shares[order[count - 1]];
        let of_own_paths = (1.0 - (all - easy_share)).max(easy_share).min(1.0);
        let saved = most * easy_share.min(1.0) - work[order[count]] * of_own_paths;
        if saved > most_saved {
            most_saved = saved;
            best_count = Some(count);
        }
    }
    let (hard, easy) = order.split_at(best_count?);
    Some([hard.into(), easy.into()])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn easy_outputs_leave_a_long_run_that_they_would_slow() {
        let work = [1e7, 1e10, 1e7, 9e9];
        assert_eq!(hard_and_easy(&work, &[0.2; 4]), Some([vec![1, 3], vec![0, 2]]));
        assert_eq!(hard_and_easy(&[1e7, f64::INFINITY], &[1e-6; 2]), Some([vec![1], vec![0]]));
    }

    #[test]
    fn they_stay_where_a_second_plan_would_cost_more_than_it_saves() {
        assert_eq!(hard_and_easy(&[1e7, 1e10], &[1e-3; 2]), None);
        assert_eq!(hard_and_easy(&[1e5, 1e8], &[0.4; 2]), None);
        assert_eq!(hard_and_easy(&[1e10; 3], &[0.2; 3]), None);
        assert_eq!(hard_and_easy(&[], &[]), None);
    }
}
