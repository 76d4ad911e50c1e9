//! How fine a grid the states need, and how far they go, from solutions along a few straight paths of the drivers.

use super::{
    Faults, Solver, Straight, Table, Work, projection,
    seasons::{BESIDE_BREAK, COARSEST_GRID, in_order, seasons},
};
use crate::model::{Driven, Field, Scales};
use levy_kernels::{Fraction, Knots, LANES, Lanes, StraightPath, TimedJump};

const FINEST_GRID: usize = 4096;
/// A grid follows a state if it is within this share of the state's range from a far finer one, which has the next
/// many times its steps.
const TOLERANCE: f64 = 0.02;
const FINER: usize = 8;
/// The ends of the paths, and their two jumps, in deviations.
const SHAPES: [(f64, [f64; 2]); LANES] = [
    (0.0, [0.0, 0.0]),
    (1.0, [0.0, 0.0]),
    (-1.0, [0.0, 0.0]),
    (2.0, [0.0, 0.0]),
    (-2.0, [0.0, 0.0]),
    (0.0, [1.0, 0.0]),
    (0.0, [-1.0, 0.0]),
    (0.0, [0.5, -0.5]),
];
/// The times of the jumps, as shares of the horizon. Each is just after a point of every grid.
const JUMP_TIMES: [f64; 2] = [0.25 + 1e-9, 0.75 + 1e-9];

pub(crate) fn scales(driven: &Driven, horizon: f64) -> &Scales {
    driven.scales.get_or_init(|| {
        let of_states = seasons(driven, horizon, driven.equations.fields(), || visited(driven, horizon));
        let paths = Vec::from_iter(driven.paths().map(|on| Field::Formula(on.formula.clone())));
        let of_path = seasons(driven, horizon, paths.iter(), Vec::new);
        let breaks = in_order([&of_states.breaks[..], &of_path.breaks].concat(), horizon);
        let (states, mut grid) = (driven.equations.states(), of_states.least_grid);
        loop {
            let fine = solutions(driven, horizon, &breaks, grid, FINER);
            let coarse = solutions(driven, horizon, &breaks, grid, 1);
            let starts = Vec::from_iter(driven.equations.system.starts());
            let range = |state: usize| most(fine[state].iter().map(|y| y - starts[state]));
            // A path on which only the coarse grid fails shows that it is too coarse.
            let is_near = |state: usize| {
                let pairs = fine[state].iter().zip(&coarse[state]).filter(|(fine, _)| fine.is_finite());
                let allowed = TOLERANCE * range(state) + 1e-12 * starts[state].abs();
                2 * pairs.clone().count() > fine[state].len()
                    && pairs.clone().all(|(fine, coarse)| (fine - coarse).abs() <= allowed)
            };
            if FINER * grid >= FINEST_GRID || (0..states).all(is_near) {
                let spread =
                    |state: usize| most(fine[state].chunks(LANES).map(|paths| paths[1] - paths[2])) / 2.0;
                return Scales {
                    first_grid: grid,
                    breaks,
                    calm: of_states.calm.min(of_path.calm),
                    of_path,
                    reaches: (0..states).map(|state| 2.0 * (starts[state].abs() + range(state))).collect(),
                    deviations: (0..states).map(spread).collect(),
                    superlinear: projection::superlinear(driven, horizon),
                    opening: driven.opening(horizon),
                };
            }
            grid *= 2;
        }
    })
}

/// The steps over the horizon with which no state is drawn back for its noise, after a jump of one driver from the start.
pub(crate) fn steps_to_hold(driven: &Driven, horizon: f64, driver: usize, jump: f64) -> f64 {
    let steps = |&state: &usize| projection::steps_to_hold(driven, state, driver, jump) * horizon;
    scales(driven, horizon).superlinear.iter().map(steps).fold(0.0, f64::max)
}

/// Each state at its lowest or its highest: all on one side, and then on alternate sides.
fn visited(driven: &Driven, horizon: f64) -> Vec<Vec<f64>> {
    let solutions = solutions(driven, horizon, &[], COARSEST_GRID, FINER);
    let extremes =
        Vec::from_iter(solutions.iter().zip(driven.equations.system.starts()).map(|(values, start)| {
            [f64::min, f64::max]
                .map(|further| values.iter().copied().filter(|y| y.is_finite()).fold(start, further))
        }));
    let corner = |sides: &[usize; 2]| {
        extremes.iter().zip(sides.iter().cycle()).map(|(ends, &side)| ends[side]).collect()
    };
    [[0, 0], [1, 1], [0, 1], [1, 0]].iter().take(2 * extremes.len()).map(corner).collect()
}

/// The times beside each break, and those that cut each span between two of them into this many steps. So a short span
/// is refined from the first level on.
pub(crate) fn steps_between(breaks: &[f64], horizon: f64, steps: usize) -> impl Iterator<Item = Fraction> {
    let shares = move || breaks.iter().map(move |time| time / horizon);
    let beside = shares().flat_map(|share| [share - BESIDE_BREAK, share + BESIDE_BREAK]);
    let spans =
        [0.0].into_iter().chain(shares()).zip(shares().chain([1.0])).filter(move |_| !breaks.is_empty());
    let within = spans.flat_map(move |(from, to)| {
        (1..steps).map(move |step| from + (to - from) * step as f64 / steps as f64)
    });
    beside.chain(within).map(Fraction::near).filter(|&share| share > Fraction::ZERO)
}

/// The largest size among the values that are finite.
fn most(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).filter(|size| size.is_finite()).fold(0.0, f64::max)
}

/// Each state's values on a grid, as each driver in turn takes each shape. Its steps are this many times `finer`.
fn solutions(driven: &Driven, horizon: f64, breaks: &[f64], dates: usize, finer: usize) -> Vec<Vec<f64>> {
    let knots =
        Knots::with_times(horizon, &[finer * dates], &Vec::from_iter(steps_between(breaks, horizon, finer)));
    let (states, flags) = (driven.equations.states(), [vec![1.0; knots.count()], vec![0.0]].concat());
    let solver = Solver::new(
        driven,
        &knots,
        horizon,
        &flags,
        &knots.of_grid(dates),
        vec![f64::INFINITY; states],
        Vec::new(),
    );
    let (mut values, mut straight, work) =
        (vec![Vec::new(); states], Straight::default(), &mut Work::default());
    for (index, driver) in driven.drivers.iter().enumerate().filter(|_| states > 0) {
        let (deviation, mean) = (driver.deviation(), driver.process.mean());
        let (direction, own_slope) = (driver.direction(), driver.process.slope().unwrap_or(mean));
        let possible = |change: f64| direction.map_or(change, |sign| sign * (sign * change).max(0.0));
        let paths = SHAPES.map(|(end, jumps)| StraightPath {
            slope: own_slope + possible(mean - own_slope + end * deviation / horizon),
            jumps: [0, 1].map(|which| TimedJump {
                time: JUMP_TIMES[which] * horizon,
                size: possible(jumps[which] * deviation),
            }),
        });
        let (mut at_dates, mut faults) = (Table::default(), Faults::default());
        at_dates.reset(1 + states, dates + 1);
        solver.solve(
            &straight.trace(&driven.drivers, index, &knots, &paths),
            &mut at_dates,
            &mut [],
            work,
            &mut faults,
        );
        values
            .iter_mut()
            .zip(1..)
            .for_each(|(values, column)| values.extend(Lanes::flat(&at_dates[column][..dates])));
    }
    values
}
