//! Each release's checkpoints open whole, and resume to the known values.

use levymc::{Estimate, Options, Problem};
use serde::{Deserialize, de::DeserializeOwned};
use std::path::{Path, PathBuf};

/// An entry of a release's `checkpoints.json`, with paths from the release's folder.
#[derive(Deserialize)]
struct Entry {
    problem: PathBuf,
    checkpoint: PathBuf,
    /// What the run printed when it stopped.
    result: PathBuf,
    /// One for each functional.
    known: Vec<Known>,
}

#[derive(Deserialize)]
struct Known {
    value: f64,
    accuracy: f64,
}

#[derive(Deserialize)]
struct StoredResult {
    seed: u64,
    method: Option<String>,
    coupler: String,
    target_rmse: f64,
    results: Vec<StoredOutcome>,
}

#[derive(Deserialize)]
struct StoredOutcome {
    estimate: f64,
    levels: Vec<StoredLevel>,
}

#[derive(Deserialize)]
struct StoredLevel {
    cutoff: f64,
    grid: usize,
    samples: u64,
    mean: f64,
    variance: f64,
    fine_mean: f64,
    fine_variance: f64,
}

struct StoredRun {
    problem: Problem,
    checkpoint: PathBuf,
    result: StoredResult,
    known: Vec<Known>,
}

impl StoredRun {
    fn all() -> Vec<Self> {
        let mut runs = Vec::new();
        for release in Path::new(env!("CARGO_MANIFEST_DIR")).join("releases").read_dir().unwrap() {
            let release = release.unwrap().path();
            if release.is_dir() {
                let entries: Vec<Entry> = read_json(&release.join("checkpoints.json"));
                runs.extend(entries.into_iter().map(|entry| Self {
                    problem: Problem::from_file(release.join(entry.problem)).unwrap(),
                    checkpoint: release.join(entry.checkpoint),
                    result: read_json(&release.join(entry.result)),
                    known: entry.known,
                }));
            }
        }
        assert!(!runs.is_empty());
        runs
    }

    /// Resumes a copy, since a run writes to its checkpoint.
    fn resume(&self, rmse: f64, options: Options) -> Estimate {
        println!("resuming {}", self.checkpoint.display());
        let folder = tempfile::tempdir().unwrap();
        let copy = folder.path().join("run.json");
        std::fs::write(&copy, std::fs::read(&self.checkpoint).unwrap()).unwrap();
        let run = self.problem.estimate(rmse, &options.checkpoint(copy)).unwrap();
        assert_eq!((run.seed, &run.coupler), (self.result.seed, &self.result.coupler));
        // The first release had no other method, and its results name none.
        assert_eq!(run.method, self.result.method.as_deref().unwrap_or("coupled"));
        assert_eq!(run.results.len(), self.known.len());
        run
    }
}

fn read_json<T: DeserializeOwned>(path: &Path) -> T {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

#[track_caller]
fn assert_kept(found: f64, stored: f64) {
    assert!((found - stored).abs() <= 1e-12 * stored.abs(), "{found} was stored as {stored}");
}

#[test]
fn checkpoints_open_whole() {
    for stored in StoredRun::all() {
        // The budget is spent already, so all that comes back is from the file.
        let run = stored.resume(stored.result.target_rmse, Options::new().max_cost(1.0));
        for (found, outcome) in run.results.iter().zip(&stored.result.results) {
            assert_kept(found.estimate, outcome.estimate);
            assert_eq!(found.levels.len(), outcome.levels.len());
            for (row, level) in found.levels.iter().zip(&outcome.levels) {
                assert_eq!((row.samples, row.cutoff, row.grid), (level.samples, level.cutoff, level.grid));
                assert_kept(row.mean, level.mean);
                assert_kept(row.variance, level.variance);
                assert_kept(row.fine_mean, level.fine_mean);
                assert_kept(row.fine_variance, level.fine_variance);
            }
        }
    }
}

#[test]
fn checkpoints_resume_to_the_known_values() {
    for stored in StoredRun::all() {
        let target = 0.7 * stored.result.target_rmse;
        let run = stored.resume(target, Options::new());
        assert!(run.converged, "{run}");
        for ((found, outcome), known) in run.results.iter().zip(&stored.result.results).zip(&stored.known) {
            assert!(found.rmse <= target, "{run}");
            let allowed = 4.0 * found.rmse + known.accuracy;
            assert!((found.estimate - known.value).abs() <= allowed, "{run} is not {}", known.value);
            assert!(found.levels.len() >= outcome.levels.len());
            for (row, level) in found.levels.iter().zip(&outcome.levels) {
                assert_eq!((row.cutoff, row.grid), (level.cutoff, level.grid));
                assert!(row.samples >= level.samples);
            }
        }
    }
}
