//! Drawing back a state that is so far out that a step would throw it further, as with a noise of y² or a drift of −y³.
//!
//! Explicit schemes diverge on such equations (Hutzenthaler, Jentzen and Kloeden 2011), though the solution does not
//! explode. As in the projected schemes of Beyn, Isaak and Kruse (2016), a state is kept within a range that grows as
//! the step falls, so the levels remove the bias. Here the range is where
//!
//! ```text
//! |noise| √h + (the drift towards 0) h ≤ 0.6 |y|
//! ```
//!
//! A drift away from 0 does not count, so a true explosion still overflows. Truncating the step instead would keep a
//! martingale's mean, which is wrong for a strict local martingale.

use super::{
    Table,
    work::{LENGTH, Work},
};
use crate::{
    model::{Driven, Equations, Field},
    paths::Motion,
};
use levy_kernels::{LANES, Lanes};
use mlmc_core::BoxError;

/// With a larger move than this share of the state, Milstein's step may change its sign.
const LARGEST_MOVE: f64 = 0.6;
/// A state is drawn back by this factor at a time, for as long as that lowers the share by the next.
const SHRINK: f64 = 0.8;
const GAIN: f64 = 0.97;
const MOST_ROUNDS: usize = 1200;
/// Coefficients are tried this many times further out than a state starts, and ten times that.
const FAR: f64 = 100.0;

/// The states with a coefficient that grows faster than they do, at the start, the middle or the end of the horizon.
pub(super) fn superlinear(driven: &Driven, horizon: f64) -> Vec<usize> {
    let Equations { system, drifts, responses, .. } = &*driven.equations;
    // A variable at 0 might hide what it multiplies.
    let starts = Vec::from_iter(system.starts().map(|start| if start == 0.0 { 1.0 } else { start }));
    let grows_fast = |state: usize, field: &Field| {
        let at = |share: f64, factor: f64| {
            let mut table = [&[system.start_time + share * horizon], &starts[..]].concat();
            table[1 + state] = factor * table[1 + state].abs().max(1.0);
            field.at(&table).abs()
        };
        let mut places = [0.01, 0.47, 0.99].into_iter().flat_map(|share| [(share, FAR), (share, -FAR)]);
        field.may_read(state)
            && places.any(|(share, far)| {
                let further = at(share, 10.0 * far);
                further > 12.0 * at(share, far) || further.is_infinite()
            })
    };
    let fields = |state: usize| {
        let own = responses.iter().filter(move |response| response.state == state);
        own.map(|response| &response.field).chain([&drifts[state]])
    };
    (0..drifts.len()).filter(|&state| fields(state).any(|field| grows_fast(state, field))).collect()
}

/// The steps in a unit of time that leave a state alone where a jump from the start has thrown it. It is 0 unless the
/// noise has grown faster than the state, since drawing it back gains nothing otherwise.
pub(super) fn steps_to_hold(driven: &Driven, state: usize, driver: usize, jump: f64) -> f64 {
    let Equations { system, responses, .. } = &*driven.equations;
    let start = Vec::from_iter([system.start_time].into_iter().chain(system.starts()));
    let mut thrown = start.clone();
    for response in responses.iter().filter(|response| response.driver == driver) {
        thrown[1 + response.state] += jump * response.field.at(&start);
    }
    let steps_at = |table: &[f64]| {
        let own = responses.iter().filter(|response| response.state == state);
        let noises = own.map(|own| own.field.at(table) * driven.drivers[own.driver].process.diffusion());
        (noises.fold(0.0, f64::hypot) / (LARGEST_MOVE * table[1 + state])).powi(2)
    };
    let there = steps_at(&thrown);
    thrown[1 + state] *= SHRINK;
    if steps_at(&thrown) < GAIN * GAIN * there { there } else { 0.0 }
}

/// Draws these `states` back where the coming step is too long for them. The coefficients in `work` must be those of
/// the states as they are, and it returns whether they must be evaluated again.
pub(super) fn draw_back(
    equations: &Equations,
    states: &[usize],
    drivers: &[Motion],
    work: &mut Work,
) -> Result<bool, BoxError> {
    let Work { now, trial, step, drifts, responses, moves, value, .. } = work;
    let (lengths, mut has_moved) = (&step[LENGTH], false);
    for &state in states {
        let own = || {
            let all = equations.responses.iter().enumerate();
            all.filter(|(_, response)| response.state == state)
                .map(|(index, response)| (index, &response.field, drivers[response.driver].rows.sigma))
        };
        moves.reset(2, now.length());
        own().for_each(|(index, _, sigma)| add_variance(&responses[index], sigma, &mut moves[0]));
        into_shares(&now[1 + state], &drifts[state], lengths, &mut moves[0]);
        for _ in 0..MOST_ROUNDS {
            if !Lanes::flat(&moves[0]).iter().fold(false, |any, &share| any | (share > LARGEST_MOVE)) {
                break;
            }
            trial.copy(now);
            Lanes::flat_mut(&mut trial[1 + state]).iter_mut().for_each(|y| *y *= SHRINK);
            moves[1].fill(Lanes::default());
            for (_, field, sigma) in own() {
                field.evaluate(trial.flat(), Lanes::flat_mut(value))?;
                add_variance(value, sigma, &mut moves[1]);
            }
            equations.drifts[state].evaluate(trial.flat(), Lanes::flat_mut(value))?;
            into_shares(&trial[1 + state], value, lengths, &mut moves[1]);
            has_moved |= keep_gains(&mut now[1 + state], moves);
        }
    }
    Ok(has_moved)
}

fn add_variance(sizes: &[Lanes], sigma: f64, variances: &mut [Lanes]) {
    for (variance, size) in Lanes::flat_mut(variances).iter_mut().zip(Lanes::flat(sizes)) {
        *variance += (size * sigma) * (size * sigma);
    }
}

/// Turns variances per unit of time into the moves of a step, as shares of the states.
fn into_shares(states: &[Lanes], drifts: &[Lanes], lengths: &[Lanes], variances: &mut [Lanes]) {
    let paths = Lanes::flat(states).iter().zip(Lanes::flat(drifts)).zip(Lanes::flat(lengths));
    for (share, ((y, drift), length)) in Lanes::flat_mut(variances).iter_mut().zip(paths) {
        *share = (*share * length).sqrt() / y.abs() + (-drift / y).max(0.0) * length;
    }
}

/// Shrinks the states whose share falls enough by it, from the first column of `moves` to the second.
fn keep_gains(states: &mut [Lanes], moves: &mut Table) -> bool {
    let mut has_moved = false;
    for (block, states) in states.iter_mut().enumerate() {
        for lane in 0..LANES {
            let (share, nearer) = (moves[0][block].0[lane], moves[1][block].0[lane]);
            let is_drawn = share > LARGEST_MOVE && nearer < GAIN * share;
            if is_drawn {
                states.0[lane] *= SHRINK;
            }
            moves[0][block].0[lane] = if is_drawn { nearer } else { 0.0 };
            has_moved |= is_drawn;
        }
    }
    has_moved
}
