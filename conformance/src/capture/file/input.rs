use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use flate2::read::MultiGzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

pub(super) type Stream = Box<dyn Read + Send>;

/// A capture to read: pcap or pcapng, plain or compressed with gzip or zstd.
pub struct Input {
    pub(super) name: String,
    path: Option<PathBuf>,
    stream: Option<Stream>,
    /// The size of a regular file, which can be opened again.
    size: Option<u64>,
    /// The octets that this opening of it has added to the progress.
    counted: Arc<AtomicU64>,
}

impl Input {
    /// Any stream, such as standard input. Messages call it `name`.
    pub fn new(name: impl Into<String>, stream: impl Read + Send + 'static) -> Self {
        let stream: Stream = Box::new(stream);
        Self {
            name: name.into(),
            path: None,
            stream: Some(stream),
            size: None,
            counted: Arc::default(),
        }
    }

    /// A file or a named pipe.
    ///
    /// Of several files, only those whose times overlap are open at once.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        let size = path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
        let name = path.display().to_string();
        Self { name, path: Some(path), stream: None, size, counted: Arc::default() }
    }

    pub(super) fn can_reopen(&self) -> bool {
        self.size.is_some()
    }

    /// The decompressed content, from its start.
    pub(super) fn open(&mut self, progress: &Progress) -> io::Result<Stream> {
        let stream: Stream = match (self.stream.take(), &self.path) {
            (Some(stream), _) => stream,
            (None, Some(path)) => Box::new(File::open(path)?),
            (None, None) => Box::new(io::empty()),
        };
        let (furthest, total) = (self.counted.clone(), progress.read.clone());
        decompress(Counted { stream, position: 0, furthest, total })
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

fn decompress(mut stream: Counted) -> io::Result<Stream> {
    let mut magic = Vec::new();
    stream.by_ref().take(4).read_to_end(&mut magic)?;
    let whole = Cursor::new(magic.clone()).chain(stream);
    Ok(match magic[..] {
        [0x1f, 0x8b, ..] => Box::new(MultiGzDecoder::new(whole)),
        [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => Box::new(Zstd::new(whole)?),

        _ => Box::new(whole),
    })
}

/// Reads any number of zstd frames, where the crate's own reader ends after the first.
struct Zstd<R> {
    stream: BufReader<R>,
    decoder: FrameDecoder,
    /// What broke the stream off. It is told after what was decoded before it.
    fault: Option<String>,
}

impl<R: Read> Zstd<R> {
    fn new(stream: R) -> io::Result<Self> {
        // The decoder limits the window of every frame but its first, so that is an empty one.
        let mut empty = &[0x28, 0xb5, 0x2f, 0xfd, 0x20, 0, 1, 0, 0][..];
        let mut decoder = FrameDecoder::new();
        decoder.reset(&mut empty).map_err(io::Error::other)?;
        decoder.decode_blocks(empty, BlockDecodingStrategy::All).map_err(io::Error::other)?;
        Ok(Self { stream: BufReader::new(stream), decoder, fault: None })
    }

    /// Decodes one block or header, or gives `false` at the end of the stream.
    fn step(&mut self) -> io::Result<bool> {
        if !self.decoder.is_finished() {
            let one_block = BlockDecodingStrategy::UptoBlocks(1);
            if let Err(error) = self.decoder.decode_blocks(&mut self.stream, one_block) {
                self.fault = Some(format!("the zstd data breaks off: {error}"));
                // An empty last block, and room for a checksum, release what the window holds.
                let end = [1, 0, 0, 0, 0, 0, 0];
                let all = BlockDecodingStrategy::All;
                self.decoder.decode_blocks(&end[..], all).map_err(io::Error::other)?;
            }
            return Ok(true);
        }
        if let Some(fault) = &self.fault {
            return Err(io::Error::other(fault.clone()));
        }
        if self.stream.fill_buf()?.is_empty() {
            return Ok(false);
        }
        match self.decoder.reset(&mut self.stream) {
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => _ = io::copy(&mut self.stream.by_ref().take(length.into()), &mut io::sink())?,
            Err(FrameDecoderError::WindowSizeTooBig { requested }) => {
                return Err(io::Error::other(format!(
                    "its zstd window has {} MiB, and the limit is 100 MiB; pipe it through \
                     `zstd -dc --long=31`",
                    requested >> 20
                )));
            }
            other => other.map_err(io::Error::other)?,
        }
        Ok(true)
    }
}

impl<R: Read> Read for Zstd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoder.can_collect() == 0 {
            if !self.step()? {
                return Ok(0);
            }
        }
        self.decoder.read(buffer)
    }
}
