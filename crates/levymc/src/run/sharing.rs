//! Which functionals share their paths.

use super::{method::Method, part::Part};
use crate::{
    problem::{Output, Problem},
    sampling::Demands,
};
use serde_json::json;

/// More on the same paths would save nothing, and surveys would hold too many values.
const MOST_IN_A_GROUP: usize = 1000;
/// Roughly the work of planning a part, and of an ordinary output with its controls on one path.
const PLAN_WORK: f64 = 6e7;
const OUTPUT_COST: f64 = 1.5;

/// Those that end together and have the same dates. Other dates would only make each other's paths longer.
pub(super) fn groups(
    problem: &Problem,
    places: impl IntoIterator<Item = usize>,
    method: Method,
) -> Vec<Vec<usize>> {
    let times = |Output { needs, .. }: &Output| {
        let mut dates = Vec::from_iter(needs.all_dates());
        dates.dedup();
        matches!(method, Method::Engine(_))
            .then(|| json!([dates, needs.window.filter(|_| needs.is_continuous())]).to_string())
    };
    let groups = problem.grouped(places, times);
    groups.iter().flat_map(|group| group.chunks(MOST_IN_A_GROUP)).map(Vec::from).collect()
}

/// The hard outputs of a part and the rest, if they would take less work apart.
pub(super) fn split(part: &Part) -> Option<[Vec<usize>; 2]> {
    let facts = &part.scheme()?.facts;
    let (Demands { work, path_cost }, outputs) = (&facts.demands, &facts.problem.outputs);
    let mut order = Vec::from_iter(0..work.len());
    order.sort_by(|&a, &b| work[b].total_cmp(&work[a]));
    let share = |&index: &usize| (OUTPUT_COST + outputs[index].further_cost) / path_cost;
    let (most, all) = (work[*order.first()?], order.iter().map(share).sum::<f64>());

    // The easy ones stop early, but then need paths of their own.
    let (mut best, mut easy_share) = ((PLAN_WORK, None), all);
    for hard in 1..order.len() {
        easy_share -= share(&order[hard - 1]);
        let next = work[order[hard]];
        let saved = most * easy_share.min(1.0) - next * (1.0 - (all - easy_share)).max(easy_share).min(1.0);
        if saved > best.0 {
            best = (saved, Some(hard));
        }
    }
    let (hard, easy) = order.split_at(best.1?);
    Some([hard, easy].map(|indices| {
        let mut places = Vec::from_iter(indices.iter().map(|&index| part.outputs[index]));
        places.sort_unstable();
        places
    }))
}
