//! A resumed run takes from its checkpoint whatever fixes its levels' means, and not from this version's rules.
//!
//! Each test edits a file to be what a version with another rule would have saved before its first sample.

use super::*;
use std::{fs, path::PathBuf};

struct Stored {
    problem: Problem,
    options: Options,
    rmse: f64,
    file: PathBuf,
    /// As this version saved it, in format 2 and with no samples.
    body: Value,
    _folder: tempfile::TempDir,
}

impl Stored {
    fn new(file: Value, rmse: f64, options: Options) -> Self {
        let (problem, folder) = (problem(file), tempfile::tempdir().unwrap());
        let file = folder.path().join("run.json");
        let options = options.checkpoint(&file);
        problem.estimate(rmse, &options).unwrap();
        let mut stored = Self { problem, options, rmse, file, body: Value::Null, _folder: folder };
        stored.body = stored.read();
        for part in stored.body["parts"].as_array_mut().unwrap() {
            part["state"] = Value::Null;
        }
        stored
    }

    /// A lone ladder is given as one part.
    fn read(&self) -> Value {
        let mut body =
            serde_json::from_slice::<Value>(&fs::read(&self.file).unwrap()).unwrap()["body"].take();
        if body.get("parts").is_none() {
            let outputs = Vec::from_iter(0..body["problem"]["functionals"].as_array().unwrap().len());
            let [plan, derived, state] = ["plan", "derived", "state"].map(|key| body[key].take());
            body["seed"] = 1.into();
            body["parts"] = json!([
                {"method": "coupled", "outputs": outputs, "plan": plan, "derived": derived, "state": state}
            ]);
        }
        body
    }

    fn write(&self, body: &Value) {
        let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100000001b3);
        let checksum = format!("{:016x}", body.to_string().bytes().fold(0xcbf29ce484222325, mix));
        fs::write(
            &self.file,
            json!({"levymc_checkpoint": 2, "checksum": checksum, "body": body}).to_string(),
        )
        .unwrap();
    }

    /// Resumes with values in the place of those at these pointers into the last part.
    fn resume(&self, edits: &[(&str, Value)]) -> Result<Estimate, levymc::Error> {
        let mut body = self.body.clone();
        let part = body["parts"].as_array_mut().unwrap().last_mut().unwrap();
        for (pointer, value) in edits {
            *part.pointer_mut(pointer).unwrap_or_else(|| panic!("{pointer} is not stored")) = value.clone();
        }
        self.write(&body);
        self.problem.estimate(self.rmse, &self.options)
    }

    fn last_part(&self) -> Value {
        self.read()["parts"].as_array_mut().unwrap().pop().unwrap()
    }

    /// Of the last part's first output, as the file now has it, with its standard error.
    fn mean_of_level_0(&self) -> (f64, f64) {
        let moments: mlmc_core::Moments =
            serde_json::from_value(self.last_part()["state"]["levels"][0]["tally"]["corrections"][0].take())
                .unwrap();
        (moments.mean(), moments.std_error())
    }
}

/// E X⁴ = 3σ⁴ at σ = 1, whose derivative is 12.
fn fourth_moment(method: &str) -> Stored {
    let file = json!({"model": brownian(1.0), "functional": formula("x_end^4")});
    Stored::new(file, 0.05, seeded().method(method).greeks(["sigma"]))
}

#[test]
fn a_greek_keeps_its_stored_step() {
    for method in ["increments", "coupled"] {
        let stored = fourth_moment(method);
        for step in [0.05, 0.3, 0.6] {
            let edits = [("/derived/differences/0/step", json!(step)), ("/plan/greeks/first_step", json!(1))];
            stored.resume(&edits).unwrap();
            // The central difference of 3σ⁴.
            let ((mean, error), want) = (stored.mean_of_level_0(), 12.0 + 12.0 * step * step);
            assert!((mean - want).abs() < 4.0 * error + 1e-3, "{method}, {step}: {mean} ± {error}");
            assert_eq!(stored.last_part()["derived"]["differences"][0]["step"], step);
        }
    }
}

#[test]
fn a_greek_keeps_its_stored_stencil_and_side() {
    let stored = fourth_moment("increments");
    for (side, step) in [("above", 0.2), ("below", -0.2)] {
        let edits = [
            ("/derived/differences/0/stencil", json!([[0, -1], [1, 1]])),
            ("/derived/differences/0/side", json!(side)),
            ("/derived/differences/0/step", json!(0.2)),
            ("/plan/greeks/first_step", json!(1)),
        ];
        stored.resume(&edits).unwrap();
        let ((mean, error), want) = (stored.mean_of_level_0(), 3.0 * (f64::powi(1.0 + step, 4) - 1.0) / step);
        assert!((mean - want).abs() < 4.0 * error + 1e-3, "{side}: {mean} ± {error} against {want}");
    }
}

#[test]
fn a_call_is_priced_by_parity_if_it_was() {
    let call = json!({"type": "european", "option": "call", "strike": 1});
    let file = json!({"model": brownian(0.2), "market": {"spot": 100, "rate": 0}, "functional": call});
    let stored = Stored::new(file, 0.5, on_the_ladder());
    // The put is all but worthless, so parity leaves nothing that varies.
    for by_parity in [false, true] {
        let run = stored.resume(&[("/derived/heavy_price_tail", json!(by_parity))]).unwrap();
        assert_eq!(run.results[0].estimate == 99.0, by_parity, "{run}");
        assert_near(&run.results[0], 99.0);
    }
}

#[test]
fn a_system_keeps_its_stored_cutoffs_grids_and_directions() {
    let file = json!({
        "driver": [
            {"name": "z", "type": "cgmy", "c": 0.05, "g": 5, "m": 10, "y": 1.2},
            {"name": "up", "type": "gamma", "shape": 3, "rate": 5},
        ],
        "state": {"name": "y", "start": 0, "drift": "2 - y", "noise": {"z": "y", "up": "1"}},
        "functional": {"type": "terminal"},
    });
    let stored = Stored::new(file, 0.01, on_the_ladder());
    let unedited = stored.resume(&[]).unwrap().results.remove(0);
    for (pointer, value) in [
        ("/derived/cutoffs/1", json!({"scaled": 0.01})),
        ("/derived/scales/breaks", json!([0.3])),
        ("/derived/scales/reaches/0", json!(1e-3)),
        ("/plan/one_way/1", json!(true)),
    ] {
        assert_ne!(stored.body["parts"][0].pointer(pointer), Some(&value));
        let edited = stored.resume(&[(pointer, value.clone())]).unwrap().results.remove(0);
        assert_ne!(edited.levels[0].mean, unedited.levels[0].mean, "{pointer}");
        assert_eq!(stored.last_part().pointer(pointer), Some(&value));
    }
}

#[test]
fn a_file_with_no_derived_values_gets_the_rules_of_its_release() {
    let system = |drift: &str| {
        let state = json!({"name": "y", "start": 0.1, "drift": drift, "noise": {"z": 1}});
        json!({"driver": {"name": "z", "type": "brownian", "sigma": 1}, "state": state, "functional": formula("x_end")})
    };
    let today_and_then = |stored: Stored, pointer: &str| {
        stored.resume(&[("/derived", Value::Null)]).unwrap();
        let last = stored.body["parts"].as_array().unwrap().last().unwrap();
        [last, &stored.last_part()].map(|part| part.pointer(pointer).cloned())
    };
    let cubic = Stored::new(system("-y^3"), 0.05, seeded());
    assert_eq!(today_and_then(cubic, "/derived/scales/superlinear"), [Some(json!([0])), None]);

    let delta = Stored::new(system("-y"), 0.05, seeded().greeks(["delta"]));
    let steps =
        today_and_then(delta, "/derived/differences/0/step").map(|step| step.unwrap().as_f64().unwrap());
    assert!(steps[0] > 0.1 && steps[1] == 0.4 * 0.1, "{steps:?}");
}

#[test]
fn samples_from_worse_tables_keep_their_bias() {
    for (method, monitoring) in [("increments", json!(4)), ("sticks", json!("continuous"))] {
        let functional = json!({"type": "crossing", "level": 0.3, "monitoring": monitoring});
        let file = json!({"model": cgmy(0.1, 3.0, 8.0, 1.3), "functional": functional});
        let stored = Stored::new(file, 0.01, seeded().method(method));
        let error = stored.body["parts"][0]["plan"]["error"].as_f64().unwrap();
        let bias = |error: f64| stored.resume(&[("/plan/error", json!(error))]).unwrap().results[0].bias;
        assert!(bias(2.0 * error) > 1.5 * bias(error), "{method}");
        assert_eq!(bias(0.0), bias(error));
    }
}

#[test]
fn stored_values_that_cannot_be_are_refused() {
    let stored = fourth_moment("increments");
    for (pointer, value) in [
        ("/derived/differences", json!([])),
        ("/derived/differences/0/step", json!(0)),
        ("/derived/differences/0/stencil", json!([])),
        ("/derived/differences/0/first_time", json!(2)),
        ("/derived/most_exact_jumps", json!(1e12)),
    ] {
        let message = stored.resume(&[(pointer, value)]).unwrap_err().to_string();
        assert!(message.contains("damaged"), "{pointer}: {message}");
    }
}

#[test]
fn a_checkpoint_does_not_repeat_a_books_schedule() {
    let book = |dates: &[f64]| {
        let strikes = Vec::from_iter(90..110);
        let asians = json!({"type": "asian", "option": "call", "strike": strikes, "monitoring": dates});
        json!({"model": brownian(0.2), "market": {"spot": 100, "rate": 0}, "functional": asians})
    };
    let mut dates = Vec::from_iter((1..=200).map(|day| f64::from(day) / 365.0));
    let stored = Stored::new(book(&dates), 1.0, on_the_ladder());
    assert!(stored.body["problem"].to_string().len() < 2 * json!(dates).to_string().len());

    // Earlier releases wrote it out in every trade.
    let mut body = stored.body.clone();
    for functional in body["problem"]["functionals"].as_array_mut().unwrap() {
        functional["monitoring"] = json!(dates);
    }
    stored.write(&body);
    assert!(stored.problem.estimate(1.0, &stored.options).unwrap().converged);

    dates[100] += 1e-9;
    let message = problem(book(&dates)).estimate(1.0, &stored.options).unwrap_err().to_string();
    assert!(message.contains("the functional differs"), "{message}");
}

#[test]
fn a_checkpoint_of_a_hundred_megabytes_opens() {
    let stored = Stored::new(json!({"model": brownian(1.0), "functional": formula("x_end")}), 0.1, seeded());
    let mut text = fs::read(&stored.file).unwrap();
    text.resize(100_000_000, b' ');
    fs::write(&stored.file, text).unwrap();
    assert!(stored.problem.estimate(0.1, &stored.options).unwrap().converged);
}

#[test]
fn a_checkpoint_that_cannot_be_locked_is_saved_with_a_warning() {
    let stored = Stored::new(json!({"model": brownian(1.0), "functional": formula("x_end")}), 0.1, seeded());
    assert_eq!(stored.resume(&[]).unwrap().warnings, [""; 0]);
    fs::create_dir(stored.file.with_extension("json.levymc-lock")).unwrap();
    let warnings = stored.resume(&[]).unwrap().warnings;
    assert!(matches!(&warnings[..], [only] if only.contains("could not be locked")), "{warnings:?}");
}
