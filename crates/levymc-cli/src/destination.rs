//! Files that a command writes besides its result, checked before the run so that none is wasted.

use crate::{ending::Failure, replace::replace};
use std::{
    fs::{self, OpenOptions},
    io::{self, Write},
    path::{Path, PathBuf},
};

/// The files that a command reads or has already claimed, which no further output may replace.
pub struct Reserved(Vec<(&'static str, PathBuf)>);

impl Reserved {
    pub fn inputs<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Self {
        Self(paths.into_iter().map(|path| ("an input", path.into())).collect())
    }

    pub fn and(mut self, role: &'static str, path: &Option<PathBuf>) -> Self {
        self.0.extend(path.clone().map(|path| (role, path)));
        self
    }

    /// Claims the path that `flag` was given, if it was.
    pub fn claim(&mut self, flag: &str, path: &Option<PathBuf>) -> Result<Destination, Failure> {
        if let Some(path) = path {
            let refuse = |reason| Failure::Input(format!("{flag} {}: {reason}", path.display()));
            if let Some(role) =
                self.probe(path).map_err(|error| refuse(format!("cannot be written: {error}")))?
            {
                return Err(refuse(format!("would overwrite {role} of this command; choose another name")));
            }
            self.0.push(("another output", path.clone()));
        }
        Ok(Destination(path.clone()))
    }

    /// Tries the path without changing it, and returns the role of the reserved file that it is, if any.
    fn probe(&self, path: &Path) -> io::Result<Option<&'static str>> {
        let before = fs::metadata(path).ok();
        if before.as_ref().is_some_and(|found| !found.is_file() && !found.is_dir()) {
            // A pipe's reader would take a trial for the end of the file.
            return Ok(None);
        }
        // While the file exists, the system can tell whether another name leads to it, even the name of a
        // checkpoint that has yet to be written.
        let opened = OpenOptions::new().write(true).create(true).truncate(false).open(path).map(drop);
        let own = identity(path);
        let role =
            self.0.iter().find(|(_, other)| own.is_some() && identity(other) == own).map(|found| found.0);
        if before.is_none() && opened.is_ok() {
            fs::remove_file(fs::canonicalize(path)?)?;
        }
        opened.map(|()| role)
    }
}

#[cfg(unix)]
fn identity(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    fs::metadata(path).ok().map(|file| (file.dev(), file.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<PathBuf> {
    fs::canonicalize(path).ok()
}

/// Where an optional output goes, if it was asked for.
pub struct Destination(Option<PathBuf>);

impl Destination {
    pub fn save(&self, text: impl FnOnce() -> String) -> Result<(), Failure> {
        self.stream(|out| out.write_all(text().as_bytes()))
    }

    pub fn stream(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        let Some(path) = &self.0 else { return Ok(()) };
        replace(path, fill)
            .map_err(|error| Failure::Output(format!("cannot write {}: {error}", path.display())))
    }
}

/// A directory for many files.
pub struct Directory(PathBuf);

impl Directory {
    /// Makes the directory if need be, and checks that the file named `first` can be written there.
    pub fn claim(flag: &str, path: &Path, first: &str) -> Result<Self, Failure> {
        fs::create_dir_all(path).map_err(|error| {
            Failure::Input(format!("{flag} {}: cannot be made a directory: {error}", path.display()))
        })?;
        Reserved::inputs([]).claim(flag, &Some(path.join(first)))?;
        Ok(Self(path.into()))
    }

    pub fn save(&self, name: &str, text: String) -> Result<(), Failure> {
        Destination(Some(self.0.join(name))).save(|| text)
    }
}
