//! The proposals that a survey draws from when it knows nothing of the functionals.

use super::{
    Shape,
    mixture::{Leg, Proposal, SPIKES},
};
use crate::sampling::Group;
use std::ops::Range;

const WHOLE_STRENGTHS: [f64; 9] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0];
const WINDOW_STRENGTHS: [f64; 5] = [2.0, 3.5, 5.0, 6.5, 8.0];
const CLIMB_STRENGTHS: [f64; 4] = [3.0, 4.5, 6.0, 7.5];
/// The drifts up and down of a path that reaches a rare extreme and comes back.
const RETURNS: [(f64, f64); 8] =
    [(3.0, 3.0), (5.0, 5.0), (7.0, 7.0), (9.0, 9.0), (6.0, 3.0), (3.0, 6.0), (9.0, 5.0), (5.0, 9.0)];
const TURN_STRENGTHS: [f64; 3] = [1.5, 3.5, 5.5];
/// The mean numbers of spikes in a path. The more there are, the lower they need be.
const SPIKE_COUNTS: [(f64, f64); 3] = [(1.0, 8.0), (2.5, 6.0), (8.0, 2.0)];
const MIXED_SPIKE_COUNTS: [f64; 2] = [1.5, 3.0];
const HIGHEST_CHANCE: f64 = 0.8;

pub(super) fn groups(shape: &Shape) -> Vec<Group<Proposal>> {
    let groups = [
        (0.3, vec![Proposal::Legs(Vec::new())]),
        (0.2, moves(&[Range { start: 0, end: shape.count }], &WHOLE_STRENGTHS)),
        (0.2, moves(&shape.windows, &WINDOW_STRENGTHS)),
        (0.3, climbs(&shape.climbs)),
        (0.25, returns(&shape.climbs)),
        (0.1, turns(&shape.turns, shape.count)),
        (0.2, spikes(shape.count)),
    ];
    groups.map(|(share, proposals)| Group { share, proposals }).into()
}

fn signed(strengths: &[f64]) -> impl Iterator<Item = f64> {
    strengths.iter().flat_map(|&strength| [strength, -strength])
}

fn moves(windows: &[Range<usize>], strengths: &[f64]) -> Vec<Proposal> {
    let in_window = |window: &Range<usize>| {
        Vec::from_iter(
            signed(strengths).map(|strength| Proposal::Legs(vec![Leg { pieces: window.clone(), strength }])),
        )
    };
    windows.iter().flat_map(in_window).collect()
}

fn climbs(shares: &[f64]) -> Vec<Proposal> {
    shares
        .iter()
        .flat_map(|&longest| {
            signed(&CLIMB_STRENGTHS).map(move |strength| Proposal::Climb { longest, strength, back: 0.0 })
        })
        .collect()
}

/// Sticks have no order in time, so a path that turns has some going each way.
fn returns(shares: &[f64]) -> Vec<Proposal> {
    let of_share =
        |&longest: &f64| RETURNS.map(|(strength, down)| Proposal::Climb { longest, strength, back: -down });
    shares.iter().take(1).flat_map(of_share).collect()
}

/// Paths that go one way and then the other, as a knock-in needs.
fn turns(places: &[usize], count: usize) -> Vec<Proposal> {
    let mut turns = Vec::new();
    for (&place, out) in places.iter().flat_map(|place| signed(&TURN_STRENGTHS).map(move |out| (place, out)))
    {
        turns.extend(TURN_STRENGTHS.map(|back| {
            let back = Leg { pieces: place..count, strength: -back * out.signum() };
            Proposal::Legs(vec![Leg { pieces: 0..place, strength: out }, back])
        }));
    }
    turns
}

fn spikes(count: usize) -> Vec<Proposal> {
    let with =
        |spikes: f64, which| Proposal::Spikes { chance: (spikes / count as f64).min(HIGHEST_CHANCE), which };
    let mut all = Vec::new();
    for (spikes, highest) in SPIKE_COUNTS.into_iter().filter(|(spikes, _)| *spikes < count as f64) {
        all.extend(
            (0..SPIKES.len())
                .filter(|&which| SPIKES[which].abs() <= highest)
                .map(|which| with(spikes, Some(which))),
        );
    }
    all.extend(MIXED_SPIKE_COUNTS.into_iter().filter(|_| count > 1).map(|spikes| with(spikes, None)));
    all
}
