//! Building the two programs, and timing them as whole processes.

use levymc::BoxError;
use serde_json::Value;
use std::{
    io::Read,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Instant,
};
use wait4::Wait4;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

pub struct Timed {
    pub seconds: f64,
    pub megabytes: f64,
    pub json: Value,
}

pub struct Programs {
    levymc: PathBuf,
    yardstick: PathBuf,
}

impl Programs {
    pub fn build() -> Result<Self, BoxError> {
        let root = Path::new(ROOT);
        Ok(Self {
            levymc: build(root, "levymc-cli", "release")?,
            yardstick: build(root, "yardstick", "yardstick")?,
        })
    }

    /// The same with the levymc of an earlier commit, which is built under `target`.
    pub fn at_commit(&self, commit: &str) -> Result<Self, BoxError> {
        let folder = Path::new(ROOT).join("target").join(commit);
        if !folder.exists() {
            let cloned = Command::new("git").args(["clone", "--quiet", ROOT]).arg(&folder).status()?;
            if !cloned.success() {
                return Err("could not clone the repository".into());
            }
        }
        if !Command::new("git").args(["checkout", "--quiet", commit]).current_dir(&folder).status()?.success()
        {
            return Err(format!("could not check out {commit}").into());
        }
        Ok(Self { levymc: build(&folder, "levymc-cli", "release")?, yardstick: self.yardstick.clone() })
    }

    /// Runs `levymc COMMAND PROBLEM OPTIONS --seed SEED --json`.
    pub fn levymc(
        &self,
        command: &str,
        problem: &Value,
        options: &str,
        seed: u64,
    ) -> Result<Timed, BoxError> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, problem.to_string())?;
        time(
            Command::new(&self.levymc).arg(command).arg(file.path()),
            &format!("{options} --seed {seed} --json"),
        )
    }

    pub fn calibrate(&self, quotes: &Path, options: &str) -> Result<Timed, BoxError> {
        time(Command::new(&self.levymc).arg("calibrate").arg(quotes), &format!("{options} --json"))
    }

    pub fn yardstick(&self, arguments: &str) -> Result<Timed, BoxError> {
        time(&mut Command::new(&self.yardstick), arguments)
    }
}

/// Gives the package's program.
fn build(workspace: &Path, package: &str, profile: &str) -> Result<PathBuf, BoxError> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--quiet", "--message-format=json", "--package", package, "--profile", profile]);
    let output = cargo.current_dir(workspace).stderr(Stdio::inherit()).output()?;
    let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>().flatten();
    let executable = messages.filter_map(|message| message["executable"].as_str().map(PathBuf::from)).last();
    executable.ok_or_else(|| format!("could not build {package}").into())
}

fn time(command: &mut Command, arguments: &str) -> Result<Timed, BoxError> {
    let (start, mut output) = (Instant::now(), String::new());
    let mut child =
        command.args(arguments.split_whitespace()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    child.stdout.take().ok_or("no output")?.read_to_string(&mut output)?;
    let usage = child.wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    if !usage.status.success() {
        return Err(
            format!("{} {arguments}: {}", Path::new(command.get_program()).display(), usage.status).into()
        );
    }
    Ok(Timed { seconds, megabytes: usage.rusage.maxrss as f64 / 1e6, json: serde_json::from_str(&output)? })
}
