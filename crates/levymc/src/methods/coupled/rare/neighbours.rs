//! Small changes to a distortion that has proved useful.

use super::dictionary::Dictionary;
use levy_kernels::{Distortion, Fraction, Phase, Tilt};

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
/// A stronger distortion would go beyond what the tables of jumps hold.
const GREATEST_STRENGTH: f64 = 11.0;
/// A Brownian part is looked at around the expected time of passage, at times that differ by this factor.
const CHECK_RATIO: f64 = 1.19;
const CHECKS_EACH_SIDE: i32 = 5;

impl Dictionary<'_> {
    pub(super) fn neighbours(&self, distortion: &Distortion) -> Vec<Distortion> {
        let mut found = self.other_tilts(distortion);
        found.extend(self.other_jumps(distortion));
        if self.looks_inside() {
            found.extend(self.other_stops(distortion));
            found.extend(
                other_times(distortion)
                    .into_iter()
                    .chain(self.splits(distortion))
                    .filter(|_| distortion.stop.is_none()),
            );
        }
        found.retain(|found| {
            found.is_sound() && found.phases.iter().all(|phase| self.strength(phase) < GREATEST_STRENGTH)
        });
        found
    }

    fn scaled(&self, tilt: Tilt, factor: f64) -> Tilt {
        let scaled = self.bearable(tilt.body * factor);
        if tilt.tail == 0.0 { Tilt { tail: 0.0, ..scaled } } else { scaled }
    }

    fn other_tilts(&self, distortion: &Distortion) -> Vec<Distortion> {
        let tilted = distortion.phases.iter().enumerate().filter(|(_, phase)| phase.tilt.body != 0.0);
        let scaled = |index: usize, factor: f64| {
            changed(distortion, |phases| phases[index].tilt = self.scaled(phases[index].tilt, factor))
        };
        tilted.flat_map(|(index, _)| TILT_FACTORS.map(|factor| scaled(index, factor))).collect()
    }

    fn splits(&self, distortion: &Distortion) -> Vec<Distortion> {
        let mut splits = Vec::new();
        let can_split = |phase: &Phase| phase.tilt.body != 0.0 && distortion.phases.len() < MOST_PHASES;
        for (index, &phase) in distortion.phases.iter().enumerate().filter(|(_, phase)| can_split(phase)) {
            let middle = Fraction::near((phase.from.value() + phase.to.value()) / 2.0);
            for change in [SPLIT, -SPLIT] {
                let first = Phase { to: middle, tilt: self.scaled(phase.tilt, 1.0 + change), ..phase };
                let second = Phase { from: middle, tilt: self.scaled(phase.tilt, 1.0 - change), ..phase };
                splits
                    .push(changed(distortion, |phases| drop(phases.splice(index..=index, [first, second]))));
            }
        }
        splits
    }

    /// Jumps of other sizes, and the same jump with the rest of the path tilted as the tail falls there.
    fn other_jumps(&self, distortion: &Distortion) -> Vec<Distortion> {
        let Some(size) = distortion.jump else { return Vec::new() };
        let at =
            |factor: f64| self.classes.size_at_rate(size.signum(), factor * self.classes.rate_beyond(size));
        let mut others = Vec::from_iter(
            JUMP_FACTORS.map(|factor| Distortion { jump: at(factor).or(Some(size)), ..distortion.clone() }),
        );
        let hazard =
            at((-1f64).exp()).map(|further| (further - size).recip()).filter(|hazard| hazard.is_finite());
        if let (Some(hazard), 0.0) = (hazard, distortion.phases[0].tilt.body) {
            let tilt = |share: f64| Tilt { body: share * hazard, tail: 0.0 };
            others.extend([0.4, 0.8].map(|share| changed(distortion, |phases| phases[0].tilt = tilt(share))));
        }
        others
    }

    /// A tilt from the start, stopped at a level and not at a time.
    fn other_stops(&self, distortion: &Distortion) -> Vec<Distortion> {
        let ([phase], None) = (&distortion.phases[..], distortion.jump) else { return Vec::new() };
        let distance = self.classes.velocity(phase.tilt) * phase.to.value() * self.setting.horizon;
        let levels = match distortion.stop {
            Some(level) => STOP_SHIFTS.map(|shift| level + shift / phase.tilt.body),
            None => STOP_SHARES.map(|share| share * distance),
        };
        let ahead =
            levels.into_iter().filter(|level| phase.from == Fraction::ZERO && level * phase.tilt.body > 0.0);
        ahead
            .map(|level| Distortion {
                phases: vec![Phase { to: Fraction::ONE, ..*phase }],
                jump: None,
                stop: Some(level),
            })
            .collect()
    }

    /// The times at which paths should stop so that these distortions see their levels passed.
    pub(super) fn checks(&self, distortions: &[Distortion]) -> Vec<Fraction> {
        let mut checks = Vec::new();
        for distortion in distortions {
            let (Some(level), Some(phase)) = (distortion.stop, distortion.phases.first()) else { continue };
            let passage = (level / (self.classes.velocity(phase.tilt) * self.setting.horizon)).abs().min(1.0);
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

fn changed(distortion: &Distortion, change: impl FnOnce(&mut Vec<Phase>)) -> Distortion {
    let mut changed = distortion.clone();
    change(&mut changed.phases);
    changed
}

/// Each end of a phase moved, with that of the phase that meets it there. The start of the path stays.
fn other_times(distortion: &Distortion) -> Vec<Distortion> {
    let mut others = Vec::new();
    for phase in &distortion.phases {
        let length = phase.to.value() - phase.from.value();
        for time in [phase.from, phase.to].into_iter().filter(|&time| time > Fraction::ZERO) {
            others.extend(TIME_SHIFTS.map(|shift| {
                changed(distortion, |phases| {
                    let ends = phases.iter_mut().flat_map(|phase| [&mut phase.from, &mut phase.to]);
                    ends.filter(|end| **end == time)
                        .for_each(|end| *end = Fraction::near(time.value() + shift * length));
                })
            }));
        }
    }
    others
}
