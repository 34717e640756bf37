//! Packed Encoding Rules (X.691), unaligned and aligned.

mod additions;
mod cursor;
mod element;
#[cfg(any(feature = "serde", feature = "arbitrary"))]
mod from_jer;
mod reader;
mod trace;
mod writer;

pub(super) use additions::unknown_additions;
pub(super) use cursor::window;
#[cfg(any(feature = "serde", feature = "arbitrary"))]
pub(super) use from_jer::from_jer;
pub use reader::Reader;
pub(super) use trace::trace;
pub use writer::Writer;

use super::Error;
use super::schema::{Encoding, Type};
use super::span::Span;
use super::trace::locate;
use super::wire::Rules;

/// Lengths from here on are sent in fragments of one to four times this many items.
const FRAGMENT: u32 = 16 * 1024;
/// Sizes with an upper bound from here on are sent as if they had none.
const UNBOUNDED: u32 = 64 * 1024;

/// The most bits that one call reads or writes.
pub(super) const MAX_WIDTH: u32 = 56;

/// The bits that hold every number up to `greatest`.
#[inline]
pub(crate) const fn width(greatest: u64) -> u32 {
    u64::BITS - greatest.leading_zeros()
}

#[derive(Clone)]
pub struct Per;

impl Rules for Per {
    type Reader<'a> = Reader<'a>;
    type Writer<'w> = Writer<'w>;

    #[inline]
    fn decode<'a>(
        bytes: &'a [u8],
        of: &'static Type,
        read: impl FnOnce(&mut Reader<'a>),
    ) -> Result<(), Error> {
        let mut reader = Reader::new(bytes, of.protocol.encoding == Encoding::AlignedPer);
        read(&mut reader);
        reader.finish();
        reader.fault().map_or(Ok(()), |fault| Err(locate(&of.root(), of.protocol, bytes, fault)))
    }

    #[inline]
    fn encode(
        buffer: &mut [u8],
        of: &'static Type,
        write: impl FnOnce(&mut Writer<'_>),
    ) -> Result<usize, Error> {
        let mut writer = Writer::new(buffer, of.protocol.encoding == Encoding::AlignedPer);
        write(&mut writer);
        writer.finish().map_err(|(problem, trail)| trail.error(&of.root(), *problem))
    }

    #[inline]
    fn resume(span: Span<'_>) -> Reader<'_> {
        Reader::resume(span)
    }
}
