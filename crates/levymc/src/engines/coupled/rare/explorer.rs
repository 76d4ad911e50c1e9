//! Surveys on one approximation, whose proposals may distort any of the drivers, or several at once.

use super::{
    dictionary::{Dictionary, STRENGTHS},
    walks::Walks,
};
use crate::{
    engines::coupled::{
        level_paths::{Law, LevelPaths, SHARE_BESIDE_SMOOTHING},
        plan::LevelPlan,
        setup::Setup,
        spacing::default_spacing,
        tilting::{self, Joint},
    },
    error::Error,
    paths::Detail,
    sampling::{
        Explorer, Group, Mixture, SurveyPaths, Surveyed, Weighting,
        survey::{Scored, Survey, excess, windows::Window},
    },
    watch::Watch,
};
use levy_kernels::{Fraction, JumpClasses, Phase, Proposal, Tilt};
use levy_sim::Band;
use std::sync::Arc;

/// The jumps in a path of an approximation whose tails are near the true ones.
pub(crate) const FINE_JUMPS: f64 = 24.0;
/// A weighted level 0 is given up to this many jumps so that it has the right tail.
const MOST_FIRST_JUMPS: f64 = 256.0;
/// The fewest steps of a refining grid.
const GRID: usize = 16;
/// The picks whose neighbours are tried, largest share first, and those that are also given a jump.
const PICKS_VARIED: usize = 12;
const PICKS_GIVEN_JUMPS: usize = 2;
/// Of all the drivers together. It covers a year of days, and each adds six likelihood ratios to every path of a survey.
const MOST_BURST_PERIODS: usize = 400;
const MOST_NEIGHBOURS: usize = 1000;
/// Products of the drivers' proposals are fitted to this many outputs, each on the paths that carry most of its mean.
const OUTPUTS_FITTED: usize = 4;
const PATHS_FITTED: usize = 256;
/// A driver joins a product if it adds this much to the mean logarithm of the density there.
const LEAST_ENTROPY: f64 = 0.2;

pub(crate) fn fine_cutoff(setup: &Setup) -> Result<f64, Error> {
    let first = default_spacing(setup)?.first_cutoff;
    let by_count = || setup.problem.model.leading().cutoff_for(FINE_JUMPS);
    Ok(setup.exact_cutoff.unwrap_or_else(|| by_count().max(1e-6 * first).min(first)))
}

/// That of a level 0 under this mixture. A Brownian motion has the tail of the jumps that it replaces only if a tilt hardly
/// tells them apart: they must change the logarithm of a rare probability by less than 1. Corrections that are not
/// `tracked` gain nothing from a finer level 0, and would all be dearer.
pub(crate) fn weighted_cutoff(
    setup: &Setup,
    mixture: &Mixture<Joint>,
    is_tracked: bool,
) -> Result<f64, Error> {
    let (model, usual) = (&setup.problem.model, fine_cutoff(setup)?);
    let mut finest = f64::INFINITY;
    for (place, driver) in
        model.drivers().iter().enumerate().filter(|(_, driver)| driver.exact_cutoff().is_none())
    {
        let affordable = driver.cutoff_for(MOST_FIRST_JUMPS / model.drivers().len() as f64);
        let theta = tilting::typical_tilt(mixture, place);
        let mut cutoff = theta.recip();
        let cumulant = |order: i32, cutoff: f64| {
            theta.powi(order) * model.horizon * driver.process.jumps().moment(order, Band::up_to(cutoff))
        };
        while is_tracked
            && cutoff > affordable
            && cumulant(3, cutoff).abs() / 6.0 + cumulant(4, cutoff) / 24.0 > 1.0
        {
            cutoff /= 1.5;
        }
        finest = finest.min(cutoff.max(affordable) / driver.scale);
    }
    Ok(if finest < usual / 1.5 { finest } else { usual })
}

pub(crate) struct LadderExplorer<'a> {
    setup: &'a Arc<Setup>,
    cutoff: f64,
    /// The steps of a refining grid, or 0.
    grid: usize,
    /// For each driver.
    dictionaries: Vec<Dictionary<'a>>,
    widest_shift: f64,
    is_weighted: bool,
}

impl<'a> LadderExplorer<'a> {
    /// For a run with this weighting.
    pub(crate) fn new(
        setup: &'a Arc<Setup>,
        cutoff: f64,
        weighting: Option<&Weighting<Joint>>,
    ) -> Result<Self, Error> {
        let approximations = setup.approximate_drivers(cutoff, setup.small_jumps_at(cutoff))?;
        let mut dictionaries = Vec::new();
        // A state that needs a fine grid soon forgets, as under a strong pull.
        let time_scales = setup.time_scales.max(setup.first_grid() as f64 / 4.0);
        for (driver, approximation) in setup.problem.model.drivers().iter().zip(&approximations) {
            let clip = super::dictionary::clip(driver);
            dictionaries.push(Dictionary::new(
                driver,
                &setup.layout,
                JumpClasses::new(approximation.as_ref(), clip),
                clip,
                time_scales,
            ));
        }
        let widest_shift = match weighting {
            Some(weighting) => tilting::widest_shift(&weighting.mixture),
            None if setup.exact_cutoff.is_some() => f64::INFINITY,
            // Smoothed payoffs are roughest on the corrections, which keep less of the shift.
            None => {
                approximations[0].as_ref().sigma
                    * ((1.0 - SHARE_BESIDE_SMOOTHING) * setup.problem.horizon()).sqrt()
            }
        };
        let mut grid = if setup.layout.refines_grid() { setup.faithful_grid() } else { 0 };
        if setup.layout.detail == Detail::RefiningGrid {
            grid = grid.max(GRID);
        }
        Ok(Self { setup, cutoff, grid, dictionaries, widest_shift, is_weighted: weighting.is_some() })
    }

    pub(crate) fn on_grid(self, grid: usize) -> Self {
        Self { grid, ..self }
    }

    /// Each driver's own part of a mixture.
    pub(crate) fn mixtures(&self, mixture: &Mixture<Joint>) -> Vec<levy_kernels::Mixture> {
        let of_driver = |(driver, dictionary): (usize, &Dictionary)| {
            let proposals = Vec::from_iter(
                mixture.proposals.iter().map(|joint| joint.of(driver).cloned().unwrap_or_default()),
            );
            let (clip, checks) = (dictionary.clip, dictionary.checks(&proposals));
            levy_kernels::Mixture { clip, checks, proposals, shares: mixture.shares.clone() }
        };
        self.dictionaries.iter().enumerate().map(of_driver).collect()
    }

    /// Each driver's part of a mixture in which half the paths have a [telling jump](Dictionary::telling_jumps). Empty if
    /// there is none.
    pub(crate) fn with_telling_jumps(&self) -> Vec<levy_kernels::Mixture> {
        let mut jumps = Vec::new();
        for (driver, dictionary) in self.dictionaries.iter().enumerate() {
            jumps.extend(dictionary.telling_jumps().into_iter().map(|jump| Joint::alone(driver, jump)));
        }
        if jumps.is_empty() {
            return Vec::new();
        }
        self.mixtures(&Mixture::of(
            [vec![Joint::default()], jumps].map(|proposals| Group { share: 1.0, proposals }).into(),
        ))
    }

    /// Those of the drivers that jump, whose bursts particles cannot weigh, if some functional may look for one.
    fn bursts(&self) -> Vec<Joint> {
        let problem = &self.setup.problem;
        if !self.setup.layout.is_stepped() && !problem.outputs.iter().any(|output| output.is_arbitrary) {
            return Vec::new();
        }
        let has_jumps = |(_, own): &(usize, &Dictionary)| own.driver.jumps_above(0.0) > 0.0;
        let jumping = Vec::from_iter(self.dictionaries.iter().enumerate().filter(has_jumps));
        let most = MOST_BURST_PERIODS.div_ceil(jumping.len().max(1));
        let of_driver = |(driver, own): (usize, &Dictionary)| {
            own.bursts(most).into_iter().map(move |burst| Joint::alone(driver, burst))
        };
        jumping.into_iter().flat_map(of_driver).collect()
    }

    /// Tilts of all the drivers the same way, as a basket needs.
    fn common_tilts(&self) -> Vec<Joint> {
        let drivers = self.dictionaries.len() as f64;
        let joint = |strength: f64| {
            let parts = self.dictionaries.iter().enumerate();
            Joint(
                parts
                    .filter_map(|(place, own)| Some((place, own.whole_tilt(strength / drivers.sqrt())?)))
                    .collect(),
            )
        };
        let strengths =
            STRENGTHS.iter().flat_map(|strength| [*strength, -strength]).filter(|_| drivers > 1.0);
        strengths.map(joint).filter(|joint| joint.0.len() > 1).collect()
    }

    /// For one output, the product of one surveyed proposal for each driver that has the least cross-entropy with the
    /// ideal law (Rubinstein 1997). The logarithm of a product is a sum, so each driver's can be chosen by itself.
    fn best_product(&self, Surveyed { mixture, survey, profiles }: &Surveyed<Joint>, output: usize) -> Joint {
        let Survey { weights, values, densities, .. } = survey;
        let mass =
            |path: usize| weights[path] * excess(values[output][path], profiles[output].baseline).abs();
        let mut paths = Vec::from_iter((0..weights.len()).filter(|&path| mass(path) > 0.0));
        paths.sort_unstable_by(|&a, &b| mass(b).total_cmp(&mass(a)));
        paths.truncate(PATHS_FITTED);
        let total: f64 = paths.iter().map(|&path| mass(path)).sum();

        let mut best = vec![(LEAST_ENTROPY, None); self.dictionaries.len()];
        for (joint, densities) in mixture.proposals.iter().zip(densities) {
            let [(driver, proposal)] = &joint.0[..] else { continue };
            let log_ratio = |path: usize| (f64::from(densities[path]) / weights[path]).ln();
            let entropy = paths.iter().map(|&path| mass(path) / total * log_ratio(path)).sum::<f64>();
            if entropy > best[*driver].0 {
                best[*driver] = (entropy, Some(proposal));
            }
        }
        Joint(
            best.into_iter()
                .enumerate()
                .filter_map(|(driver, (_, best))| Some((driver, best?.clone())))
                .collect(),
        )
    }
}

impl Explorer<Joint> for LadderExplorer<'_> {
    fn dictionary(&self) -> Vec<Group<Joint>> {
        let mut groups = Vec::new();
        for (driver, dictionary) in self.dictionaries.iter().enumerate() {
            for (kind, Group { share, proposals }) in dictionary.groups().into_iter().enumerate() {
                if driver == 0 {
                    groups.push(Group { share, proposals: Vec::new() });
                }
                groups[kind]
                    .proposals
                    .extend(proposals.into_iter().map(|proposal| Joint::alone(driver, proposal)));
            }
        }
        groups.insert(0, Group { share: 0.2, proposals: vec![Joint::default()] });
        groups.push(Group { share: 0.15, proposals: self.common_tilts() });
        groups.push(Group { share: 0.25, proposals: self.bursts() });
        groups
    }

    fn neighbours(&self, picks: &[Joint], from: &Surveyed<Joint>) -> Vec<Joint> {
        let (mut changed, mut given_jumps) = (Vec::new(), 0);
        for pick in picks.iter().take(PICKS_VARIED) {
            for (part, (driver, own)) in pick.0.iter().enumerate() {
                let dictionary = &self.dictionaries[*driver];
                let gets_jumps = dictionary.is_at_limit(own) && given_jumps < PICKS_GIVEN_JUMPS;
                given_jumps += usize::from(gets_jumps);
                changed.extend(
                    dictionary.neighbours(own, gets_jumps).into_iter().map(|near| (pick, part, near)),
                );
            }
        }
        let mut found = Vec::new();
        let step = changed.len().div_ceil(MOST_NEIGHBOURS).max(1);
        for (pick, part, near) in changed.into_iter().step_by(step) {
            let mut joint = pick.clone();
            joint.0[part].1 = near;
            found.push(joint);
        }
        if self.dictionaries.len() > 1 {
            let mut outputs = Vec::from_iter(0..from.profiles.len());
            outputs.sort_by(|&a, &b| {
                from.profiles[b].paths_needed().total_cmp(&from.profiles[a].paths_needed())
            });
            let products =
                outputs.into_iter().take(OUTPUTS_FITTED).map(|output| self.best_product(from, output));
            found.extend(products.filter(|product| product.0.len() > 1));
        }
        found
    }

    fn scored(&self) -> Option<Box<dyn Scored<Joint> + '_>> {
        Some(Box::new(Walks::new(self.setup, &self.dictionaries, self.grid)))
    }

    /// Tilts of each driver's large jumps, upwards and downwards, by the highest power that any output grows with.
    fn required(&self) -> Vec<Joint> {
        let mut required = Vec::new();
        for driver in 0..self.dictionaries.len() {
            let all = self.setup.moments.iter().flat_map(|moments| &moments.infinite_variance);
            let powers = all.filter(|(own, _)| *own == driver).map(|(_, power)| *power);
            for tail in [powers.clone().fold(0.0, f64::max), powers.fold(0.0, f64::min)] {
                let phase = Phase {
                    from: Fraction::ZERO,
                    to: Fraction::ONE,
                    tilt: Tilt { body: 0.0, tail },
                    jump: None,
                };
                required.extend(
                    (tail != 0.0).then(|| Joint::alone(driver, Proposal { phases: vec![phase], stop: None })),
                );
            }
        }
        required
    }

    fn paths(&self, mixture: &Mixture<Joint>, is_search: bool) -> Result<SurveyPaths<'_>, Error> {
        let (setup, cutoff, mixtures) = (self.setup, self.cutoff, self.mixtures(mixture));
        let grid = self.grid;
        let law = Law {
            small_jumps: setup.small_jumps_at(cutoff),
            mixtures: mixtures.iter().collect(),
            widest_shift: if is_search { 0.0 } else { self.widest_shift },
            reversed: false,
        };
        let mut paths = LevelPaths::new(setup, &law, &LevelPlan { cutoff, grid, cells: 1, group: 1 }, None)?;
        paths.keeps_ratios = is_search || self.is_weighted;
        Ok(SurveyPaths { ratios_cost: paths.drivers.ratios_cost(), source: Box::new(paths) })
    }

    fn windows(&self, watch: &dyn Watch) -> Result<&[Window], Error> {
        self.setup.windows.get(&self.setup.problem, &self.setup.layout, watch)
    }
}
