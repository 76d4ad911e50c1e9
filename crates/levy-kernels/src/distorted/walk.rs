//! One path of one component, drawn row by row.

use super::{
    classes::Score,
    components::{AddedJump, Component, Components, TiltedLaw},
    draws::Draws,
};
use crate::{JumpDiffusion, Lanes, Skeleton, skeleton::Step};

/// How far each path of a block had come at a time, or on passing a level.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    pub time: Lanes,
    pub body: Lanes,
    pub tail: Lanes,
}

/// What comes with the paths of a chunk, and the working space for one block.
#[derive(Default)]
pub struct DistortedBuffers {
    /// For each block, the true density over the mixture's.
    pub weights: Vec<Lanes>,
    /// For each block in turn, each component's density over the true one, if `keeps_ratios`.
    pub ratios: Vec<Lanes>,
    pub keeps_ratios: bool,
    /// For each row, the normal of a coarse path's own Brownian motion; empty if it has none.
    pub added_normals: Vec<Lanes>,
    /// For each aim in turn.
    pub(super) marks: Vec<Mark>,
    /// For each added jump, the number of the path's jumps that could be it.
    pub(super) counts: Vec<Lanes>,
}

/// How far one aim has come.
#[derive(Clone, Copy, Default)]
struct Progress {
    score: Score,
    /// The levels passed, upwards and downwards.
    passed: [usize; 2],
}

/// What all the walks of a level share.
pub(super) struct Course<'a> {
    pub mixture: &'a Components,
    pub process: &'a JumpDiffusion,
    /// The length of the interval that ends at each knot, and the mark there if it has one.
    pub widths: &'a [f64],
    pub knot_marks: &'a [Option<usize>],
}

pub(super) struct Walk<'a, const AIMS: usize> {
    course: &'a Course<'a>,
    component: &'a Component,
    out: &'a mut DistortedBuffers,
    lane: usize,
    time: f64,
    law: &'a TiltedLaw,
    stopped: bool,
    progress: [Progress; AIMS],
}

impl<'a, const AIMS: usize> Walk<'a, AIMS> {
    pub(super) fn new(
        course: &'a Course<'a>,
        component: &'a Component,
        lane: usize,
        out: &'a mut DistortedBuffers,
    ) -> Self {
        let (law, progress) = (&course.mixture.laws[0], [Progress::default(); AIMS]);
        Self { course, component, out, lane, time: 0.0, law, stopped: false, progress }
    }

    /// Writes the path into its lane of the block that is being drawn.
    #[inline(always)]
    pub(super) fn run(mut self, draws: &mut Draws, skeleton: &mut Skeleton) {
        let Course { mixture, widths, knot_marks, .. } = *self.course;
        let mut to_add = self.component.jumps.iter().map(|&jump| &mixture.jumps[jump]);
        let mut next_added = |draws: &mut Draws| {
            let added = to_add.next();
            (added, added.map_or(f64::INFINITY, |jump| jump.from + draws.uniform() * (jump.to - jump.from)))
        };
        let (mut added, mut added_at) = next_added(draws);
        let mut row = skeleton.rows();
        self.reach_time(0);
        for (&width, &mark) in widths.iter().zip(knot_marks) {
            let mut to_knot = width;
            loop {
                // Waiting times have no memory, so one that is cut short is simply drawn again.
                let wait = if self.law.intensity > 0.0 {
                    draws.exponential() / self.law.intensity
                } else {
                    f64::INFINITY
                };
                let to_added = (added_at - self.time).max(0.0);
                let dt = wait.min(to_added).min(to_knot);
                let rise = self.diffuse(dt, row, draws);
                let class = match added {
                    _ if dt == to_knot => None,
                    Some(due) if dt == to_added => {
                        (added, added_at) = next_added(draws);
                        Some(self.added_class(due, draws.uniform()))
                    }
                    _ => Some(self.law.alias.pick(draws.uniform())),
                };
                let jump = class.map_or(0.0, |class| self.jump(class, draws.uniform()));
                skeleton.write(row, self.lane, Step { dt, rise, jump });
                (row, to_knot) = (row + 1, to_knot - dt);
                self.pass_levels();
                if class.is_none() {
                    break;
                }
            }
            if let Some(mark) = mark {
                self.reach_time(mark);
            }
        }
        self.end();
    }

    /// Moves on by `dt`, and returns the fine path's continuous rise.
    #[inline(always)]
    fn diffuse(&mut self, dt: f64, row: usize, draws: &mut Draws) -> f64 {
        let (&JumpDiffusion { slope, sigma, .. }, theta) = (self.course.process, self.law.tilt.body);
        self.time += dt;
        let brownian =
            if sigma > 0.0 { sigma * (dt.sqrt() * draws.normal() + theta * sigma * dt) } else { 0.0 };
        self.progress.iter_mut().for_each(|progress| progress.score.body += brownian);
        if let [_, coarse] = &mut self.progress[..] {
            let deviation = self.course.mixture.aims[1].added_sigma * dt.sqrt();
            let normal = draws.normal() + if self.law.aim == 1 { theta * deviation } else { 0.0 };
            coarse.score.body += deviation * normal;
            if row == self.out.added_normals.len() {
                self.out.added_normals.push(Lanes::default());
            }
            self.out.added_normals[row].0[self.lane] = normal;
        }
        slope * dt + brownian
    }

    /// Takes a jump of this class, and returns its size.
    #[inline(always)]
    fn jump(&mut self, index: usize, uniform: f64) -> f64 {
        let mixture = self.course.mixture;
        for (progress, aim) in self.progress.iter_mut().zip(&mixture.aims) {
            progress.score.body += aim.scores[index].body;
            progress.score.tail += aim.scores[index].tail;
        }
        let class = &mixture.classes.classes[index];
        for &place in &mixture.jumps_outwards[usize::from(class.centre < 0.0)] {
            let added = &mixture.jumps[place];
            if class.centre.abs() < added.size.abs() {
                break;
            }
            self.out.counts[place].0[self.lane] +=
                f64::from((added.from <= self.time) & (self.time <= added.to));
        }
        mixture.classes.size(class, uniform)
    }

    fn added_class(&self, added: &AddedJump, uniform: f64) -> usize {
        let (classes, masses) =
            (&self.course.mixture.classes.classes, &self.course.mixture.laws[added.law].masses);
        let edge = classes.partition_point(|class| class.is_beyond(added.size) == (added.size < 0.0));
        let beyond = if added.size < 0.0 { edge } else { classes.len() - edge };
        let outwards = |step: usize| if added.size < 0.0 { edge - 1 - step } else { edge + step };
        let mut rest = uniform * added.expected / (added.to - added.from);
        let found = (0..beyond).map(outwards).find(|&class| {
            rest -= masses[class];
            rest < 0.0
        });
        found.unwrap_or(outwards(0))
    }

    #[inline(always)]
    fn pass_levels(&mut self) {
        let mixture = self.course.mixture;
        for aim in 0..AIMS {
            let score = self.progress[aim].score;
            let position = mixture.aims[aim].slope * self.time + score.body + score.tail;
            for (side, distance) in [position, -position].into_iter().enumerate() {
                while mixture.levels[side]
                    .get(self.progress[aim].passed[side])
                    .is_some_and(|&level| distance >= level)
                {
                    let mark = mixture.first_level_mark(side) + self.progress[aim].passed[side];
                    self.note(aim, mark);
                    self.progress[aim].passed[side] += 1;
                    if aim == self.component.aim && self.component.stop == Some(mark) {
                        (self.stopped, self.law) = (true, &mixture.laws[0]);
                    }
                }
            }
        }
    }

    /// Notes the mark of a time, and takes up the law that holds after it.
    #[inline(always)]
    fn reach_time(&mut self, mark: usize) {
        (0..AIMS).for_each(|aim| self.note(aim, mark));
        // The marks of levels come after those of all times.
        let stretch =
            self.component.stretches.iter().find(|stretch| (stretch.from..stretch.to).contains(&mark));
        self.law =
            &self.course.mixture.laws[stretch.filter(|_| !self.stopped).map_or(0, |stretch| stretch.law)];
    }

    /// A tilt that stops at a level which is never passed lasts to the end.
    #[inline(always)]
    fn end(&mut self) {
        let mixture = self.course.mixture;
        for aim in 0..AIMS {
            for (side, levels) in mixture.levels.iter().enumerate() {
                for level in self.progress[aim].passed[side]..levels.len() {
                    self.note(aim, mixture.first_level_mark(side) + level);
                }
            }
        }
    }

    #[inline(always)]
    fn note(&mut self, aim: usize, mark: usize) {
        let (mark, score) =
            (&mut self.out.marks[aim * self.course.mixture.marks() + mark], self.progress[aim].score);
        (mark.time.0[self.lane], mark.body.0[self.lane], mark.tail.0[self.lane]) =
            (self.time, score.body, score.tail);
    }
}
