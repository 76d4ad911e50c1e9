//! Drawing weighted paths, and taking the functionals on them.

use super::dictionary::{self, Dictionary, Group};
use crate::{
    engines::coupled::{
        LevelPlan, Setup, Weighting,
        ladder::first_term,
        source::SurveySource,
        terms::{Law, SHARE_BESIDE_SMOOTHING},
    },
    error::Error,
    paths::Detail,
    sampling::{
        Request,
        survey::{Drawing, Profile, Survey, cost_of_path, most_paths},
    },
};
use levy_kernels::{JumpClasses, LANES, Mixture};
use mlmc_core::Target;
use std::ops::RangeInclusive;

/// Keeps the surveys' paths apart from the run's, which must not depend on the choices they led to.
const SURVEY_SEED: u64 = 0x2545_f491_4f6c_dd1d;
const PATHS: RangeInclusive<f64> = 1024.0..=262_144.0;
/// A source that is looked at again gets these many times the fewest paths.
const CLOSER_LOOKS: [f64; 2] = [3.0, 9.0];
/// The paths in one task, if their rows are within this count.
const TASK_PATHS: f64 = 512.0;
const TASK_ROWS: f64 = 65_536.0;
/// The steps of a refining grid.
const GRID: usize = 16;

/// Which survey to draw.
pub(super) struct Order<'a> {
    pub cutoff: f64,
    pub mixture: &'a Mixture,
    pub widest_shift: f64,
    /// The proposals whose densities are kept.
    pub kept: usize,
    pub work: f64,
    /// Surveys with different numbers are independent.
    pub number: u64,
}

pub(crate) struct Surveyor<'a> {
    pub(super) setup: &'a Setup,
    pub(super) request: &'a Request<'a>,
    targets: Vec<Target>,
    /// The one of the model's sources that is distorted.
    source: usize,
    fewest_paths: f64,
    clip: [f64; 2],
}

impl<'a> Surveyor<'a> {
    pub(crate) fn new(setup: &'a Setup, request: &'a Request<'a>) -> Self {
        Self::of_source(setup, request, request.targets.to_vec(), 0)
    }

    fn of_source(setup: &'a Setup, request: &'a Request<'a>, targets: Vec<Target>, source: usize) -> Self {
        Self {
            setup,
            request,
            targets,
            source,
            fewest_paths: *PATHS.start(),
            clip: dictionary::clip(&setup.problem.model.drivers()[source]),
        }
    }

    /// Makes relative targets those of the means in these profiles, and not of a coarser approximation's own.
    pub(crate) fn at_tolerances_of(&self, profiles: &[Profile]) -> Self {
        let fixed = |(&target, profile): (&Target, &Profile)| {
            if profile.spread > 0.0 { Target::rmse(profile.tolerance) } else { target }
        };
        Self { targets: self.targets.iter().zip(profiles).map(fixed).collect(), ..*self }
    }

    /// Each output's profile on the approximation at `cutoff`, as a run with this weighting samples it.
    pub(crate) fn profiles(
        &self,
        cutoff: f64,
        weighting: Option<&Weighting>,
        work: f64,
    ) -> Result<Vec<Profile>, Error> {
        let sources = self.setup.problem.model.drivers().len();
        if sources == 1 {
            return self.profiles_by_source(cutoff, weighting, work);
        }
        let mut hardest = self.profiles_of_driver(0, cutoff, work / sources as f64)?;
        for source in 1..sources {
            let others = self.profiles_of_driver(source, cutoff, work / sources as f64)?;
            hardest.iter_mut().zip(others).for_each(|(known, other)| known.take_harder(other));
        }
        Ok(hardest)
    }

    /// With its small share of the work, one driver of many often leaves a few outliers, which would cost the run
    /// far more than a closer look.
    fn profiles_of_driver(&self, source: usize, cutoff: f64, work: f64) -> Result<Vec<Profile>, Error> {
        let mut surveyor = Self::of_source(self.setup, self.request, self.targets.clone(), source);
        let mut profiles = surveyor.profiles_by_source(cutoff, None, work)?;
        for times in CLOSER_LOOKS {
            surveyor.fewest_paths = times * PATHS.start();
            let all_paths = surveyor.fewest_paths * self.setup.problem.model.drivers().len() as f64;
            let is_dear = |profile: &Profile| {
                profile.rests_on_outliers && profile.scale > all_paths * profile.tolerance
            };
            if profiles.iter().any(is_dear) && self.request.keep_going() {
                profiles = surveyor.profiles_by_source(cutoff, None, work)?;
            }
        }
        Ok(profiles)
    }

    fn profiles_by_source(
        &self,
        cutoff: f64,
        weighting: Option<&Weighting>,
        work: f64,
    ) -> Result<Vec<Profile>, Error> {
        let dictionary = self.dictionary(cutoff)?;
        let (mixture, widest_shift) = match weighting {
            Some(weighting) => {
                let Mixture { proposals, checks, clip, .. } = weighting.mixture.clone();
                let known = Group { share: 0.4, proposals: proposals[1..].into() };
                (Mixture { clip, ..dictionary.mixture(known, checks) }, weighting.widest_shift())
            }
            None => (
                dictionary.mixture(Group { share: 0.0, proposals: Vec::new() }, Vec::new()),
                self.narrowest_shift(cutoff)?,
            ),
        };
        let shares = weighting.map_or(&[1.0][..], |weighting| &weighting.mixture.shares);
        let kept = if weighting.is_some() { shares.len() } else { 0 };
        let survey = self.draw(Order { cutoff, mixture: &mixture, widest_shift, kept, work, number: 0 })?;
        let density = survey.density_of(shares.iter().copied().enumerate());
        Ok(self.profiles_of(&survey, &density, weighting.map(|weighting| &weighting.baselines[..])))
    }

    /// Paths that are independent of those on which a run is assessed.
    pub(crate) fn apart(&self, cutoff: f64, work: f64) -> Result<Survey, Error> {
        let mixture =
            &self.dictionary(cutoff)?.mixture(Group { share: 0.0, proposals: Vec::new() }, Vec::new());
        self.draw(Order {
            cutoff,
            mixture,
            widest_shift: self.narrowest_shift(cutoff)?,
            kept: 0,
            work,
            number: u32::MAX.into(),
        })
    }

    /// Payoffs that are smoothed over a shift are roughest on the corrections, which keep less of it.
    fn narrowest_shift(&self, cutoff: f64) -> Result<f64, Error> {
        if self.setup.exact_cutoff.is_some() {
            return Ok(f64::INFINITY);
        }
        let process = self.setup.approximate(cutoff, self.setup.small_jumps_at(cutoff))?;
        Ok(process.as_ref().sigma * ((1.0 - SHARE_BESIDE_SMOOTHING) * self.setup.problem.horizon()).sqrt())
    }

    pub(super) fn profiles_of(
        &self,
        survey: &Survey,
        density: &[f64],
        baselines: Option<&[f64]>,
    ) -> Vec<Profile> {
        let (outputs, targets) = (Vec::from_iter(0..survey.values.len()), &self.targets);
        self.request.threads.map(&outputs, |&output| {
            let baseline = baselines.map(|baselines| baselines[output]);
            Profile::new(&survey.values[output], &survey.weights, density, baseline, targets[output])
        })
    }

    pub(super) fn dictionary(&self, cutoff: f64) -> Result<Dictionary<'a>, Error> {
        let approximation =
            self.setup.approximate_source(self.source, cutoff, self.setup.small_jumps_at(cutoff))?;
        let classes = JumpClasses::new(approximation.as_ref(), self.clip);
        Ok(Dictionary::new(
            &self.setup.problem.model.drivers()[self.source],
            &self.setup.layout,
            classes,
            self.clip,
        ))
    }

    /// It is cut short if the request says to stop.
    pub(super) fn draw(&self, order: Order) -> Result<Survey, Error> {
        let Order { cutoff, mixture, widest_shift, kept, .. } = order;
        let (setup, seed) = (self.setup, self.request.seed ^ SURVEY_SEED);
        let grid = if setup.layout.detail == Detail::RefiningGrid { GRID } else { 0 };
        let grid = if setup.layout.is_stepped() { grid.max(setup.first_grid()) } else { grid };
        let law = Law {
            small_jumps: setup.small_jumps_at(cutoff),
            mixture: Some(mixture),
            source: self.source,
            widest_shift,
            reversed: false,
        };
        let term = first_term(setup, law, &LevelPlan { cutoff, grid, cells: 1, group: 1 })?;

        let (outputs, windows) = (setup.problem.outputs.len(), setup.windows());
        let paths = (order.work / cost_of_path(term.cost(), outputs))
            .min(most_paths(outputs + kept + windows.len()))
            .clamp(self.fewest_paths, *PATHS.end());
        let per_task = ((TASK_ROWS / term.rows()).min(TASK_PATHS) as usize).max(1).next_multiple_of(LANES);
        let path_cost = term.cost() - term.ratios_cost();
        let source = &SurveySource { setup, term, keeps_ratios: kept > 0 };
        let drawing = Drawing { source, kept, windows, seed, number: order.number };
        Ok(Survey { path_cost, ..drawing.draw((paths as usize).div_ceil(per_task), per_task, self.request) })
    }
}
