//! Which columns of summaries the functionals need, each listed once.

use super::{Corridor, Dates, Needs, Span, Stat, driven::scales, share};
use crate::{
    error::Error,
    model::{Driven, Model},
};
use levy_kernels::{Barrier, BridgeNeeds, Extreme, Fraction};
use std::sync::Arc;

/// With this many regular knots, the chance that one bridge holds both the supremum and the infimum is
/// below 1e-9, so the two may be drawn separately.
const KNOTS_FOR_BOTH_EXTREMES: usize = 64;
/// The most dates in all the different schedules of one problem.
const MAX_ALL_DATES: usize = 200_000;

/// Dates that lie on a grid with at most this many steps for each count as regular.
const STEPS_FOR_A_DATE: usize = 4;

/// Where a summary is taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    /// Exactly, on the rows that the fine and the coarse path share.
    Bridges,
    /// On the path's own jumps and grid.
    Grid,
    /// At one of the layout's schedules.
    Dates(usize),
}

/// Where and when a summary is taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Watch {
    pub source: Source,
    /// `None` for the whole horizon.
    pub window: Option<Span>,
    pub counts_start: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Column {
    End,
    /// The price over the spot, from an earlier column.
    Exp(usize),
    Summary(Summary, Watch),
    /// Filled together with the column before.
    Continued,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Summary {
    Extreme(Extreme),
    Integral,
    MeanExp,
    Drawdown,
    Survival(Corridor),
    /// Three columns: see [`levy_kernels::Passage`].
    Passage(Barrier),
    /// The shift at which a barrier is first touched.
    Touch(Barrier),
    /// It has the mean of the discount at the hit less that at the window's end, or of 0 if there is no hit.
    Interest(Corridor),
}

impl Summary {
    fn of(stat: Stat, needs: &Needs) -> Self {
        match stat {
            Stat::Supremum => Self::Extreme(Extreme::Highest),
            Stat::Infimum => Self::Extreme(Extreme::Lowest),
            Stat::Integral => Self::Integral,
            Stat::MeanExp => Self::MeanExp,
            Stat::Drawdown => Self::Drawdown,
            Stat::Survival => Self::Survival(needs.barriers),
            // Jumps of one size can add up to the level exactly, which rounding must not turn into a passage.
            Stat::Passage => Self::Passage(
                Corridor::before(needs.level * (1.0 + 1e-12)).barriers()[usize::from(needs.level >= 0.0)],
            ),
        }
    }

    pub(super) fn columns(self) -> usize {
        if matches!(self, Self::Passage(_)) { 3 } else { 1 }
    }
}

/// How much of a path the functionals read. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Detail {
    /// Its end, and its values at dates.
    Dates,
    /// The Brownian bridges between events.
    Bridges,
    /// The path cut at its own jumps alone, between which it is straight.
    OwnJumps,
    /// The path on a grid that the levels refine, which leaves a bias even where the jumps are exact.
    RefiningGrid,
}

/// The columns with e^X at the end and at the extremes.
#[derive(Clone, Debug, Default)]
pub(super) struct Exponentials {
    pub supremum: Option<usize>,
    pub infimum: Option<usize>,
    pub end: Option<usize>,
}

/// Where one functional finds what it reads.
#[derive(Clone, Debug)]
pub(super) struct Slots {
    pub stats: [Option<usize>; Stat::ALL.len()],
    pub exponentials: Exponentials,
    /// The least and the greatest shift that keep a path between its barriers.
    pub window: [Option<usize>; 2],
    pub interest: Option<usize>,
    /// The schedule of its dates.
    pub dates: Option<usize>,
    pub needs: Needs,
    detail: Detail,
}

pub(crate) struct Layout {
    pub(super) columns: Vec<Column>,
    pub(super) slots: Vec<Slots>,
    pub(super) model: Model,
    /// The different lists of dates.
    pub(super) schedules: Vec<Dates>,
    /// Where paths must stop, beside those and regular grids.
    pub(super) stops: Vec<Fraction>,
    /// The extremes that are kept at every knot.
    pub(super) running: Vec<Extreme>,
    /// The least number of regular knots.
    pub min_knots: usize,
    /// The most that any functional reads.
    pub detail: Detail,
    pub bridges: BridgeNeeds,
    /// Whether any functional integrates over a [`Shift`](super::Shift).
    pub shifted: bool,
    /// If the functionals are on several paths of a system, the layout of those on each. The rest of this one then says
    /// what they need together.
    pub(super) apart: Vec<Arc<Layout>>,
    /// For each of those functionals, its path and its place among that path's.
    pub(super) places: Vec<(usize, usize)>,
}

impl Layout {
    /// Without a Brownian part, paths are straight between jumps and every summary is exact.
    pub(crate) fn new<'a>(
        needs: impl IntoIterator<Item = &'a Needs>,
        model: &Model,
        brownian: bool,
    ) -> Result<Self, Error> {
        let mut layout = Self {
            columns: vec![Column::End],
            slots: Vec::new(),
            model: model.clone(),
            schedules: Vec::new(),
            stops: Vec::new(),
            running: Vec::new(),
            min_knots: 1,
            detail: Detail::Dates,
            bridges: BridgeNeeds::default(),
            shifted: false,
            apart: Vec::new(),
            places: Vec::new(),
        };
        needs.into_iter().for_each(|needs| layout.add(needs, brownian));
        let dates: usize = layout.schedules.iter().map(Dates::len).sum();
        if dates > MAX_ALL_DATES {
            let allowed =
                format!("the different schedules of a problem may have {MAX_ALL_DATES} dates in all");
            return Err(Error::invalid("monitoring", dates, allowed));
        }
        if layout.detail > Detail::Dates {
            layout.stop_at(model.kinks.iter().copied());
        }
        layout.stops.retain(|&stop| Fraction::ZERO < stop && stop < Fraction::ONE);
        layout.stops.sort_unstable();
        layout.stops.dedup();
        let is_timed = |(summary, _)| matches!(summary, Summary::Passage(_) | Summary::Interest(_));
        let bridges = BridgeNeeds {
            peaks: layout.reads_extremes(Extreme::Highest),
            troughs: layout.reads_extremes(Extreme::Lowest),
            row_areas: layout.detail >= Detail::OwnJumps && !layout.joins_extremes(),
            block_areas: layout
                .continuous()
                .any(|(summary, watch)| summary == Summary::Integral && watch.source == Source::Bridges),
            timings: layout.continuous().any(is_timed),
        };
        layout.bridges = bridges;
        layout.set_paths_apart(brownian)?;
        Ok(layout)
    }

    fn set_paths_apart(&mut self, brownian: bool) -> Result<(), Error> {
        let models = self.model.apart();
        let mut needs = vec![Vec::new(); models.len()];
        for slots in self.slots.iter().filter(|_| !models.is_empty()) {
            self.places.push((slots.needs.path, needs[slots.needs.path].len()));
            needs[slots.needs.path].push(&slots.needs);
        }
        for (model, needs) in models.iter().zip(needs) {
            self.apart.push(Self::new(needs, model, brownian)?.into());
        }
        Ok(())
    }

    fn add(&mut self, needs: &Needs, brownian: bool) {
        let stats: Vec<Stat> = needs.stats().collect();
        let source = match (&needs.monitoring, &stats[..]) {
            (Some(dates), _) => Source::Dates(self.schedule(dates)),
            _ if needs.grid => Source::Grid,
            (_, [] | [Stat::Supremum | Stat::Infimum | Stat::Integral | Stat::Survival | Stat::Passage]) => {
                Source::Bridges
            }
            (_, [Stat::Supremum, Stat::Infimum]) => {
                if brownian {
                    self.keep_extremes_apart(needs);
                }
                Source::Bridges
            }
            _ => Source::Grid,
        };
        let detail = match source {
            _ if needs.grid => Detail::RefiningGrid,
            Source::Grid if brownian => Detail::RefiningGrid,
            Source::Grid => Detail::OwnJumps,
            Source::Bridges if !stats.is_empty() => Detail::Bridges,
            Source::Bridges | Source::Dates(_) => Detail::Dates,
        };
        (self.detail, self.shifted) = (self.detail.max(detail), self.shifted || needs.smoothing);
        self.stop_at(needs.window.filter(|_| needs.is_continuous()).into_iter().flat_map(<[f64; 2]>::from));

        let watch = Watch { source, window: needs.window, counts_start: needs.counts_start() };
        let (mut slots, mut window) = ([None; Stat::ALL.len()], [None; 2]);
        for stat in stats {
            match Summary::of(stat, needs) {
                Summary::Survival(_) if needs.smoothing => window = self.add_window(watch, needs),
                summary => slots[stat as usize] = Some(self.slot(Column::Summary(summary, watch))),
            }
            if let Summary::Extreme(which) = Summary::of(stat, needs)
                && needs.extremes_at_dates
                && !self.running.contains(&which)
            {
                self.running.push(which);
            }
        }
        let mut exponential =
            |of: Option<usize>| Some(self.slot(Column::Exp(of.filter(|_| needs.exponentials)?)));
        let exponentials = Exponentials {
            supremum: exponential(slots[Stat::Supremum as usize]),
            infimum: exponential(slots[Stat::Infimum as usize]),
            end: exponential(Some(0)),
        };
        let interest =
            needs.interest.then(|| self.slot(Column::Summary(Summary::Interest(needs.barriers), watch)));
        let dates = needs.dates.as_ref().map(|dates| self.schedule(dates));
        self.slots.push(Slots {
            stats: slots,
            exponentials,
            window,
            interest,
            dates,
            needs: needs.clone(),
            detail,
        });
    }

    fn add_window(&mut self, watch: Watch, needs: &Needs) -> [Option<usize>; 2] {
        let barriers = needs.barriers.barriers();
        if watch.source == Source::Bridges && barriers.iter().all(|barrier| barrier.level.is_finite()) {
            self.keep_extremes_apart(needs);
        }
        barriers.map(|barrier| Some(self.slot(Column::Summary(Summary::Touch(barrier), watch))))
    }

    /// Makes every bridge short beside each span over which both extremes are taken.
    fn keep_extremes_apart(&mut self, needs: &Needs) {
        let (horizon, dates) = (self.model.horizon, needs.dates.as_ref().filter(|_| needs.extremes_at_dates));
        let first_date = dates.and_then(|dates| dates.times(horizon).into_iter().find(|&time| time > 0.0));
        match (needs.window, first_date) {
            (Some(window), _) => self.stop_at(window.steps(KNOTS_FOR_BOTH_EXTREMES)),
            (None, Some(first)) => {
                let growth = 1.0 + (KNOTS_FOR_BOTH_EXTREMES as f64).recip();
                let later = std::iter::successors(Some(first), |time| Some(time * growth))
                    .take_while(|&time| time < horizon);
                self.stop_at(Span::whole(first).steps(KNOTS_FOR_BOTH_EXTREMES).chain(later));
            }
            (None, None) => self.min_knots = KNOTS_FOR_BOTH_EXTREMES,
        }
    }

    fn stop_at(&mut self, times: impl Iterator<Item = f64>) {
        self.stops.extend(times.map(|time| share(time, self.model.horizon)));
    }

    fn slot(&mut self, column: Column) -> usize {
        self.columns.iter().position(|known| *known == column).unwrap_or_else(|| {
            let slot = self.columns.len();
            self.columns.push(column);
            if let Column::Summary(summary, _) = column {
                self.columns.resize(slot + summary.columns(), Column::Continued);
            }
            slot
        })
    }

    fn schedule(&mut self, dates: &Dates) -> usize {
        self.schedules.iter().position(|known| known == dates).unwrap_or_else(|| {
            self.schedules.push(dates.clone());
            self.schedules.len() - 1
        })
    }

    /// Whether a path's own rows get their extremes from the shared rows, and not their areas. Both at once would depend on
    /// each other in a way that changes with those rows.
    fn joins_extremes(&self) -> bool {
        let reads = |wanted: Summary| {
            self.continuous().any(|(summary, watch)| summary == wanted && watch.source == Source::Grid)
        };
        reads(Summary::Drawdown)
            && !reads(Summary::Integral)
            && !reads(Summary::MeanExp)
            && self.running.is_empty()
    }

    /// The summaries that are not taken at dates.
    pub(super) fn continuous(&self) -> impl Iterator<Item = (Summary, Watch)> {
        self.columns.iter().filter_map(|column| match *column {
            Column::Summary(summary, watch) if !matches!(watch.source, Source::Dates(_)) => {
                Some((summary, watch))
            }
            _ => None,
        })
    }

    /// Whether any of those reads the path just before this time.
    pub(crate) fn is_watched(&self, time: Fraction) -> bool {
        let holds = |Span { from, to }| {
            share(from, self.model.horizon) < time && time <= share(to, self.model.horizon)
        };
        self.continuous().any(|(_, watch)| watch.window.is_none_or(holds))
    }

    /// The variables of a system that are read, a bit for each.
    pub(super) fn variables(&self) -> u64 {
        let paths = self.model.driven().into_iter().flat_map(Driven::paths);
        let of_path = paths.fold(0, |all, on| all | on.variables());
        self.slots.iter().fold(of_path, |all, slots| all | slots.needs.variables)
    }

    /// Whether it is of a system that must be solved step by step, which leaves a bias that depends on the grid.
    pub(crate) fn is_stepped(&self) -> bool {
        let Some(driven) = self.model.driven() else { return false };
        self.is_traced() || driven.has_states_among(self.variables())
    }

    /// Whether it is of a system that is read between its steps too.
    pub(crate) fn is_traced(&self) -> bool {
        self.model.driven().is_some() && self.detail > Detail::Dates
    }

    /// The steps of a system's grid on level 0. Its paths step at the dates anyway, so the grid holds them if they
    /// are regular, and otherwise has about as many points.
    pub(crate) fn first_steps(&self, driven: &Driven) -> usize {
        let scales = scales(driven, self.model.horizon);
        let for_path = if self.is_traced() { scales.of_path.least_grid } else { 1 };
        let least = scales.first_grid.max(for_path).max((self.dates() / 2).next_power_of_two());
        least.next_multiple_of(self.regular_dates().unwrap_or(1))
    }

    /// Whether the levels refine a grid.
    pub(crate) fn refines_grid(&self) -> bool {
        self.detail == Detail::RefiningGrid || self.is_stepped()
    }

    /// How much of a path one functional reads.
    pub(crate) fn detail_of(&self, output: usize) -> Detail {
        if self.is_stepped() { Detail::RefiningGrid } else { self.slots[output].detail }
    }

    /// The dates in all the schedules, and the other times at which paths must stop.
    pub(crate) fn dates(&self) -> usize {
        self.schedules.iter().map(Dates::len).sum::<usize>() + self.stops.len()
    }

    /// The dates of the fullest schedule.
    pub(crate) fn most_dates(&self) -> usize {
        self.schedules.iter().map(Dates::len).max().unwrap_or(1)
    }

    /// Those dates with the edges of the windows, from 0 to 1. What happens between two of them may decide a value.
    pub(crate) fn periods(&self) -> Vec<Fraction> {
        let (horizon, fullest) = (self.model.horizon, self.schedules.iter().max_by_key(|dates| dates.len()));
        let edges = self.continuous().filter_map(|(_, watch)| watch.window).flat_map(<[f64; 2]>::from);
        let mut times = fullest.map_or(Vec::new(), |dates| dates.shares(horizon));
        times.extend(edges.map(|time| share(time, horizon)).chain([Fraction::ZERO, Fraction::ONE]));
        times.sort_unstable();
        times.dedup();
        times
    }

    /// The steps of a regular grid that holds the fullest schedule, if there is a modest one.
    pub(crate) fn regular_dates(&self) -> Option<usize> {
        let Some(dates) = self.schedules.iter().max_by_key(|dates| dates.len()) else { return Some(1) };
        let shares = dates.shares(self.model.horizon);
        let steps = shares.iter().map(|share| share.whole as usize).max()?;
        let holds_all = shares.iter().all(|share| steps.is_multiple_of(share.whole as usize));
        (holds_all && steps <= STEPS_FOR_A_DATE * dates.len()).then_some(steps)
    }

    /// Whether any functional reads more of a path than its end.
    pub(crate) fn looks_inside(&self) -> bool {
        self.detail > Detail::Dates
            || self.is_stepped()
            || self.schedules.iter().any(|dates| *dates != Dates::Even(1))
    }

    /// Whether anything needs the bridges' highest points, or their lowest.
    fn reads_extremes(&self, which: Extreme) -> bool {
        self.continuous().any(|(summary, _)| match summary {
            Summary::Extreme(own) => own == which,
            Summary::Drawdown => true,
            Summary::Touch(barrier) | Summary::Passage(barrier) => {
                barrier.level.is_finite() && barrier.touched_by == which
            }
            Summary::Integral | Summary::MeanExp | Summary::Survival(_) | Summary::Interest(_) => false,
        })
    }
}
