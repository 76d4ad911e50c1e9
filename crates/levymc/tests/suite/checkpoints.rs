//! Saving and resuming the ladder. `parts` has the other methods.

use super::*;
use std::{fs, path::Path};

fn skewed() -> Value {
    json!({"model": cgmy(0.1, 2.0, 12.0, 1.5), "functional": [{"type": "supremum"}, {"type": "crossing", "level": 0.4, "monitoring": 4}]})
}

fn saving(file: &Path) -> Options {
    on_the_ladder().checkpoint(file)
}

fn samples(run: &Estimate) -> Vec<u64> {
    run.results[0].levels.iter().map(|row| row.samples).collect()
}

#[test]
fn a_run_in_pieces_ends_on_the_same_bits() {
    let (folder, problem) = (tempfile::tempdir().unwrap(), problem(skewed()));
    let (file, whole) = (folder.path().join("run.json"), problem.estimate(4e-4, &on_the_ladder()).unwrap());
    for share in [0.001, 0.05, 0.4, 0.9] {
        assert!(!problem.estimate(4e-4, &saving(&file).max_cost(share * whole.cost)).unwrap().converged);
    }
    // The seed comes from the file.
    assert_eq!(
        bits(&problem.estimate(4e-4, &Options::new().checkpoint(&file).threads(3)).unwrap()),
        bits(&whole)
    );
}

#[test]
fn a_tighter_target_reuses_the_samples() {
    let (folder, problem) = (tempfile::tempdir().unwrap(), problem(skewed()));
    let file = folder.path().join("run.json");
    let first = problem.estimate(1e-3, &saving(&file)).unwrap();
    assert_eq!(samples(&problem.estimate(1e-2, &saving(&file)).unwrap()), samples(&first));
    // With no budget for anything new, all that it shows was saved.
    assert_eq!(
        samples(&problem.estimate(3e-4, &saving(&file).max_cost(first.cost)).unwrap()),
        samples(&first)
    );
    let tighter = problem.estimate(3e-4, &saving(&file)).unwrap();
    assert!(tighter.converged);
    assert_near(&tighter.results[0], 0.307446911);
}

#[test]
fn the_stored_file_of_format_1_opens_whole() {
    let folder = tempfile::tempdir().unwrap();
    let (file, stored) = (folder.path().join("run.json"), include_str!("../data/checkpoint-format-1.json"));
    fs::write(&file, stored).unwrap();
    let saved = &serde_json::from_str::<Value>(stored).unwrap()["body"];
    let reopened = problem(skewed()).estimate(0.1, &Options::new().checkpoint(&file)).unwrap();
    assert_eq!(reopened.results[0].levels.len(), saved["state"]["levels"].as_array().unwrap().len());
    for (output, row) in reopened
        .results
        .iter()
        .enumerate()
        .flat_map(|(output, result)| result.levels.iter().map(move |row| (output, row)))
    {
        let moments = &saved["state"]["levels"][row.level]["tally"]["corrections"][output];
        assert_eq!(
            json!([row.samples, row.mean, row.cutoff]),
            json!([moments["count"], moments["mean"], saved["plan"]["rungs"][row.level]["cutoff"]])
        );
    }
    assert_near(
        &problem(skewed()).estimate(4e-4, &Options::new().checkpoint(&file)).unwrap().results[0],
        0.307446911,
    );
}

#[test]
fn a_stored_run_of_several_parts_keeps_its_samples_and_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let (file, stored) = (folder.path().join("run.json"), include_str!("../data/checkpoint-format-2.json"));
    fs::write(&file, stored).unwrap();
    let problem: levymc::Problem = include_str!("../data/checkpoint-format-2.toml").parse().unwrap();
    let reopened = problem.estimate(0.1, &Options::new().checkpoint(&file)).unwrap();
    assert_eq!(reopened.method, "fourier, increments, coupled");
    for part in serde_json::from_str::<Value>(stored).unwrap()["body"]["parts"].as_array().unwrap() {
        let levels = &reopened.results[part["outputs"][0].as_u64().unwrap() as usize].levels;
        let means = part["state"]["levels"][0]["tally"]["corrections"].as_array();
        assert!(
            means.is_none_or(|means| means.iter().any(|moments| moments["mean"] == levels[0].mean)),
            "{part}"
        );
    }
    // As the closed forms for a standard Brownian motion have them.
    let (root, tighter) =
        (std::f64::consts::TAU.sqrt(), problem.estimate(7e-3, &Options::new().checkpoint(&file)).unwrap());
    let exact = [1.281_551_566, 1.0 / root, 1.0, 4.0 / root, 1.959_963_985];
    tighter.results.iter().zip(exact).for_each(|(found, exact)| crate::assert_near_known(found, exact, 1e-8));
}

#[test]
fn a_foreign_or_damaged_file_is_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.json");
    problem(skewed()).estimate(1e-2, &saving(&file)).unwrap();
    let good = fs::read_to_string(&file).unwrap();
    let refused = |contents: &str, file_problem: Value, options: Options, reason: &str| {
        fs::write(&file, contents).unwrap();
        let message =
            problem(file_problem).estimate(1e-2, &options.checkpoint(&file)).unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
        assert_eq!(fs::read_to_string(&file).unwrap(), contents);
    };
    for (pointer, value, reason) in [
        ("/model/y", json!(1.500001), "model differs"),
        ("/model/m", json!(12.001), "model differs"),
        ("/functional/1/level", json!(0.5), "functional differs"),
    ] {
        let mut other = skewed();
        *other.pointer_mut(pointer).unwrap() = value;
        refused(&good, other, on_the_ladder(), reason);
    }
    refused(&good, skewed(), Options::new().seed(2), "seed 1");
    refused(&good, skewed(), on_the_ladder().coupler("independent"), "coupler");
    for damaged in ["", "notes", &good[..good.len() / 2], &good.replacen("\"count\":", "\"count\":1", 1)] {
        refused(damaged, skewed(), on_the_ladder(), "damaged");
    }
    refused(
        &good.replace("\"levymc_checkpoint\":1", "\"levymc_checkpoint\":99"),
        skewed(),
        on_the_ladder(),
        "format 99",
    );
}

#[test]
fn a_failed_save_loses_neither_the_last_checkpoint_nor_the_result() {
    let (folder, problem) = (tempfile::tempdir().unwrap(), problem(skewed()));
    let file = folder.path().join("run.json");
    problem.estimate(1e-2, &saving(&file)).unwrap();
    let before = fs::read(&file).unwrap();
    fs::create_dir(folder.path().join("run.json.partial")).unwrap();
    let Err(levymc::Error::NotSaved { estimate, .. }) = problem.estimate(2e-3, &saving(&file)) else {
        panic!("the failure went unreported")
    };
    assert!(estimate.converged && fs::read(&file).unwrap() == before);

    let nowhere = problem.estimate(1e-9, &saving(&folder.path().join("missing/run.json"))).unwrap_err();
    assert!(nowhere.to_string().starts_with("checkpoint = "), "{nowhere}");
}
