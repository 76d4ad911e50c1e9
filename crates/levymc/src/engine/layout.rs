//! Which columns of summaries the functionals need, each listed once.

use crate::{Error, Needs, functional::Stat};

/// With this many regular knots, the chance that one bridge holds both the supremum and the infimum is
/// below 1e-9, so the two may be drawn separately.
const KNOTS_FOR_BOTH_EXTREMES: usize = 64;
/// The most dates in all the different schedules of one problem.
const MAX_ALL_DATES: usize = 200_000;

/// Where a summary is taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    /// Exactly, on the rows that the fine and the coarse path share.
    Bridges,
    /// On the path's own jumps and grid.
    Grid,
    Dates(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Column {
    End,
    /// The barriers are 0 for all but a survival probability.
    Stat(Stat, Source, (f64, f64)),
    /// e^x of an earlier column.
    Exp(usize),
    /// The shift at which a barrier is first touched, from below if `upper`.
    Touch {
        source: Source,
        barrier: f64,
        upper: bool,
    },
}

/// Where one functional finds what it reads.
#[derive(Clone, Debug, Default)]
pub(crate) struct Slots {
    pub stats: [Option<usize>; Stat::ALL.len()],
    /// Of the supremum, the infimum and the end.
    pub exponentials: [Option<usize>; 3],
    pub window: [Option<usize>; 2],
    /// Whether its value depends on the grid, and so has a bias even where the jumps are exact.
    pub on_grid: bool,
}

pub(crate) struct Layout {
    pub(super) columns: Vec<Column>,
    pub(super) slots: Vec<Slots>,
    /// The numbers of dates in use.
    pub(super) schedules: Vec<usize>,
    /// The least number of regular knots.
    pub(super) min_knots: usize,
    /// Whether anything looks at the path between dates.
    pub(super) continuous: bool,
    pub(super) merges: bool,
    pub(super) grid: bool,
    pub(super) smoothing: bool,
    pub(super) large_batches: bool,
}

impl Layout {
    /// Without a Brownian part, paths are straight between jumps and every summary is exact.
    pub(super) fn new(needs: &[Needs], brownian: bool) -> Result<Self, Error> {
        let mut schedules: Vec<usize> =
            needs.iter().flat_map(|needs| [needs.monitoring, needs.dates]).flatten().collect();
        schedules.sort_unstable();
        schedules.dedup();
        let dates: usize = schedules.iter().sum();
        if dates > MAX_ALL_DATES {
            let allowed =
                format!("the different schedules of a problem may have {MAX_ALL_DATES} dates in all");
            return Err(Error::invalid("monitoring", dates, allowed));
        }
        let any = |flag: fn(&Needs) -> bool| needs.iter().any(flag);
        let mut layout = Self {
            columns: vec![Column::End],
            slots: Vec::new(),
            schedules,
            min_knots: 1,
            continuous: any(|needs| {
                needs.grid || (needs.monitoring.is_none() && needs.stats().next().is_some())
            }),
            merges: false,
            grid: false,
            smoothing: any(|needs| needs.smoothing),
            large_batches: any(|needs| needs.large_batches),
        };
        needs.iter().for_each(|needs| layout.add(needs, brownian));
        Ok(layout)
    }

    fn add(&mut self, needs: &Needs, brownian: bool) {
        let stats: Vec<Stat> = needs.stats().collect();
        let source = match (needs.monitoring, &stats[..]) {
            (Some(dates), _) => Source::Dates(dates),
            _ if needs.grid => Source::Grid,
            (_, [] | [Stat::Supremum | Stat::Infimum | Stat::Integral | Stat::Survival]) => Source::Bridges,
            (_, [Stat::Supremum, Stat::Infimum]) => {
                self.min_knots = if brownian { KNOTS_FOR_BOTH_EXTREMES } else { self.min_knots };
                Source::Bridges
            }
            _ => Source::Grid,
        };
        let merges = needs.grid || source == Source::Grid;
        let mut slots = Slots { on_grid: needs.grid || (merges && brownian), ..Slots::default() };
        (self.merges, self.grid) = (self.merges || merges, self.grid || slots.on_grid);
        for stat in stats {
            let barriers = if stat == Stat::Survival { needs.barriers } else { (0.0, 0.0) };
            if stat == Stat::Survival && needs.smoothing {
                if source == Source::Bridges && barriers.0.is_finite() && barriers.1.is_finite() {
                    self.min_knots = KNOTS_FOR_BOTH_EXTREMES;
                }
                let ends = [(barriers.0, false), (barriers.1, true)];
                slots.window =
                    ends.map(|(barrier, upper)| self.slot(Column::Touch { source, barrier, upper }));
            } else {
                slots.stats[stat as usize] = self.slot(Column::Stat(stat, source, barriers));
            }
        }
        if needs.exponentials {
            let logarithms =
                [slots.stats[Stat::Supremum as usize], slots.stats[Stat::Infimum as usize], Some(0)];
            slots.exponentials = logarithms.map(|slot| self.slot(Column::Exp(slot?)));
        }
        self.slots.push(slots);
    }

    fn slot(&mut self, column: Column) -> Option<usize> {
        self.columns.iter().position(|known| *known == column).or_else(|| {
            self.columns.push(column);
            Some(self.columns.len() - 1)
        })
    }

    pub(super) fn reads(&self, stat: Stat, source: Source) -> bool {
        self.columns.iter().any(|column| matches!(*column, Column::Stat(a, b, _) if (a, b) == (stat, source)))
    }

    /// Whether anything needs the bridges' highest points, or else their lowest.
    pub(super) fn reads_extremes(&self, highest: bool) -> bool {
        self.columns.iter().any(|column| match *column {
            Column::Stat(_, Source::Dates(_), _) => false,
            Column::Stat(stat, ..) => {
                stat == Stat::Drawdown || stat == if highest { Stat::Supremum } else { Stat::Infimum }
            }
            Column::Touch { source, barrier, upper } => {
                source == Source::Bridges && barrier.is_finite() && upper == highest
            }
            Column::End | Column::Exp(_) => false,
        })
    }

    /// The work of the columns for one path with this many rows, in nanoseconds on a recent core.
    pub(super) fn cost(&self, rows: f64, knots: f64) -> f64 {
        let column = |column: &Column| match *column {
            Column::End => 0.1 + 0.15 * rows,
            Column::Exp(_) => 0.4,
            Column::Touch { barrier, .. } if barrier.is_infinite() => 0.1,
            Column::Touch { source: Source::Dates(dates), .. } => 0.1 + 0.1 * dates as f64,
            Column::Touch { .. } => 0.65 * rows,
            Column::Stat(Stat::MeanExp, Source::Dates(dates), _) => 0.4 * dates as f64,
            Column::Stat(_, Source::Dates(dates), _) => 0.12 * dates as f64,
            Column::Stat(Stat::Integral, ..) => 0.4 + 0.2 * rows,
            Column::Stat(Stat::MeanExp, ..) => 1.3 * rows,
            Column::Stat(Stat::Drawdown, ..) => 0.9 * rows,
            Column::Stat(..) => 0.45 * rows,
        };
        let merging = if self.merges { 0.9 * rows } else { 0.0 };
        let dates = if self.schedules.is_empty() || knots == 1.0 { 0.0 } else { 0.5 * rows };
        self.columns.iter().map(column).sum::<f64>() + merging + dates
    }
}
