//! Which columns of summaries the functionals need, each listed once.

use super::{Corridor, Needs, Stat};
use crate::error::Error;
use levy_kernels::{Barrier, BridgeNeeds, Extreme};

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
    Stat {
        stat: Stat,
        source: Source,
        barriers: Corridor,
    },
    /// e^x of an earlier column.
    Exp(usize),
    /// The shift at which a barrier is first touched.
    Touch {
        source: Source,
        barrier: Barrier,
    },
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
    pub needs: Needs,
    detail: Detail,
}

pub(crate) struct Layout {
    pub(super) columns: Vec<Column>,
    pub(super) slots: Vec<Slots>,
    /// The numbers of dates in use.
    pub schedules: Vec<usize>,
    /// The least number of regular knots.
    pub min_knots: usize,
    /// The most that any functional reads.
    pub detail: Detail,
    pub bridges: BridgeNeeds,
    /// Whether any functional integrates over a [`Shift`](super::Shift).
    pub shifted: bool,
}

impl Layout {
    /// Without a Brownian part, paths are straight between jumps and every summary is exact.
    pub(crate) fn new(needs: &[Needs], brownian: bool) -> Result<Self, Error> {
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
        let mut layout = Self {
            columns: vec![Column::End],
            slots: Vec::new(),
            schedules,
            min_knots: 1,
            detail: Detail::Dates,
            bridges: BridgeNeeds::default(),
            shifted: needs.iter().any(|needs| needs.smoothing),
        };
        needs.iter().for_each(|needs| layout.add(needs, brownian));
        layout.bridges = BridgeNeeds {
            peaks: layout.reads_extremes(Extreme::Highest),
            troughs: layout.reads_extremes(Extreme::Lowest),
            row_areas: layout.detail >= Detail::OwnJumps,
            block_areas: layout.columns.iter().any(|column| {
                matches!(column, Column::Stat { stat: Stat::Integral, source: Source::Bridges, .. })
            }),
        };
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
        let detail = match source {
            _ if needs.grid => Detail::RefiningGrid,
            Source::Grid if brownian => Detail::RefiningGrid,
            Source::Grid => Detail::OwnJumps,
            Source::Bridges if !stats.is_empty() => Detail::Bridges,
            Source::Bridges | Source::Dates(_) => Detail::Dates,
        };
        self.detail = self.detail.max(detail);

        let (mut slots, mut window) = ([None; Stat::ALL.len()], [None; 2]);
        for stat in stats {
            if stat == Stat::Survival && needs.smoothing {
                window = self.add_window(source, needs.barriers);
            } else {
                let barriers = if stat == Stat::Survival { needs.barriers } else { Corridor::default() };
                slots[stat as usize] = Some(self.slot(Column::Stat { stat, source, barriers }));
            }
        }
        let mut exponential =
            |of: Option<usize>| Some(self.slot(Column::Exp(of.filter(|_| needs.exponentials)?)));
        let exponentials = Exponentials {
            supremum: exponential(slots[Stat::Supremum as usize]),
            infimum: exponential(slots[Stat::Infimum as usize]),
            end: exponential(Some(0)),
        };
        self.slots.push(Slots { stats: slots, exponentials, window, needs: needs.clone(), detail });
    }

    fn add_window(&mut self, source: Source, Corridor { lower, upper }: Corridor) -> [Option<usize>; 2] {
        if source == Source::Bridges && lower.is_finite() && upper.is_finite() {
            self.min_knots = KNOTS_FOR_BOTH_EXTREMES;
        }
        [
            Barrier { level: lower, touched_by: Extreme::Lowest },
            Barrier { level: upper, touched_by: Extreme::Highest },
        ]
        .map(|barrier| Some(self.slot(Column::Touch { source, barrier })))
    }

    fn slot(&mut self, column: Column) -> usize {
        self.columns.iter().position(|known| *known == column).unwrap_or_else(|| {
            self.columns.push(column);
            self.columns.len() - 1
        })
    }

    /// How much of a path one functional reads.
    pub(crate) fn detail_of(&self, output: usize) -> Detail {
        self.slots[output].detail
    }

    /// The dates in all the schedules.
    pub(crate) fn dates(&self) -> usize {
        self.schedules.iter().sum()
    }

    /// Whether anything needs the bridges' highest points, or their lowest.
    fn reads_extremes(&self, which: Extreme) -> bool {
        let own = if which == Extreme::Highest { Stat::Supremum } else { Stat::Infimum };
        self.columns.iter().any(|column| match *column {
            Column::Stat { source: Source::Dates(_), .. } | Column::End | Column::Exp(_) => false,
            Column::Stat { stat, .. } => stat == Stat::Drawdown || stat == own,
            Column::Touch { source, barrier } => {
                source == Source::Bridges && barrier.level.is_finite() && barrier.touched_by == which
            }
        })
    }
}
