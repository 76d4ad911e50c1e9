//! What a functional reads from a path.

use super::times::{Averaging, Dates, Span, check_times, in_years, share};
use crate::error::Error;
use levy_kernels::{Barrier, Extreme, Fraction};
use serde::Serialize;
use serde_json::json;

/// The summaries of a path besides its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stat {
    Supremum,
    Infimum,
    Integral,
    MeanExp,
    Drawdown,
    Survival,
    Passage,
}

impl Stat {
    pub(crate) const ALL: [Self; 7] = [
        Self::Supremum,
        Self::Infimum,
        Self::Integral,
        Self::MeanExp,
        Self::Drawdown,
        Self::Survival,
        Self::Passage,
    ];

    pub(crate) fn name(self) -> &'static str {
        ["supremum", "infimum", "integral", "mean_exp", "drawdown", "survival", "passage"][self as usize]
    }
}

/// The barriers of a survival probability. Both are 0 where there is none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Corridor {
    pub lower: f64,
    pub upper: f64,
}

impl Corridor {
    /// The side of a level on which paths start. A level of 0 is passed upwards.
    pub(crate) fn before(level: f64) -> Self {
        match level {
            0.0.. => Self { lower: f64::NEG_INFINITY, upper: level },
            _ => Self { lower: level, upper: f64::INFINITY },
        }
    }

    pub(crate) fn holds_start(self) -> bool {
        self.lower <= 0.0 && self.upper >= 0.0
    }

    /// The lower barrier, and then the upper.
    pub(super) fn barriers(self) -> [Barrier; 2] {
        [
            Barrier { level: self.lower, touched_by: Extreme::Lowest },
            Barrier { level: self.upper, touched_by: Extreme::Highest },
        ]
    }
}

/// What a functional reads from a [`Path`](crate::Path) besides its end, which is always there.
///
/// One of the supremum, the infimum, the integral, a survival probability and a passage is exact on each
/// approximation, and so are the supremum and infimum together. Anything else is computed on a grid that
/// the levels refine, and its bias is part of the reported error.
///
/// ```
/// let weekly_range = levymc::Needs::new().supremum().infimum().monitoring(52);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Needs {
    stats: u8,
    pub(crate) barriers: Corridor,
    /// That of the passage.
    pub(crate) level: f64,
    pub(crate) monitoring: Option<Dates>,
    /// Whether those were given as times. Once resolved, a list may be a count and a count a list.
    pub(crate) has_listed_monitoring: bool,
    /// Whether the path starts past a barrier, which then counts only at the listed times.
    pub(crate) starts_past_barrier: bool,
    pub(crate) dates: Option<Dates>,
    pub(crate) window: Option<Span>,
    pub(crate) maturity: Option<f64>,
    pub(crate) grid: bool,
    pub(crate) grid_exponent: Option<f64>,
    /// Asks for e^X at the end and the extremes, computed once for all functionals.
    pub(crate) exponentials: bool,
    /// Asks for a Gaussian shift of the whole path to integrate over.
    pub(crate) smoothing: bool,
    /// Asks for the continuous extremes at the dates as well.
    pub(crate) extremes_at_dates: bool,
    /// Asks for what 1 gains from being paid as a barrier is hit, and not as the window closes.
    pub(crate) interest: bool,
    /// Promises not to read the overshoot of its passage.
    pub(crate) ignores_overshoot: bool,
    pub(crate) large_batches: bool,
    /// Has work to begin at each date, which is better shared among many paths.
    pub(crate) runs_at_dates: bool,
    /// The variables of a system that it reads at its dates, a bit for each.
    pub(crate) variables: u64,
    /// The place of its own among the [paths](crate::model::Driven::paths) that are drawn together.
    pub(crate) path: usize,
}

impl Needs {
    /// Only the end of the path.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also [`Path::supremum`](crate::Path::supremum).
    pub fn supremum(self) -> Self {
        self.and(Stat::Supremum)
    }

    /// Also [`Path::infimum`](crate::Path::infimum).
    pub fn infimum(self) -> Self {
        self.and(Stat::Infimum)
    }

    /// Also [`Path::integral`](crate::Path::integral).
    pub fn integral(self) -> Self {
        self.and(Stat::Integral)
    }

    /// Also [`Path::mean_exp`](crate::Path::mean_exp).
    pub fn mean_exp(self) -> Self {
        self.and(Stat::MeanExp)
    }

    /// Also [`Path::drawdown`](crate::Path::drawdown).
    pub fn drawdown(self) -> Self {
        self.and(Stat::Drawdown)
    }

    /// Also [`Path::survival`](crate::Path::survival) between these values of X. One may be infinite.
    /// A functional has one pair of barriers, which a second call replaces. X must start between them, unless the
    /// start is left out by a later [window](Self::window) or by [listed times](Self::monitoring_at).
    pub fn survival(self, lower: f64, upper: f64) -> Self {
        Self { barriers: Corridor { lower, upper }, ..self.and(Stat::Survival) }
    }

    /// Also [`Path::crossed`](crate::Path::crossed), [`crossing_time`](crate::Path::crossing_time) and
    /// [`overshoot`](crate::Path::overshoot), for the first passage above a `level` of 0 or more, or below a
    /// negative one.
    pub fn passage(self, level: f64) -> Self {
        Self { level, ..self.and(Stat::Passage) }
    }

    /// Takes those summaries at the dates T/n, 2T/n, …, T only. The extremes and the drawdown still
    /// count the start.
    pub fn monitoring(self, n: usize) -> Self {
        Self { monitoring: Some(Dates::Even(n)), has_listed_monitoring: false, ..self }
    }

    /// The same at these times, in order. T counts only if it is listed, and for barriers so does the start.
    pub fn monitoring_at(self, times: &[f64]) -> Self {
        Self { monitoring: Some(Dates::Listed(times.into())), has_listed_monitoring: true, ..self }
    }

    /// Takes those summaries over this span only. A count of monitoring dates then divides the span. If it opens
    /// after 0, the start does not count.
    pub fn window(self, from: f64, to: f64) -> Self {
        Self { window: Some(Span { from, to }), ..self }
    }

    /// Ends the path at this time T, which may be later than the problem's horizon.
    pub fn maturity(self, time: f64) -> Self {
        Self { maturity: Some(time), ..self }
    }

    /// Also [`Path::at_dates`](crate::Path::at_dates), at T/n, 2T/n, …, T.
    pub fn dates(self, n: usize) -> Self {
        Self { dates: Some(Dates::Even(n)), ..self }
    }

    /// The same at these times, in order.
    pub fn dates_at(self, times: &[f64]) -> Self {
        Self { dates: Some(Dates::Listed(times.into())), ..self }
    }

    /// Also [`Path::points`](crate::Path::points): the whole path, on a grid that the levels refine.
    pub fn grid(self) -> Self {
        Self { grid: true, ..self }
    }

    /// Refines the grid as cutoff^-p, for p from 0.25 to 4. By default p is the Blumenthal–Getoor index,
    /// which the paper shows to be best, or 1 if that is less.
    pub fn grid_exponent(self, p: f64) -> Self {
        Self { grid_exponent: Some(p), ..self }
    }

    /// Asks for thousands of paths per call where they fit, for functionals that are slow to call.
    pub fn large_batches(self) -> Self {
        Self { large_batches: true, ..self }
    }

    pub(crate) fn and(self, stat: Stat) -> Self {
        Self { stats: self.stats | 1 << stat as u8, ..self }
    }

    pub(crate) fn without(self, stat: Stat) -> Self {
        Self { stats: self.stats & !(1 << stat as u8), ..self }
    }

    /// Whether it may feel how far a path goes up, or down, before its end.
    pub(crate) fn reads_extreme(&self, which: Extreme) -> bool {
        let (stat, barrier, is_towards_level) = match which {
            Extreme::Highest => (Stat::Supremum, self.barriers.upper, self.level >= 0.0),
            Extreme::Lowest => (Stat::Infimum, self.barriers.lower, self.level < 0.0),
        };
        self.asks_for(stat)
            || self.asks_for(Stat::Drawdown)
            || (self.asks_for(Stat::Survival) && barrier.is_finite())
            || (self.asks_for(Stat::Passage) && is_towards_level)
    }

    pub(crate) fn stats(&self) -> impl Iterator<Item = Stat> {
        Stat::ALL.into_iter().filter(move |&stat| self.asks_for(stat))
    }

    pub(crate) fn asks_for(&self, stat: Stat) -> bool {
        self.stats >> stat as u8 & 1 == 1
    }

    /// Checks them for a path that ends at `horizon`, and gives their times the one form that the rest relies on.
    pub(crate) fn resolved(self, horizon: f64) -> Result<Self, Error> {
        if let Some(window) = self.window {
            check_times("window", &[window.from, window.to], horizon, &in_years)?;
        }
        let is_partial = |window: &Span| {
            [window.from, window.to].map(|time| share(time, horizon)) != [Fraction::ZERO, Fraction::ONE]
        };
        let window = self.window.filter(is_partial);
        let resolved = |key, dates: &Option<Dates>, window| {
            dates.as_ref().map(|dates| dates.resolved(key, horizon, window)).transpose()
        };
        let (monitoring, dates) =
            (resolved("monitoring", &self.monitoring, window)?, resolved("dates", &self.dates, None)?);
        let mut needs = Self { window, monitoring, dates, ..self };
        needs.starts_past_barrier |= needs.counts_start() && !needs.barriers.holds_start();
        needs.check_numbers().map(|()| needs)
    }

    fn check_numbers(&self) -> Result<(), Error> {
        if let Some(p) = self.grid_exponent.filter(|p| !(0.25..=4.0).contains(p)) {
            return Err(Error::invalid("grid_exponent", p, "must be from 0.25 to 4"));
        } else if !self.level.is_finite() {
            return Err(Error::invalid("level", self.level, "must be finite"));
        }
        let Corridor { lower, upper } = self.barriers;
        let starts_inside = self.barriers.holds_start() || !self.barriers_count_start();
        let sound = lower < upper && starts_inside && (lower.is_finite() || upper.is_finite());
        if !sound && self.asks_for(Stat::Survival) {
            return Err(Error::invalid(
                "survival",
                format!("({lower}, {upper})"),
                "needs lower < upper, one of them finite, on either side of X(0) = 0; for a price, use ln(barrier / spot)",
            ));
        }
        Ok(())
    }

    pub(crate) fn counts_start(&self) -> bool {
        self.window.is_none_or(|window| share(window.from, window.to) == Fraction::ZERO)
    }

    /// Whether a barrier that the path starts past has been reached. Among listed times, it has only if 0 is one.
    pub(crate) fn barriers_count_start(&self) -> bool {
        match &self.monitoring {
            Some(Dates::Listed(times)) if self.has_listed_monitoring => times[0] == 0.0,
            _ => self.counts_start() && !self.has_listed_monitoring,
        }
    }

    pub(crate) fn span(&self, horizon: f64) -> Span {
        self.window.unwrap_or(Span::whole(horizon))
    }

    pub(crate) fn averaging(&self, horizon: f64) -> Averaging {
        self.monitoring.clone().map_or(Averaging::Continuous(self.span(horizon)), Averaging::Dates)
    }

    /// Whether it takes a summary between dates.
    pub(crate) fn is_continuous(&self) -> bool {
        self.monitoring.is_none() && self.stats != 0
    }

    pub(crate) fn all_dates(&self) -> impl Iterator<Item = &Dates> {
        self.monitoring.iter().chain(&self.dates)
    }

    /// The number of its dates, or of its monitoring dates if they are more; 1 if it has neither.
    pub(crate) fn most_dates(&self) -> usize {
        self.all_dates().map(Dates::len).max().unwrap_or(1)
    }

    /// The least time between two of its dates or the edges of its window, or else the horizon.
    pub(crate) fn shortest_step(&self, horizon: f64) -> f64 {
        let edges = self
            .window
            .filter(|_| self.is_continuous())
            .map(|window| Dates::Listed([window.from, window.to].into()));
        self.all_dates().chain(&edges).map(|dates| dates.shortest_step(horizon)).fold(horizon, f64::min)
    }

    /// The distance from the start to the nearest continuous barrier or level that is watched from the start.
    pub(crate) fn barrier_distance(&self) -> Option<f64> {
        let barriers =
            self.asks_for(Stat::Survival).then(|| (-self.barriers.lower).min(self.barriers.upper).max(0.0));
        let level = self.asks_for(Stat::Passage).then(|| self.level.abs());
        barriers
            .into_iter()
            .chain(level)
            .reduce(f64::min)
            .filter(|_| self.is_continuous() && self.counts_start())
    }

    /// The first time after the start at which every path must stop for it, if that is before the horizon.
    pub(crate) fn first_time(&self, horizon: f64) -> f64 {
        let edges = self.window.filter(|_| self.is_continuous()).into_iter().flat_map(<[f64; 2]>::from);
        let times = self.all_dates().flat_map(|dates| dates.times(horizon)).chain(edges);
        times.filter(|&time| time > 0.0).fold(horizon, f64::min)
    }

    /// Whether it reads only dates after the start. To move the spot is then to move the first increment.
    pub(crate) fn skips_start(&self, horizon: f64) -> bool {
        let takes_start = |stat: Stat| !matches!(stat, Stat::Integral | Stat::MeanExp | Stat::Survival);
        let reads_start = self.lists_start(horizon) || (self.counts_start() && self.stats().any(takes_start));
        !(self.grid || self.is_continuous() || reads_start)
    }

    pub(crate) fn lists_start(&self, horizon: f64) -> bool {
        self.all_dates().any(|dates| dates.times(horizon)[0] <= 0.0)
    }

    /// Resolved needs, once `passed` has gone by.
    pub(crate) fn nearer(&self, passed: f64, horizon: f64) -> Self {
        let [monitoring, dates] = [&self.monitoring, &self.dates]
            .map(|dates| dates.as_ref().map(|dates| dates.nearer(passed, horizon)));
        let (window, maturity) = (self.window.map(|window| window.nearer(passed)), Some(horizon - passed));
        Self { monitoring, dates, window, maturity, ..self.clone() }
    }

    /// The same barriers and level, as they lie for a path that is to have `shift` added.
    pub(crate) fn lowered(mut self, shift: f64) -> Self {
        if self.asks_for(Stat::Survival) {
            self.barriers =
                Corridor { lower: self.barriers.lower - shift, upper: self.barriers.upper - shift };
        }
        self.level -= if self.asks_for(Stat::Passage) { shift } else { 0.0 };
        self
    }

    /// Whether the two differ only in where their barriers and their times lie, and the other has not moved past a barrier.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let shape = |needs: &Self| {
            let counts = [&needs.monitoring, &needs.dates].map(|dates| dates.as_ref().map(Dates::len));
            let extremes = [Extreme::Highest, Extreme::Lowest].map(|which| needs.reads_extreme(which));
            (needs.stats, counts, extremes, needs.window.is_some(), needs.smoothing, needs.interest)
        };
        shape(self) == shape(other) && (self.starts_past_barrier || !other.starts_past_barrier)
    }

    /// What a checkpoint records of these needs.
    pub(crate) fn describe(&self) -> serde_json::Value {
        let mut description = json!({ "summaries": self.stats().collect::<Vec<_>>() });
        let barriers =
            Some([self.barriers.lower, self.barriers.upper]).filter(|_| self.barriers != Corridor::default());
        let optional = [
            ("monitoring", json!(self.monitoring)),
            ("dates", json!(self.dates)),
            ("barriers", json!(barriers)),
            ("level", json!(self.asks_for(Stat::Passage).then_some(self.level))),
            ("window", json!(self.window)),
            ("maturity", json!(self.maturity)),
        ];
        optional
            .into_iter()
            .filter(|(_, value)| !value.is_null())
            .for_each(|(key, value)| description[key] = value);
        description
    }
}
