//! The captures that a directory or a zip archive stands for.

use std::io;
use std::path::{Path, PathBuf};

use super::source::Source;
use super::{Input, zip};
use crate::capture::{CaptureError, limits};

/// A file that is named so is meant as a capture or an archive of them, and must not be passed over
/// if it is damaged.
const EXTENSIONS: [&str; 10] =
    ["pcap", "pcapng", "cap", "ntar", "erf", "zip", "tar", "tgz", "7z", "rar"];
/// The extensions of compressed files, without the digits of `bz2` and `lz4`.
const COMPRESSIONS: [&str; 6] = ["gz", "zst", "zstd", "xz", "bz", "lz"];

impl Input {
    /// The captures that a path stands for, in the order of their names.
    ///
    /// A file stands for itself. A directory or a zip archive stands for the captures in it, at any
    /// depth. Of the other files there, those that are not hidden are named to `passed_over`.
    /// What may hold calls and cannot be read, such as a damaged archive, is an input that gives an
    /// error when it is opened.
    ///
    /// # Errors
    ///
    /// If a directory or an archive cannot be read, or holds no capture or too many.
    pub fn all_in(
        path: impl AsRef<Path>,
        mut passed_over: impl FnMut(&str),
    ) -> Result<Vec<Self>, CaptureError> {
        let path = path.as_ref();
        let members = zip::members(path).map_err(|cause| unreadable(path, cause))?;
        if members.is_none() && !path.is_dir() {
            return Ok(vec![Self::file(path)]);
        }
        let mut captures = Vec::new();
        for file in files_under(path)? {
            let inputs = match zip::members(&file) {
                Ok(Some(members)) => {
                    let shown = members.into_iter().filter(|it| !it.name.split('/').any(is_hidden));
                    shown.map(|member| Self::member(&file, member)).collect()
                }
                Ok(None) => vec![Self::file(file)],
                Err(cause) => vec![Self::failed(&file, unreadable(&file, cause))],
            };
            for input in inputs {
                match is_meant_as_capture(&input) {
                    true => captures.push(input),
                    false => passed_over(input.name()),
                }
            }
            if captures.len() > limits::CAPTURES {
                let fault = format!("it has more than the limit of {} captures", limits::CAPTURES);
                return Err(unreadable(path, io::Error::other(fault)));
            }
        }
        if captures.is_empty() {
            let kind = if path.is_dir() { "directory" } else { "zip archive" };
            let (name, seems) =
                (path.display().to_string(), format!("it is a {kind} with none in it"));
            return Err(CaptureError::NotACapture { name, seems });
        }
        Ok(captures)
    }
}

/// An input that cannot be read counts too, so that opening it says why.
fn is_meant_as_capture(input: &Input) -> bool {
    input.error.is_some()
        || is_named_as_capture(input.name())
        || Source::may_hold_calls(input.again())
}

/// Goes by the last extension, apart from those of compression and the numbers of rotation.
fn is_named_as_capture(path: &str) -> bool {
    let name = path.rsplit(['/', '\\']).next().unwrap_or_default().to_lowercase();
    let Some((_, extensions)) = name.split_once('.') else { return false };
    (extensions.rsplit('.'))
        .map(|it| it.trim_end_matches(|c: char| c.is_ascii_digit() || "-_:".contains(c)))
        .find(|it| !it.is_empty() && !COMPRESSIONS.contains(it))
        .is_some_and(|it| EXTENSIONS.contains(&it))
}

/// macOS adds a folder to the archives that it makes.
fn is_hidden(name: &str) -> bool {
    (name.starts_with('.') && !matches!(name, "." | "..")) || name == "__MACOSX"
}

/// Links to directories are not followed, since they may form a loop.
fn files_under(root: &Path) -> Result<Vec<PathBuf>, CaptureError> {
    if !root.is_dir() {
        return Ok(vec![root.to_owned()]);
    }
    let (mut files, mut directories) = (Vec::new(), vec![root.to_owned()]);
    while let Some(directory) = directories.pop() {
        let mut list = || -> io::Result<()> {
            for entry in directory.read_dir()? {
                let entry = entry?;
                match entry.path() {
                    _ if is_hidden(&entry.file_name().to_string_lossy()) => {}
                    path if entry.file_type()?.is_dir() => directories.push(path),
                    path if path.is_file() || !path.exists() => files.push(path),
                    _ => {}
                }
            }
            Ok(())
        };
        match list() {
            Ok(()) => {}
            Err(cause) if directory == root => return Err(unreadable(root, cause)),
            // Opening it will fail too, and the other files can still be read.
            Err(_) => files.push(directory),
        }
    }
    files.sort();
    Ok(files)
}

fn unreadable(path: &Path, cause: io::Error) -> CaptureError {
    CaptureError::Unreadable { name: path.display().to_string(), cause }
}
