//! Reading text and writing results, in one place.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;
use tempfile::{NamedTempFile, TempPath};

use crate::{Error, Result};

pub(crate) const MAX_TEXT_MEGABYTES: u64 = 1024;

/// Reads a text file in any usual encoding. Its lines end in `\n`, whatever they ended in.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    read_text_up_to(path, MAX_TEXT_MEGABYTES)
}

pub(crate) fn read_text_up_to(path: &Path, megabytes: u64) -> Result<String> {
    text_of(path, read_unpacked(path, megabytes)?)
}

/// Decodes what was read from `path`, as [`read_text`] does.
pub(crate) fn text_of(path: &Path, bytes: Vec<u8>) -> Result<String> {
    let text = decode(bytes).map_err(|cause| Error::file(path, cause))?;
    // Some Windows programs double the carriage return, or end the file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

/// The file's contents, without gzip's compression if it has that.
pub(crate) fn read_unpacked(path: &Path, megabytes: u64) -> Result<Vec<u8>> {
    let bytes = read_bytes(path, megabytes)?;
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes);
    }
    let (limit, mut unpacked) = (megabytes << 20, Vec::new());
    let cause = match MultiGzDecoder::new(&bytes[..]).take(limit + 1).read_to_end(&mut unpacked) {
        Ok(length) if length as u64 <= limit => return Ok(unpacked),
        Ok(_) => format!("unpacks to more than the limit of {megabytes} MB"),
        Err(cause) => format!("is a gzip file that is cut short or damaged ({cause})"),
    };
    Err(Error::file(path, cause))
}

pub(crate) fn read_bytes(path: &Path, megabytes: u64) -> Result<Vec<u8>> {
    let limit = megabytes << 20;
    let too_large = || io::Error::other(format!("is larger than the limit of {megabytes} MB"));
    let read = || {
        let file = File::open(path)?;
        if file.metadata()?.len() > limit {
            return Err(too_large());
        }
        // A pipe does not know its length.
        let mut bytes = Vec::new();
        if file.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
            return Err(too_large());
        }
        Ok(bytes)
    };
    read().map_err(|cause| Error::file(path, cause))
}

fn decode(bytes: Vec<u8>) -> Result<String, &'static str> {
    let text = match bytes[..] {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err("is a workbook, a checkpoint or an archive, not text");
        }
        [0x1f, 0x8b, ..] => return Err("is compressed twice; unpack it first"),
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..]
        | [0xfd, b'7', b'z', b'X', b'Z', ..]
        | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            return Err("is compressed, but not with gzip; unpack it first");
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err("is in UTF-32; save it as UTF-8");
        }
        [0xff, 0xfe, ..] | [_, 0, ..] => decode_as(UTF_16LE, &bytes)?,
        [0xfe, 0xff, ..] | [0, _, ..] => decode_as(UTF_16BE, &bytes)?,
        _ => String::from_utf8(bytes).unwrap_or_else(|other| decode_code_page(other.as_bytes())),
    };
    if text.contains('\0') { Err("is not a text file") } else { Ok(text) }
}

fn decode_as(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, &'static str> {
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    text.map(String::from).ok_or("is not a text file, or is damaged UTF-16")
}

/// The code page is a guess, which can change only names and units: SMILES and numbers are ASCII.
fn decode_code_page(bytes: &[u8]) -> String {
    let lossy = String::from_utf8_lossy(bytes);
    let accented = lossy.chars().filter(|character| !character.is_ascii()).count();
    if 2 * lossy.matches(char::REPLACEMENT_CHARACTER).count() < accented
        && bytes.utf8_chunks().count() <= 3
    {
        return lossy.into_owned(); // UTF-8, with a stray byte or two.
    }
    let mut detector = chardetng::EncodingDetector::new();
    let sample = bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    for line in sample.take(1000) {
        detector.feed(line, false);
    }
    detector.guess(None, false).decode(bytes).0.into_owned()
}

/// The start of a user's text, fit to quote in a one-line message.
pub(crate) fn excerpt(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = characters.by_ref().take(80).collect();
    if characters.next().is_some() { start + "…" } else { start }
}

/// Text that a spreadsheet will show, and not run as a formula.
pub(crate) fn inert(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula { format!("'{text}") } else { text.to_owned() }
}

/// Fails if [`write_atomically`] would, so that a long run is not wasted.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    // Opening and closing a pipe would tell its reader that the output has ended.
    if is_stream(path) { Ok(()) } else { Draft::beside(path).map(drop) }
}

/// Fails if writing the output would destroy the input.
pub(crate) fn check_distinct(output: &Path, input: &Path) -> Result<()> {
    match (output.canonicalize(), input.canonicalize()) {
        (Ok(a), Ok(b)) if a == b && a.is_file() => {
            Err(Error::file(output, "is the input too; give another name"))
        }
        _ => Ok(()),
    }
}

/// Replaces the file in one step: a reader sees the old contents or the new, never a part.
pub(crate) fn write_atomically(path: &Path, contents: &[u8]) -> Result<()> {
    let mut draft = Draft::beside(path)?;
    draft.write_all(contents).map_err(|cause| unwritable(path, &cause))?;
    draft.commit()
}

/// The next contents of a file, which replace the old only on [`Self::commit`]. A symbolic link
/// is followed. A device or a pipe cannot be replaced, so it is simply written to. Not buffered.
pub(crate) struct Draft {
    path: PathBuf,
    file: File,
    /// The draft's own name, and the file that it will replace.
    rename: Option<(TempPath, PathBuf)>,
}

impl Draft {
    pub fn beside(path: &Path) -> Result<Self> {
        let open = || {
            if is_stream(path) {
                return Ok((File::options().append(true).open(path)?, None));
            }
            let target = follow_links(path)?;
            let (file, name) = draft_for(&target)?.into_parts();
            Ok((file, Some((name, target))))
        };
        let (file, rename) = open().map_err(|cause| unwritable(path, &cause))?;
        Ok(Self { path: path.to_owned(), file, rename })
    }

    pub fn commit(self) -> Result<()> {
        let Self { path, file, rename } = self;
        let Some((name, target)) = rename else { return Ok(()) };
        let synced = file.sync_all();
        drop(file);
        let renamed = synced.and_then(|()| name.persist(target).map_err(|failure| failure.error));
        renamed.map_err(|cause| unwritable(&path, &cause))
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        write_stream(&mut self.file, bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn unwritable(path: &Path, cause: &io::Error) -> Error {
    // The full text of a system error would name the draft, which the user never sees.
    let cause = match cause.kind() {
        io::ErrorKind::Other => cause.to_string(),
        io::ErrorKind::NotFound => "its folder does not exist".to_owned(),
        kind => kind.to_string(),
    };
    Error::file(path, format!("cannot be written: {cause}"))
}

/// Whether the path is a device, a pipe, or a descriptor that the shell has opened for us.
fn is_stream(path: &Path) -> bool {
    let descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|p| path.starts_with(p));
    fs::metadata(path).is_ok_and(|found| !found.is_dir() && (descriptor || !found.is_file()))
}

/// Unlike `canonicalize`, this works when the file at the end does not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..40 {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// An empty file beside the target, with the target's permissions or else those of any new file.
fn draft_for(target: &Path) -> io::Result<NamedTempFile> {
    let text = target.to_string_lossy();
    if target.is_dir() || text.is_empty() || text.ends_with(std::path::is_separator) {
        return Err(io::Error::other("it is a folder; give a file name"));
    }
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty());
    let draft = tempfile::Builder::new()
        .make_in(folder.unwrap_or(Path::new(".")), |path| File::create_new(path))?;
    match fs::metadata(target) {
        Ok(old) if old.permissions().readonly() => return Err(io::Error::other("it is read-only")),
        Ok(old) => draft.as_file().set_permissions(old.permissions())?,
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
        Err(cause) => return Err(cause),
    }
    Ok(draft)
}

/// Writes a result to standard output. A reader that has gone away is not an error.
pub(crate) fn print(text: &str) -> Result<()> {
    write_stream(io::stdout().lock(), text.as_bytes())
        .map_err(|cause| Error::file(Path::new("standard output"), cause))
}

/// Writes a line to standard error.
pub(crate) fn note(line: &str) {
    // With standard error closed there is nowhere left to report.
    let _ = writeln!(io::stderr(), "{line}");
}

fn write_stream(mut stream: impl Write, bytes: &[u8]) -> io::Result<()> {
    match stream.write_all(bytes).and_then(|()| stream.flush()) {
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn written_files_have_ordinary_permissions() {
        let folder = tempfile::tempdir().unwrap();
        let [plain, atomic] = ["plain", "atomic"].map(|name| folder.path().join(name));
        let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        fs::write(&plain, "").unwrap();
        write_atomically(&atomic, b"new").unwrap();
        assert_eq!(mode(&atomic), mode(&plain));

        fs::set_permissions(&atomic, PermissionsExt::from_mode(0o640)).unwrap();
        write_atomically(&atomic, b"newer").unwrap();
        assert_eq!(mode(&atomic), 0o640);

        fs::set_permissions(&atomic, PermissionsExt::from_mode(0o440)).unwrap();
        assert!(check_writable(&atomic).unwrap_err().to_string().contains("read-only"));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2, "no draft is left behind");
    }

    #[test]
    fn links_are_followed_and_kept() {
        let folder = tempfile::tempdir().unwrap();
        let [link, target, circle] = ["link", "target", "circle"].map(|n| folder.path().join(n));
        symlink("target", &link).unwrap();
        for contents in ["made", "replaced"] {
            write_atomically(&link, contents.as_bytes()).unwrap();
            assert!(link.is_symlink());
            assert_eq!(fs::read_to_string(&target).unwrap(), contents);
        }
        symlink("circle", &circle).unwrap();
        assert!(check_writable(&circle).unwrap_err().to_string().contains("loop"));
    }

    #[test]
    fn an_abandoned_draft_changes_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result");
        fs::write(&path, "old").unwrap();
        Draft::beside(&path).unwrap().write_all(b"half").unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert!(check_writable(folder.path()).is_err());
        assert!(check_writable(&folder.path().join("missing/result")).is_err());
    }
}
