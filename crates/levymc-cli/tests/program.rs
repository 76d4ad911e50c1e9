//! The program as a process: its output, its exit status, and what survives when it is stopped.
#![cfg(unix)]

use serde_json::{Value, json};
use std::{
    fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, Output, Stdio},
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

const PROGRAM: &str = env!("CARGO_BIN_EXE_levymc");
const SUPREMUM: &str = "examples/problems/supremum.toml";

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// Starts the program under the shell's `limits`.
fn start_under(limits: &str, arguments: &str) -> Child {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{limits}\nexec \"$0\" {arguments}"), PROGRAM]).current_dir(root());
    shell.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn run(arguments: &str) -> Output {
    start_under("", arguments).wait_with_output().unwrap()
}

fn signal(child: &Child, name: &str) {
    let line = format!("kill -{name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
}

/// Starts a run that would take days, and waits until it has saved something.
fn start_endless(limits: &str, file: &Path, flags: &str) -> Child {
    let job = format!(
        "estimate {SUPREMUM} --rmse 1e-7 --method coupled --seed 1 --threads 1 --max-seconds 120 --json"
    );
    let mut child = start_under(limits, &format!("{job} --checkpoint '{}' {flags}", file.display()));
    while !file.exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(5));
    }
    child
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

/// The JSON of a run that ended with `status`, without its time.
#[track_caller]
fn result(output: &Output, status: i32) -> Value {
    assert_eq!(output.status.code(), Some(status), "{}", text(&output.stderr));
    let mut result: Value = serde_json::from_slice(&output.stdout).unwrap();
    result["seconds"].take();
    result
}

#[test]
fn the_main_job_prints_its_answer_levels_and_time() {
    let output = run(&format!("estimate {SUPREMUM} --rmse 1e-4 --method coupled --seed 1"));
    let shown = text(&output.stdout);
    let estimate: f64 = shown.lines().nth(1).unwrap().split_whitespace().nth(1).unwrap().parse().unwrap();
    assert!(output.status.success() && output.stderr.is_empty() && (estimate - 0.271802329).abs() < 3.5e-4);
    assert!(shown.contains("cutoff") && shown.contains("Reached RMSE 1e-4 in "), "{shown}");
}

#[test]
fn a_target_may_be_relative_and_must_be_given() {
    let output = run("estimate examples/problems/rare-ruin.toml --relative 0.01 --seed 1");
    let shown = text(&output.stdout);
    let estimate: f64 = shown.lines().nth(1).unwrap().split_whitespace().nth(1).unwrap().parse().unwrap();
    assert!(output.status.success() && (estimate / 1.645e-9 - 1.0).abs() < 0.035, "{shown}");
    assert!(shown.contains("Reached relative RMSE 1e-2") && shown.contains("importance sampling"), "{shown}");

    let output = run(&format!("estimate {SUPREMUM}"));
    assert!(output.status.code() == Some(2) && text(&output.stderr).contains("relative"));
}

#[test]
fn a_drawn_seed_is_reported_and_repeats_the_run() {
    let first = result(&run(&format!("estimate {SUPREMUM} --rmse 1e-3 --json")), 0);
    assert_eq!(
        result(
            &run(&format!("estimate {SUPREMUM} --rmse 1e-3 --json --threads 7 --seed {}", first["seed"])),
            0
        ),
        first
    );
}

/// `data/examples.json` has values that were found without this library, and their accuracies, by JSON pointer.
#[test]
fn every_example_runs_as_its_comment_says() {
    let known: Value = serde_json::from_str(include_str!("data/examples.json")).unwrap();
    for entry in fs::read_dir(root().join("examples/problems")).unwrap() {
        let path = entry.unwrap().path();
        let contents = fs::read_to_string(&path).unwrap();
        let comment = contents.lines().find_map(|line| line.strip_prefix("#     levymc "));
        let command = comment.map_or(format!("estimate '{}' --rmse 1e-3", path.display()), String::from);
        let found = result(&run(&format!("{command} --seed 1 --json")), 0);
        assert_eq!(found["warnings"], json!([]), "{command}");

        let values =
            known[path.file_name().unwrap().to_str().unwrap()]["values"].as_object().expect(&command);
        let results = found["results"].as_array().map_or(0, Vec::len);
        assert!((0..results).all(|index| values.contains_key(&format!("/results/{index}"))), "{command}");
        for (pointer, value) in values {
            let [value, accuracy]: [f64; 2] = serde_json::from_value(value.clone()).unwrap();
            let [estimate, rmse] = match found.pointer(pointer).unwrap() {
                Value::Number(exact) => [exact.as_f64().unwrap(), 0.0],
                outcome => ["estimate", "rmse"].map(|key| outcome[key].as_f64().unwrap()),
            };
            let is_near = (estimate - value).abs() <= 3.5 * rmse + accuracy;
            assert!(is_near, "{command}: {pointer} is {estimate} ± {rmse}, not {value}");
        }
    }
}

#[test]
fn each_command_has_its_documented_json() {
    for (command, keys) in [
        (format!("levels {SUPREMUM} --samples 101 --cutoffs 0.25,0.125"), "/results/0/levels/1/consistency /converged"),
        (format!("compare {SUPREMUM} --rmse 1e-2,3e-3"), "/runs/9/coupler /runs/0/rmse /runs/0/estimate /runs/0/cost /runs/0/seconds /runs/0/predicted /exponents/4/std_error /exponents/0/alpha /cutoffs/4 /functional"),
        (format!("couple {SUPREMUM} --paths 20 --grid 64"), "/mu4 /best /rows/6/k /rows/0/rms_distance /rows/0/std_error /rows/0/endpoint_rms"),
        (
            "model-risk examples/claims.csv --column amount --date-column date --horizon 1 --loading 0.1 --capital 3e5".into(),
            "/claims /mean_claim /claims_per_year /mu4 /radius /relative_radius /ruin/brownian /ruin/compound_poisson /ruin/worst_case /warnings",
        ),
    ] {
        let json = result(&run(&format!("{command} --json --seed 1")), 0);
        assert!(json["format"] == 1 && keys.split(' ').all(|key| json.pointer(key).is_some()), "{json}");
    }
    assert!(
        text(&run("--help").stdout).contains("levymc list")
            && text(&run("list").stdout).contains("jump_mean")
    );
}

#[test]
fn bad_input_is_refused_within_little_memory_and_time() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, model: &str, functional: &str| {
        let path = folder.path().join(name);
        fs::write(&path, format!("[model]\n{model}\n[functional]\n{functional}")).unwrap();
        format!("estimate '{}' --rmse 1e-3", path.display())
    };
    let (brownian, supremum) = ("type = 'brownian'\nsigma = 1", "type = 'supremum'");
    for (command, expected) in [
        (format!("estimate {SUPREMUM} --rmse -1"), "rmse = -1"),
        (format!("estimate {SUPREMUM} --rmse 5%"), "percent"),
        (format!("estimate {SUPREMUM} --rmse 1 --coupler best"), "coupler = best"),
        (format!("estimate {SUPREMUM} --rmse 1 --method best"), "method = best"),
        (format!("estimate {SUPREMUM} --rmse 1 --method fourier"), "cannot do `supremum`"),
        (format!("estimate {SUPREMUM} --rmse 1 --method sticks --coupler dyadic"), "coupler = dyadic"),
        (format!("estimate {SUPREMUM} --rmse 1 --threads 100000"), "threads = 100000"),
        (format!("estimate {SUPREMUM} --rmse 1 --max-seconds 0"), "max_seconds = 0"),
        (format!("levels {SUPREMUM} --samples 10 --cutoffs 0.1,0.2"), "cutoffs = 0.2"),
        (format!("couple {SUPREMUM} --grid 1e12"), "grid = 1000000000000"),
        ("estimate nowhere.toml --rmse 1".into(), "nowhere.toml"),
        ("estimate /dev/zero --rmse 1".into(), "/dev/zero"),
        (
            file("y", "type = 'cgmy'\nc = 1\ng = 1\nm = 1\ny = 2", supremum),
            "model.y = 2: must be less than 2",
        ),
        (file("dates", brownian, "type = 'supremum'\nmonitoring = 4000000000"), "monitoring = 4000000000"),
        (
            file(
                "jumps",
                "type = 'merton'\nsigma = 1\nintensity = 1e14\njump_mean = 0\njump_std = 1",
                supremum,
            ),
            "jumps per path",
        ),
        (
            file("deep", brownian, &format!("type = 'expression'\nformula = '{}1'", "(".repeat(9000))),
            "formula",
        ),
        (file("nan", brownian, "type = 'expression'\nformula = 'sqrt(x_end + 2)'"), "gave NaN"),
    ] {
        // 400 MB of data and five seconds of processor time.
        let output = start_under("ulimit -d 400000; ulimit -t 5", &command).wait_with_output().unwrap();
        let message = text(&output.stderr);
        assert!(
            output.status.code() == Some(2) && output.stdout.is_empty() && message.contains(expected),
            "{command}: {message}"
        );
    }
}

#[test]
fn a_target_out_of_reach_is_status_3_with_the_best_estimate() {
    for limit in ["--max-seconds 0.3 --method coupled", "--max-levels 2"] {
        let json = result(&run(&format!("estimate {SUPREMUM} --rmse 1e-6 --seed 1 --json {limit}")), 3);
        assert!(json["converged"] == false && json["results"][0]["estimate"].is_f64(), "{json}");
    }
}

#[test]
fn a_run_of_days_is_announced_and_ctrl_c_prints_what_there_is() {
    // The first samples of the independent coupler leave its bias, and so its time, open.
    for (job, words) in [
        ("ruin.toml --rmse 1e-8 --method coupled", "predicted to take about"),
        ("lookback.toml --rmse 3e-4 --coupler independent --threads 1", "too early to say how long"),
    ] {
        let mut child =
            start_under("", &format!("estimate examples/problems/{job} --seed 1 --json --max-seconds 120"));
        let mut errors = BufReader::new(child.stderr.take().unwrap()).lines();
        let announcement = errors.next().unwrap().unwrap();
        signal(&child, "INT");
        let json = result(&child.wait_with_output().unwrap(), 130);
        assert!(announcement.contains(words), "{announcement}");
        assert!(
            json["stop"] == "interrupted"
                && json["results"][0]["rmse"].as_f64() > json["target_rmse"].as_f64(),
            "{json}"
        );
    }
}

#[test]
fn a_comparison_out_of_time_is_status_3_and_says_what_it_left_out() {
    let json = result(&run(&format!("compare {SUPREMUM} --rmse 1e-2,1e-5 --max-seconds 0.01 --json")), 3);
    let warning = json["warnings"][0].as_str().unwrap();
    assert!(
        json["interrupted"] == true && warning.contains("limit on time") && warning.contains("1e-5"),
        "{json}"
    );
}

#[test]
#[ignore = "long"]
fn a_run_killed_again_and_again_ends_on_the_same_bits() {
    let folder = tempfile::tempdir().unwrap();
    let (file, job) = (
        folder.path().join("run.json"),
        format!("estimate {SUPREMUM} --rmse 2.5e-5 --method coupled --seed 5 --json"),
    );
    let saving = format!("{job} --checkpoint '{}'", file.display());
    let mut kills = 0;
    for delay in [0, 7, 300] {
        // Each process dies some time after it has saved something new.
        let (before, mut child) = (fs::read(&file).ok(), start_under("", &format!("{saving} --threads 1")));
        while fs::read(&file).ok() == before && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(2));
        }
        std::thread::sleep(Duration::from_millis(delay));
        child.kill().unwrap();
        kills += usize::from(child.wait().unwrap().code().is_none());
    }
    assert!(kills > 0);
    assert_eq!(result(&run(&saving), 0), result(&run(&job), 0));
}

#[test]
fn a_full_disk_loses_neither_the_checkpoint_nor_the_result() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.json");
    let job = |rmse: f64| {
        format!(
            "estimate {SUPREMUM} --rmse {rmse} --method coupled --seed 1 --json --checkpoint '{}'",
            file.display()
        )
    };
    result(&run(&job(1e-2)), 0);
    let before = fs::read(&file).unwrap();
    let output = start_under("ulimit -f 1", &job(1e-3)).wait_with_output().unwrap();
    assert_eq!(result(&output, 1)["converged"], true);
    assert!(text(&output.stderr).contains("error: the checkpoint was not saved"));
    assert!(fs::read(&file).unwrap() == before && fs::read_dir(folder.path()).unwrap().count() == 1);
}

#[test]
fn each_signal_leaves_a_result_a_report_and_its_own_status() {
    // Under `nohup` the program would inherit an ignored SIGHUP. A handled one reaches it as the default.
    signal_hook::flag::register(signal_hook::consts::SIGHUP, Arc::new(AtomicBool::new(false))).unwrap();
    let hangup = cfg!(target_os = "linux").then_some(("HUP", 129));
    for (name, status) in [("INT", 130), ("TERM", 143)].into_iter().chain(hangup) {
        let folder = tempfile::tempdir().unwrap();
        let report = folder.path().join("report.html");
        let child =
            start_endless("", &folder.path().join("run"), &format!("--report '{}'", report.display()));
        // Batch systems signal both a process and its group.
        signal(&child, name);
        signal(&child, name);
        assert_eq!(result(&child.wait_with_output().unwrap(), status)["stop"], "interrupted");
        assert!(fs::read_to_string(report).unwrap().contains("interrupted"));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}

#[test]
fn a_run_under_nohup_outlives_its_terminal() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    let mut child = start_endless("trap '' HUP", &file, "");
    signal(&child, "HUP");
    // A run that is stopping saves at most twice more.
    for _ in 0..3 {
        let before = fs::read(&file).unwrap();
        while fs::read(&file).unwrap() == before {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(20));
        }
    }
    signal(&child, "TERM");
    result(&child.wait_with_output().unwrap(), 143);
}

#[test]
fn a_second_run_on_a_checkpoint_is_refused_until_the_first_is_dead() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    let mut first = start_endless("", &file, "");
    let second = format!("estimate {SUPREMUM} --rmse 1e-2 --json --checkpoint '{}'", file.display());
    let refused = run(&second);
    first.kill().unwrap();
    first.wait().unwrap();
    assert!(refused.status.code() == Some(2) && text(&refused.stderr).contains("in use by another run"));
    assert_eq!(result(&run(&second), 0)["converged"], true);
}

#[test]
fn studies_that_run_out_of_time_say_so_with_status_3() {
    let risk = "model-risk examples/claims.csv --column amount --date-column date --horizon 5 --loading 0.1 \
                --capital 3e5";
    for (command, left_out) in
        [(&*format!("couple {SUPREMUM} --paths 1e6 --k 4"), "1000000"), (risk, "radius")]
    {
        let output = run(&format!("{command} --max-seconds 1e-6 --seed 1"));
        let shown = text(&output.stdout);
        assert!(output.status.code() == Some(3) && shown.starts_with("STOPPED EARLY"), "{shown}");
        assert!(
            !shown.contains(left_out) && shown.contains("Model: ") && shown.contains("Drift: "),
            "{shown}"
        );
        assert!(text(&output.stderr).contains("the limit on time"));
    }
}

#[test]
fn several_functionals_have_one_table_and_levels_on_request() {
    let shown =
        |flags| text(&run(&format!("estimate examples/problems/strikes.toml {flags} --seed 1")).stdout);
    let plain = shown("--relative 0.05");
    assert!(!plain.contains("Levels of") && plain.contains("Reached relative RMSE 5e-2"), "{plain}");
    assert!(plain.contains("Functional: digital (option = call, strike = 120)"), "{plain}");
    assert_eq!(shown("--rmse 0.1 --method coupled --show-levels").matches("Levels of").count(), 3);
    assert!(text(&run("couple --help").stdout).contains("64x16 reorders"));
}

#[test]
fn the_problem_in_a_result_runs_again_from_another_folder() {
    let (folder, flags) = (tempfile::tempdir().unwrap(), "--rmse 1e-2 --seed 1 --json");
    let first = result(&run(&format!("estimate examples/problems/observed-claims.toml {flags}")), 0);
    fs::write(folder.path().join("again.json"), first["problem"].to_string()).unwrap();
    let again =
        start_under(&format!("cd '{}'", folder.path().display()), &format!("estimate again.json {flags}"));
    assert_eq!(result(&again.wait_with_output().unwrap(), 0), first);
}

#[test]
fn a_fit_is_the_head_of_a_book() {
    let folder = tempfile::tempdir().unwrap();
    let [head, page] =
        ["market.toml", "smiles.html"].map(|name| folder.path().join(name).display().to_string());
    let found = result(
        &run(&format!(
            "calibrate examples/quotes.csv --model brownian,nig --json --out '{head}' --report '{page}'"
        )),
        0,
    );
    // The example's quotes are those of NIG (15, -5, 0.5), rounded to the cent.
    assert!(
        (found["fits"][0]["model"]["delta"].as_f64().unwrap() / 0.5 - 1.0).abs() < 0.03,
        "{}",
        found["fits"][0]["model"]
    );
    assert!(fs::read_to_string(page).unwrap().contains("implied volatility"));
    let book = result(
        &run(&format!("estimate '{head}' --trades examples/trades.csv --rmse 0.05 --seed 1 --json")),
        0,
    );
    assert_eq!(book["problem"]["model"]["alpha"], found["fits"][0]["model"]["alpha"]);
    assert!(
        book["results"][0]["implied_volatility"].is_f64()
            && book["results"][3]["implied_volatility"].is_null()
    );
    let as_json = format!("{head}.json");
    let found = result(
        &run(&format!(
            "calibrate examples/quotes.csv --model nig --max-seconds 600 --json --out '{as_json}'"
        )),
        0,
    );
    assert_eq!(fs::read_to_string(&as_json).unwrap().parse::<serde_json::Value>().unwrap(), found["problem"]);
    let again =
        run(&format!("estimate '{as_json}' --trades examples/trades.csv --rmse 0.05 --seed 1 --json"));
    assert_eq!(result(&again, 0)["problem"], book["problem"]);
    assert_eq!(
        run("calibrate examples/quotes.csv --model nig --out examples/quotes.csv").status.code(),
        Some(2)
    );
}

#[test]
fn each_greek_has_its_own_verdict_and_keeps_its_digits() {
    let folder = tempfile::tempdir().unwrap();
    let [file, table] =
        ["digital.toml", "greeks.csv"].map(|name| folder.path().join(name).display().to_string());
    // So near the end of its range, a key has a target that is far above its Greek.
    let model = "type = 'tempered-stable'\nc_up = 1e-7\nalpha_up = 0.5\nlambda_up = 10\nc_down = 0.05\nalpha_down = 1.5\nlambda_down = 5";
    let functional = "type = 'digital'\noption = 'call'\nstrike = 100";
    fs::write(&file, format!("[model]\n{model}\n[market]\nspot = 100\nrate = 0\n[functional]\n{functional}"))
        .unwrap();
    let command = format!("estimate '{file}' --rmse 0.01 --greeks c_up");
    let greek = result(&run(&format!("{command} --json")), 0)["results"][0]["greeks"]["c_up"].take();
    let text = String::from_utf8(run(&command).stdout).unwrap();
    let row = text.lines().find(|line| line.contains(" c_up ") && line.contains(" to ")).unwrap();
    let shown: f64 = row.split_whitespace().nth(2).unwrap().parse().unwrap();
    assert!(
        (shown - greek["estimate"].as_f64().unwrap()).abs() < 1e-5 + greek["rmse"].as_f64().unwrap(),
        "{row}"
    );

    let command =
        format!("estimate '{file}' --rmse 0.01 --greeks gamma --greek-relative 1e-14 --csv '{table}'");
    assert_eq!(run(&command).status.code(), Some(3));
    let table = fs::read_to_string(table).unwrap();
    let [header, row] = [0, 1].map(|line| table.lines().nth(line).unwrap());
    assert!(header.ends_with(",gamma,gamma_rmse,gamma_reached") && row.ends_with(",false"), "{table}");
}
