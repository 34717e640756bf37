//! Compressed files, known by their first octets and read as streams.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};

use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::buffer::Stream;
use crate::capture::limits;

/// The content of `stream`, which is the stream itself if it is not compressed.
pub(super) fn decompress(mut stream: Stream) -> io::Result<Stream> {
    let mut magic = Vec::new();
    stream.by_ref().take(4).read_to_end(&mut magic)?;
    let whole = Cursor::new(magic.clone()).chain(stream);
    Ok(match magic[..] {
        [0x1f, 0x8b, ..] => Box::new(MultiGzDecoder::new(whole)),
        [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => Box::new(Zstd::new(whole)?),
        [b'B', b'Z', b'h', b'1'..=b'9'] => Box::new(MultiBzDecoder::new(whole)),
        [0xfd, b'7', b'z', b'X'] => {
            let kibibytes = limits::XZ_MEMORY >> 10;
            Box::new(Xz(XzReader::new_mem_limit(BufReader::new(whole), true, kibibytes)))
        }
        [0x04, 0x22, 0x4d, 0x18] | [0x02, 0x21, 0x4c, 0x18] => {
            Box::new(Lz4(lz4_flex::frame::FrameDecoder::new(BufReader::new(whole))))
        }
        _ => Box::new(whole),
    })
}

/// Gives the crate's errors in words that a user can act on.
struct Xz<R: Read>(XzReader<R>);

impl<R: Read> Read for Xz<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| {
            io::Error::other(match error.kind() {
                ErrorKind::OutOfMemory => format!(
                    "its xz dictionary is beyond the limit of {} MiB; pipe it through `xz -dc`",
                    limits::XZ_MEMORY >> 20
                ),
                _ => format!("the xz data breaks off: {error}"),
            })
        })
    }
}

/// Reads any number of LZ4 frames, where the crate's own reader reports an end after each.
struct Lz4<R: Read>(lz4_flex::frame::FrameDecoder<BufReader<R>>);

impl<R: Read> Read for Lz4<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let broken = |error| io::Error::other(format!("the LZ4 data breaks off: {error}"));
            let count = self.0.read(buffer).map_err(broken)?;
            if count > 0 || buffer.is_empty() || self.0.get_mut().fill_buf()?.is_empty() {
                return Ok(count);
            }
        }
    }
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
