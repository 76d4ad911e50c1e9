//! The widest step over which a Greek is taken as a difference. Levels then refine it.
//!
//! Old checkpoints rely on these rules: see [`Derived`](crate::problem::Derived) before changing one.

use super::{By, Side, Step};
use crate::{
    model::{Activity, Driven, Driver, Model},
    paths::driven::scales,
    problem::Problem,
};

/// A step moves the law of X(T) by at most this much: its mean in deviations, or its deviation as a share of itself.
const LAW_MOVE: f64 = 0.2;
/// That of the spot is a deviation of the price, up to this share of it.
const WIDEST_SPOT_STEP: f64 = 0.4;
/// Any other is at most this share of the way to where the problem changes its kind, or is refused.
const SHARE_OF_ROOM: f64 = 0.25;
const SPOT_SHARE_OF_ROOM: f64 = 0.8;
const HALVINGS: i32 = 44;
/// A barrier or a kink that is nearer than this many allow is taken to be right there.
const NEAR_HALVINGS: i32 = 14;
/// A functional that reads the path between dates is taken to have its first at this share of the horizon.
const FIRST_OF_CONTINUOUS: f64 = 1.0 / 64.0;

impl Problem {
    /// For a problem of one functional. `None` if no step will do.
    pub(super) fn step(&self, by: &By) -> Option<Step> {
        self.step_if(by, self.is_sign_free(by))
    }

    /// Whether it is by a start whose sign cannot matter.
    pub(super) fn is_sign_free(&self, by: &By) -> bool {
        match (by, self.model.driven()) {
            (By::Start(variable), Some(driven)) => driven.crosses_zero(*variable, self.horizon()),
            _ => false,
        }
    }

    pub(super) fn step_if(&self, by: &By, may_change_sign: bool) -> Option<Step> {
        let (needs, horizon, driven) = (&self.outputs[0].needs, self.horizon(), self.model.driven());
        let (start, width) = match (by, driven) {
            (By::Key(key), Some(_)) => return self.step_of_driver(key),
            (By::Start(variable), Some(driven)) => driven.start_and_width(*variable, horizon),
            _ => (0.0, 0.0),
        };
        let (deviation, spot) =
            (self.model.deviation().max(1e-6), self.market().map_or(1.0, |market| market.spot()));
        let reads_states =
            driven.is_some_and(|driven| driven.has_states_among(driven.on.variables() | needs.variables));
        let is_between_dates = needs.is_continuous() || needs.grid || reads_states;
        let (bend, first_break, calm) =
            if is_between_dates { self.first_changes() } else { (horizon, horizon, horizon) };
        let first_time = needs.first_time(horizon).min(first_break).min(bend);
        // A path is stretched up to one of its knots, and a system's paths have none where a curve bends.
        let stretched =
            if driven.is_some() { needs.first_time(horizon).min(first_break) } else { first_time };
        let widest = match by {
            By::Spot => spot * deviation.min(WIDEST_SPOT_STEP),
            By::Start(_) if start != 0.0 && !may_change_sign => width.min(WIDEST_SPOT_STEP * start.abs()),
            By::Start(_) => width,
            By::Rate => LAW_MOVE * deviation.min(if driven.is_some() { LAW_MOVE } else { 1.0 }) / horizon,
            By::Time => (SHARE_OF_ROOM * first_time).min(calm),
            By::Key(key) => {
                let value = self.model.parameters().into_iter().find(|known| known.0 == *key)?.1.abs();
                // A key near 0 may have any scale, such as that of a drift.
                0.99 * SHARE_OF_ROOM * value.max(1.0).max(deviation / horizon)
            }
        };
        let room = match by {
            By::Spot | By::Start(_) => SPOT_SHARE_OF_ROOM,
            By::Rate | By::Time => 1.0,
            By::Key(_) => SHARE_OF_ROOM,
        };
        // Formulas of time say nothing of the past.
        let may_go_back = *by != By::Time || !driven.is_some_and(Driven::may_read_time);
        let suits = |size: f64, side: Side| {
            side.signs().iter().all(|&sign| {
                let is_near = |moved: Self| {
                    matches!(by, By::Spot | By::Start(_) | By::Rate) || self.is_near(&moved.model, stretched)
                };
                (sign > 0.0 || may_go_back)
                    && self.alike(by, sign * size / room).is_some()
                    && self.alike(by, sign * size).is_some_and(is_near)
            })
        };
        let on = |side: Side| {
            let halvings = if matches!(by, By::Spot | By::Start(_)) && side == Side::Both {
                NEAR_HALVINGS
            } else {
                HALVINGS
            };
            let sizes = (0..halvings).map(|halvings| widest * f64::from(-halvings).exp2());
            let mut sizes = sizes.filter(|&size| suits(size, side)).take(NEAR_HALVINGS as usize);
            sizes.find_map(|size| {
                Some((size, side, self.sure_change(by, side, size / room.max(SPOT_SHARE_OF_ROOM), widest)?))
            })
        };
        // At a kink, the mean is smooth on the side where the start counts.
        let one_sided = || {
            [Side::Below, Side::Above]
                .into_iter()
                .filter_map(on)
                .max_by(|a, b| (a.2 / a.0).total_cmp(&(b.2 / b.0)))
        };
        let (size, side, _) = on(Side::Both).or_else(one_sided)?;

        let unhindered = |side| {
            (0..HALVINGS)
                .map(|halvings| widest * f64::from(-halvings).exp2())
                .find(|&size| suits(size, side))
                .unwrap_or(size)
        };
        let earliest =
            if needs.is_continuous() { first_time.min(FIRST_OF_CONTINUOUS * horizon) } else { first_time };
        let (unit, finest) = match by {
            By::Spot => (spot * deviation.min(1.0), (widest * (earliest / horizon).sqrt()).min(size) / 4.0),
            By::Start(_) => (width, (widest * (earliest / horizon).sqrt()).min(size) / 4.0),
            By::Time => (horizon, size / 2.0),
            By::Rate | By::Key(_) => (unhindered(side) / LAW_MOVE, size / 2.0),
        };
        Some(Step { size, side, unit, finest, first_time: if *by == By::Time { stretched } else { 0.0 } })
    }

    /// The first times at which a curve bends and a coefficient steps, and the time until one swings.
    fn first_changes(&self) -> (f64, f64, f64) {
        let (model, horizon) = (&self.model, self.horizon());
        let of_assets =
            model.driven().into_iter().flat_map(|driven| &driven.equations.assets).map(|asset| &asset.terms);
        let of_curves = model.terms.iter().chain(of_assets).flat_map(|terms| terms.kinks(horizon));
        let scales = model.driven().map(|driven| scales(driven, horizon));
        let first_break = scales.and_then(|scales| scales.breaks.iter().copied().find(|&time| time > 0.0));
        (
            of_curves.fold(horizon, f64::min),
            first_break.unwrap_or(horizon),
            scales.map_or(horizon, |scales| scales.calm),
        )
    }

    /// The [moved](Self::moved) problem, if it is of the same kind.
    fn alike(&self, by: &By, offset: f64) -> Option<Self> {
        let moved = self.moved(by, offset).ok()?;
        let (old, new) = (&self.outputs[0], &moved.outputs[0]);
        let kind = |model: &Model| {
            let jumps = model.leading().process.jumps();
            (model.exact_cutoff().is_some(), jumps.are_finitely_many())
        };
        let is_alike = match by.depends_on_functional() {
            true => old.needs.is_like(&new.needs) && old.constant == new.constant,
            false => true,
        };
        (is_alike && kind(&self.model) == kind(&moved.model)).then_some(moved)
    }

    fn is_near(&self, other: &Model, first_time: f64) -> bool {
        let pairs = self.model.drivers().iter().zip(other.drivers());
        let mean = |driver: &Driver| driver.process.mean() * driver.horizon;
        let has_near_moments = |(own, other): (&Driver, &Driver)| {
            (mean(other) - mean(own)).abs() <= LAW_MOVE * own.deviation()
                && (other.deviation() / own.deviation()).ln().abs() <= LAW_MOVE
        };
        // Paths are weighted for a change in a finite number of jumps, all of which theta puts before the first time.
        let finite = pairs.clone().map(|(own, other)| [own, other].map(|model| model.jumps_above(0.0)));
        let [count, moved] = finite
            .filter(|counts| counts[0].is_finite())
            .fold([0.0; 2], |sums, counts| [sums[0] + counts[0], sums[1] + counts[1]]);
        let changed_count =
            if other.horizon == self.horizon() { count } else { count * first_time / self.horizon() };
        self.model.deviation() == 0.0
            || (pairs.filter(|(own, _)| own.deviation() > 0.0).all(has_near_moments)
                && (moved - count).abs() <= 2.0 * LAW_MOVE * changed_count.max(1.0).sqrt())
    }
}
