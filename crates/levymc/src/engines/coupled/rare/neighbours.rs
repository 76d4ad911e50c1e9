//! Small changes to a proposal that has proved useful.
//!
//! | Change | Takes at least twice the work without it |
//! |---|---|
//! | Other strengths | A far call under CGMY |
//! | Other jumps, and a tilt with a jump | Either tail of CGMY |
//! | A stop at a level, and Lundberg's tilt | Ruin over a long horizon |
//! | Other times | A far barrier |
//! | A phase split in two | A far average |

use super::dictionary::Dictionary;
use levy_kernels::{Fraction, Phase, Proposal, Tilt};

/// A tilt that is this near to what the tail can bear works mostly through one large jump.
const NEAR_LIMIT: f64 = 0.8;
/// The share of its tilt that the tail keeps beside an added jump, which then overshoots by little.
const TAIL_BESIDE_JUMP: f64 = 0.6;
const TILT_FACTORS: [f64; 4] = [0.8, 0.95, 1.05, 1.25];
/// Moves of a phase's ends, as shares of its length.
const TIME_SHIFTS: [f64; 4] = [-0.3, -0.12, 0.12, 0.3];
/// A phase is halved into a stronger and a weaker one, which is how an average is best moved.
const SPLIT: f64 = 0.35;
const MOST_PHASES: usize = 4;
/// Levels to stop at, as shares of the distance that a tilt covers.
const STOP_SHARES: [f64; 6] = [0.6, 0.75, 0.85, 0.95, 1.05, 1.2];
/// Moves of such a level, in units of 1/θ.
const STOP_SHIFTS: [f64; 6] = [-2.5, -1.2, -0.5, 0.5, 1.2, 2.5];
/// Factors on the rate of an added jump.
const JUMP_FACTORS: [f64; 4] = [0.15, 0.5, 2.0, 6.0];
/// A stronger proposal would go beyond what the tables of jumps hold.
const GREATEST_STRENGTH: f64 = 11.0;
/// A Brownian part is looked at around the expected time of passage, at times that differ by this factor.
const CHECK_RATIO: f64 = 1.19;
const CHECKS_EACH_SIDE: i32 = 5;

impl Dictionary<'_> {
    pub(super) fn neighbours(&self, proposal: &Proposal, with_jumps: bool) -> Vec<Proposal> {
        let mut found = [self.other_tilts(proposal), self.other_jumps(proposal)].concat();
        if self.looks_inside() {
            found.extend(self.other_stops(proposal));
            if proposal.stop.is_none() {
                found.extend(other_times(proposal).into_iter().chain(self.splits(proposal)));
            }
        }
        if with_jumps {
            found.extend(self.with_jumps(proposal));
        }
        found.retain(|found| {
            found.is_sound() && found.phases.iter().all(|phase| self.strength(phase) < GREATEST_STRENGTH)
        });
        found
    }

    fn scaled(&self, tilt: Tilt, factor: f64) -> Tilt {
        let scaled = self.bearable(tilt.body * factor);
        let tail_share = if tilt.tail == 0.0 { 0.0 } else { tilt.tail / self.bearable(tilt.body).tail };
        Tilt { tail: tail_share * scaled.tail, ..scaled }
    }

    fn other_tilts(&self, proposal: &Proposal) -> Vec<Proposal> {
        let tilted = proposal.phases.iter().enumerate().filter(|(_, phase)| phase.tilt.body != 0.0);
        let scaled = |index: usize, factor: f64| {
            changed(proposal, |phases| phases[index].tilt = self.scaled(phases[index].tilt, factor))
        };
        tilted.flat_map(|(index, _)| TILT_FACTORS.map(|factor| scaled(index, factor))).collect()
    }

    fn splits(&self, proposal: &Proposal) -> Vec<Proposal> {
        let mut splits = Vec::new();
        let can_split = |phase: &Phase| phase.tilt.body != 0.0 && proposal.phases.len() < MOST_PHASES;
        for (index, &phase) in proposal.phases.iter().enumerate().filter(|(_, phase)| can_split(phase)) {
            let middle = Fraction::near((phase.from.value() + phase.to.value()) / 2.0);
            for change in [SPLIT, -SPLIT] {
                let first = Phase { to: middle, tilt: self.scaled(phase.tilt, 1.0 + change), ..phase };
                let second =
                    Phase { from: middle, jump: None, tilt: self.scaled(phase.tilt, 1.0 - change), ..phase };
                splits.push(changed(proposal, |phases| drop(phases.splice(index..=index, [first, second]))));
            }
        }
        splits
    }

    /// Jumps of other sizes, and the same jump with the rest of the path tilted as the tail falls there.
    fn other_jumps(&self, proposal: &Proposal) -> Vec<Proposal> {
        let mut others = Vec::new();
        for (index, &phase) in proposal.phases.iter().enumerate() {
            let Some(size) = phase.jump else { continue };
            let at = |factor: f64| {
                self.classes.size_at_rate(size.signum(), factor * self.classes.rate_beyond(size))
            };
            let mut variants =
                Vec::from_iter(JUMP_FACTORS.map(|factor| Phase { jump: at(factor).or(Some(size)), ..phase }));
            let hazard =
                at((-1f64).exp()).map(|further| (further - size).recip()).filter(|hazard| hazard.is_finite());
            if let (Some(hazard), 0.0) = (hazard, phase.tilt.body) {
                variants.extend(
                    [0.4, 0.8].map(|share| Phase { tilt: Tilt { body: share * hazard, tail: 0.0 }, ..phase }),
                );
            }
            others.extend(
                variants.into_iter().map(|variant| changed(proposal, |phases| phases[index] = variant)),
            );
        }
        others
    }

    pub(super) fn is_at_limit(&self, proposal: &Proposal) -> bool {
        let Tilt { body, tail } = proposal.phases[0].tilt;
        proposal.jumps().count() == 0
            && tail.abs() > NEAR_LIMIT * self.bearable(f64::MAX.copysign(body)).tail.abs()
    }

    /// The same tilt with that jump made certain: at any time of its first phase, or early in it.
    fn with_jumps(&self, proposal: &Proposal) -> Vec<Proposal> {
        let softened = changed(proposal, |phases| {
            phases.iter_mut().for_each(|phase| phase.tilt.tail *= TAIL_BESIDE_JUMP)
        });
        let first = softened.phases[0];
        let early = Fraction::near(0.8 * first.from.value() + 0.2 * first.to.value());
        let later = Phase { from: early, tilt: self.scaled(first.tilt, 1.0 - SPLIT), ..first };
        let split =
            changed(&softened, |phases| drop(phases.splice(..1, [Phase { to: early, ..first }, later])));
        let bases = if self.looks_inside() { vec![softened, split] } else { vec![softened] };
        let sizes = self.jump_sizes(first.tilt.body.signum());
        let with_jump = |base: &Proposal, size: f64| Proposal {
            stop: None,
            ..changed(base, |phases| phases[0].jump = Some(size))
        };
        bases.iter().flat_map(|base| sizes.iter().map(|&size| with_jump(base, size))).collect()
    }

    /// The tilt near this one under which e^(θX) is a martingale. Over a long horizon it is the likeliest way
    /// to a level against the drift (Lundberg).
    fn lundberg(&self, near: Tilt) -> Option<Tilt> {
        let is_beyond = |factor: f64| self.classes.cumulant(self.scaled(near, factor)) > 0.0;
        let (mut weak, mut strong) = (0.5, 2.0);
        if is_beyond(weak) || !is_beyond(strong) {
            return None;
        }
        for _ in 0..10 {
            let middle = (weak + strong) / 2.0;
            *(if is_beyond(middle) { &mut strong } else { &mut weak }) = middle;
        }
        Some(self.scaled(near, weak))
    }

    /// A tilt from the start, stopped at a level and not at a time.
    fn other_stops(&self, proposal: &Proposal) -> Vec<Proposal> {
        let [phase @ Phase { jump: None, .. }] = &proposal.phases[..] else { return Vec::new() };
        let distance = self.classes.velocity(phase.tilt) * phase.to.value() * self.driver.horizon;
        let levels = match proposal.stop {
            Some(level) => STOP_SHIFTS.map(|shift| level + shift / phase.tilt.body),
            None => STOP_SHARES.map(|share| share * distance),
        };
        let ahead = levels.into_iter().chain(proposal.stop);
        let ahead = ahead.filter(|level| phase.from == Fraction::ZERO && level * phase.tilt.body > 0.0);
        let stopped = |tilt: Tilt, level: f64| Proposal {
            phases: vec![Phase { from: Fraction::ZERO, to: Fraction::ONE, tilt, jump: None }],
            stop: Some(level),
        };
        let tilts = Vec::from_iter([phase.tilt].into_iter().chain(self.lundberg(phase.tilt)));
        ahead.flat_map(|level| tilts.iter().map(move |&tilt| stopped(tilt, level))).collect()
    }

    /// The times at which paths should stop so that these proposals see their levels passed.
    pub(super) fn checks(&self, proposals: &[Proposal]) -> Vec<Fraction> {
        let mut checks = Vec::new();
        for proposal in proposals {
            let (Some(level), Some(phase)) = (proposal.stop, proposal.phases.first()) else { continue };
            let passage = (level / (self.classes.velocity(phase.tilt) * self.driver.horizon)).abs().min(1.0);
            let centre = passage.log(CHECK_RATIO).round().max(-100.0) as i32;
            checks.extend(
                (-CHECKS_EACH_SIDE..=CHECKS_EACH_SIDE)
                    .map(|step| Fraction::near(CHECK_RATIO.powi(centre + step))),
            );
        }
        checks.sort();
        checks.dedup();
        checks
    }
}

fn changed(proposal: &Proposal, change: impl FnOnce(&mut Vec<Phase>)) -> Proposal {
    let mut changed = proposal.clone();
    change(&mut changed.phases);
    changed
}

/// Each end of a phase moved, with that of the phase that meets it there. The start of the path stays.
fn other_times(proposal: &Proposal) -> Vec<Proposal> {
    let mut others = Vec::new();
    for phase in &proposal.phases {
        let length = phase.to.value() - phase.from.value();
        for time in [phase.from, phase.to].into_iter().filter(|&time| time > Fraction::ZERO) {
            others.extend(TIME_SHIFTS.map(|shift| {
                changed(proposal, |phases| {
                    let ends = phases.iter_mut().flat_map(|phase| [&mut phase.from, &mut phase.to]);
                    ends.filter(|end| **end == time)
                        .for_each(|end| *end = Fraction::near(time.value() + shift * length));
                })
            }));
        }
    }
    others
}
