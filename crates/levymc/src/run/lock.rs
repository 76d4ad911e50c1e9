//! Keeping a second run off a checkpoint.

use same_file::Handle;
use std::{
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
};

/// A file that is locked, and removed when this is dropped. The system lifts the lock if the process dies,
/// so a file that is left behind stops nobody.
pub(super) struct Lock {
    path: PathBuf,
    _held: Handle,
}

impl Lock {
    pub(super) fn take(path: PathBuf) -> Result<Self, TryLockError> {
        loop {
            let file = open(&path).map_err(TryLockError::Error)?;
            file.try_lock()?;
            let held = Handle::from_file(file).map_err(TryLockError::Error)?;
            // Its last holder may have removed it since it was opened here.
            match Handle::from_path(&path) {
                Ok(current) if current == held => return Ok(Self { path, _held: held }),
                Err(error) if error.kind() != io::ErrorKind::NotFound => {
                    return Err(TryLockError::Error(error));
                }
                _ => {}
            }
        }
    }
}

/// Windows cannot lock a file that is open only to append.
fn open(path: &Path) -> io::Result<File> {
    File::options().read(true).append(true).create(true).open(path)
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    #[test]
    fn the_file_is_open_for_reading_too() {
        let folder = tempfile::tempdir().unwrap();
        let mut file = super::open(&folder.path().join("lock")).unwrap();
        assert_eq!(file.read_to_end(&mut Vec::new()).unwrap(), 0);
    }
}
