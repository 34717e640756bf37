//! Packed Encoding Rules (X.691), unaligned and aligned.

mod additions;
mod cursor;
mod element;
#[cfg(any(feature = "serde", feature = "arbitrary"))]
mod from_jer;
mod open;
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
use super::wire::{Rules, Wire};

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
    fn decode<'a, T: Wire<'a, Rules = Self>>(bytes: &'a [u8]) -> Result<T, Error> {
        let mut reader = Reader::new(bytes, T::TYPE.protocol.encoding == Encoding::AlignedPer);
        let result: Result<T, Error> = Ok(read_whole(&mut reader));
        let Some(fault) = reader.fault() else { return result };
        // It owns nothing, and a drop would make the optimiser copy it: see `Wire::read`.
        core::mem::forget(result);
        Err(locate(&T::TYPE.root(), T::TYPE.protocol, bytes, fault))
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

#[inline(never)]
fn read_whole<'a, T: Wire<'a, Rules = Per>>(reader: &mut Reader<'a>) -> T {
    let value: T = T::read(reader);
    reader.finish();
    value
}
