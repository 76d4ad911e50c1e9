//! A block of paths, each of its own component, drawn row by row.
//!
//! What every row needs is done for all lanes at once. What happens now and then, such as a change of law, is
//! done lane by lane.

use super::components::{Component, Components, TiltedLaw};
use crate::{JumpDiffusion, LANES, Lanes, Skeleton, draws::Draws};
use fearless_simd::{f64x8, mask64x8, prelude::*, u64x8};
use fearless_simd_macros::simd;

/// How far each path of a block had come at a time, or on passing a level.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    pub time: Lanes,
    pub body: Lanes,
    pub tail: Lanes,
}

impl Mark {
    #[inline(always)]
    fn note(&mut self, lane: usize, now: &Self) {
        (self.time.0[lane], self.body.0[lane], self.tail.0[lane]) =
            (now.time.0[lane], now.body.0[lane], now.tail.0[lane]);
    }
}

/// What comes with one process's paths in a chunk, and the working space for one block.
#[derive(Default)]
pub struct WalkBuffers {
    /// For each row, the normal of a coarse path's own Brownian motion; empty if it has none.
    pub added_normals: Vec<Lanes>,
    /// For each aim in turn.
    pub(super) marks: Vec<Mark>,
    /// For each added jump, the number of the path's jumps that could be it.
    pub(super) counts: Vec<Lanes>,
    pub(super) factors: Vec<Lanes>,
    /// The block's jumps, whose sizes are drawn together at its end so that their look-ups overlap.
    unsized_jumps: Vec<UnsizedJump>,
}

#[derive(Clone, Copy)]
struct UnsizedJump {
    /// Among all the lanes of all the rows.
    place: usize,
    class: usize,
}

/// What all the walks of a level share.
pub(super) struct Course<'a> {
    pub mixture: &'a Components,
    pub process: &'a JumpDiffusion,
    /// The length of the interval that ends at each knot, and then a 0.
    pub widths: &'a [f64],
    /// The knots that a path has passed when it reaches each of the mixture's times.
    pub mark_knots: &'a [u64],
}

/// One lane's component, and how far it has come with it.
#[derive(Clone, Copy)]
struct Walker<'a> {
    component: &'a Component,
    law: &'a TiltedLaw,
    stopped: bool,
    times_reached: usize,
    jumps_added: usize,
}

/// One aim's progress, and its levels upwards and downwards.
#[derive(Clone, Copy, Default)]
struct Progress {
    now: Mark,
    passed: [[usize; LANES]; 2],
    next_levels: [Lanes; 2],
}

struct Walk<'a, const AIMS: usize> {
    course: &'a Course<'a>,
    out: &'a mut WalkBuffers,
    walkers: [Walker<'a>; LANES],
    progress: [Progress; AIMS],
    /// Of each lane's law: the mean wait for a jump, and θ for the fine path's and the added Brownian motion.
    mean_waits: Lanes,
    thetas: Lanes,
    added_thetas: Lanes,
    /// When each lane adds its next jump, and at which knot it reaches its next time.
    added_at: Lanes,
    mark_knots: [u64; LANES],
}

/// The lanes in which a mask is true.
#[inline(always)]
fn lanes_of<S: Simd>(mask: mask64x8<S>) -> impl Iterator<Item = usize> {
    let mut bits = mask.to_bitmask();
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize % LANES);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// Appends a block to `skeleton`, and leaves its marks and counts in `out`.
#[simd]
pub(super) fn walk<S: Simd, const AIMS: usize>(
    simd: S,
    course: &Course,
    components: [&Component; LANES],
    draws: &mut Draws,
    skeleton: &mut Skeleton,
    out: &mut WalkBuffers,
) {
    let mut walk = Walk::<AIMS>::new(course, components, draws, out);
    let (zero, count) = (f64x8::splat(simd, 0.0), course.widths.len() as u64 - 1);
    let (mut time, mut knot, mut to_knot) = (zero, u64x8::splat(simd, 0), zero + course.widths[0]);
    while !knot.simd_eq(count).all_true() {
        // Waiting times have no memory, so one that is cut short is simply drawn again.
        let wait = draws.exponentials().load(simd) * walk.mean_waits.load(simd);
        let to_added = (walk.added_at.load(simd) - time).max(0.0);
        let dt = wait.min(to_added).min(to_knot);
        let jumps = dt.simd_lt(to_knot);
        time += dt;
        let rise = walk.diffuse(time, dt, draws);
        if jumps.any_true() {
            walk.jump(skeleton.dt.len(), time, jumps, dt.simd_eq(to_added), draws);
        }
        skeleton.push(dt, rise);
        walk.pass_levels(simd);

        knot = jumps.select(knot, (knot + 1).min(count));
        let knots = knot.to_array();
        to_knot =
            jumps.select(to_knot - dt, f64x8::from_fn(simd, |lane| course.widths[knots[lane] as usize]));
        for lane in lanes_of(knot.simd_eq(u64x8::load_array(simd, walk.mark_knots))) {
            walk.reach_time(lane);
        }
    }
    walk.end();
    let (classes, sizes) = (&course.mixture.classes, Lanes::flat_mut(&mut skeleton.jump));
    for jumps in out.unsized_jumps.chunks(LANES) {
        for (jump, uniform) in jumps.iter().zip(draws.uniforms().0) {
            sizes[jump.place] = classes.size(&classes.classes[jump.class], uniform);
        }
    }
    skeleton.end_block();
}

impl<'a, const AIMS: usize> Walk<'a, AIMS> {
    #[inline(always)]
    fn new(
        course: &'a Course<'a>,
        components: [&'a Component; LANES],
        draws: &mut Draws,
        out: &'a mut WalkBuffers,
    ) -> Self {
        let (mixture, law) = (course.mixture, &course.mixture.laws[0]);
        out.unsized_jumps.clear();
        out.counts.clear();
        out.counts.resize(mixture.jumps.len(), Lanes::default());
        let next_levels = [0, 1].map(|side| Lanes::splat(mixture.level(side, 0)));
        let (mean_waits, thetas, added_thetas, added_at, mark_knots) = Default::default();
        let mut walk = Self {
            course,
            out,
            walkers: components.map(|component| Walker {
                component,
                law,
                stopped: false,
                times_reached: 0,
                jumps_added: 0,
            }),
            progress: [Progress { next_levels, ..Progress::default() }; AIMS],
            mean_waits,
            thetas,
            added_thetas,
            added_at,
            mark_knots,
        };
        for (lane, uniform) in draws.uniforms().0.into_iter().enumerate() {
            walk.reach_time(lane);
            walk.await_added(lane, uniform);
        }
        walk
    }

    /// Moves on by `dt` to `time`, and returns the fine path's continuous rise.
    #[inline(always)]
    fn diffuse<S: Simd>(&mut self, time: f64x8<S>, dt: f64x8<S>, draws: &mut Draws) -> f64x8<S> {
        let (&JumpDiffusion { slope, sigma, .. }, simd, root) = (self.course.process, dt.simd, dt.sqrt());
        let mut brownian = f64x8::splat(simd, 0.0);
        if sigma > 0.0 {
            brownian = root.mul_add(draws.normals().load(simd), self.thetas.load(simd) * sigma * dt) * sigma;
        }
        for Progress { now, .. } in &mut self.progress {
            now.time.store(time);
            now.body.store(now.body.load(simd) + brownian);
        }
        if let [_, Progress { now, .. }] = &mut self.progress[..] {
            let deviation = root * self.course.mixture.aims[1].added_sigma;
            let normal = self.added_thetas.load(simd).mul_add(deviation, draws.normals().load(simd));
            now.body.store(deviation.mul_add(normal, now.body.load(simd)));
            self.out.added_normals.push(Lanes::of(normal));
        }
        dt.mul_add(slope, brownian)
    }

    /// Ends a row with a jump in these `lanes`, which is the added one where that is `due`.
    #[inline(always)]
    fn jump<S: Simd>(
        &mut self,
        row: usize,
        time: f64x8<S>,
        lanes: mask64x8<S>,
        due: mask64x8<S>,
        draws: &mut Draws,
    ) {
        let (mixture, simd, uniforms) = (self.course.mixture, time.simd, draws.uniforms().0);
        let mut classes = [0; LANES];
        for ((class, walker), uniform) in classes.iter_mut().zip(&self.walkers).zip(uniforms) {
            *class = walker.law.alias.pick(uniform);
        }
        for lane in lanes_of(lanes & due) {
            let walker = &mut self.walkers[lane];
            let added = &mixture.jumps[walker.component.jumps[walker.jumps_added]];
            classes[lane] = mixture.added_class(added, uniforms[lane]);
            walker.jumps_added += 1;
            self.await_added(lane, draws.uniforms().0[0]);
        }
        let unsized_jump = |lane: usize| UnsizedJump { place: row * LANES + lane, class: classes[lane] };
        self.out.unsized_jumps.extend(lanes_of(lanes).map(unsized_jump));

        let (zero, [down, up]) = (f64x8::splat(simd, 0.0), mixture.classes.clip);
        let centres =
            lanes.select(f64x8::from_fn(simd, |lane| mixture.classes.classes[classes[lane]].centre), zero);
        for (Progress { now, .. }, aim) in self.progress.iter_mut().zip(&mixture.aims) {
            let centres = centres.abs().simd_gt(aim.cutoff).select(centres, zero);
            let body = centres.max(-down).min(up);
            now.body.store(now.body.load(simd) + body);
            now.tail.store(now.tail.load(simd) + (centres - body));
        }
        for (places, distances) in mixture.jumps_outwards.iter().zip([centres, -centres]) {
            for &place in places {
                let (added, count) = (&mixture.jumps[place], &mut self.out.counts[place]);
                let is_beyond = distances.simd_ge(added.size.abs());
                if !is_beyond.any_true() {
                    break;
                }
                let fits = is_beyond & time.simd_ge(added.from) & time.simd_le(added.to);
                count.store(count.load(simd) + fits.select(zero + 1.0, zero));
            }
        }
    }

    /// Sets the time of a lane's next added jump.
    #[inline(always)]
    fn await_added(&mut self, lane: usize, uniform: f64) {
        let Walker { component, jumps_added, .. } = self.walkers[lane];
        let added = component.jumps.get(jumps_added).map(|&place| &self.course.mixture.jumps[place]);
        self.added_at.0[lane] =
            added.map_or(f64::INFINITY, |jump| jump.from + uniform * (jump.to - jump.from));
    }

    #[inline(always)]
    fn pass_levels<S: Simd>(&mut self, simd: S) {
        let mixture = self.course.mixture;
        for aim in (0..AIMS).filter(|_| mixture.marks() > mixture.times.len()) {
            let Mark { time, body, tail } = &self.progress[aim].now;
            let position =
                time.load(simd).mul_add(mixture.aims[aim].slope, body.load(simd) + tail.load(simd));
            for (side, distance) in [position, -position].into_iter().enumerate() {
                for lane in lanes_of(distance.simd_ge(self.progress[aim].next_levels[side].load(simd))) {
                    self.pass(aim, side, lane, distance.to_array()[lane]);
                }
            }
        }
    }

    /// Notes the levels up to this distance, and ends a tilt that stops at one.
    #[inline(always)]
    fn pass(&mut self, aim: usize, side: usize, lane: usize, distance: f64) {
        let (mixture, component) = (self.course.mixture, self.walkers[lane].component);
        let (Progress { now, passed, next_levels }, mut stops) = (&mut self.progress[aim], false);
        let passed = &mut passed[side][lane];
        while mixture.levels[side].get(*passed).is_some_and(|&level| distance >= level) {
            let mark = mixture.first_level_mark(side) + *passed;
            self.out.marks[aim * mixture.marks() + mark].note(lane, now);
            stops |= aim == component.aim && component.stop == Some(mark);
            *passed += 1;
        }
        next_levels[side].0[lane] = mixture.level(side, *passed);
        if stops {
            self.walkers[lane].stopped = true;
            self.take_up(lane, 0);
        }
    }

    /// Notes the mark of a lane's next time, and takes up the law that holds after it.
    #[inline(always)]
    fn reach_time(&mut self, lane: usize) {
        let Walker { component, stopped, times_reached: mark, .. } = self.walkers[lane];
        for (aim, progress) in self.progress.iter().enumerate() {
            self.out.marks[aim * self.course.mixture.marks() + mark].note(lane, &progress.now);
        }
        self.walkers[lane].times_reached += 1;
        self.mark_knots[lane] = self.course.mark_knots.get(mark + 1).copied().unwrap_or(u64::MAX);
        self.take_up(lane, if stopped { 0 } else { component.laws[mark] });
    }

    #[inline(always)]
    fn take_up(&mut self, lane: usize, law: usize) {
        let law = &self.course.mixture.laws[law];
        self.walkers[lane].law = law;
        (self.mean_waits.0[lane], self.thetas.0[lane]) = (law.mean_wait, law.tilt.body);
        self.added_thetas.0[lane] = law.tilt.body * law.aim as f64;
    }

    /// A tilt that stops at a level which is never passed lasts to the end.
    #[inline(always)]
    fn end(&mut self) {
        let mixture = self.course.mixture;
        for (aim, Progress { now, passed, .. }) in self.progress.iter().enumerate() {
            for (side, levels) in mixture.levels.iter().enumerate() {
                let first = aim * mixture.marks() + mixture.first_level_mark(side);
                for (lane, &passed) in passed[side].iter().enumerate() {
                    let marks = &mut self.out.marks[first..][passed..levels.len()];
                    marks.iter_mut().for_each(|mark| mark.note(lane, now));
                }
            }
        }
    }
}
