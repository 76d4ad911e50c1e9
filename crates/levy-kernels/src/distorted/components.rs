//! A mixture worked out for one level: its tilted tables, and what each likelihood ratio reads.

use super::{JumpClasses, Mixture, Proposal, Tilt};
use crate::{Fraction, JumpDiffusion, alias::Alias};

/// One of the independent processes, with its part of each proposal.
pub struct ProposedLaw<'a> {
    pub fine: &'a JumpDiffusion,
    /// Given if its paths will be made from the fine ones without tracking the band.
    pub coarse: Option<&'a JumpDiffusion>,
    /// The mixtures of all the processes have the same shares.
    pub mixture: &'a Mixture,
}

/// The path that a proposal pushes.
///
/// A coarse path with a Brownian motion of its own does not follow the fine one into a tail. So half of each
/// proposal's share pushes the fine path, and half the coarse one.
pub(super) struct Aim {
    /// The path lacks the classes up to this size.
    pub cutoff: f64,
    pub slope: f64,
    /// The deviation at time 1 of the Brownian motion that it has beside the fine path's.
    pub added_sigma: f64,
}

pub(super) struct TiltedLaw {
    pub aim: usize,
    pub tilt: Tilt,
    /// Of each class.
    pub masses: Vec<f64>,
    pub alias: Alias,
    pub intensity: f64,
    pub mean_wait: f64,
    /// The logarithm of the mean of e^(the tilt's exponent), per unit of time.
    pub cumulant: f64,
}

/// A phase, between two of its aim's marks.
pub(super) struct Stretch {
    pub from: usize,
    pub to: usize,
    pub law: usize,
}

/// One more jump beyond a size, between two times.
pub(super) struct AddedJump {
    pub size: f64,
    pub from: f64,
    pub to: f64,
    pub law: usize,
    /// The number of such jumps that the tilted law expects.
    pub expected: f64,
}

pub(super) struct Component {
    pub aim: usize,
    pub stretches: Vec<Stretch>,
    /// The law that holds after each of the mixture's times, unless it has stopped.
    pub laws: Vec<usize>,
    /// Their places among the added jumps, in the order of time.
    pub jumps: Vec<usize>,
    /// The mark at which its tilt ends early.
    pub stop: Option<usize>,
}

/// Each aim's progress is noted at marks: first the mixture's times, and then its levels upwards and
/// downwards, nearest first.
pub(super) struct Components {
    pub classes: JumpClasses,
    pub aims: Vec<Aim>,
    /// The first is the true law.
    pub laws: Vec<TiltedLaw>,
    /// For each proposal in turn, one for each aim.
    pub components: Vec<Component>,
    pub jumps: Vec<AddedJump>,
    /// Their places, upwards and downwards, smallest first.
    pub jumps_outwards: [Vec<usize>; 2],
    pub times: Vec<Fraction>,
    pub levels: [Vec<f64>; 2],
}

impl Components {
    /// For some of the law's proposals.
    pub(super) fn new(law: &ProposedLaw, proposals: &[&Proposal], horizon: f64) -> Self {
        let &ProposedLaw { fine, coarse, mixture } = law;
        let classes = JumpClasses::new(fine, mixture.clip);
        let aim = |process: &JumpDiffusion, cutoff: f64| Aim {
            cutoff,
            slope: process.slope,
            added_sigma: (process.sigma * process.sigma - fine.sigma * fine.sigma).max(0.0).sqrt(),
        };
        let aims =
            [aim(fine, 0.0)].into_iter().chain(coarse.map(|coarse| aim(coarse, coarse.cutoff))).collect();
        let levels = [1.0, -1.0].map(|sign: f64| {
            let stops = proposals.iter().filter_map(|proposal| proposal.stop);
            let mut distances: Vec<f64> =
                stops.map(|level| sign * level).filter(|&distance| distance > 0.0).collect();
            distances.sort_by(f64::total_cmp);
            distances.dedup();
            distances
        });
        let (laws, components, jumps, jumps_outwards) = Default::default();
        let mut built =
            Self { classes, aims, laws, components, jumps, jumps_outwards, times: mixture.times(), levels };
        built.law(0, Tilt::default(), fine.sigma);

        for proposal in proposals {
            for aim in 0..built.aims.len() {
                let stop = proposal.stop.map(|level| built.level_mark(level));
                let (mut stretches, mut jumps) = (Vec::<Stretch>::new(), Vec::new());
                for phase in &proposal.phases {
                    let (from, to) = (built.time_mark(phase.from), stop.unwrap_or(built.time_mark(phase.to)));
                    let stretch = Stretch { from, to, law: built.law(aim, phase.tilt, fine.sigma) };
                    jumps.extend(phase.jump.and_then(|size| built.add_jump(size, &stretch, horizon)));
                    stretches.push(stretch);
                }
                // The marks of levels come after those of all times.
                let after =
                    |mark| stretches.iter().find(|stretch| (stretch.from..stretch.to).contains(&mark));
                let laws =
                    (0..built.times.len()).map(|mark| after(mark).map_or(0, |stretch| stretch.law)).collect();
                built.components.push(Component { aim, stretches, laws, jumps, stop });
            }
        }
        built.jumps_outwards = [1.0, -1.0].map(|sign: f64| {
            let distance = |&place: &usize| sign * built.jumps[place].size;
            let mut places = Vec::from_iter((0..built.jumps.len()).filter(|place| distance(place) > 0.0));
            places.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
            places
        });
        built
    }

    pub(super) fn marks(&self) -> usize {
        self.times.len() + self.levels[0].len() + self.levels[1].len()
    }

    /// The first mark of the levels upwards (side 0) or downwards.
    pub(super) fn first_level_mark(&self, side: usize) -> usize {
        self.times.len() + side * self.levels[0].len()
    }

    /// The distance to a mark's level, if it is not that of a time.
    pub(super) fn level_at(&self, mark: usize) -> Option<f64> {
        self.levels.iter().flatten().nth(mark.checked_sub(self.times.len())?).copied()
    }

    /// The distance to a level, by its place on its side; infinite beyond the last.
    pub(super) fn level(&self, side: usize, place: usize) -> f64 {
        self.levels[side].get(place).copied().unwrap_or(f64::INFINITY)
    }

    /// The class of an added jump.
    pub(super) fn added_class(&self, added: &AddedJump, uniform: f64) -> usize {
        let (classes, masses) = (&self.classes.classes, &self.laws[added.law].masses);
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

    fn time_mark(&self, time: Fraction) -> usize {
        self.times.partition_point(|&known| known < time)
    }

    fn level_mark(&self, level: f64) -> usize {
        let side = usize::from(level < 0.0);
        self.first_level_mark(side) + self.levels[side].partition_point(|&distance| distance < level.abs())
    }

    fn law(&mut self, aim: usize, tilt: Tilt, sigma: f64) -> usize {
        if let Some(known) = self.laws.iter().position(|law| law.aim == aim && law.tilt == tilt) {
            return known;
        }
        let (classes, Aim { cutoff, added_sigma, .. }) = (&self.classes.classes, &self.aims[aim]);
        let masses = self.classes.tilted_masses(tilt, *cutoff);
        let further_jumps: f64 = classes.iter().zip(&masses).map(|(class, mass)| mass - class.mass).sum();
        let cumulant =
            further_jumps + tilt.body * tilt.body * (sigma * sigma + added_sigma * added_sigma) / 2.0;
        let intensity = masses.iter().fold(0.0, |sum, mass| sum + mass);
        let (alias, mean_wait) = (Alias::new(&masses), intensity.recip());
        self.laws.push(TiltedLaw { aim, tilt, alias, intensity, mean_wait, masses, cumulant });
        self.laws.len() - 1
    }

    /// `None` if this approximation has no such jumps, which leaves the tilt alone.
    fn add_jump(&mut self, size: f64, stretch: &Stretch, horizon: f64) -> Option<usize> {
        let [from, to] = [stretch.from, stretch.to].map(|mark| self.times[mark].value() * horizon);
        let is_same = |known: &AddedJump| {
            (known.size, known.from, known.to, known.law) == (size, from, to, stretch.law)
        };
        if let Some(known) = self.jumps.iter().position(is_same) {
            return Some(known);
        }
        let masses = self.classes.classes.iter().zip(&self.laws[stretch.law].masses);
        let rate: f64 = masses.filter(|(class, _)| class.is_beyond(size)).map(|(_, mass)| mass).sum();
        let expected = rate * (to - from);
        (expected > 1e-200).then(|| {
            self.jumps.push(AddedJump { size, from, to, law: stretch.law, expected });
            self.jumps.len() - 1
        })
    }
}
