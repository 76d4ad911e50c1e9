//! The proposals that a survey draws from when it knows nothing of the functionals.
//!
//! A proposal's strength is √(2 × its relative entropy): the number of deviations by which it would shift
//! a normal.

use crate::{
    model::Driver,
    paths::{Detail, Layout},
    sampling::Group,
};
use levy_kernels::{Fraction, JumpClasses, Phase, Proposal, Tilt};
use std::{cell::RefCell, collections::HashMap};

pub(super) const STRENGTHS: [f64; 9] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.5, 10.0];
/// Of each leg of a path that goes one way and then the other.
const LEG_STRENGTHS: [f64; 4] = [1.5, 3.0, 4.5, 6.0];
/// Of a jump in such a leg.
const LEG_JUMP_CHANCES: [f64; 4] = [0.1, 1e-3, 1e-5, 1e-7];
/// Tilts lie on a ladder with this many steps to each doubling, so that proposals share their tables.
const STEPS_PER_DOUBLING: i32 = 8;
/// The ends of that ladder, in doublings of one over the deviation of X(T).
const WEAKEST: i32 = -4;
const STRONGEST: i32 = 40;
/// Each added jump is this much rarer than the one before, down to a chance of about 1e-24.
const JUMP_RARITY: f64 = 20.0;
const JUMP_SIZES: i32 = 19;
/// A jump is seldom met if it has less than this chance, and tells if it has more than the next share of the variance.
const SELDOM: f64 = 0.2;
const TELLING: f64 = 0.05;
/// Jumps that a path meets with less than this chance are a tilt's tail.
const TAIL_CHANCE: f64 = 0.01;
/// A tilt that leaves the tail untouched is worth having if it is this many times as strong.
const FURTHER: f64 = 1.3;
/// Up to this many dates, each step between two is a window of its own.
const FEW_DATES: usize = 16;
/// The strengths of a burst, which span chances of about 1e-3 to 1e-9 in one period.
const BURST_STRENGTHS: [f64; 3] = [3.0, 4.5, 6.0];
/// The numbers of equal parts of the horizon in which one may come. They go on from the quarters of the other windows.
const BURST_PARTS: [u32; 2] = [16, 64];

/// A span of time.
#[derive(Clone, Copy, PartialEq)]
struct Window {
    from: Fraction,
    to: Fraction,
}

impl Window {
    const WHOLE: Self = Self { from: Fraction::ZERO, to: Fraction::ONE };

    fn of(from: u32, to: u32, whole: u32) -> Self {
        Self { from: Fraction { part: from, whole }, to: Fraction { part: to, whole } }
    }

    fn tilted(self, tilt: Tilt) -> Phase {
        Phase { from: self.from, to: self.to, tilt, jump: None }
    }

    fn jumping(self, size: f64) -> Phase {
        Phase { jump: Some(size), ..self.tilted(Tilt::default()) }
    }
}

/// What a tilt does to the largest jumps.
#[derive(Clone, Copy, PartialEq)]
enum Tail {
    /// As much as their tail can bear.
    Tilted,
    /// Nothing. Rare, large jumps would otherwise take up all the strength, and hide the rest of the path.
    Untouched,
}

pub(super) struct Dictionary<'a> {
    pub driver: &'a Driver,
    pub layout: &'a Layout,
    pub classes: JumpClasses,
    pub clip: [f64; 2],
    deviation: f64,
    /// See [`Model::time_scales`](crate::model::Model::time_scales).
    time_scales: f64,
    entropies: RefCell<HashMap<[u64; 2], f64>>,
}

/// The sizes that part the body of a tilt from its tail. Each side has its own, or the rare jumps of one would
/// take up all the strength.
pub(super) fn clip(driver: &Driver) -> [f64; 2] {
    let (jumps, rate) = (driver.process.jumps(), TAIL_CHANCE / driver.horizon);
    [-1.0, 1.0].map(|sign: f64| jumps.cutoff_for(rate, |size| f64::from(size * sign > 0.0)))
}

impl<'a> Dictionary<'a> {
    pub(super) fn new(
        driver: &'a Driver,
        layout: &'a Layout,
        classes: JumpClasses,
        clip: [f64; 2],
        time_scales: f64,
    ) -> Self {
        Self {
            driver,
            layout,
            classes,
            clip,
            deviation: driver.deviation(),
            time_scales,
            entropies: RefCell::default(),
        }
    }

    /// Whether any functional reads more of a path than its end.
    pub(super) fn looks_inside(&self) -> bool {
        self.layout.looks_inside()
    }

    pub(super) fn groups(&self) -> [Group<Proposal>; 5] {
        [
            Group { share: 0.22, proposals: self.tilts(&[Window::WHOLE]) },
            Group { share: 0.2, proposals: self.tilts(&self.windows()) },
            Group { share: 0.13, proposals: self.turns() },
            Group { share: 0.15, proposals: self.jumps() },
            Group { share: 0.1, proposals: self.jumping_turns() },
        ]
    }

    pub(super) fn whole_tilt(&self, strength: f64) -> Option<Proposal> {
        Some(Proposal { phases: vec![self.phase(Window::WHOLE, strength, Tail::Tilted)?], stop: None })
    }

    pub(super) fn tilt_between(&self, from: Fraction, to: Fraction, strength: f64) -> Option<Phase> {
        let window = Window { from, to };
        self.phase(window, strength, Tail::Tilted).or_else(|| self.phase(window, strength, Tail::Untouched))
    }

    /// The tilt by `theta`, with as much of it on the tail as that can bear.
    pub(super) fn bearable(&self, theta: f64) -> Tilt {
        let (down, up) = self.driver.process.jumps().tail_rates();
        Tilt { body: theta, tail: theta.max(-down).min(up) }
    }

    pub(super) fn strength(&self, phase: &Phase) -> f64 {
        let key = [phase.tilt.body.to_bits(), phase.tilt.tail.to_bits()];
        let entropy =
            *self.entropies.borrow_mut().entry(key).or_insert_with(|| self.classes.entropy(phase.tilt));
        (2.0 * entropy * (phase.to.value() - phase.from.value()) * self.driver.horizon).sqrt()
    }

    /// The tilt nearest to this strength, which has its sign. `None` if the process cannot go that far.
    fn phase(&self, window: Window, strength: f64, tail: Tail) -> Option<Phase> {
        let at = |step: i32| {
            let theta =
                (f64::from(step) / f64::from(STEPS_PER_DOUBLING)).exp2().copysign(strength) / self.deviation;
            window.tilted(if tail == Tail::Tilted {
                self.bearable(theta)
            } else {
                Tilt { body: theta, tail: 0.0 }
            })
        };
        let (mut weak, mut strong) = (WEAKEST * STEPS_PER_DOUBLING, STRONGEST * STEPS_PER_DOUBLING);
        while strong - weak > 1 {
            let middle = (weak + strong).div_euclid(2);
            *(if self.strength(&at(middle)) < strength.abs() { &mut weak } else { &mut strong }) = middle;
        }
        let misfit = |phase: &Phase| (self.strength(phase) / strength.abs()).ln().abs();
        let nearest = [at(weak), at(strong)].into_iter().filter(|phase| misfit(phase) < 0.4);
        nearest.min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
    }

    fn tilts(&self, windows: &[Window]) -> Vec<Proposal> {
        let mut tilts = Vec::new();
        for (&window, sign) in windows.iter().flat_map(|window| [(window, 1.0), (window, -1.0)]) {
            let phases = |tail: Tail| {
                STRENGTHS.into_iter().filter_map(move |strength| self.phase(window, sign * strength, tail))
            };
            let mut found: Vec<Phase> = phases(Tail::Tilted).collect();
            let strongest = found.last().map_or(0.0, |phase| phase.tilt.body.abs());
            found.extend(phases(Tail::Untouched).filter(|phase| phase.tilt.body.abs() > FURTHER * strongest));
            found.dedup();
            tilts.extend(
                found.into_iter().map(|phase| Proposal { phases: vec![phase], ..Default::default() }),
            );
        }
        tilts
    }

    /// The parts of the horizon: ever shorter beginnings and ends, and some in the middle.
    fn windows(&self) -> Vec<Window> {
        if !self.looks_inside() {
            return Vec::new();
        }
        // Against a strong drift, the likeliest way to any level is a short one.
        let halvings = (self.time_scales.log2() + 1.0).clamp(3.0, 24.0) as u32;
        let mut windows = vec![Window::of(1, 2, 4), Window::of(2, 3, 4), Window::of(1, 3, 4)];
        for whole in (1..=halvings).map(|halving| 1 << halving) {
            windows.extend([Window::of(0, 1, whole), Window::of(whole - 1, whole, whole)]);
        }
        let periods = Vec::from_iter(
            self.layout.periods().windows(2).map(|ends| Window { from: ends[0], to: ends[1] }),
        );
        if self.layout.detail == Detail::Dates {
            let shortest = periods.iter().map(|period| period.from.until(period.to, 1.0)).fold(1.0, f64::min);
            windows.retain(|window| window.from.until(window.to, 1.0) >= shortest);
        }
        let count = periods.len();
        for (step, window) in periods.into_iter().enumerate() {
            let is_telling = count > 1 && (count <= FEW_DATES || step == 0 || step == count - 1);
            windows.extend((is_telling && !windows.contains(&window)).then_some(window));
        }
        windows
    }

    /// A short tilt at any time: in each period, or in each run of them if there are over `most`. No period is special to a
    /// Lévy process, so a survey that tilted only a few would take a few periods' share of an event for the whole.
    pub(super) fn bursts(&self, most: usize) -> Vec<Proposal> {
        let ends = self.layout.periods();
        let count = ends.len() - 1;
        let mut windows = Vec::new();
        if count > FEW_DATES {
            let run = count.div_ceil(most);
            let starts = (0..count).step_by(run);
            windows
                .extend(starts.map(|start| Window { from: ends[start], to: ends[count.min(start + run)] }));
        }
        for parts in BURST_PARTS {
            if self.layout.detail > Detail::Dates || 2 * parts as usize <= count {
                windows.extend((0..parts).map(|part| Window::of(part, part + 1, parts)));
            }
        }
        let mut bursts = Vec::new();
        for strength in BURST_STRENGTHS.into_iter().flat_map(|strength| [strength, -strength]) {
            let phases =
                windows.iter().filter_map(|window| self.tilt_between(window.from, window.to, strength));
            bursts.extend(phases.map(|phase| Proposal { phases: vec![phase], stop: None }));
        }
        bursts
    }

    /// Paths that go one way and then the other, as a knock-in needs.
    fn turns(&self) -> Vec<Proposal> {
        let mut turns = Vec::new();
        for (quarter, sign) in
            (1..4).filter(|_| self.looks_inside()).flat_map(|quarter| [(quarter, 1.0), (quarter, -1.0)])
        {
            let (out, back) = (Window::of(0, quarter, 4), Window::of(quarter, 4, 4));
            for tail in [Tail::Tilted, Tail::Untouched] {
                let backs = self.legs(back, -sign, tail);
                for out in self.legs(out, sign, tail) {
                    let found = backs.iter().map(|&back| Proposal { phases: vec![out, back], stop: None });
                    let new = Vec::from_iter(found.filter(|turn| !turns.contains(turn)));
                    turns.extend(new);
                }
            }
        }
        turns
    }

    /// The tilts of one leg. Each leaves the `tail` untouched only where that lets it go clearly further.
    fn legs(&self, window: Window, sign: f64, tail: Tail) -> Vec<Phase> {
        let leg = |strength: &f64| {
            let tilted = self.phase(window, sign * strength, Tail::Tilted);
            let goes_further =
                |phase: &Phase| tilted.is_none_or(|tilted| phase.tilt.body / tilted.tilt.body > FURTHER);
            self.phase(window, sign * strength, tail).filter(goes_further).or(tilted)
        };
        LEG_STRENGTHS.iter().filter_map(leg).collect()
    }

    /// A move in each half, of which one at least is a large jump. A tilt seldom brings about two rare jumps.
    fn jumping_turns(&self) -> Vec<Proposal> {
        let legs = |window: Window| {
            let mut legs = Vec::new();
            for sign in [1.0, -1.0].into_iter().filter(|_| self.looks_inside()) {
                let sizes = LEG_JUMP_CHANCES
                    .map(|chance| self.classes.size_at_rate(sign, chance / self.driver.horizon));
                legs.extend(sizes.into_iter().flatten().map(|size| window.jumping(size)));
                legs.extend(self.phase(window, sign * LEG_STRENGTHS[1], Tail::Untouched));
            }
            legs.dedup();
            legs
        };
        let (early, late) = (legs(Window::of(0, 1, 2)), legs(Window::of(1, 2, 2)));
        let pairs = early.iter().flat_map(|&first| late.iter().map(move |&second| vec![first, second]));
        pairs.map(|phases| Proposal { phases, stop: None }).filter(|turn| turn.jumps().count() > 0).collect()
    }

    /// Ever rarer sizes of this sign.
    pub(super) fn jump_sizes(&self, sign: f64) -> Vec<f64> {
        let rate = |step: i32| 0.3 / (JUMP_RARITY.powi(step) * self.driver.horizon);
        let mut sizes =
            Vec::from_iter((0..JUMP_SIZES).filter_map(|step| self.classes.size_at_rate(sign, rate(step))));
        sizes.dedup();
        sizes
    }

    /// One more jump of each size that a few paths would not meet, though it carries a part of the variance.
    pub(super) fn telling_jumps(&self) -> Vec<Proposal> {
        let is_telling = |size: &f64| {
            let count = self.driver.jumps_above(size.abs());
            count < SELDOM && count * size * size > TELLING * self.deviation * self.deviation
        };
        let sizes = [self.jump_sizes(1.0), self.jump_sizes(-1.0)].concat().into_iter().filter(is_telling);
        sizes.map(|size| Proposal { phases: vec![Window::WHOLE.jumping(size)], stop: None }).collect()
    }

    /// One more large jump: at any time, early or late.
    fn jumps(&self) -> Vec<Proposal> {
        let windows = [Window::WHOLE, Window::of(0, 1, 8), Window::of(7, 8, 8)];
        let windows = &windows[..if self.looks_inside() { 3 } else { 1 }];
        let sizes = [self.jump_sizes(1.0), self.jump_sizes(-1.0)].concat();
        let jump = |size: f64, window: &Window| Proposal { phases: vec![window.jumping(size)], stop: None };
        sizes.into_iter().flat_map(|size| windows.iter().map(move |window| jump(size, window))).collect()
    }
}
