use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::buffer::Stream;
use super::compression::decompress;
use super::zip::{self, Member};
use crate::capture::CaptureError;

/// A capture to read: pcap, pcapng or a log of SIP messages with their times and addresses.
///
/// It may be compressed with gzip, zstd, xz, bzip2 or LZ4.
pub struct Input {
    pub(super) name: String,
    path: Option<PathBuf>,
    /// Which file of the zip archive at `path` it is.
    member: Option<Member>,
    stream: Option<Stream>,
    /// What opening it gives, if that is known beforehand.
    pub(super) error: Option<CaptureError>,
    /// The size of a regular file, which can be opened again.
    size: Option<u64>,
    /// The octets that this opening of it has added to the progress.
    counted: Arc<AtomicU64>,
}

impl Input {
    /// Any stream, such as standard input. Messages call it `name`.
    pub fn new(name: impl Into<String>, stream: impl Read + Send + 'static) -> Self {
        Self { stream: Some(Box::new(stream)), ..Self::named(name.into()) }
    }

    fn named(name: String) -> Self {
        let counted = Arc::default();
        Self { name, path: None, member: None, stream: None, error: None, size: None, counted }
    }

    /// One that gives `error` when it is opened, for a report that covers several traces.
    #[doc(hidden)]
    pub fn failed(path: &Path, error: CaptureError) -> Self {
        Self { error: Some(error), ..Self::new(path.display().to_string(), io::empty()) }
    }

    /// A file, a named pipe, or a zip archive of one file. For others see [`Self::all_in`].
    ///
    /// Of several files, only those whose times overlap are open at once.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        if let Ok(Some(members)) = zip::members(&path)
            && let [only] = &members[..]
        {
            return Self::member(&path, only.clone());
        }
        let size = path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
        let name = path.display().to_string();
        Self { path: Some(path), size, ..Self::named(name) }
    }

    /// What messages and reports call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn member(archive: &Path, member: Member) -> Self {
        let name = format!("{}/{}", archive.display(), member.name);
        let (path, size) = (Some(archive.to_owned()), Some(member.size));
        Self { path, size, member: Some(member), ..Self::named(name) }
    }

    /// The same file, to be read apart from this.
    pub(super) fn again(&self) -> Self {
        let Self { name, path, member, size, .. } = self;
        Self {
            path: path.clone(),
            member: member.clone(),
            size: *size,
            ..Self::named(name.clone())
        }
    }

    pub(super) fn can_reopen(&self) -> bool {
        self.size.is_some()
    }

    /// The decompressed content, from its start.
    pub(super) fn open(&mut self, progress: &Progress) -> io::Result<Stream> {
        let stream: Stream = match (self.stream.take(), &self.path, &self.member) {
            (Some(stream), ..) => stream,
            (None, Some(path), Some(member)) => member.packed(path)?,
            (None, Some(path), None) => Box::new(File::open(path)?),
            (None, None, _) => Box::new(io::empty()),
        };
        let (furthest, total) = (self.counted.clone(), progress.read.clone());
        let counted = Box::new(Counted { stream, position: 0, furthest, total });
        match &self.member {
            Some(member) => decompress(member.unpack(counted)?),
            None => decompress(counted),
        }
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input").field("name", &self.name).finish_non_exhaustive()
    }
}

/// How much of a trace's inputs has been read, before decompression.
#[derive(Clone, Debug)]
pub struct Progress {
    read: Arc<AtomicU64>,
    total: Option<u64>,
}

impl Progress {
    pub(super) fn of(inputs: &[Input]) -> Self {
        Self { read: Arc::default(), total: inputs.iter().map(|input| input.size).sum() }
    }

    /// The octets read so far.
    pub fn read(&self) -> u64 {
        self.read.load(Relaxed)
    }

    /// The octets of all inputs, if all are regular files.
    pub fn total(&self) -> Option<u64> {
        self.total
    }
}

/// Counts each octet of an input once, however often the input is opened.
struct Counted {
    stream: Stream,
    position: u64,
    furthest: Arc<AtomicU64>,
    total: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        self.position += count as u64;
        let furthest = self.furthest.fetch_max(self.position, Relaxed);
        self.total.fetch_add(self.position.saturating_sub(furthest), Relaxed);
        Ok(count)
    }
}
