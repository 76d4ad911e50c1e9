//! Writing a file so that a failure, as on a full disk, leaves the old one whole.

use std::{
    fs::{self, File, Metadata},
    io::{self, BufWriter, ErrorKind, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};
use tempfile::NamedTempFile;

/// Linux follows no more links than this.
const MOST_LINKS: usize = 40;

/// Fills a draft beside the file, which then takes its name.
pub fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let Some(target) = stored_file(path)? else { return buffered(&File::create(path)?, fill) };
    // Opening it refuses a file that is read-only, which a renaming would not.
    let old = match File::options().write(true).open(&target) {
        Ok(old) => old,
        Err(error) if error.kind() == ErrorKind::NotFound => {
            let draft = filled(draft_beside(&target, None)?, fill)?;
            return Ok(draft.persist(&target).map(drop)?);
        }
        Err(error) => return Err(error),
    };
    let text = match draft_beside(&target, Some(&old.metadata()?)) {
        Ok(draft) => match filled(draft, fill)?.persist(&target) {
            Ok(_) => return Ok(()),
            // A file that is mounted on its own, as in a container, cannot be renamed over.
            Err(refused) => fs::read(refused.file)?,
        },
        // The folder is read-only, or no new file could stand for the old one.
        Err(_) => {
            let mut text = Vec::new();
            fill(&mut text)?;
            text
        }
    };
    overwrite(&old, &text)
}

/// Where the links of a path lead, whether or not a file is there yet. `None` for a pipe, a device, or a descriptor
/// such as `/dev/stdout`, whose holder would not see a new file.
fn stored_file(path: &Path) -> io::Result<Option<PathBuf>> {
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return Ok(None);
    }
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let folder = fs::canonicalize(path.parent().unwrap_or(&path))?;
        if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
            return Ok(None);
        }
        if !path.is_symlink() {
            break;
        }
        path = folder.join(fs::read_link(&path)?);
    }
    Ok(Some(path))
}

/// An empty file with the owner and the permissions of the `old` one, or else of any new file.
#[cfg(unix)]
fn draft_beside(target: &Path, old: Option<&Metadata>) -> io::Result<NamedTempFile> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    let (mut builder, folder) = (tempfile::Builder::new(), target.parent().unwrap_or(target));
    let Some(old) = old else {
        return builder.permissions(fs::Permissions::from_mode(0o666)).tempfile_in(folder);
    };
    if old.nlink() > 1 {
        return Err(io::Error::other("its other names would keep the old text"));
    }
    let draft = builder.tempfile_in(folder)?;
    fchown(&draft, Some(old.uid()), Some(old.gid()))?;
    draft.as_file().set_permissions(old.permissions())?;
    Ok(draft)
}

#[cfg(not(unix))]
fn draft_beside(target: &Path, _: Option<&Metadata>) -> io::Result<NamedTempFile> {
    NamedTempFile::new_in(target.parent().unwrap_or(target))
}

fn buffered(file: &File, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    fill(&mut out)?;
    out.flush()
}

fn filled(
    draft: NamedTempFile,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<NamedTempFile> {
    buffered(draft.as_file(), fill)?;
    // Some file systems report a full disk only now.
    draft.as_file().sync_all()?;
    Ok(draft)
}

/// For a file that must stay the same file. The end goes first, so that a lack of room shows before any of the old
/// text is lost.
fn overwrite(mut file: &File, text: &[u8]) -> io::Result<()> {
    let old_length = file.metadata()?.len();
    let (start, end) = text.split_at(old_length.min(text.len().saturating_sub(1) as u64) as usize);
    file.seek(SeekFrom::Start(start.len() as u64))?;
    if let Err(error) = file.write_all(end).and_then(|()| file.sync_all()) {
        file.set_len(old_length)?;
        return Err(error);
    }
    file.rewind()?;
    file.write_all(start)?;
    file.set_len(text.len() as u64)
}
