//! The steps of each driver of a system, one driver after another.

use super::steps::TabulatedSteps;
use crate::{
    engines::tabulated::{Ground, Pieces, Points, Scores, Shape},
    model::{Driven, Model},
    paths::{Drawn, Observed, Summariser, driven::Observer},
    sampling::Request,
};
use levy_kernels::{Lanes, pieces};
use levy_sim::{Precision, Transform};
use std::ops::Range;

pub(super) struct DriverSteps {
    drivers: Vec<TabulatedSteps>,
    observer: Observer,
}

impl DriverSteps {
    pub(super) fn new(
        driven: &Driven,
        ground: &Ground,
        precision: Precision,
        request: Option<&Request>,
    ) -> Result<Self, String> {
        let (mut drivers, Ground { layout, schedule, .. }) = (Vec::new(), ground);
        for driver in &*driven.drivers {
            let transform = Transform::new(&driver.process).map_err(|error| error.to_string())?;
            let ground = Ground {
                model: Model::of_driver(driver),
                transform,
                layout: layout.clone(),
                schedule: schedule.clone(),
                depth: None,
            };
            let mut own = precision;
            own.tolerance /= driven.drivers.len() as f64;
            (own.widest, own.finest) = (own.widest * driver.scale, own.finest * driver.scale);
            drivers.push(TabulatedSteps::new(&ground, own, driven.drivers.len() - 1, request)?);
        }
        Ok(Self { drivers, observer: Observer::new(driven, layout, schedule, 0) })
    }

    fn steps(&self) -> usize {
        self.drivers[0].count()
    }

    fn count(&self) -> usize {
        self.drivers.len() * self.steps()
    }

    fn error(&self) -> f64 {
        self.drivers.iter().map(TabulatedSteps::error).sum()
    }

    fn dimensions(&self) -> usize {
        self.drivers.iter().map(TabulatedSteps::dimensions).sum()
    }

    fn cost(&self, is_qmc: bool) -> f64 {
        self.drivers.iter().map(|driver| driver.cost(is_qmc)).sum::<f64>() + self.observer.cost_at_dates()
    }

    /// Each driver, and its halves.
    fn windows(&self) -> Vec<Range<usize>> {
        let (steps, firsts) = (self.steps(), (0..self.count()).step_by(self.steps()));
        let windows = firsts.flat_map(|first| {
            [first..first + steps, first..first + steps / 2, first + steps / 2..first + steps]
        });
        let mut windows = Vec::from_iter(windows.filter(|window| (1..self.count()).contains(&window.len())));
        windows.dedup();
        windows
    }

    /// Where one driver's pieces give way to the next's, as a spread needs.
    fn turns(&self) -> Vec<usize> {
        (1..self.drivers.len()).map(|driver| driver * self.steps()).collect()
    }
}

impl Pieces for DriverSteps {
    fn shape(&self) -> Shape {
        Shape {
            count: self.count(),
            depth: 1,
            error: self.error(),
            dimensions: self.dimensions(),
            costs: [false, true].map(|is_qmc| self.cost(is_qmc)),
            windows: self.windows(),
            climbs: Vec::new(),
            turns: self.turns(),
        }
    }

    fn draw(&self, points: &mut Points, Scores { blocks, values, scratch, .. }: &mut Scores) {
        values.resize(self.count() * *blocks, Lanes::default());
        for (driver, scores) in self.drivers.iter().zip(values.chunks_mut(self.steps() * *blocks)) {
            driver.draw_into(points, scores, scratch);
        }
    }

    fn summarise<'a>(
        &'a self,
        scores: &mut Scores,
        summariser: &'a Summariser,
        count: usize,
        out: &'a mut Observed,
    ) -> Drawn<'a> {
        let (steps, blocks) = (self.steps(), scores.blocks);
        self.observer.observe_dates(summariser, blocks, count, &mut out.of_system, |at_dates| {
            let columns =
                scores.values.chunks_mut(steps * blocks).zip(at_dates.chunks_mut((steps + 1) * blocks));
            for (driver, (scores, values)) in self.drivers.iter().zip(columns) {
                driver.look_up(scores);
                pieces::walk(scores, blocks, values);
            }
        })
    }
}
