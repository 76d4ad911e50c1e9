//! Drawing a survey from any engine's paths.

use super::{Profile, Survey, single, windows::Window};
use crate::{
    error::Error,
    sampling::{Chunk, Explorer, Mixture, PathSource, Purpose, Request, SurveyPaths},
};
use levy_kernels::{LANES, Lanes};
use mlmc_core::{Stream, Target};

/// The cost of one value in a profile.
const PROFILE_COST: f64 = 10.0;
/// The paths of a survey. The fewest are for each driver, as far as memory allows.
const FEWEST_PATHS: f64 = 1024.0;
const MOST_PATHS: f64 = 262_144.0;
/// The values and likelihood ratios that a survey may hold, beyond those of its fewest paths.
const MOST_NUMBERS: f64 = 8e6;
/// A survey is this many tasks, or more if each would otherwise have over `TASK_WORK`.
const TASKS: f64 = 8.0;
const TASK_WORK: f64 = 2e7;

/// Which survey to draw.
pub(crate) struct Order {
    pub purpose: Purpose,
    /// Surveys with different numbers are independent.
    pub number: u64,
    pub work: f64,
    /// The first so many proposals have their densities kept.
    pub kept: usize,
}

struct Drawing<'a> {
    source: &'a dyn PathSource,
    kept: usize,
    /// Those that are to be filled.
    windows: &'a [Window],
}

impl Order {
    /// Each task has a stream of its own, and is one scrambling where paths are Sobol points. All but the first are
    /// left out once the request says to stop.
    pub(crate) fn draw<P>(
        &self,
        explorer: &dyn Explorer<P>,
        mixture: &Mixture<P>,
        request: &Request,
    ) -> Result<Survey, Error> {
        let SurveyPaths { source, ratios_cost } = explorer.paths(mixture, self.purpose == Purpose::Search)?;
        let windows =
            if self.purpose == Purpose::Controls { &[] } else { explorer.windows(request.watch)? };
        let (outputs, drivers) = (source.problem().outputs.len(), source.problem().model.drivers().len());
        let cost = source.cost() + PROFILE_COST * outputs as f64;
        let in_memory = MOST_NUMBERS / (outputs + self.kept + windows.len()) as f64;
        let fewest = (FEWEST_PATHS * drivers as f64).min(4.0 * in_memory).max(FEWEST_PATHS);
        let paths = (self.work / cost).min(in_memory).clamp(fewest, MOST_PATHS);
        let least = (source.least_paths() as f64).min(paths / 2.0).max(16.0);
        let in_a_task = 1usize << (paths / TASKS).min(TASK_WORK / cost).max(least).log2().round() as u32;

        let drawing = Drawing { source: &*source, kept: self.kept, windows };
        let task = |&task: &usize| {
            let stream = request.stream(self.purpose, self.number, task);
            (task == 0 || request.keep_going()).then(|| drawing.task(stream, in_a_task))
        };
        let mut survey = Survey { path_cost: source.cost() - ratios_cost, ..Survey::default() };
        let tasks = Vec::from_iter(0..(paths / in_a_task as f64).round() as usize);
        request.map(&tasks, task)?.into_iter().flatten().for_each(|drawn| survey.append(drawn));
        survey.work = cost * survey.weights.len() as f64;
        request.trace.spend(survey.work);
        survey.fill(windows);
        Ok(survey)
    }
}

impl Survey {
    /// Each output's, as plain samples would have it.
    pub(crate) fn plain_profiles(
        &self,
        targets: &[Target],
        request: &Request,
    ) -> Result<Vec<Profile>, Error> {
        let outputs = Vec::from_iter(self.values.iter().zip(targets));
        request.map(&outputs, |(values, target)| {
            Profile::new(values, &self.weights, &self.weights, None, **target)
        })
    }
}

impl Drawing<'_> {
    fn task(&self, mut stream: Stream, paths: usize) -> Survey {
        let mut survey = Survey {
            values: vec![Vec::new(); self.source.problem().outputs.len()],
            densities: vec![Vec::new(); self.kept],
            positions: vec![Vec::new(); self.windows.len()],
            ..Survey::default()
        };
        // Only a reader can fail, and this one takes a failure for a value.
        let _ = self.source.draw(1, paths, &mut stream, &mut |chunk| {
            self.read(chunk, &mut survey);
            Ok(())
        });
        survey
    }

    fn read(&self, chunk: &Chunk, survey: &mut Survey) {
        let outputs = self.source.problem().outputs.iter().zip(&mut survey.values);
        for (index, (output, values)) in outputs.enumerate() {
            output.probe_onto(&chunk.fine, index, values);
        }
        for (positions, window) in survey.positions.iter_mut().zip(self.windows) {
            positions.extend(window.positions(&chunk.fine));
        }
        survey.is_at_edge.extend(chunk.is_at_edge);

        let weights = chunk.weights.unwrap_or_default();
        survey.weights.extend(Lanes::flat(weights));
        for (proposal, densities) in survey.densities.iter_mut().enumerate() {
            for (ratios, weights) in chunk.ratios.chunks(chunk.ratios.len() / weights.len()).zip(weights) {
                densities.extend((0..LANES).map(|lane| single(ratios[proposal].0[lane] * weights.0[lane])));
            }
        }
    }
}
