//! The members of a zip archive, each as a stream of its own.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::buffer::Stream;
use super::compression::decompress;

const MAGICS: [[u8; 4]; 2] = [*b"PK\x03\x04", *b"PK\x05\x06"];

/// A file in an archive, and where its octets lie.
#[derive(Clone)]
pub(super) struct Member {
    pub name: String,
    start: u64,
    /// Its octets in the archive.
    pub size: u64,
    method: CompressionMethod,
    is_encrypted: bool,
    checksum: u32,
}

/// The files in `path` by their names, if it is a regular file and a zip archive.
pub(super) fn members(path: &Path) -> io::Result<Option<Vec<Member>>> {
    if !path.is_file() {
        return Ok(None);
    }
    let (mut file, mut magic) = (File::open(path)?, [0; 4]);
    if file.read_exact(&mut magic).is_err() || !MAGICS.contains(&magic) {
        return Ok(None);
    }
    let mut archive = ZipArchive::new(BufReader::new(file))?;
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index)?;
        if let Some(start) = entry.data_start().filter(|_| entry.is_file()) {
            members.push(Member {
                name: String::from_utf8_lossy(entry.name_raw()).replace('\\', "/"),
                start,
                size: entry.compressed_size(),
                method: entry.compression(),
                is_encrypted: entry.encrypted(),
                checksum: entry.crc32(),
            });
        }
    }
    members.sort_by(|one, other| one.name.cmp(&other.name));
    Ok(Some(members))
}

impl Member {
    /// Its octets as the archive has them.
    pub fn packed(&self, archive: &Path) -> io::Result<Stream> {
        let mut file = File::open(archive)?;
        file.seek(SeekFrom::Start(self.start))?;
        Ok(Box::new(file.take(self.size)))
    }

    /// The crate's own reader borrows its archive, so it cannot read several members at once.
    pub fn unpack(&self, packed: Stream) -> io::Result<Stream> {
        use CompressionMethod as Method;
        let refuse = |why: &str| Err(io::Error::other(format!("{why}; unpack the archive first")));
        let content: Stream = match self.method {
            _ if self.is_encrypted => return refuse("it needs a password"),
            Method::STORE => packed,
            Method::DEFLATE => Box::new(DeflateDecoder::new(packed)),
            Method::BZIP2 | Method::ZSTD | Method::XZ => decompress(packed)?,
            _ => return refuse("its zip method is none of deflate, bzip2, zstd and xz"),
        };
        Ok(Box::new(Checked { content: CrcReader::new(content), checksum: self.checksum }))
    }
}

struct Checked {
    content: CrcReader<Stream>,
    checksum: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.content.read(buffer)? {
            0 if !buffer.is_empty() && self.content.crc().sum() != self.checksum => {
                Err(io::Error::other("its checksum in the zip archive is wrong"))
            }
            count => Ok(count),
        }
    }
}
