//! Each release's checkpoints open whole, and resume to the known values.

use levymc::{Estimate, Options, Outcome, Problem, Target};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

/// An entry of a release's `checkpoints.json`, with paths from the release's folder.
#[derive(Deserialize)]
struct Entry {
    problem: PathBuf,
    trades: Option<PathBuf>,
    /// As the run was asked for them.
    #[serde(default)]
    greeks: Vec<String>,
    greek_relative: Option<f64>,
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
    #[serde(default)]
    greeks: BTreeMap<String, Known>,
}

impl Known {
    fn is_near(&self, estimate: f64, rmse: f64) -> bool {
        (estimate - self.value).abs() <= 4.0 * rmse + self.accuracy
    }
}

#[derive(Deserialize)]
struct StoredResult {
    seed: u64,
    method: Option<String>,
    coupler: String,
    target_rmse: Option<f64>,
    target_relative: Option<f64>,
    #[serde(default)]
    importance_sampling: bool,
    results: Vec<StoredOutcome>,
}

#[derive(Deserialize)]
struct StoredOutcome {
    method: Option<String>,
    estimate: f64,
    rmse: Option<f64>,
    levels: Vec<StoredLevel>,
    #[serde(default)]
    greeks: BTreeMap<String, StoredGreek>,
}

#[derive(Deserialize)]
struct StoredGreek {
    estimate: f64,
    samples: u64,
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
    result: StoredResult,
    release: PathBuf,
    entry: Entry,
}

impl StoredRun {
    fn all() -> Vec<Self> {
        let mut runs = Vec::new();
        for release in Path::new(env!("CARGO_MANIFEST_DIR")).join("releases").read_dir().unwrap() {
            let release = release.unwrap().path();
            if release.is_dir() {
                let entries: Vec<Entry> = read_json(&release.join("checkpoints.json"));
                runs.extend(entries.into_iter().map(|entry| Self::read(&release, entry)));
            }
        }
        assert!(!runs.is_empty());
        runs
    }

    fn read(release: &Path, entry: Entry) -> Self {
        let mut problem = Problem::from_file(release.join(&entry.problem)).unwrap();
        if let Some(trades) = &entry.trades {
            problem = problem.with_trades(release.join(trades)).unwrap();
        }
        Self { problem, result: read_json(&release.join(&entry.result)), release: release.into(), entry }
    }

    /// The error that this share of the stored run's target allows.
    fn allowed(&self, share: f64, estimate: f64) -> f64 {
        let relative = self.result.target_relative.unwrap_or(0.0) * estimate.abs();
        share * self.result.target_rmse.unwrap_or(0.0).max(relative)
    }

    /// Resumes a copy, since a run writes to its checkpoint. All its targets are this share of the stored run's.
    fn resume(&self, share: f64, options: Options) -> Estimate {
        self.resume_and_save(share, options).0
    }

    /// Also gives the body of the checkpoint as this version saves it.
    fn resume_and_save(&self, share: f64, mut options: Options) -> (Estimate, Value) {
        let checkpoint = self.release.join(&self.entry.checkpoint);
        println!("resuming {}", checkpoint.display());
        let folder = tempfile::tempdir().unwrap();
        let copy = folder.path().join("run.json");
        std::fs::write(&copy, std::fs::read(checkpoint).unwrap()).unwrap();

        let mut target = Target::default();
        target.rmse = self.result.target_rmse.map(|rmse| share * rmse);
        target.relative = self.result.target_relative.map(|relative| share * relative);
        if let Some(relative) = self.entry.greek_relative {
            options = options.greeks(&self.entry.greeks).greek_relative(share * relative);
        }
        let run = self.problem.estimate_to(target, &options.checkpoint(&copy)).unwrap();
        assert_eq!((run.seed, &run.coupler), (self.result.seed, &self.result.coupler));
        // The first release had no other method, and its results name none.
        assert_eq!(run.method, self.result.method.as_deref().unwrap_or("coupled"));
        assert_eq!(run.importance_sampling, self.result.importance_sampling);
        assert_eq!(run.results.len(), self.entry.known.len());
        for (found, outcome) in run.results.iter().zip(&self.result.results) {
            assert_eq!(found.method, outcome.method.as_deref().unwrap_or("coupled"));
            assert_eq!(found.greeks.len(), outcome.greeks.len());
        }
        (run, read_json::<Value>(&copy)["body"].take())
    }
}

fn read_json<T: DeserializeOwned>(path: &Path) -> T {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

#[track_caller]
fn assert_kept(found: f64, stored: f64) {
    assert!((found - stored).abs() <= 1e-12 * stored.abs(), "{found} was stored as {stored}");
}

fn assert_samples_kept(found: &Outcome, outcome: &StoredOutcome) {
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

#[test]
fn checkpoints_open_whole() {
    for stored in StoredRun::all() {
        // The budget is spent already, so all that comes back is from the file.
        let run = stored.resume(1.0, Options::new().max_cost(1.0));
        for (found, outcome) in run.results.iter().zip(&stored.result.results) {
            if found.method == "fourier" {
                // Such a value is not saved, but worked out again.
                let allowed = found.rmse + outcome.rmse.unwrap();
                assert!((found.estimate - outcome.estimate).abs() <= allowed, "{run}");
            } else {
                assert_samples_kept(found, outcome);
            }
            for greek in &found.greeks {
                assert_kept(greek.estimate, outcome.greeks[&greek.name].estimate);
                assert_eq!(greek.samples, outcome.greeks[&greek.name].samples);
            }
        }
    }
}

#[test]
fn checkpoints_resume_to_the_known_values() {
    // Under 0.6, the plan of a Greek or a quantile is made afresh.
    let share = 0.7;
    for stored in StoredRun::all() {
        let run = stored.resume(share, Options::new());
        assert!(run.converged, "{run}");
        let outcomes = run.results.iter().zip(&stored.result.results);
        for ((found, outcome), known) in outcomes.zip(&stored.entry.known) {
            assert!(found.rmse <= stored.allowed(share, found.estimate), "{run}");
            assert!(known.is_near(found.estimate, found.rmse), "{run} is not {}", known.value);
            assert!(found.levels.len() >= outcome.levels.len());
            for (row, level) in found.levels.iter().zip(&outcome.levels) {
                assert_eq!((row.cutoff, row.grid), (level.cutoff, level.grid));
                assert!(row.samples >= level.samples);
            }
            for greek in &found.greeks {
                // No stored Greek is so near 0 that its target is absolute.
                let allowed = share * stored.entry.greek_relative.unwrap() * greek.estimate.abs();
                let known = &known.greeks[&greek.name];
                assert!(greek.rmse <= allowed, "{run}");
                assert!(known.is_near(greek.estimate, greek.rmse), "{run} has no {}", known.value);
                assert!(greek.samples >= outcome.greeks[&greek.name].samples);
            }
        }
    }
}

/// Every value in `pinned` is in `found`, to the accuracy of a quadrature.
fn assert_holds(found: &Value, pinned: &Value, place: &str) {
    match pinned {
        Value::Object(entries) => {
            entries
                .iter()
                .for_each(|(key, value)| assert_holds(&found[key], value, &format!("{place}.{key}")));
        }
        Value::Array(items) => {
            assert_eq!(found.as_array().map(Vec::len), Some(items.len()), "{place}");
            items.iter().zip(0..).for_each(|(item, index)| assert_holds(&found[index], item, place));
        }
        Value::Number(number) => {
            let (found, pinned) = (found.as_f64().expect(place), number.as_f64().unwrap());
            assert!((found - pinned).abs() <= 1e-9 * pinned.abs(), "{place} is {found}, and was {pinned}");
        }
        _ => assert_eq!(found, pinned, "{place}"),
    }
}

/// The first two releases did not store a Greek's step and the like. `derived.json` has what their rules gave for
/// each part. If this fails, a rule has changed, and their samples would be merged with ones of another mean.
#[test]
fn checkpoints_that_lack_derived_values_get_those_of_their_release() {
    let pinned: BTreeMap<String, Value> = serde_json::from_str(include_str!("derived.json")).unwrap();
    let mut checked = 0;
    for stored in StoredRun::all() {
        let name = format!(
            "{}/{}",
            stored.release.file_name().unwrap().display(),
            stored.entry.checkpoint.display()
        );
        let (_, body) = stored.resume_and_save(1.0, Options::new().max_cost(1.0));
        let parts = body["parts"].as_array().cloned().unwrap_or(vec![body]);
        let derived = |part: &Value| {
            let ladder =
                [&part["plan"]["means"], &part["plan"]["mean"]].into_iter().find(|plan| plan.is_object());
            json!({ "derived": part["derived"], "one_way": ladder.unwrap_or(&part["plan"])["one_way"] })
        };
        if let Some(pinned) = pinned.get(&name) {
            assert_holds(&parts.iter().map(derived).collect(), pinned, &name);
            checked += 1;
        }
    }
    assert_eq!(checked, pinned.len());
}
