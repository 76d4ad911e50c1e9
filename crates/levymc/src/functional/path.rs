//! Paths as functionals see them.

use super::Stat;
use crate::engine::{Sheet, Slots};
use levy_sim::kernel::{LANES, Lanes, Track};
use std::cell::Cell;

/// A batch of paths, with each summary as one slice.
///
/// Reading what the functional's [`Needs`](crate::Needs) did not ask for gives an empty slice here and
/// NaN on a [`Path`], and ends the run with an error that names it.
pub struct Paths<'a> {
    pub(crate) sheet: &'a Sheet,
    pub(crate) slots: &'a Slots,
    pub(crate) horizon: f64,
    /// The knots at the functional's dates.
    pub(crate) date_knots: &'a [usize],
    pub(crate) grid: Option<Track<'a>>,
    /// A normal that has been added to each path in proportion to time, and is independent of the rest.
    pub(crate) shifts: &'a [f64],
    pub(crate) shift_deviation: f64,
    pub(crate) unasked: Cell<Option<&'static str>>,
}

impl<'a> Paths<'a> {
    /// The paths one by one.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Path<'_>> {
        (0..self.sheet.paths).map(|index| Path { paths: self, index })
    }

    /// X(T) for each path.
    pub fn end(&self) -> &'a [f64] {
        self.sheet.column(0)
    }

    /// See [`Path::supremum`].
    pub fn supremum(&self) -> &'a [f64] {
        self.stat(Stat::Supremum)
    }

    /// See [`Path::infimum`].
    pub fn infimum(&self) -> &'a [f64] {
        self.stat(Stat::Infimum)
    }

    /// See [`Path::integral`].
    pub fn integral(&self) -> &'a [f64] {
        self.stat(Stat::Integral)
    }

    /// See [`Path::mean_exp`].
    pub fn mean_exp(&self) -> &'a [f64] {
        self.stat(Stat::MeanExp)
    }

    /// See [`Path::drawdown`].
    pub fn drawdown(&self) -> &'a [f64] {
        self.stat(Stat::Drawdown)
    }

    /// See [`Path::survival`].
    pub fn survival(&self) -> &'a [f64] {
        self.stat(Stat::Survival)
    }

    #[inline]
    pub(crate) fn stat(&self, stat: Stat) -> &'a [f64] {
        self.column(self.slots.stats[stat as usize], stat.name())
    }

    /// e^X at the end, or at an extreme.
    pub(crate) fn exponential(&self, extreme: Option<Stat>) -> &'a [f64] {
        self.column(self.slots.exponentials[extreme.map_or(2, |stat| stat as usize)], "exponentials")
    }

    /// The least and the greatest shift that keep each path between the barriers.
    pub(crate) fn window(&self) -> [&'a [f64]; 2] {
        self.slots.window.map(|slot| self.column(slot, "survival"))
    }

    #[inline]
    fn column(&self, slot: Option<usize>, name: &'static str) -> &'a [f64] {
        self.require(slot.is_some(), name);
        slot.map_or(&[], |slot| self.sheet.column(slot))
    }

    #[inline]
    fn require(&self, asked: bool, name: &'static str) {
        if !asked {
            self.unasked.set(Some(name));
        }
    }
}

/// One path of X on [0, T]. With a market, the price is the spot times e^X.
#[derive(Clone, Copy)]
pub struct Path<'a> {
    paths: &'a Paths<'a>,
    index: usize,
}

impl<'a> Path<'a> {
    /// T.
    pub fn horizon(&self) -> f64 {
        self.paths.horizon
    }

    /// X(T).
    #[inline]
    pub fn end(&self) -> f64 {
        self.paths.end()[self.index]
    }

    /// The largest value, which is at least X(0) = 0.
    #[inline]
    pub fn supremum(&self) -> f64 {
        self.stat(Stat::Supremum)
    }

    /// The smallest value, which is at most X(0) = 0.
    #[inline]
    pub fn infimum(&self) -> f64 {
        self.stat(Stat::Infimum)
    }

    /// The integral of X over [0, T]; with monitoring, T times the mean over the dates.
    #[inline]
    pub fn integral(&self) -> f64 {
        self.stat(Stat::Integral)
    }

    /// The mean of e^X over [0, T], or over the monitoring dates.
    #[inline]
    pub fn mean_exp(&self) -> f64 {
        self.stat(Stat::MeanExp)
    }

    /// The largest fall from an earlier value.
    #[inline]
    pub fn drawdown(&self) -> f64 {
        self.stat(Stat::Drawdown)
    }

    /// The probability that X stays between the barriers, given the rest of what is known of the path.
    /// Use it as a factor in place of the indicator: the mean is the same, and the variance smaller.
    #[inline]
    pub fn survival(&self) -> f64 {
        self.stat(Stat::Survival)
    }

    /// X at each of the dates asked for.
    pub fn at_dates(&self) -> impl ExactSizeIterator<Item = f64> + use<'a> {
        self.paths.require(!self.paths.date_knots.is_empty(), "dates");
        let (values, lane): (&[Lanes], _) =
            (self.paths.sheet.at_knots(self.index / LANES), self.index % LANES);
        self.paths.date_knots.iter().map(move |&knot| values[knot].0[lane])
    }

    /// The points (t, X(t)) from (0, 0) to (T, X(T)): those of a regular grid, and for each jump the
    /// values just before and just after it.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + use<'a> {
        let (track, block, lane) = (self.paths.grid, self.index / LANES, self.index % LANES);
        self.paths.require(track.is_some(), "grid");
        let moves = track.into_iter().flat_map(move |track| {
            track.rows_of(block).filter(move |&row| track.dt[row].0[lane] > 0.0).flat_map(move |row| {
                let jump = Some(track.jump[row].0[lane]).filter(|jump| jump.abs() > track.cutoff);
                [(track.dt[row].0[lane], track.rise[row].0[lane])]
                    .into_iter()
                    .chain(jump.map(|jump| (0.0, jump)))
            })
        });
        [(0.0, 0.0)].into_iter().chain(moves).scan((0.0, 0.0), |point, (dt, dx)| {
            *point = (point.0 + dt, point.1 + dx);
            Some(*point)
        })
    }

    #[inline]
    fn stat(&self, stat: Stat) -> f64 {
        self.paths.stat(stat).get(self.index).copied().unwrap_or(f64::NAN)
    }
}
