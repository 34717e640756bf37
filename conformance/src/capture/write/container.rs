//! Frames into a pcap or pcapng file.

use std::io::{self, BufWriter, Write};

use crate::Timestamp;
use crate::capture::file::pcapng::{
    APPLICATION_OPTION, BYTE_ORDER_MAGIC, ENHANCED_PACKET, EXCERPT, INTERFACE, RESOLUTION_OPTION,
    SECTION,
};
use crate::capture::link_type;

const SNAP_LENGTH: u32 = 262_144;

/// The format of a file that is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Format {
    /// With microseconds, and the link type of its first frame.
    #[default]
    Pcap,
    /// With nanoseconds, and an interface for each link type.
    Pcapng,
    /// A pcapng file whose frames were picked out of a trace.
    Excerpt,
}

pub(in crate::capture) struct Container<W: Write> {
    output: BufWriter<W>,
    format: Format,
    /// The tap and the link type of each interface so far.
    interfaces: Vec<(u32, u16)>,
    /// The tap of the frames to come. Each gets interfaces of its own, since it has its own clock.
    pub tap: u32,
}

impl<W: Write> Container<W> {
    pub fn new(output: W, format: Format) -> Self {
        Self {
            output: BufWriter::with_capacity(64 << 10, output),
            format,
            interfaces: Vec::new(),
            tap: 0,
        }
    }

    /// Writes a frame that had `length` octets on the wire.
    pub fn frame(
        &mut self,
        time: Timestamp,
        link_type: u16,
        bytes: &[u8],
        length: usize,
    ) -> io::Result<()> {
        let interface = self.interface(link_type)?;
        let (captured, length) = (bytes.len() as u32, length as u32);
        if self.format == Format::Pcap {
            let late = || io::Error::other("pcap has no time after the year 2106");
            let seconds = time.as_secs().try_into().map_err(|_| late())?;
            self.words(&[seconds, time.subsec_micros(), captured, length])?;
            return self.output.write_all(bytes);
        }
        let late = |_| io::Error::other("pcapng has no nanoseconds after the year 2554");
        let ticks = u64::try_from(time.as_nanos()).map_err(late)?;
        let head = [interface, (ticks >> 32) as u32, ticks as u32, captured, length];
        self.block(ENHANCED_PACKET, &head, bytes)
    }

    /// Flushes the file, which is valid even with no frame in it.
    pub fn finish(mut self) -> io::Result<W> {
        if self.interfaces.is_empty() {
            self.interface(link_type::ETHERNET)?;
        }
        self.output.into_inner().map_err(io::IntoInnerError::into_error)
    }

    /// The interface for `link_type`, which is declared if it is new.
    fn interface(&mut self, link_type: u16) -> io::Result<u32> {
        if let Some(index) =
            self.interfaces.iter().position(|&known| known == (self.tap, link_type))
        {
            return Ok(index as u32);
        }
        match (self.format, self.interfaces.is_empty()) {
            (Format::Pcap, true) => {
                self.words(&[0xa1b2_c3d4, pair(2, 4), 0, 0, SNAP_LENGTH, link_type.into()])?;
            }
            (Format::Pcap, false) => return Err(io::Error::other("pcap has only one link type")),
            (_, is_first) => {
                if is_first {
                    self.section()?;
                }
                let nanoseconds = [pair(RESOLUTION_OPTION, 1), 9];
                self.block(
                    INTERFACE,
                    &[link_type.into(), 0, nanoseconds[0], nanoseconds[1], 0],
                    &[],
                )?;
            }
        }
        self.interfaces.push((self.tap, link_type));
        Ok(self.interfaces.len() as u32 - 1)
    }

    fn section(&mut self) -> io::Result<()> {
        let application = if self.format == Format::Excerpt { EXCERPT } else { b"sostrace" };
        let option = pair(APPLICATION_OPTION, application.len() as u16);
        let head = [BYTE_ORDER_MAGIC, pair(1, 0), u32::MAX, u32::MAX, option];
        self.block(SECTION, &head, &[application, &[0; 4]].concat())
    }

    fn block(&mut self, kind: u32, head: &[u32], body: &[u8]) -> io::Result<()> {
        let padding = &[0; 3][..body.len().wrapping_neg() % 4];
        let size = (12 + 4 * head.len() + body.len() + padding.len()) as u32;
        self.words(&[kind, size])?;
        self.words(head)?;
        self.output.write_all(body)?;
        self.output.write_all(padding)?;
        self.words(&[size])
    }

    fn words(&mut self, words: &[u32]) -> io::Result<()> {
        words.iter().try_for_each(|word| self.output.write_all(&word.to_le_bytes()))
    }
}

/// Two 16-bit fields as one little-endian word.
fn pair(first: u16, second: u16) -> u32 {
    u32::from(second) << 16 | u32::from(first)
}
