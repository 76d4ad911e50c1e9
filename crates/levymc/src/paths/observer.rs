//! From the paths of a model's drivers to the summaries that its functionals read.

use super::{Drawn, Layout, Motion, Schedule, Shift, Summaries, Summariser, driven};
use levy_kernels::BridgeNoise;
use std::sync::Arc;

/// For one approximation, with a variant for each kind of dynamics.
pub(crate) enum Observer {
    /// The one driver is the path, so nothing is copied.
    Levy(Summariser),
    System(Box<driven::Observer>),
}

/// Buffers for one chunk.
#[derive(Default)]
pub(crate) struct Observed {
    pub summaries: Summaries,
    pub of_system: driven::Buffers,
}

impl Observer {
    /// The approximation's own `grid` is part of the schedule.
    pub(crate) fn new(layout: &Arc<Layout>, schedule: &Arc<Schedule>, grid: usize) -> Self {
        match layout.model.driven() {
            None => Self::Levy(Summariser::new(layout, schedule, grid)),
            Some(driven) => Self::System(driven::Observer::new(driven, layout, schedule, grid).into()),
        }
    }

    /// For a nearby model, whose paths are cut in the same way. See [`Summariser::like`].
    pub(crate) fn like(&self, layout: &Arc<Layout>, retime: impl Fn(f64) -> f64) -> Option<Self> {
        match self {
            Self::Levy(own) => {
                own.like(layout, retime).filter(|_| layout.detail == own.layout.detail).map(Self::Levy)
            }
            Self::System(own) => Some(Self::System(own.like(layout, retime)?.into())),
        }
    }

    pub(crate) fn levy(&self) -> Option<&Summariser> {
        match self {
            Self::Levy(summariser) => Some(summariser),
            Self::System(_) => None,
        }
    }

    /// The drivers must have the same rows if the layout [is stepped](Layout::is_stepped). A system has no shift.
    pub(crate) fn observe<'a>(
        &'a self,
        drivers: &[Motion<'a>],
        count: usize,
        noise: &BridgeNoise,
        shift: Shift<'a>,
        out: &'a mut Observed,
    ) -> Drawn<'a> {
        match self {
            Self::Levy(summariser) => {
                summariser.begin(&drivers[0].rows, count, &mut out.summaries);
                summariser.finish(drivers[0].rows, noise, shift, &mut out.summaries)
            }
            Self::System(observer) => observer.observe(drivers, count, noise, &mut out.of_system),
        }
    }

    /// The work for one path, whose drivers have this many rows each. `brownian` marks those with a Brownian part.
    pub(crate) fn cost(&self, rows: &[f64], brownian: &[bool]) -> f64 {
        match self {
            Self::Levy(summariser) => summariser.cost(rows[0]),
            Self::System(observer) => observer.cost(rows, brownian),
        }
    }
}
