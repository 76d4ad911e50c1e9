//! Paths as functionals see them.

use super::{Drawn, Shift, Stat, layout::Slots};
use levy_kernels::{Extreme, Fraction, LANES, Lanes};
use mlmc_core::BoxError;
use std::{
    cell::Cell,
    sync::{Arc, PoisonError},
};

/// What became of each path at its barriers, in place of the means that a functional usually reads.
#[derive(Clone, Copy)]
pub(crate) struct Fates<'a> {
    pub survival: &'a [f64],
    pub window: [&'a [f64]; 2],
    pub interest: &'a [f64],
}

/// A batch of paths, with each summary as one slice.
///
/// Reading what the functional's [`Needs`](crate::Needs) did not ask for gives an empty slice here and
/// NaN on a [`Path`], and ends the run with an error that names it.
pub struct Paths<'a> {
    drawn: &'a Drawn<'a>,
    slots: &'a Slots,
    /// The knots at the functional's dates.
    date_knots: &'a [usize],
    fates: Option<Fates<'a>>,
    /// X(0), which is 0 unless the paths have been [raised](Self::raised).
    start: f64,
    unasked: Cell<Option<&'static str>>,
}

impl<'a> Paths<'a> {
    /// What the functional at this index sees.
    pub(crate) fn new(drawn: &'a Drawn<'a>, output: usize) -> Self {
        let (drawn, output) = match drawn.places.get(output) {
            Some(&(0, place)) => (drawn, place),
            Some(&(path, place)) => (&drawn.others[path - 1], place),
            None => (drawn, output),
        };
        let slots = &drawn.summariser.layout.slots[output];
        let date_knots = slots.dates.map_or(&[][..], |dates| &drawn.summariser.dates[dates].knots);
        Self { drawn, slots, date_knots, fates: None, start: 0.0, unasked: Cell::new(None) }
    }

    /// Lets `read` see the same paths with these fates, and with no shift to integrate over.
    pub(crate) fn with_fates<R>(&self, fates: Fates, read: impl FnOnce(&Paths) -> R) -> R {
        let paths = Paths { fates: Some(fates), unasked: self.unasked.clone(), ..*self };
        let outcome = read(&paths);
        self.unasked.set(paths.unasked.get());
        outcome
    }

    /// Lets `read` see the same paths with `shift` added from the start on. Their barriers must have been
    /// [lowered](super::Needs::lowered) by as much.
    pub(crate) fn raised<R>(&self, shift: f64, read: impl FnOnce(&Paths) -> R) -> R {
        let (mut columns, mut at_knots) = (self.drawn.columns.to_vec(), self.drawn.at_knots.to_vec());
        let blocks = self.drawn.blocks;
        let mut change = |slot: Option<usize>, factor: f64, added: f64| {
            let column = slot.map_or(0..0, |slot| slot * blocks..(slot + 1) * blocks);
            Lanes::flat_mut(&mut columns[column])
                .iter_mut()
                .for_each(|value| *value = *value * factor + added);
        };
        let slot = |stat: Stat| self.slots.stats[stat as usize];
        for slot in [Some(0), slot(Stat::Supremum), slot(Stat::Infimum)] {
            change(slot, 1.0, shift);
        }
        change(slot(Stat::Integral), 1.0, shift * self.span());
        change(slot(Stat::MeanExp), shift.exp(), 0.0);
        Lanes::flat_mut(&mut at_knots).iter_mut().for_each(|value| *value += shift);

        let drawn = Drawn {
            columns: &columns,
            at_knots: &at_knots,
            others: Vec::new(),
            shared: Default::default(),
            ..*self.drawn
        };
        let paths =
            Paths { drawn: &drawn, start: self.start + shift, unasked: self.unasked.clone(), ..*self };
        let outcome = read(&paths);
        self.unasked.set(paths.unasked.get());
        outcome
    }

    /// The `columns` of values that `write` gives for these paths, worked out only once for all the outputs that are
    /// built on the same `owner`.
    pub(crate) fn shared<T: ?Sized>(
        &self,
        owner: &Arc<T>,
        columns: usize,
        write: impl FnOnce(&mut [f64]) -> Result<(), BoxError>,
    ) -> Result<Arc<Vec<f64>>, BoxError> {
        let key = Arc::as_ptr(owner).addr();
        let all = || self.drawn.shared.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = all().get(&key) {
            return Ok(known.clone());
        }
        let mut fresh = vec![0.0; columns * self.drawn.count];
        write(&mut fresh)?;
        Ok(all().entry(key).or_insert(fresh.into()).clone())
    }

    /// The name of something that was read and not asked for.
    pub(crate) fn unasked(&self) -> Option<&'static str> {
        self.unasked.get()
    }

    pub(crate) fn horizon(&self) -> f64 {
        self.drawn.summariser.schedule.horizon
    }

    /// The length of the window, or of the horizon.
    pub(crate) fn span(&self) -> f64 {
        self.slots.needs.span(self.horizon()).length()
    }

    pub(crate) fn shift(&self) -> Shift<'a> {
        if self.fates.is_some() { Shift { values: &[], deviation: 0.0 } } else { self.drawn.shift }
    }

    /// The paths one by one.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Path<'_>> {
        (0..self.drawn.count).map(|index| Path { paths: self, index })
    }

    /// X(T) for each path.
    pub fn end(&self) -> &'a [f64] {
        self.drawn.column(0)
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
        self.fates.map_or_else(|| self.stat(Stat::Survival), |fates| fates.survival)
    }

    /// See [`Path::crossed`]: 1 or 0.
    pub fn crossed(&self) -> &'a [f64] {
        self.of_passage(0)
    }

    /// See [`Path::crossing_time`].
    pub fn crossing_time(&self) -> &'a [f64] {
        self.of_passage(1)
    }

    /// See [`Path::overshoot`].
    pub fn overshoot(&self) -> &'a [f64] {
        self.of_passage(2)
    }

    fn of_passage(&self, column: usize) -> &'a [f64] {
        self.column(
            self.slots.stats[Stat::Passage as usize].map(|first| first + column),
            Stat::Passage.name(),
        )
    }

    /// See [`Needs::interest`](super::Needs).
    pub(crate) fn interest(&self) -> &'a [f64] {
        self.fates.map_or_else(|| self.column(self.slots.interest, "interest"), |fates| fates.interest)
    }

    /// X, or an extreme so far, at one of the functional's dates, block by block.
    pub(crate) fn at_date(&self, date: usize, extreme: Option<Extreme>) -> impl Iterator<Item = &'a Lanes> {
        let values = extreme.map_or(self.drawn.at_knots, |which| &self.drawn.running[which as usize]);
        values[self.date_knots[date]..].iter().step_by(self.drawn.summariser.schedule.knots.count() + 1)
    }

    /// A variable of a system at any date of the problem, block by block.
    pub(crate) fn variable(&self, variable: usize, date: Fraction) -> impl Iterator<Item = &'a Lanes> {
        self.drawn.variables.into_iter().flat_map(move |variables| variables.at(variable, date))
    }

    /// For a system's path at a date, as X plus its origin. See [`Variables::restore_digits`](super::driven::Variables::restore_digits).
    pub(crate) fn restore_digits(&self, date: Fraction, values: &mut [f64]) {
        self.drawn.variables.iter().for_each(|variables| variables.restore_digits(date, values));
    }

    /// Why some of the paths are not there, if so.
    pub(crate) fn fault(&self) -> Option<BoxError> {
        self.drawn.variables?.error()
    }

    /// Which those are; it may be empty if there are none.
    pub(crate) fn has_failed(&self) -> &'a [bool] {
        self.drawn.variables.map_or(&[], |variables| variables.faults.has_failed())
    }

    /// X at the end, or at any date of the problem, block by block.
    pub(crate) fn at_time(&self, time: Fraction) -> impl Iterator<Item = &'a Lanes> {
        let knots = &self.drawn.summariser.schedule.knots;
        match knots.at(time) {
            knot if knot + 1 == knots.count() => self.drawn.ends().iter().step_by(1),
            knot => self.drawn.at_knots[knot..].iter().step_by(knots.count() + 1),
        }
    }

    #[inline]
    pub(crate) fn stat(&self, stat: Stat) -> &'a [f64] {
        self.column(self.slots.stats[stat as usize], stat.name())
    }

    /// The price over the spot at the end, or at an extreme.
    pub(crate) fn exponential(&self, extreme: Option<Stat>) -> &'a [f64] {
        let slot = match extreme {
            Some(Stat::Supremum) => self.slots.exponentials.supremum,
            Some(_) => self.slots.exponentials.infimum,
            None => self.slots.exponentials.end,
        };
        self.column(slot, "exponentials")
    }

    /// The least and the greatest shift that keep each path between the barriers.
    pub(crate) fn window(&self) -> [&'a [f64]; 2] {
        self.fates
            .map_or_else(|| self.slots.window.map(|slot| self.column(slot, "survival")), |fates| fates.window)
    }

    #[inline]
    fn column(&self, slot: Option<usize>, name: &'static str) -> &'a [f64] {
        self.require(slot.is_some(), name);
        slot.map_or(&[], |slot| self.drawn.column(slot))
    }

    #[inline]
    fn require(&self, asked: bool, name: &'static str) {
        if !asked {
            self.unasked.set(Some(name));
        }
    }
}

/// One path of X on [0, T]. With a market, the price is the spot times e^X. In a [`System`](crate::System), X is
/// the path that the functional is [on](crate::Problem::on), as it is, and so need not start at 0.
#[derive(Clone, Copy)]
pub struct Path<'a> {
    paths: &'a Paths<'a>,
    index: usize,
}

impl<'a> Path<'a> {
    /// T: the functional's maturity, or else the problem's horizon.
    pub fn horizon(&self) -> f64 {
        self.paths.horizon()
    }

    /// X(T).
    #[inline]
    pub fn end(&self) -> f64 {
        self.paths.end()[self.index]
    }

    /// The largest value, which is at least X(0) = 0 unless a window opens later.
    #[inline]
    pub fn supremum(&self) -> f64 {
        self.stat(Stat::Supremum)
    }

    /// The smallest value, which is at most X(0) = 0 unless a window opens later.
    #[inline]
    pub fn infimum(&self) -> f64 {
        self.stat(Stat::Infimum)
    }

    /// The integral of X over [0, T] or the window; with monitoring, that length times the mean over the dates.
    #[inline]
    pub fn integral(&self) -> f64 {
        self.stat(Stat::Integral)
    }

    /// The mean of e^X over [0, T] or the window, or over the monitoring dates.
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
    /// Use it as a factor in place of the indicator: the mean is the same, and the variance smaller. For a
    /// quantile or a shortfall it is the indicator.
    #[inline]
    pub fn survival(&self) -> f64 {
        self.entry(self.paths.survival())
    }

    /// Whether X passes the level.
    pub fn crossed(&self) -> bool {
        self.entry(self.paths.crossed()) > 0.0
    }

    /// When it first does, or T if it never does.
    pub fn crossing_time(&self) -> f64 {
        self.entry(self.paths.crossing_time())
    }

    /// Its distance past the level at that time, or 0 if it never passes.
    pub fn overshoot(&self) -> f64 {
        self.entry(self.paths.overshoot())
    }

    /// X at each of the dates asked for.
    pub fn at_dates(&self) -> impl ExactSizeIterator<Item = f64> + use<'a> {
        self.paths.require(!self.paths.date_knots.is_empty(), "dates");
        let (values, lane): (&[Lanes], _) =
            (self.paths.drawn.at_knots(self.index / LANES), self.index % LANES);
        self.paths.date_knots.iter().map(move |&knot| values[knot].0[lane])
    }

    /// The points (t, X(t)) from (0, 0) to (T, X(T)): those of a regular grid, and for each jump the
    /// values just before and just after it.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + use<'a> {
        let (rows, block, lane) = (
            self.paths.drawn.own_grid.filter(|_| self.paths.slots.needs.grid),
            self.index / LANES,
            self.index % LANES,
        );
        self.paths.require(rows.is_some(), "grid");
        let moves = rows.into_iter().flat_map(move |rows| {
            rows.rows_of(block).filter(move |&row| rows.dt[row].0[lane] > 0.0).flat_map(move |row| {
                let jump = Some(rows.jump[row].0[lane]).filter(|jump| jump.abs() > rows.cutoff);
                [(rows.dt[row].0[lane], rows.rise[row].0[lane])]
                    .into_iter()
                    .chain(jump.map(|jump| (0.0, jump)))
            })
        });
        [(0.0, 0.0)].into_iter().chain(moves).scan((0.0, self.paths.start), |point, (dt, dx)| {
            *point = (point.0 + dt, point.1 + dx);
            Some(*point)
        })
    }

    #[inline]
    fn stat(&self, stat: Stat) -> f64 {
        self.entry(self.paths.stat(stat))
    }

    #[inline]
    fn entry(&self, column: &[f64]) -> f64 {
        column.get(self.index).copied().unwrap_or(f64::NAN)
    }
}
