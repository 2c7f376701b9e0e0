//! Reading text and writing results, in one place.

use std::io::Write;
use std::path::Path;

use tempfile::NamedTempFile;

use crate::{Error, Result};

/// Reads a text file.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    std::fs::read_to_string(path).map_err(|cause| Error::file(path, cause))
}

/// Fails if [`write_atomically`] would, so that a long run is not wasted.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    draft_beside(path).map(drop)
}

/// Replaces the file in one step: a reader sees the old contents or the new, never a part.
pub(crate) fn write_atomically(path: &Path, contents: &[u8]) -> Result<()> {
    let mut draft = draft_beside(path)?;
    draft.write_all(contents).map_err(|cause| Error::file(path, cause))?;
    draft.persist(path).map_err(|failure| Error::file(path, failure.error))?;
    Ok(())
}

fn draft_beside(path: &Path) -> Result<NamedTempFile> {
    if path.is_dir() {
        return Err(Error::file(path, "is a folder; give a file name"));
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    NamedTempFile::new_in(folder.unwrap_or(Path::new(".")))
        .map_err(|cause| Error::file(path, format!("cannot be written: {}", cause.kind())))
}

/// Writes a result to standard output. A reader that has gone away is not an error.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::file(Path::new("standard output"), cause))
        }
        _ => Ok(()),
    }
}
