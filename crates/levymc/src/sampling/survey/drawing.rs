//! Drawing a survey from any engine's paths.

use super::{Survey, single, windows::Window};
use crate::{
    paths::Paths,
    sampling::{Chunk, PathSource, Request},
};
use levy_kernels::{LANES, Lanes};
use mlmc_core::Stream;
use rand::SeedableRng;

/// The cost of one value in a profile.
const PROFILE_COST: f64 = 10.0;
/// The most values and likelihood ratios that a survey holds.
const MOST_NUMBERS: f64 = 8e6;
/// The work of one thread between two looks at the clock.
const WAVE_WORK: f64 = 5e7;

/// Which survey to draw.
pub(crate) struct Drawing<'a> {
    /// Its paths must be weighted.
    pub source: &'a dyn PathSource,
    /// The first so many proposals have their densities kept.
    pub kept: usize,
    /// Those that are to be filled.
    pub windows: &'a [Window],
    /// Apart from the run's, whose samples must not depend on the choices that the survey led to.
    pub seed: u64,
    /// Surveys with different numbers are independent.
    pub number: u64,
}

/// The work of one path of a survey that costs this much to draw.
pub(crate) fn cost_of_path(drawing: f64, outputs: usize) -> f64 {
    drawing + PROFILE_COST * outputs as f64
}

/// The paths that fit in memory, with this many outputs, densities and windows.
pub(crate) fn most_paths(columns: usize) -> f64 {
    MOST_NUMBERS / columns as f64
}

impl Drawing<'_> {
    /// Each task has a stream of its own. It is cut short if the request says to stop.
    pub(crate) fn draw(&self, tasks: usize, paths_in_task: usize, request: &Request) -> Survey {
        let task_work =
            cost_of_path(self.source.cost(), self.source.problem().outputs.len()) * paths_in_task as f64;
        let per_wave = ((WAVE_WORK / task_work) as usize).max(1) * request.threads.count();
        let mut survey = Survey::default();
        for wave in Vec::from_iter(0..tasks as u64).chunks(per_wave) {
            for drawn in request.threads.map(wave, |&task| self.task(task, paths_in_task)) {
                survey.append(drawn);
            }
            request.trace.spend(task_work * wave.len() as f64);
            if !request.keep_going() {
                break;
            }
        }
        survey.fill(self.windows);
        survey
    }

    fn task(&self, task: u64, paths: usize) -> Survey {
        let mut stream = Stream::seed_from_u64(self.seed);
        stream.set_stream(self.number << 32 | task);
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
            let before = values.len();
            values.resize(before + chunk.fine.count, 0.0);
            output.probe(&Paths::new(&chunk.fine, index), &mut values[before..]);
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
